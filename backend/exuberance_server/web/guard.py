"""Checks on every request, and the headers of every reply."""

from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from exuberance.files import MAX_BYTES
from exuberance_server.web.problems import problem

_HEADERS = {
    # Plotly and Swagger UI set styles inline and draw images from data.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    # Browsers may keep a script, but must ask whether an upgrade has changed it.
    "Cache-Control": "no-cache",
}
_MAX_BODY = MAX_BYTES + 2**16


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost" or host.endswith(".localhost")


def refusal(method: str, headers: Headers, loopback_only: bool) -> tuple[int, str] | None:
    """Return why a request is refused, if it is.

    There is no login, so other sites open in the user's browser must be kept out: by name, lest
    one point its own at this machine, and by origin.
    """
    host, origin = headers.get("host", ""), headers.get("origin")
    try:
        hostname = urlsplit(f"//{host}").hostname or ""
        foreign = origin is not None and urlsplit(origin).netloc != host
    except ValueError:
        return 400, "The Host or Origin header is malformed."
    if loopback_only and not is_loopback(hostname):
        return 403, "This server answers only to localhost and loopback addresses."
    embedded = headers.get("sec-fetch-site") in ("cross-site", "same-site") and (
        method != "GET" or headers.get("sec-fetch-dest") != "document"
    )
    if foreign or embedded:
        return 403, "Requests from other sites are refused."
    length = headers.get("content-length", "0")
    if length.isdecimal() and int(length) > _MAX_BODY:
        return 413, f"An upload may be at most {MAX_BYTES >> 20} MiB. Split the file."
    return None


class Guard:
    def __init__(self, app: ASGIApp, loopback_only: bool) -> None:
        self.app, self.loopback_only = app, loopback_only

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        app = self.app
        if scope["type"] == "http":
            refused = refusal(scope["method"], Headers(scope=scope), self.loopback_only)
            app = problem(*refused) if refused else app
        await app(scope, receive, send_with_headers)
