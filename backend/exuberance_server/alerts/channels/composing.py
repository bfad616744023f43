"""Having Apprise write a service's request, without letting it send that.

Apprise would look the host up by itself, follow redirects, obey proxy variables, log tokens and
keep Retry-After to itself. So its plugin is lent a stand-in for `requests`, which takes notes.
"""

import json
import sys
import threading
from types import SimpleNamespace
from typing import Any, NamedTuple

from exuberance_server.alerts.channels.network import SendError

_LENDING = threading.Lock()


class Composed(NamedTuple):
    url: str
    headers: dict[str, str]
    payload: dict[str, Any]


def compose(apprise_url: str, title: str, text: str) -> Composed:
    """Return the request for a plain-text message. The URL must be built from checked fields."""
    import apprise
    from apprise.logger import quiet_logs

    noted: list[Composed] = []

    def note(url: str, *, headers: dict[str, str], data: str, **_: object) -> SimpleNamespace:
        noted.append(Composed(url, headers, json.loads(data)))
        return SimpleNamespace(status_code=200, content=b"ok", text="ok", headers={})

    with quiet_logs(), _LENDING:
        asset = apprise.AppriseAsset(async_mode=False)
        if (service := apprise.Apprise.instantiate(apprise_url, asset)) is None:
            raise SendError("Apprise does not accept this channel's settings.")
        plugin = vars(sys.modules[type(service).__module__])
        real = plugin["requests"]
        plugin["requests"] = SimpleNamespace(
            post=note,
            request=lambda _method, url, **options: note(url, **options),
            codes=real.codes,
            RequestException=real.RequestException,
        )
        try:
            apprise.Apprise(service, asset).notify(text, title, body_format="text")
        finally:
            plugin["requests"] = real
    if len(noted) != 1:
        raise SendError("Apprise could not write this message.")
    return noted[0]
