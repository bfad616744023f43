"""``exuberance token``: making, listing and revoking API tokens."""

import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Annotated

from sqlalchemy.orm import Session
from typer import Argument, Option, Typer

from exuberance_server.auth import tokens
from exuberance_server.cli.options import DataDir, settings_from
from exuberance_server.database import open_database

app = Typer(no_args_is_help=True, help="Make, list and revoke API tokens.")

Name = Annotated[str, Argument(help="Says who or what uses the token.")]


@app.command()
def create(
    name: Name,
    admin: Annotated[
        bool, Option("--admin/--read-only", help="An admin may change things and start jobs.")
    ] = False,
    data_dir: DataDir = None,
) -> None:
    """Print a new token. It is shown only this once."""
    with _writing(data_dir) as session:
        secret = tokens.create(session, name, admin=admin)
    print(f"Keep this {_access(admin)} token now: it cannot be shown again.", file=sys.stderr)
    print(secret)


@app.command("list")
def list_tokens(data_dir: DataDir = None) -> None:
    """Show when each token was made, its access and its name."""
    with _writing(data_dir) as session:
        lines = [
            f"{token.created_at:%Y-%m-%d %H:%M} UTC  {_access(token.admin):9}  {token.name}"
            for token in tokens.every(session)
        ]
    print("\n".join(lines) or "There are no tokens.")


@app.command()
def revoke(name: Name, data_dir: DataDir = None) -> None:
    """End a token, and the browser logins made with it, on running servers too."""
    with _writing(data_dir) as session:
        tokens.revoke(session, name)
    print(f"Revoked {name!r}.")


def _access(admin: bool) -> str:
    return "admin" if admin else "read-only"


@contextmanager
def _writing(data_dir: Path | None) -> Iterator[Session]:
    settings = settings_from(data_dir=data_dir)
    with closing(open_database(settings)) as database, database.write() as session:
        yield session
