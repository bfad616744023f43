"""The ``import`` command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from exuberance.files import ReadOptions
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
    reading = options.read_with_notes(file, ReadOptions(*hints))
    database = open_database(options.settings_from(data_dir=data_dir))
    with database.write() as session:
        report = importing.import_reading(session, name, reading, overwrite)
    database.close()
    print(
        f"{report.series}: read {report.rows:,} {report.kind} from {report.first_time:%Y-%m-%d} to "
        f"{report.last_time:%Y-%m-%d}; added {report.added:,}, replaced {report.replaced:,}."
    )
