"""Series that need no network: two real histories from the arch package, and a simulated day."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from sqlalchemy.orm import Session

from exuberance.files import Reading, ReadOptions, read_file
from exuberance.simulate import tick_day
from exuberance_server.errors import NotFoundError
from exuberance_server.series import catalog, importing
from exuberance_server.series.tables import Series


@dataclass(frozen=True)
class Sample:
    name: str
    description: str
    read: Callable[[], Reading]
    simulated: bool = False


def _from_arch(dataset: str, column: str) -> Reading:
    # Read as a file: importing arch, and with it statsmodels, would take seconds.
    package = find_spec("arch")
    if package is None or package.origin is None:
        raise NotFoundError("This sample comes with the arch package, which is not installed.")
    path = Path(package.origin).parent / "data" / dataset / f"{dataset}.csv.gz"
    return read_file(path, ReadOptions(kind="prices", price_column=column))


SAMPLES = {
    "nasdaq": Sample(
        "Nasdaq Composite",
        "Nasdaq Composite, daily, 1999 to 2018. Yahoo Finance data, from the arch package.",
        lambda: _from_arch("nasdaq", "Close"),
    ),
    "wti": Sample(
        "WTI crude oil",
        "West Texas Intermediate crude, daily, 1986 to 2019. FRED data, from the arch package.",
        lambda: _from_arch("wti", "DCOILWTICO"),
    ),
    "ticks": Sample(
        "Simulated tick day",
        "Simulated, not a market: a day of trades with a flash crash put in at noon.",
        lambda: Reading("trades", tick_day(), ()),
        simulated=True,
    ),
}


def add(session: Session, key: str) -> Series:
    """Store a sample as a series, unless it is there already."""
    if key not in SAMPLES:
        raise NotFoundError(f"There is no sample {key!r}; there are {', '.join(SAMPLES)}.")
    sample = SAMPLES[key]
    series = catalog.find(session, sample.name)
    if series is None or series.source != "sample":
        series = catalog.create(
            session,
            sample.name,
            "sample",
            description=sample.description,
            simulated=sample.simulated,
        )
        importing.fill(session, series, sample.read(), overwrite=False)
    return series
