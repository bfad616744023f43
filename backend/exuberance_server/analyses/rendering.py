"""A stored result as JSON, made once and not for every reader."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, NamedTuple, get_args

import pandas as pd
from fastapi import Request
from fastapi.responses import Response
from pydantic import BaseModel
from pydantic_core import to_json

from exuberance import InputError
from exuberance.results import records
from exuberance_server.analyses.methods.base import Recalled
from exuberance_server.analyses.schemas import AnalysisState, ResultRead
from exuberance_server.web.tables import Period, page_of

MOST_BYTES = 64 * 2**20

_NO_ROWS: dict[str, Any] = {"items": [], "total": 0, "next": None}


class Rendered(NamedTuple):
    """What stays the same until a result is computed again."""

    members: bytes
    """Those of the reply's JSON object, without its braces."""
    verdict: dict[str, Any]
    data: dict[str, Any]

    def with_state(self, state: AnalysisState) -> Response:
        body = b"".join([to_json(state)[:-1], b",", self.members, b"}"])
        return Response(body, media_type="application/json")


def render(
    reply: type[ResultRead], fields: dict[str, Any], stored: Recalled, query: Any, http: Request
) -> Rendered:
    """Write a reply. Its long table is not validated row by row, which would take most time."""
    checked = reply.model_validate(fields | {"sequence": _NO_ROWS})
    head = to_json(checked, exclude={"sequence", *AnalysisState.model_fields})
    page = to_json(sequence(reply, stored.frame, query, http))
    return Rendered(b"".join([head[1:-1], b',"sequence":', page]), stored.verdict, stored.data)


def sequence(reply: type[BaseModel], frame: pd.DataFrame, query: Any, http: Request) -> Any:
    """Return a page of a result's rows, with the fields that the reply gives them."""
    page: Any = reply.model_fields["sequence"].annotation
    (row,) = get_args(page.model_fields["items"].annotation)
    frame = in_period(frame, query)
    shown, fields = frame.iloc[query.window], row.model_fields
    columns = {"time": shown.index.array} | {name: column.array for name, column in shown.items()}
    for name in fields:
        if name not in columns:
            columns[name] = pd.array([fields[name].default] * len(shown), object)
    if row.model_config.get("extra") != "allow":
        columns = {name: columns[name] for name in fields}
    return page_of(records(columns), len(frame), query, http)


def in_period(frame: pd.DataFrame, query: Period) -> pd.DataFrame:
    if isinstance(frame.index, pd.DatetimeIndex):
        return query.cut(frame)
    if query.start or query.end:
        raise InputError("These numbers have no times. Use offset and limit, not start and end.")
    return frame


class _Memory:
    """The replies last asked for, by their address. A newer result takes an older one's place."""

    def __init__(self) -> None:
        self._replies: OrderedDict[object, tuple[object, Rendered]] = OrderedDict()
        self._bytes, self._lock = 0, threading.Lock()

    def get(self, address: object, version: object) -> Rendered | None:
        with self._lock:
            known, rendered = self._replies.get(address, (None, None))
            if known != version:
                return None
            self._replies.move_to_end(address)
            return rendered

    def put(self, address: object, version: object, rendered: Rendered) -> None:
        with self._lock:
            if address in self._replies:
                self._bytes -= len(self._replies.pop(address)[1].members)
            self._replies[address] = version, rendered
            self._bytes += len(rendered.members)
            while self._bytes > MOST_BYTES:
                self._bytes -= len(self._replies.popitem(last=False)[1][1].members)


def remembered(http: Request, version: object, make: Callable[[], Rendered]) -> Rendered:
    """Return what ``make`` gave for the same address and ``version``, or else call it."""
    state = http.app.state
    if not hasattr(state, "replies"):
        state.replies = _Memory()
    memory: _Memory = state.replies
    address = http.scope["path"], http.scope["query_string"]
    if (rendered := memory.get(address, version)) is None:
        memory.put(address, version, rendered := make())
    return rendered
