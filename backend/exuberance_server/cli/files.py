"""The commands that take a file: ``import`` and ``analyze``."""

import json
import sys
from pathlib import Path
from typing import Annotated

from rich.console import Console
from rich.progress import Progress
from typer import Argument, Option

from exuberance import InputError
from exuberance.files import Reading, ReadOptions, read_file
from exuberance_server.analyses.methods import BSADF, DRIFT_BURSTS, METHODS
from exuberance_server.cli import options
from exuberance_server.database import open_database
from exuberance_server.series import catalog, importing

File = Annotated[Path, Argument(help="A CSV file of prices or of trades.")]


def import_file(
    file: File,
    name: Annotated[str, Option(help="The series to create or add to.")],
    data_dir: options.DataDir = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace stored prices that the file differs from.")
    ] = False,
    kind: options.FileKind = None,
    time_column: options.Column = None,
    price_column: options.Column = None,
    columns: options.Columns = None,
    date_order: options.Order = None,
    decimal: options.Decimal = None,
    timezone: options.Timezone = None,
    encoding: options.Encoding = None,
) -> None:
    """Store a file's prices. A running server or worker analyses them at once."""
    catalog.checked_name(name)
    hints = (kind, time_column, price_column, columns, date_order, decimal, timezone, encoding)
    reading = _read(file, ReadOptions(*hints))
    database = open_database(options.settings_from(data_dir=data_dir))
    with database.write() as session:
        report = importing.import_reading(session, name, reading, overwrite)
    database.close()
    print(
        f"{report.series}: read {report.rows:,} {report.kind} from {report.first_time:%Y-%m-%d} to "
        f"{report.last_time:%Y-%m-%d}; added {report.added:,}, replaced {report.replaced:,}."
    )


def analyze(
    file: File,
    method: Annotated[
        str | None,
        Option(help=f"{', '.join(METHODS)}. By default bsadf, or drift-bursts for trades."),
    ] = None,
    levels: Annotated[bool, Option("--levels", help="Test prices, not their logs.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print the whole result as JSON.")] = False,
    html: Annotated[Path | None, Option(help="Write the charts to a self-contained page.")] = None,
    kind: options.FileKind = None,
    time_column: options.Column = None,
    price_column: options.Column = None,
    columns: options.Columns = None,
    date_order: options.Order = None,
    decimal: options.Decimal = None,
    timezone: options.Timezone = None,
    encoding: options.Encoding = None,
) -> None:
    """Run a detector on every row of a file, without a server."""
    if method is not None and method not in METHODS:
        raise InputError(f"There is no method {method!r}; choose from {', '.join(METHODS)}.")
    hints = (kind, time_column, price_column, columns, date_order, decimal, timezone, encoding)
    reading = _read(file, ReadOptions(*hints))
    trades = reading.kind == "trades"
    chosen = METHODS[method or (DRIFT_BURSTS if trades else BSADF).name]
    parameters = chosen.parameters(levels=levels)
    y = parameters.tested(reading.frame["price" if trades else "close"])
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(f"{chosen.label} (the first run compiles its kernels)", total=None)
        threads = options.settings_from().threads
        result = chosen.run(
            y, parameters, threads, lambda done: bar.update(task, total=1, completed=done)
        )
    print(json.dumps(result.to_dict()) if as_json else result.summary())
    if html is not None:
        try:
            result.plot(logged=not levels).write_html(html)
        except OSError as error:
            raise InputError(f"Cannot write {html}: {error.strerror}.") from error


def _read(file: Path, hints: ReadOptions) -> Reading:
    reading = read_file(file, hints)
    for note in reading.notes:
        print(f"Note: {note}", file=sys.stderr)
    return reading
