"""The ``import`` command."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from exuberance.files import ReadOptions, open_file
from exuberance.files.notes import listing, quote
from exuberance_server.cli import options
from exuberance_server.database import open_database
from exuberance_server.errors import RefusalError
from exuberance_server.series import catalog, importing
from exuberance_server.series.preview import preview
from exuberance_server.series.rhythm import spoken
from exuberance_server.series.schemas import FileContents, ImportPreview

File = Annotated[
    Path, Argument(help="A file of prices or of trades: CSV, a spreadsheet, JSON or Parquet.")
]
_MOMENT = "%Y-%m-%d %H:%M:%S"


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
    table: options.Table = None,
    symbol: options.Symbol = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Show how the file is read and what would change.")
    ] = False,
) -> None:
    """Store a file's prices. A running server or worker analyses them at once."""
    catalog.checked_name(name)
    hints = ReadOptions(
        kind=kind,
        time_column=time_column,
        price_column=price_column,
        columns=columns,
        date_order=date_order,
        decimal=decimal,
        timezone=timezone,
        encoding=encoding,
        table=table,
        symbol=symbol,
    )
    settings = options.settings_from(data_dir=data_dir)
    if dry_run:
        with closing(open_database(settings)) as database:
            _show(preview(database, name, file, hints), overwrite)
        return
    with open_file(file, hints) as opened, closing(open_database(settings)) as database:
        report = importing.import_file(database, name, opened, overwrite)
    options.print_notes(report.notes)
    print(
        f"{report.series}: read {report.rows:,} {report.kind} from {report.first_time:%Y-%m-%d} to "
        f"{report.last_time:%Y-%m-%d}; added {report.added:,}, replaced {report.replaced:,}."
    )


def _show(shown: ImportPreview, overwrite: bool) -> None:
    """Print a preview, and fail as the import would."""
    for number, column in enumerate(shown.columns, 1):
        examples = listing(column.examples)
        print(f"{number:>3} {column.role or '-':<7}{quote(column.name)}: {examples}")
    for line in _contents(shown.contents) if shown.contents else ():
        print(line)
    for note in shown.notes:
        print(f"Note: {note}")
    if (effect := shown.effect) is None:
        raise RefusalError(shown.problem)
    print(
        f"{shown.series}{' (new)' * effect.creates}: would add {effect.added:,} and replace "
        f"{effect.replaced:,}. Nothing was imported."
    )
    if effect.conflict and not overwrite:
        raise RefusalError(f"{effect.conflict} Replacing them takes --overwrite.")


def _contents(file: FileContents) -> Iterator[str]:
    rhythm = f", {spoken(file.interval)} apart," if file.interval else ""
    yield (
        f"Read {file.rows:,} {file.kind}{rhythm} from {file.first_time:{_MOMENT}} to "
        f"{file.last_time:{_MOMENT}} UTC ({file.format})."
    )
    yield f"Skipped rows: {sum(skipped.rows for skipped in file.skipped):,}"
    for skipped in file.skipped:
        lines = f"line{'s' * (skipped.rows > 1)} {skipped.lines}"
        yield f"  {skipped.rows:,} {skipped.reason}: {lines}"
    yield f"Gaps: {file.gap_count:,}" + ", the longest being" * (file.gap_count > len(file.gaps))
    for gap in file.gaps:
        yield f"  {spoken((gap.end - gap.start).total_seconds())} from {gap.start:{_MOMENT}}"
    more = file.spike_count > len(file.spikes)
    yield f"Suspect spikes: {file.spike_count:,}" + ", the largest being" * more
    for spike in file.spikes:
        yield f"  {spike.price:g} at {spike.time:{_MOMENT}}, after {spike.before:g}"
