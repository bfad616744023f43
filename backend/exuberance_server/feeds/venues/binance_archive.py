"""Binance's bulk archive: a zipped table for each day or month, with a checksum beside it.

It is only ever a short cut. Rows are given for as long as they follow on without a hole, and
whatever is absent, damaged or incomplete is left to the REST interface.
"""

import csv
import hashlib
import io
import logging
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from itertools import islice
from typing import IO

import httpx

from .limiter import Clock
from .rows import DAY, MICROSECONDS, Candle, Row, Trade, plausible
from .transport import HEADERS, UNREADABLE

logger = logging.getLogger(__name__)

PAGE = 20_000
# A day's file appears on the next day, and a shorter way back is quick over REST.
FAR_BACK = 2 * DAY
PAUSES = (0.0, 1.0, 4.0)
LARGEST_FILE = 2**31
MOST_FAILURES = 3

_FIRST_MICROSECOND_STAMP = 10**14
_CHUNK = 2**20
_DAMAGED = (*UNREADABLE, csv.Error, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError)


class Archive:
    """Serves one reading of history, and asks for no file twice. With no address it is empty."""

    def __init__(self, client: httpx.Client, base_url: str | None, clock: Clock) -> None:
        self._client, self._base_url, self._clock = client, base_url, clock
        self._tried: set[str] = set()
        self._failures = 0

    def trades_after(self, symbol: str, last: Trade) -> Iterator[list[Trade]]:
        """Yield pages of the trades that follow `last`, day after day."""
        day, next_id = last.time // MICROSECONDS // DAY * DAY, last.id + 1
        while day < self._clock.now() - FAR_BACK:
            path = f"daily/aggTrades/{symbol}/{symbol}-aggTrades-{_date(day):%Y-%m-%d}"
            rows, joined = self._rows(path, _trade), False
            while page := list(islice(rows, PAGE)):
                page = [trade for trade in page if trade.id >= next_id]
                in_step = all(trade.id == n for n, trade in enumerate(page, next_id))
                if not (joined := in_step and plausible(page, self._clock.now())):
                    return
                if page:
                    next_id += len(page)
                    yield page
            if not joined:
                return
            day += DAY

    def minutes_from(self, symbol: str, start: int) -> list[Candle]:
        """The minute candles from `start` (seconds) to the end of its month or day, or a hole."""
        start = -(-start // 60) * 60
        if start >= self._clock.now() - FAR_BACK:
            return []
        for period, date in (("monthly", "%Y-%m"), ("daily", "%Y-%m-%d")):
            path = f"{period}/klines/{symbol}/1m/{symbol}-1m-{_date(start):{date}}"
            candles: list[Candle] = []
            for candle in islice(self._rows(path, _candle), 31 * 1440):
                if candle.time == (start + 60 * len(candles)) * MICROSECONDS:
                    candles.append(candle)
            if candles:
                return candles
        return []

    def _rows(self, path: str, parse: Callable[[list[str]], Row]) -> Iterator[Row]:
        """Yield a file's rows as far as they can be read, straight from the zip on disk."""
        if not self._base_url or path in self._tried or self._failures >= MOST_FAILURES:
            return
        self._tried.add(path)
        url = f"{self._base_url.rstrip('/')}/data/spot/{path}.zip"
        try:
            with tempfile.TemporaryFile() as file:
                if not self._download(url, file):
                    return
                with zipfile.ZipFile(file) as folder, folder.open(folder.namelist()[0]) as member:
                    lines = csv.reader(io.TextIOWrapper(member, "utf-8-sig", newline=""))
                    # Some files begin with the names of their columns.
                    yield from (parse(cells) for cells in lines if cells and cells[0].isdecimal())
            self._failures = 0
        except (*_DAMAGED, OSError, httpx.HTTPError, httpx.InvalidURL) as error:
            self._failures += 1
            logger.warning("Reading %s over REST, as its archive file failed: %s", path, error)

    def _download(self, url: str, file: IO[bytes]) -> bool:
        """Fill `file` with verified content, or return False if there is no such file."""
        for pause in PAUSES:
            self._clock.sleep(pause)
            checksum = io.BytesIO()
            try:
                self._copy(f"{url}.CHECKSUM", checksum, largest=1000)
                digest = self._copy(url, file, LARGEST_FILE)
                if checksum.getvalue()[:64].lower() != digest.encode():
                    raise ValueError("it does not match its checksum")
            except FileNotFoundError:
                return False
            except (httpx.HTTPError, ValueError):
                if pause == PAUSES[-1]:
                    raise
            else:
                break
        return True

    def _copy(self, url: str, file: IO[bytes], largest: int) -> str:
        """Replace the content of `file`, and return its SHA-256."""
        file.seek(0)
        file.truncate()
        digest, headers = hashlib.sha256(), HEADERS | {"Accept": "*/*"}
        with self._client.stream("GET", url, headers=headers, follow_redirects=False) as response:
            if response.status_code == 404:
                raise FileNotFoundError(url)
            if response.status_code != 200:
                raise ValueError(f"the archive answered HTTP {response.status_code}")
            for chunk in response.iter_bytes(_CHUNK):
                digest.update(chunk)
                file.write(chunk)
                if file.tell() > largest:
                    raise ValueError(f"it is larger than {largest:,} bytes")
                self._clock.sleep(0.001)  # A wait is where a caller can be stopped.
        return digest.hexdigest()


def _date(seconds: int) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


def _time(stamp: str) -> int:
    """Files count microseconds from 2025 on. They are cut to the milliseconds of REST and stream,
    or a later trade from those could sort before an earlier one from here.
    """
    value = int(stamp)
    return value // 1000 * 1000 if value >= _FIRST_MICROSECOND_STAMP else value * 1000


def _trade(cells: list[str]) -> Trade:
    return Trade(_time(cells[5]), int(cells[0]), float(cells[1]), float(cells[2]))


def _candle(cells: list[str]) -> Candle:
    return Candle(_time(cells[0]), *map(float, cells[1:6]))
