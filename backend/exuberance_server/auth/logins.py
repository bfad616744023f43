"""Browser logins: a random cookie, and a row that says what it may do."""

import hmac
import secrets
from datetime import timedelta

from sqlalchemy import delete
from sqlalchemy.orm import Session

from exuberance_server.auth.tables import Login, Token
from exuberance_server.database import now
from exuberance_server.settings import Settings
from exuberance_server.web.access import Role

COOKIE = "exuberance_login"
LIFE = timedelta(days=30)


def is_password(settings: Settings, offered: str) -> bool:
    # Digests have one length, so the time taken does not tell the password's.
    offered_digest, digest = _keyed("", offered), _keyed("", _password(settings))
    return settings.password is not None and hmac.compare_digest(offered_digest, digest)


def begin(session: Session, settings: Settings, token: Token | None) -> str:
    """Return the cookie of a new login, made with a token or else with the password."""
    session.execute(delete(Login).where(Login.expires_at <= now(session)))
    cookie = secrets.token_urlsafe(32)
    login = Login(digest=_digest(settings, cookie), expires_at=now(session) + LIFE)
    login.token_digest = None if token is None else token.digest
    session.add(login)
    return cookie


def role(session: Session, settings: Settings, cookie: str) -> Role | None:
    login = session.get(Login, _digest(settings, cookie))
    if login is None or login.expires_at <= now(session):
        return None
    if login.token_digest is None:
        return Role.ADMIN
    return None if login.token is None else login.token.role


def end(session: Session, settings: Settings, cookie: str) -> None:
    session.execute(delete(Login).filter_by(digest=_digest(settings, cookie)))


def _digest(settings: Settings, cookie: str) -> str:
    """Bind a login to the password, so that it is not found under another.

    The cookie is the key and is never stored, so the row is no help in guessing the password.
    """
    return _keyed(cookie, _password(settings))


def _password(settings: Settings) -> str:
    return "" if settings.password is None else settings.password.get_secret_value()


def _keyed(key: str, text: str) -> str:
    key_bytes, text_bytes = (part.encode(errors="surrogatepass") for part in (key, text))
    return hmac.digest(key_bytes, text_bytes, "sha256").hex()
