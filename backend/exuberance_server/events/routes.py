"""The stream of server-sent events."""

import asyncio
import json
import time
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, Query, Request
from fastapi.responses import StreamingResponse
from fastapi.sse import KEEPALIVE_COMMENT, format_sse_event
from pydantic import BaseModel, ConfigDict, Field

from exuberance.results import jsonable
from exuberance_server.events.hub import Hub
from exuberance_server.web.access import Role, role_of

router = APIRouter(tags=["server"])

_KEEPALIVE = 15
_PUBLIC_KINDS = {"series", "prices", "job", "intraday", "burst", "study", "alert", "alert-state"}


class EventStream(StreamingResponse):
    media_type = "text/event-stream"


class Listening(BaseModel):
    model_config = ConfigDict(extra="forbid")

    series: str | None = Field(None, description="Leave out the events of other series.")
    seconds: float = Field(300, ge=0, le=300, description="How long the stream stays open.")


_EVENT = {
    "type": "object",
    "properties": {"event": {"type": "string"}, "data": {"type": "string"}},
    "description": "One event. Its data is a JSON object.",
}


@router.get(
    "/events",
    response_class=EventStream,
    responses={200: {"content": {"text/event-stream": {"schema": _EVENT}}}},
)
async def listen(query: Annotated[Listening, Query()], request: Request) -> EventStream:
    """What changes from now on, as server-sent events. Each names something to fetch again.

    The stream opens with `ready`. Nothing is replayed, so fetch what you show after each `ready`.
    """
    stream = _stream(request.app.state.hub, query, public=role_of(request) < Role.READER)
    return EventStream(stream, headers={"X-Accel-Buffering": "no"})


async def _stream(hub: Hub, query: Listening, public: bool) -> AsyncIterator[bytes]:
    # The end makes a client reconnect, and so show its credential again.
    deadline = time.monotonic() + query.seconds
    async with hub.listen() as queue:
        yield format_sse_event(event="ready", data_str="{}", retry=500)
        while (left := deadline - time.monotonic()) > 0:
            try:
                event = await asyncio.wait_for(queue.get(), min(left, _KEEPALIVE))
            except TimeoutError:
                yield KEEPALIVE_COMMENT
                continue
            if public and event.kind not in _PUBLIC_KINDS:
                continue
            if query.series is None or event.series in (None, query.series):
                data = {"time": jsonable(event.time), "series": event.series} | event.data
                yield format_sse_event(event=event.kind, data_str=json.dumps(data))
