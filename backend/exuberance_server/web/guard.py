"""Checks on every request, and the headers of every reply."""

from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from exuberance_server.web import limits
from exuberance_server.web.problems import problem

_POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    # The hash is that of the empty string: Plotly adds empty sheets, and fills them by script.
    "style-src 'self' 'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='",
    # Plotly draws heat maps and exports charts through images that it makes itself.
    "img-src 'self' data: blob:",
    "connect-src 'self'",
    "form-action 'self'",
    "frame-ancestors 'none'",
    "base-uri 'none'",
)
_HEADERS = {
    "Content-Security-Policy": "; ".join(_POLICY),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    # Browsers may keep a script, but must ask whether an upgrade has changed it.
    "Cache-Control": "no-cache",
}


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost" or host.endswith(".localhost")


def is_from_another_site(headers: Headers) -> bool:
    return headers.get("sec-fetch-site") in ("cross-site", "same-site")


def refusal(
    method: str, headers: Headers, loopback_only: bool, public_url: str | None = None
) -> tuple[int, str] | None:
    """Return why a request is refused, if it is.

    Other sites open in the user's browser must be kept out: by name, lest one point its own at
    this machine, and by origin. They may link here.
    """
    host, origin = headers.get("host", ""), headers.get("origin")
    try:
        hostname = urlsplit(f"//{host}").hostname or ""
        foreign = origin not in (None, public_url) and urlsplit(origin or "").netloc != host
    except ValueError:
        return 400, "The Host or Origin header is malformed."
    public = public_url is not None and hostname == urlsplit(public_url).hostname
    if loopback_only and not (public or is_loopback(hostname)):
        return 403, (
            "This server answers only to localhost and loopback addresses, "
            "and to the name in EXUBERANCE_PUBLIC_URL."
        )
    embedded = is_from_another_site(headers) and (
        method != "GET" or headers.get("sec-fetch-dest") != "document"
    )
    if foreign or embedded:
        return 403, "Requests from other sites are refused."
    length = headers.get("content-length", "0")
    if length.isdecimal() and (reason := limits.excess(headers, int(length))):
        return 413, reason
    return None


class Guard:
    def __init__(self, app: ASGIApp, loopback_only: bool, public_url: str | None = None) -> None:
        self.app, self.loopback_only, self.public_url = app, loopback_only, public_url

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        app = self.app
        if scope["type"] != "lifespan":
            headers, method = Headers(scope=scope), scope.get("method", "WEBSOCKET")
            refused = refusal(method, headers, self.loopback_only, self.public_url)
            app = problem(*refused) if refused else app
            receive = limits.counting(receive, headers)
        await app(scope, receive, send_with_headers)
