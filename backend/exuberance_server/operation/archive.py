"""The backup file: a zip of a manifest and a SQLite database, whichever database it came from."""

import shutil
import zlib
from datetime import datetime
from pathlib import Path
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from pydantic import BaseModel, ValidationError

from exuberance_server import migrating
from exuberance_server.errors import RefusalError

DATA = "exuberance.sqlite"
_MANIFEST = "manifest.json"
_LARGEST_MANIFEST = 2**20


class Manifest(BaseModel):
    format: str
    version: str
    """Of the release that made the backup."""
    created_at: datetime
    rows: dict[str, int]
    """Of each table."""


class DamagedBackupError(RefusalError):
    def __init__(self, file: Path, cause: object) -> None:
        super().__init__(f"{file} is damaged, or is no backup ({cause}). Nothing was changed.")


def pack(data: Path, manifest: Manifest, file: Path) -> None:
    partial = data.with_suffix(".zip")
    partial.touch(0o600)
    with ZipFile(partial, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(_MANIFEST, manifest.model_dump_json(indent=2))
        archive.write(data, DATA)
    migrating.publish_file(partial, file)


def unpack(file: Path, data: Path) -> Manifest:
    """Write the backup's database to ``data``. The zip's checksums vouch for every byte."""
    try:
        with ZipFile(file) as archive:
            with archive.open(_MANIFEST) as packed:
                manifest = Manifest.model_validate_json(packed.read(_LARGEST_MANIFEST))
            if manifest.format not in migrating.formats():
                raise RefusalError(
                    f"{file} was written by a newer release ({manifest.version}); upgrade "
                    "Exuberance. Nothing was changed."
                )
            with archive.open(DATA) as packed, data.open("wb") as unpacked:
                shutil.copyfileobj(packed, unpacked)
    except (KeyError, ValidationError) as error:
        raise DamagedBackupError(file, "it lacks a manifest or a database") from error
    except (BadZipFile, EOFError, RuntimeError, ValueError, zlib.error) as error:
        raise DamagedBackupError(file, error) from error
    return manifest
