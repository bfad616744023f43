"""The market that a series follows."""

from datetime import datetime

from sqlalchemy.orm import Mapped, mapped_column

from exuberance_server.database import Base
from exuberance_server.series.tables import series_key


class Feed(Base):
    """A series has one feed for life, so two venues are never spliced into it."""

    __tablename__ = "feeds"

    series_id: Mapped[int] = series_key(primary_key=True)
    venue: Mapped[str]
    symbol: Mapped[str]
    since: Mapped[datetime | None]
    cursor: Mapped[str | None]
    """Where the venue's adapter left off. It is stored together with the rows before it."""
    paused: Mapped[bool] = mapped_column(default=False)
    due_at: Mapped[datetime | None]
    """When to pull next. None after a refusal that asking again will not change."""
    pulled_at: Mapped[datetime | None]
    failures: Mapped[int] = mapped_column(default=0)
    error: Mapped[str | None]


class Milestone(Base):
    """Something that is done once in a database's life."""

    __tablename__ = "milestones"

    name: Mapped[str] = mapped_column(primary_key=True)
    reached_at: Mapped[datetime]
