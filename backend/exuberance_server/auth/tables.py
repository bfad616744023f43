"""Tokens, logins, and attempts to log in. No secret is stored, only its digest."""

from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column, relationship

from exuberance_server.database import Base
from exuberance_server.web.access import Role


class Token(Base):
    __tablename__ = "tokens"

    digest: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str] = mapped_column(unique=True)
    admin: Mapped[bool]
    created_at: Mapped[datetime]

    @property
    def role(self) -> Role:
        return Role.ADMIN if self.admin else Role.READER


class Login(Base):
    __tablename__ = "logins"

    digest: Mapped[str] = mapped_column(primary_key=True)
    token_digest: Mapped[str | None] = mapped_column(
        ForeignKey("tokens.digest", ondelete="CASCADE")
    )
    """None if it was made with the password."""
    expires_at: Mapped[datetime]

    token: Mapped[Token | None] = relationship()


class Attempt(Base):
    __tablename__ = "login_attempts"

    id: Mapped[int] = mapped_column(primary_key=True)
    client: Mapped[str]
    time: Mapped[datetime]
