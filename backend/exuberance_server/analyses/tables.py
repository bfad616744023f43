"""Analyses: a method and its parameters on a series, with the last good result."""

from datetime import datetime
from typing import Any

from sqlalchemy import UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from exuberance_server.database import Base
from exuberance_server.series.tables import series_key


class Analysis(Base):
    __tablename__ = "analyses"
    __table_args__ = (
        UniqueConstraint("series_id", "method", "options"),
        {"sqlite_autoincrement": True},
    )

    id: Mapped[int] = mapped_column(primary_key=True)
    series_id: Mapped[int] = series_key()
    method: Mapped[str]
    options: Mapped[str]
    """The parameters that differ from their defaults, as JSON with sorted keys."""
    attempted_revision: Mapped[int]
    attempted_version: Mapped[str]
    """With the revision, what the last job was given, so that a failure is not retried for ever."""

    # The rest is the last good result. Only a job that succeeds touches it.
    revision: Mapped[int | None]
    engine_version: Mapped[str | None]
    computed_at: Mapped[datetime | None]
    parameters: Mapped[dict[str, Any] | None]
    """Every parameter, the seed among them."""
    data: Mapped[dict[str, Any] | None]
    """Which prices were analysed."""
    digest: Mapped[str | None]
    verdict: Mapped[dict[str, Any] | None]
    facts: Mapped[dict[str, Any] | None] = mapped_column(deferred=True)
    frame: Mapped[bytes | None] = mapped_column(deferred=True)
    """The result's table by time, as written by `frames.pack`."""
