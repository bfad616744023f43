"""The ``replicate`` command."""

import json
from pathlib import Path
from typing import Annotated

from rich.console import Console
from rich.progress import Progress
from typer import Argument, Option


def replicate(
    paper: Annotated[
        str | None,
        Argument(help="hafner, landgraf, bertelsen, kolokolov or cross. By default, all."),
    ] = None,
    quick: Annotated[
        bool, Option("--quick", help="Few replications, and not the slowest rows.")
    ] = False,
    data: Annotated[
        Path | None, Option(envvar="EXUBERANCE_REFERENCE_DATA", help="The folder of real prices.")
    ] = None,
    table: Annotated[
        list[str] | None, Option(help="Only this table of the paper. May be repeated.")
    ] = None,
    save: Annotated[
        Path | None, Option(help="A folder that keeps results, so that none is computed twice.")
    ] = None,
    differences: Annotated[
        bool, Option("--differences", help="Print only the values that differ.")
    ] = False,
    as_json: Annotated[bool, Option("--json", help="Print every value as JSON.")] = False,
    seed: Annotated[int, Option(help="Of the simulations.")] = 0,
    threads: Annotated[int | None, Option(help="By default, all cores.")] = None,
) -> None:
    """Compute the papers' tables, and say which published values agree with ours."""
    from exuberance.studies import replication  # No other command needs it.

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Replicating", total=1)
        result = replication.replicate(
            paper,
            table or (),
            quick=quick,
            data=data,
            save=save,
            seed=seed,
            threads=threads,
            progress=lambda share: bar.update(task, completed=share),
        )
    print(json.dumps(result.to_dict()) if as_json else result.report(differences))
