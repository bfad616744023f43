"""The events of the last few minutes."""

from datetime import datetime
from typing import Any

from sqlalchemy import BigInteger, Integer
from sqlalchemy.orm import Mapped, mapped_column

from exuberance_server.database import Base


class Event(Base):
    __tablename__ = "events"
    __table_args__ = ({"sqlite_autoincrement": True},)

    id: Mapped[int] = mapped_column(BigInteger().with_variant(Integer, "sqlite"), primary_key=True)
    time: Mapped[datetime]
    kind: Mapped[str]
    series: Mapped[str | None]
    """The name of the series that it concerns."""
    data: Mapped[dict[str, Any]]
