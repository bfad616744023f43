"""The ``backup`` and ``restore`` commands."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from exuberance_server.cli.options import DataDir, settings_from
from exuberance_server.operation.archive import Manifest


def backup(
    file: Annotated[
        Path, Argument(help="The zip file to write, or a folder for one named by the time.")
    ] = Path(),
    data_dir: DataDir = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the file.")] = False,
) -> None:
    """Write everything stored to one file. Servers and workers can keep running."""
    from exuberance_server.operation import backups

    if file.is_dir():
        file /= f"exuberance-{datetime.now(UTC):%Y%m%d-%H%M%S}.zip"
    manifest = backups.back_up(settings_from(data_dir=data_dir), file, overwrite)
    print(f"Wrote {_contents(manifest)} to {file}")


def restore(
    file: Annotated[Path, Argument(help="A file that `backup` wrote.")],
    data_dir: DataDir = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace everything that the database holds.")
    ] = False,
) -> None:
    """Put a backup into an empty database, SQLite or Postgres. Stop servers and workers first."""
    from exuberance_server.operation import backups

    manifest = backups.restore(settings_from(data_dir=data_dir), file, overwrite)
    print(f"Restored {_contents(manifest)}, as of {manifest.created_at:%Y-%m-%d %H:%M:%S} UTC.")


def _contents(manifest: Manifest) -> str:
    return f"{manifest.rows['series']:,} series ({sum(manifest.rows.values()):,} rows in all)"
