"""The log on standard error: text for people, or a JSON object a line for collectors."""

import json
import logging
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime

from exuberance_server.database import url_of
from exuberance_server.errors import StartupError
from exuberance_server.settings import Settings

_CREDENTIALS = r"(?<=://)[^/\s:@]*:[^/\s]+(?=@)|\b(?:exu|whsec)_[\w+/=-]{20,}"
_SHORTEST_SECRET = 8
"""Masking a shorter password wherever its letters occur would give it away."""


class Formatter(logging.Formatter):
    """No message is meant to hold a secret. This masks those that a library lets slip."""

    def __init__(self, settings: Settings) -> None:
        super().__init__("%(asctime)s %(message)s", "%H:%M:%S")
        self._json = settings.log_format == "json"
        known = [settings.password.get_secret_value() if settings.password else ""]
        with suppress(StartupError):
            url = url_of(settings)
            known += [url.password or "", str(url.query.get("password", ""))]
        long = (re.escape(secret) for secret in known if len(secret) >= _SHORTEST_SECRET)
        self._secrets = re.compile("|".join([_CREDENTIALS, *long]))

    def format(self, record: logging.LogRecord) -> str:
        if not self._json:
            return self._masked(super().format(record))
        moment = datetime.fromtimestamp(record.created, UTC)
        line: dict[str, object] = {
            "time": moment.isoformat(timespec="milliseconds").replace("+00:00", "Z"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "process": record.process,
            "message": self._masked(record.getMessage()),
        }
        # The named arguments of our own messages are fields too.
        if record.name.startswith("exuberance_server") and isinstance(record.args, Mapping):
            line |= {name: value for name, value in record.args.items() if name not in line}
        if record.exc_info:
            line["exception"] = self._masked(self.formatException(record.exc_info))
        return json.dumps(line, default=str)

    def _masked(self, text: str) -> str:
        return self._secrets.sub("***", text)


def configure(settings: Settings) -> None:
    """Send everything through one handler. Libraries give only warnings: they log addresses."""
    handler = logging.StreamHandler()
    handler.setFormatter(Formatter(settings))
    handler.setLevel(settings.log_level.upper())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    logging.getLogger("exuberance_server").setLevel(settings.log_level.upper())
    # DBOS adds a handler of its own unless it finds one.
    logging.getLogger("dbos").addHandler(logging.NullHandler())
    # Apprise's warnings quote a channel's settings. The delivery log has what users need of them.
    logging.getLogger("apprise").propagate = False
