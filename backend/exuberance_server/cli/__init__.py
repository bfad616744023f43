"""The command line."""

import sys

import typer
from pydantic import ValidationError

from exuberance import __version__
from exuberance_server.cli import tokens
from exuberance_server.cli.analyzing import analyze
from exuberance_server.cli.backups import backup, restore
from exuberance_server.cli.importing import import_file
from exuberance_server.cli.processes import migrate, serve, worker
from exuberance_server.cli.replicating import replicate
from exuberance_server.errors import EXPLAINED

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(serve)
app.command()(worker)
app.command("import")(import_file)
app.command()(analyze)
app.command()(replicate)
app.command()(migrate)
app.command()(backup)
app.command()(restore)
app.add_typer(tokens.app, name="token")


@app.callback(invoke_without_command=True)
def _program(version: bool = typer.Option(False, "--version", help="Show the version.")) -> None:
    """A market-bubble monitor."""
    if version:
        print(__version__)
        raise typer.Exit


def main() -> None:
    try:
        sys.exit(app(standalone_mode=False))
    except typer.Abort:
        sys.exit(130)
    except typer.TyperException as error:
        # A mistake in the options. It has no message if the help was shown instead.
        if message := " ".join(error.format_message().split()):
            print(f"Error: {message}", file=sys.stderr)
        sys.exit(2)
    except EXPLAINED as error:
        sys.exit(f"Error: {error}")
    except ValidationError as error:
        faults = (
            ": ".join([*map(str, fault["loc"][:1]), fault["msg"]]) for fault in error.errors()
        )
        sys.exit(f"Error: {'; '.join(faults)}.")
