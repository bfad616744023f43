"""Having Apprise write a service's request, without letting it send that.

Apprise would look the host up by itself, follow redirects, obey proxy variables, log tokens and
keep Retry-After to itself. So its plugin gets a stand-in for `requests`, which takes notes. The
real one is never put back, since Apprise sends from threads that can outlive a call.
"""

import json
import sys
import threading
from contextvars import ContextVar
from http import HTTPStatus
from types import SimpleNamespace
from typing import Any, NamedTuple

from exuberance_server.alerts.channels.network import SendError


class Composed(NamedTuple):
    url: str
    headers: dict[str, str]
    payload: dict[str, Any]


_NOTED: ContextVar[list[Composed]] = ContextVar("noted")
_LOADING = threading.Lock()


def _note(url: str, *, headers: dict[str, str], data: str, **_: object) -> SimpleNamespace:
    _NOTED.get().append(Composed(url, headers, json.loads(data)))
    return SimpleNamespace(status_code=200, content=b"ok", text="ok", headers={})


_STAND_IN = SimpleNamespace(
    post=_note,
    request=lambda _method, url, **options: _note(url, **options),
    codes=SimpleNamespace(**{status.name.lower(): status.value for status in HTTPStatus}),
    RequestException=OSError,
)


def compose(apprise_url: str, title: str, text: str) -> Composed:
    """Return the request for a plain-text message.

    The URL must be built from checked fields, and name no host of the user's choice: a release of
    Apprise that found a way past the stand-in must still have no private address to go to.
    """
    import apprise
    from apprise.logger import quiet_logs

    noted: list[Composed] = []
    _NOTED.set(noted)
    with quiet_logs():
        with _LOADING:
            asset = apprise.AppriseAsset(async_mode=False)
            service = apprise.Apprise.instantiate(apprise_url, asset)
        if service is None:
            raise SendError("Apprise does not accept this channel's settings.")
        if "requests" in (plugin := vars(sys.modules[type(service).__module__])):
            plugin["requests"] = _STAND_IN
            apprise.Apprise(service, asset).notify(text, title, body_format="text")
    if len(noted) != 1:
        raise SendError(f"Apprise {apprise.__version__} could not write this message.")
    return noted[0]
