"""API tokens. They hold 256 random bits, so a fast digest protects them."""

import hashlib
import secrets

from sqlalchemy import select
from sqlalchemy.orm import Session

from exuberance import InputError
from exuberance_server.auth.tables import Token
from exuberance_server.database import add_unless_present, now
from exuberance_server.errors import ConflictError, NotFoundError

PREFIX = "exu_"

_MAX_NAME_LENGTH = 80


def create(session: Session, name: str, *, admin: bool) -> str:
    """Return a new token's secret, which cannot be had again."""
    if not (name.strip() and name.isprintable() and len(name) <= _MAX_NAME_LENGTH):
        raise InputError(f"A token's name has 1 to {_MAX_NAME_LENGTH} printable characters.")
    secret = PREFIX + secrets.token_urlsafe(32)
    token = Token(digest=_digest(secret), name=name, admin=admin, created_at=now(session))
    if not add_unless_present(session, token):
        raise ConflictError(f"There is a token named {name!r}. Revoke it, or choose another name.")
    return secret


def find(session: Session, secret: str) -> Token | None:
    return session.get(Token, _digest(secret))


def every(session: Session) -> list[Token]:
    return list(session.scalars(select(Token).order_by(Token.created_at, Token.name)))


def revoke(session: Session, name: str) -> None:
    """Delete a token, and with it the logins that were made with it."""
    token = next((token for token in every(session) if token.name == name), None)
    if token is None:
        raise NotFoundError(f"There is no token named {name!r}. See `exuberance token list`.")
    session.delete(token)


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="surrogatepass")).hexdigest()
