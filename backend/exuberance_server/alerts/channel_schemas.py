"""Channels and deliveries, as the API gives and takes them."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from exuberance_server.alerts.channels import AnyTarget
from exuberance_server.alerts.schemas import Id, Name, Written
from exuberance_server.web.tables import Paging

DeliveryState = Literal["pending", "delivered", "failed"]


class ChannelWrite(Written):
    name: Name = Field("", description="By default, the kind's label.")
    settings: AnyTarget


class ChannelChanges(Written):
    name: Name = ""
    settings: dict[str, Any] = Field(
        {}, description="The fields to change. A secret that is left out is kept."
    )


class ChannelRead(BaseModel):
    id: int
    name: str
    target: str = Field(description="Where messages go, as far as that is no secret.")
    settings: dict[str, Any] = Field(description="Without the secrets.")
    secrets: list[str] = Field(description="The names of the secrets that are stored.")
    pending: int = Field(description="Deliveries that wait.")


class Trial(BaseModel):
    ok: bool
    detail: str


class AttemptRead(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    started_at: datetime
    finished_at: datetime | None
    outcome: Literal["sending", "delivered", "failed", "interrupted"]
    detail: str | None


class DeliveryRead(BaseModel):
    id: int
    event_id: str
    title: str
    channel_id: int
    channel: str
    state: DeliveryState
    queued_at: datetime
    due_at: datetime | None = Field(description="The next attempt, while it is pending.")
    attempts: list[AttemptRead]


class DeliveryQuery(Paging):
    channel_id: Id | None = None
    event_id: str | None = Field(None, pattern=r"^\w+$")
    state: DeliveryState | None = None
