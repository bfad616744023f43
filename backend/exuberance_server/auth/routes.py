"""Logging in and out.

These routes write for callers who are not yet admins, so they alone do not use `Db`.
"""

import logging
from typing import Any, Literal

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.responses import RedirectResponse
from fastapi.security import HTTPBearer
from pydantic import BaseModel, ConfigDict, Field, SecretStr

from exuberance_server.auth import logins, throttle, tokens
from exuberance_server.auth.exposure import needs_login
from exuberance_server.auth.gate import CHALLENGE
from exuberance_server.database import Database
from exuberance_server.errors import ConflictError
from exuberance_server.settings import Settings
from exuberance_server.web.access import role_of
from exuberance_server.web.dependencies import Config
from exuberance_server.web.templates import templates

logger = logging.getLogger(__name__)

router = APIRouter(tags=["auth"])
pages = APIRouter(include_in_schema=False)

TOKEN_SCHEME = Depends(HTTPBearer(scheme_name="token", auto_error=False))
"""Tells OpenAPI of tokens. The gate is what checks them."""


class Credential(BaseModel):
    model_config = ConfigDict(extra="forbid")

    password: SecretStr = Field(description="The server's password, or a token.")


class Caller(BaseModel):
    role: Literal["stranger", "visitor", "reader", "admin"]
    needs_login: bool = Field(description="False on a loopback server without a password.")


@router.get("/login", response_model=Caller)
def get_login(request: Request, settings: Config) -> Any:
    """What the caller may do."""
    return {"role": role_of(request).name.lower(), "needs_login": needs_login(settings)}


@router.post("/login", status_code=204)
def log_in(credential: Credential, request: Request, response: Response, settings: Config) -> None:
    """Set a browser's login cookie. Programs send a token with each request instead."""
    if not needs_login(settings):
        raise ConflictError("This server has no login.")
    database: Database = request.app.state.database
    offered = credential.password.get_secret_value()
    client = throttle.client_of(request.client.host if request.client else "")
    with database.read() as session:
        token = tokens.find(session, offered.strip())
    # A token cannot be guessed, so it still lets its holder in while others are guessing.
    if token is None:
        throttle.admit(database, client)
        if not logins.is_password(settings, offered):
            logger.warning("A login from %r failed", client)
            raise HTTPException(401, "That is neither the password nor a token.", CHALLENGE)
    with database.write() as session:
        if token is None:
            throttle.forgive(session, client)
        cookie = logins.begin(session, settings, token)
    response.set_cookie(
        logins.COOKIE,
        cookie,
        max_age=int(logins.LIFE.total_seconds()),
        httponly=True,
        # Not strict, so that the link in an alert opens its chart.
        samesite="lax",
        secure=_uses_https(request, settings),
    )


@router.delete("/login", status_code=204)
def log_out(request: Request, response: Response, settings: Config) -> None:
    if request.state.logged_in:
        with request.app.state.database.write() as session:
            logins.end(session, settings, request.cookies[logins.COOKIE])
    response.delete_cookie(logins.COOKIE, httponly=True, secure=_uses_https(request, settings))


@pages.get("/login")
def login_page(request: Request, settings: Config) -> Response:
    if not needs_login(settings):
        return RedirectResponse("/", 303)
    context = {"has_password": settings.password is not None}
    return templates.TemplateResponse(request, "login.html", context)


def _uses_https(request: Request, settings: Settings) -> bool:
    """Behind a proxy the request itself is plain, but a browser names the page's origin."""
    address = request.headers.get("origin") or settings.public_url or ""
    return address.startswith("https:") or request.scope["scheme"] == "https"
