"""Importing what was read from a file. An import is all or nothing."""

from sqlalchemy.orm import Session

from exuberance import InputError
from exuberance.files import OpenFile, Reading
from exuberance_server.database import Database
from exuberance_server.errors import ConflictError
from exuberance_server.moments import from_micros, to_micros
from exuberance_server.series import catalog, rhythm, rows, staging, storage
from exuberance_server.series.comparing import Difference, Offer
from exuberance_server.series.schemas import ImportReport
from exuberance_server.series.tables import Bar, Series


def import_file(database: Database, name: str, file: OpenFile, overwrite: bool) -> ImportReport:
    """Store a file's rows under ``name``, creating the series if need be.

    They are compared and staged before the write lock is taken, and again under it only if the
    series changed meanwhile.
    """
    offer = offer_of(file)
    with staging.own_connection(database) as connection:
        with staging.transaction(database, connection, writing=False) as session:
            before = find_or_imagine(session, name)
            require_fit(session, before, offer)
            plan = storage.prepare(session, before, offer, overwrite)
        with staging.transaction(database, connection, writing=True) as session:
            series = _find_or_create(session, name)
            if _state(series) != _state(before):
                require_fit(session, series, offer)
                plan = storage.prepare(session, series, offer, overwrite)
            _carry_out(session, series, plan)
            return _report(series, offer, plan.difference)


def import_reading(session: Session, name: str, reading: Reading, overwrite: bool) -> ImportReport:
    """As `import_file`, for rows that are in memory, within the caller's transaction.

    Only other programs call it.
    """
    series, offer = _find_or_create(session, name), _offer_of_reading(reading)
    return _report(series, offer, _fill(session, series, offer, overwrite))


def fill(session: Session, series: Series, reading: Reading, overwrite: bool) -> storage.Change:
    difference = _fill(session, series, _offer_of_reading(reading), overwrite)
    return storage.Change(difference.added, difference.replaced)


def offer_of(file: OpenFile) -> Offer:
    span = (to_micros(file.first_time), to_micros(file.last_time))
    return Offer(file.kind, file.rows, span, lambda: map(rows.unindexed, file.chunks()), file.notes)


def find_or_imagine(session: Session, name: str) -> Series:
    """Return the series that a file would go to: if there is none, an empty one, not stored."""
    series = catalog.find(session, name) or Series(id=0, name=name, source="file", rows=0)
    return _of_files(series)


def require_fit(session: Session, series: Series, offer: Offer) -> None:
    if series.kind not in (None, offer.kind):
        raise ConflictError(
            f"{series.name!r} holds {series.kind}, and the file holds {offer.kind}. "
            "Import it under another name."
        )
    if offer.kind == "prices":
        rhythm.require_same(session, series, offer)


def notes_on(offer: Offer, difference: Difference) -> list[str]:
    pruned = (
        f"Left out {difference.pruned:,} trades in minutes whose trades were pruned; "
        "the bars of those minutes are final."
    )
    return [*offer.notes, *[pruned] * bool(difference.pruned)]


def _offer_of_reading(reading: Reading) -> Offer:
    frame = rows.unindexed(reading.frame)
    if reading.kind == "prices" and not frame["time"].is_unique:
        raise InputError("Some bars are less than a microsecond apart. Import the file as trades.")
    return Offer.of(reading.kind, frame, reading.notes)


def _find_or_create(session: Session, name: str) -> Series:
    series = catalog.find(session, name, lock=True) or catalog.create(session, name, "file")
    return _of_files(series)


def _of_files(series: Series) -> Series:
    if series.source != "file":
        raise ConflictError(
            f"{series.name!r} takes its prices from a {series.source}, and two sources are never "
            "mixed. Import the file under another name."
        )
    return series


def _state(series: Series) -> tuple[int, int, int] | None:
    """What differs after any change to the stored prices, pruning included."""
    return (series.id, series.revision, series.rows) if series.rows else None


def _fill(session: Session, series: Series, offer: Offer, overwrite: bool) -> Difference:
    require_fit(session, series, offer)
    plan = storage.prepare(session, series, offer, overwrite)
    _carry_out(session, series, plan)
    return plan.difference


def _carry_out(session: Session, series: Series, plan: storage.Plan) -> None:
    series.kind = plan.offer.kind
    storage.carry_out(session, series, plan)
    if series.kind == "prices":
        recent = rows.fetch(session, Bar, series.id, (), limit=1000, newest=True)
        series.interval = rhythm.interval_of(recent["time"])


def _report(series: Series, offer: Offer, difference: Difference) -> ImportReport:
    return ImportReport(
        series=series.name,
        kind=offer.kind,
        rows=offer.rows,
        added=difference.added,
        replaced=difference.replaced,
        first_time=from_micros(offer.span[0]),
        last_time=from_micros(offer.span[1]),
        revision=series.revision,
        notes=notes_on(offer, difference),
    )
