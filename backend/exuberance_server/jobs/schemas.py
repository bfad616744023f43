"""Jobs, as the API gives them."""

from datetime import datetime

from pydantic import BaseModel, Field

from exuberance_server.jobs.running import CRASHED, UNEXPECTED
from exuberance_server.jobs.tables import FEEDS, Job, State
from exuberance_server.web.tables import Paging


class JobRead(BaseModel):
    id: int
    series: str | None = Field(description="Null if it concerns several, or none.")
    task: str = Field(description="Such as `pull`, or the name of a method.")
    state: State
    progress: float = Field(description="The share of the work done, from 0 to 1.")
    stage: str | None = Field(description="What a running job is doing, in words.")
    error: str | None = Field(description="Why a failed job failed.")
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    retryable: bool = Field(
        description="Whether a retry may help: it was cancelled, or a fault or a venue failed it. "
        "Prices or parameters that were refused would be refused again."
    )

    @classmethod
    def of(cls, job: Job) -> "JobRead":
        own = {"series": job.series and job.series.name, "retryable": _is_retryable(job)}
        plain = {name: getattr(job, name) for name in cls.model_fields if name not in own}
        return cls.model_validate(plain | own)

    @classmethod
    def unless_succeeded(cls, job: Job | None) -> "JobRead | None":
        return None if job is None or job.state == "succeeded" else cls.of(job)


class JobQuery(Paging):
    series: str | None = None
    state: State | None = None


def _is_retryable(job: Job) -> bool:
    if job.state != "failed":
        return job.state == "cancelled"
    return job.queue == FEEDS or (job.error or "").startswith((UNEXPECTED, CRASHED))
