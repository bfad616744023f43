"""State as bytes: a NumPy ``.npz`` archive of arrays and JSON settings, with no pickle."""

import io
import json
import zipfile
from typing import Any

import numpy as np

from exuberance.errors import InputError


def pack(settings: dict[str, Any], **arrays: Any) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, settings=json.dumps(settings, default=float), **arrays)
    return buffer.getvalue()


def unpack(packed: bytes, *names: str) -> tuple[dict[str, Any], list[Any]]:
    try:
        with np.load(io.BytesIO(packed)) as archive:
            return json.loads(str(archive["settings"])), [archive[name] for name in names]
    except (ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise InputError("These bytes are not a state that save() returned.") from error
