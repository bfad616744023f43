"""Jobs, and the workers that run them."""

from datetime import datetime, timedelta
from typing import Literal

from sqlalchemy import BigInteger, Index, or_, text
from sqlalchemy.orm import Mapped, mapped_column, relationship

from exuberance_server.database import Base
from exuberance_server.series.tables import Series, series_key

State = Literal["queued", "running", "succeeded", "failed", "cancelled"]
ACTIVE = ("queued", "running")

# A long fit or a stalled venue must not hold up a verdict, so each has its own queue.
QUICK, SLOW, MODELS, STUDIES, FEEDS = "quick", "slow", "models", "studies", "feeds"
CONCURRENCY = {QUICK: 2, SLOW: 2, MODELS: 1, STUDIES: 1, FEEDS: 6}
"""Each queue, and how many of its jobs one worker runs at once."""

SILENCE = timedelta(seconds=20)
"""A worker unseen for this long is taken to be dead, unless it names another timeout."""

_ACTIVE_ROWS = text("state IN ('queued', 'running')")


class Job(Base):
    __tablename__ = "jobs"
    __table_args__ = (
        # Equal requests share one job, even when two processes ask at once.
        Index(
            "uq_jobs_active",
            "task",
            "subject_id",
            unique=True,
            sqlite_where=_ACTIVE_ROWS,
            postgresql_where=_ACTIVE_ROWS,
        ),
        Index(None, "task", "subject_id", "id"),
        Index(None, "series_id"),
        Index(None, "state"),
        {"sqlite_autoincrement": True},
    )

    id: Mapped[int] = mapped_column(primary_key=True)
    task: Mapped[str]
    """Names the `Task` that runs it: ``pull``, a method, the fund regression, or the Lab's."""
    subject_id: Mapped[int]
    """The row to work on, such as a feed, an analysis or a study's chunk. The task knows which."""
    series_id: Mapped[int | None] = series_key()
    """None if the job concerns several series, or none."""
    queue: Mapped[str]
    workflow_id: Mapped[str]
    state: Mapped[str] = mapped_column(default="queued")
    progress: Mapped[float] = mapped_column(default=0.0)
    stage: Mapped[str | None]
    error: Mapped[str | None]
    attempts: Mapped[int] = mapped_column(default=0)
    """Starts that did not end in an orderly stop."""
    worker_id: Mapped[str | None]
    created_at: Mapped[datetime]
    started_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None]

    series: Mapped[Series | None] = relationship()

    @property
    def active(self) -> bool:
        return self.state in ACTIVE


IS_ACTIVE = or_(*(Job.state == state for state in ACTIVE))
"""Unlike `IN`, it does not have its statement rendered again for every use."""


class WorkerPresence(Base):
    __tablename__ = "workers"

    id: Mapped[str] = mapped_column(primary_key=True)
    seen_at: Mapped[datetime]
    preparing: Mapped[str | None]
    """What the worker is compiling or loading, until it is ready."""
    progress: Mapped[float]
    name: Mapped[str | None]
    """Its host and process id."""
    timeout: Mapped[float | None]
    """The seconds of silence after which it is to be taken for dead."""
    trouble: Mapped[str | None]
    """What has lately gone wrong in it, outside any job."""

    def is_alive(self, moment: datetime) -> bool:
        return (moment - self.seen_at).total_seconds() < (self.timeout or SILENCE.total_seconds())


class JobTally(Base):
    """How many runs of a task ended so and took so long. Unlike jobs, these are never pruned."""

    __tablename__ = "job_tallies"

    task: Mapped[str] = mapped_column(primary_key=True)
    outcome: Mapped[str] = mapped_column(primary_key=True)
    at_most: Mapped[float] = mapped_column(primary_key=True)
    """The upper end of its bucket, in seconds."""
    runs: Mapped[int] = mapped_column(BigInteger)
    seconds: Mapped[float]
