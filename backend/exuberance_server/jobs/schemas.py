"""Jobs, as the API gives them."""

from datetime import datetime

from pydantic import BaseModel, Field

from exuberance_server.jobs.tables import Job, State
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

    @classmethod
    def of(cls, job: Job) -> "JobRead":
        fields = {name: getattr(job, name) for name in cls.model_fields}
        return cls.model_validate(fields | {"series": job.series and job.series.name})

    @classmethod
    def unless_succeeded(cls, job: Job | None) -> "JobRead | None":
        return None if job is None or job.state == "succeeded" else cls.of(job)


class JobQuery(Paging):
    series: str | None = None
    state: State | None = None
