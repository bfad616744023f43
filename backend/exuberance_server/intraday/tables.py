"""What the live drift-burst test has published, and where it stands."""

from datetime import datetime
from typing import Any

from sqlalchemy import BigInteger, Index, SmallInteger
from sqlalchemy.orm import Mapped, mapped_column

from exuberance_server.database import Base
from exuberance_server.series.tables import TimedRow, series_key


class Burst(Base):
    """A drift burst. Its start and direction never change; its peak may move while it lasts."""

    __tablename__ = "bursts"
    __table_args__ = (
        Index(None, "series_id", "start"),
        Index(None, "series_id", "examine_at"),
        {"sqlite_autoincrement": True},
    )

    id: Mapped[int] = mapped_column(primary_key=True)
    series_id: Mapped[int] = series_key()
    issued_at: Mapped[datetime]
    """When the row was written, which after an import is long after the burst."""
    start: Mapped[datetime]
    """The test time of its first flag."""
    time: Mapped[datetime]
    """Of its peak."""
    end: Mapped[datetime]
    direction: Mapped[str]
    statistic: Mapped[float]
    threshold: Mapped[float]
    bandwidth: Mapped[float | None]
    change: Mapped[float | None]
    ongoing: Mapped[bool] = mapped_column(default=False)
    withdrawn_at: Mapped[datetime | None]
    """When an import changed its prices so that it is found no more. The row stays on record."""
    details: Mapped[dict[str, Any] | None]
    """Its returns, type and shape, as far as the prices after it are known."""
    examine_at: Mapped[datetime | None]
    """The test's clock at which more details can be known. None once all are."""


class BurstTest(TimedRow):
    __tablename__ = "burst_tests"

    statistic: Mapped[float | None]
    threshold: Mapped[float]
    bandwidth: Mapped[float | None]
    status: Mapped[int] = mapped_column(SmallInteger)
    """A place in the engine's ``STATUSES``."""


class BurstRange(TimedRow):
    """Ten minutes of tests in brief, so that a chart of months need not read each."""

    __tablename__ = "burst_ranges"

    low: Mapped[float | None]
    high: Mapped[float | None]
    tests: Mapped[int]
    tested: Mapped[int]


class BurstState(Base):
    """Where a series' live test stands, so that it survives a restart."""

    __tablename__ = "burst_states"

    series_id: Mapped[int] = series_key(primary_key=True)
    turn: Mapped[int] = mapped_column(BigInteger)
    """Rises with each write. Of two workers that read the same prices, one finds it changed."""
    monitor: Mapped[bytes] = mapped_column(deferred=True)
    interval: Mapped[int | None]
    revision: Mapped[int | None]
    """The series' revision when all of it had been read. None while there is more."""
    last_time: Mapped[int | None] = mapped_column(BigInteger)
    last_ordinal: Mapped[int] = mapped_column(BigInteger)
    """With ``last_time``, the key of the last price read."""
    publish_from: Mapped[int | None] = mapped_column(BigInteger)
    """In a replay, the first changed time. Earlier prices only warm the test up."""
    clock: Mapped[datetime | None]
    next_test: Mapped[datetime | None]
    status: Mapped[str]
    threshold: Mapped[float]
    settings: Mapped[dict[str, Any]]
    skipped: Mapped[int] = mapped_column(BigInteger)
    """Prices that were not positive, or came after their test time had passed."""


class FundRegression(Base):
    """The last regression of a fund's returns on a series' burst intensities."""

    __tablename__ = "fund_regressions"

    series_id: Mapped[int] = series_key(primary_key=True)
    inputs: Mapped[dict[str, Any]]
    result: Mapped[dict[str, Any] | None]
    revision: Mapped[int | None]
    engine_version: Mapped[str | None]
    computed_at: Mapped[datetime | None]
