"""The state of an installation, as the API gives it."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

Condition = Literal["ok", "warning", "fault"]


class Check(BaseModel):
    name: Literal["database", "disk", "workers", "queues", "feeds", "deliveries"]
    state: Condition
    summary: str = Field(description="What was found, in plain words.")
    details: list[str] = Field([], description="The first 20 things that are wrong.")


class WorkerDetail(BaseModel):
    name: str = Field(description="Its host and process id.")
    seen_at: datetime
    running: int = Field(description="How many jobs it is running.")
    preparing: str | None = Field(description="What it is compiling; null once it is ready.")
    trouble: str | None = Field(description="What went wrong in it in the last minute.")


class QueueDetail(BaseModel):
    name: str
    queued: int
    running: int
    wait: float = Field(description="Seconds that its oldest waiting job has waited.")


class Checkup(BaseModel):
    state: Condition = Field(description="The worst of the checks'.")
    version: str
    time: datetime
    checks: list[Check] = Field(description="Only the first two if the database cannot be read.")
    workers: list[WorkerDetail]
    queues: list[QueueDetail]
