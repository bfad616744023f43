import hashlib
import io
import re
import zipfile
from datetime import UTC, datetime

from .binance import aggregate, kline
from .exchange import Exchange, Response
from .market import DAY

PATH = re.compile(
    r"/data/spot/(?:daily|monthly)/(?:aggTrades/(\w+)/\1-aggTrades|klines/(\w+)/1m/\2-1m)"
    r"-([\d-]+)\.zip(\.CHECKSUM)?"
)


class BinanceArchive(Exchange):
    """Files of the days and months that have ended, in microseconds from 2025 on.

    `edits` maps a date such as "2024-12-31" to a function of its file's lines, which returns None
    to have no file. The files of dates in `corrupt` do not match their checksums.
    """

    def __init__(self, markets, now):
        super().__init__(markets, now, limited=False)
        self.edits, self.corrupt = {}, set()

    def answer(self, request):
        route = PATH.fullmatch(request.path)
        traded, charted, date, checksum = route.groups() if route else [None] * 4
        market = self.markets.get(traded or charted)
        if market is None or (len(date) == 7) != ("/monthly/" in request.path):
            return Response(404)
        start, end = period(date)
        unit = 1 if date >= "2025" else 1000
        rows = (trade_rows if traded else candle_rows)(market, start, end, unit)
        lines = self.edits.get(date, list)([",".join(map(str, row)) for row in rows])
        if end > request.time or not lines:
            return Response(404)
        content = zipped("\n".join(lines) + "\n")
        if checksum:
            digest = hashlib.sha256(content + b"!" * (date in self.corrupt)).hexdigest()
            content = f"{digest}  {request.path.rsplit('/')[-1].removesuffix(checksum)}".encode()
        return Response(200, content, {"Content-Type": "application/octet-stream"})


def period(date):
    year, month, *day = map(int, date.split("-"))
    start = datetime(year, month, *day or [1], tzinfo=UTC).timestamp()
    next_month = datetime(year + month // 12, month % 12 + 1, 1, tzinfo=UTC).timestamp()
    return start, start + DAY if day else next_month


def trade_rows(market, start, end, unit):
    ticks = (tick for tick in market.ticks if start * 1e6 <= tick.micros < end * 1e6)
    return [[*(aggregate(tick) | {"T": tick.micros // unit}).values(), True] for tick in ticks]


def candle_rows(market, start, end, unit):
    bars = (bar for bar in market.bars.get(60, {}).values() if start <= bar.start < end)
    return [[bar.start * 10**6 // unit, *kline(bar, 60)[1:]] for bar in bars]


def zipped(text):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as folder:
        # With a fixed date, so that the file and its checksum can be made apart.
        folder.writestr(zipfile.ZipInfo("rows.csv"), text, zipfile.ZIP_DEFLATED, 1)
    return file.getvalue()
