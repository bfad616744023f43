"""Limits on the size of a request, and on open event streams."""

from collections import Counter

from anyio import CancelScope
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from exuberance.files import MAX_BYTES
from exuberance_server.web.access import Role, role_of
from exuberance_server.web.problems import problem

MAX_BODY = 2**20
MAX_UPLOAD = MAX_BYTES + 2**16
"""A file, and room for the form around it."""
MAX_STREAMS = 200
"""For each role, so that visitors cannot take an admin's place."""


def is_upload(headers: Headers) -> bool:
    return headers.get("content-type", "").lower().startswith("multipart/form-data")


def excess(headers: Headers, length: int) -> str | None:
    """Return why a body of this length is too large, if it is."""
    if length <= (MAX_UPLOAD if is_upload(headers) else MAX_BODY):
        return None
    if is_upload(headers):
        return f"An upload may be at most {MAX_BYTES >> 20} MiB. Split the file."
    return (
        f"A request's body may be at most {MAX_BODY >> 20} MiB. "
        f"A file of up to {MAX_BYTES >> 20} MiB goes in a multipart form."
    )


def counting(receive: Receive, headers: Headers) -> Receive:
    """Stop a body as it passes its limit, since a chunked one declares no length."""
    length = 0

    async def receive_within_limit() -> Message:
        nonlocal length
        message = await receive()
        length += len(message.get("body", b""))
        if reason := excess(headers, length):
            raise HTTPException(413, reason)
        return message

    return receive_within_limit


class StreamLimit:
    """Counts the open streams. Cancelling one of ``streams`` ends it in good order."""

    def __init__(self, app: ASGIApp, path: str, streams: set[CancelScope]) -> None:
        self.app, self.path, self._streams = app, path, streams
        self._open: Counter[Role] = Counter()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # The router, too, matches a path that ends in a newline.
        if scope.get("path", "").rstrip("\n") != self.path:
            return await self.app(scope, receive, send)
        role = role_of(HTTPConnection(scope))
        if self._open[role] >= MAX_STREAMS:
            reason = f"{MAX_STREAMS} event streams are open already. Close one, or poll."
            return await problem(429, reason, {"Retry-After": "30"})(scope, receive, send)
        self._open[role] += 1
        stream = CancelScope()

        async def send_and_register(message: Message) -> None:
            await send(message)
            self._streams.add(stream)

        try:
            with stream:
                return await self.app(scope, receive, send_and_register)
            await send({"type": "http.response.body"})
        finally:
            self._open[role] -= 1
            self._streams.discard(stream)
