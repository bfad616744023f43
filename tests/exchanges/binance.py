import math
from bisect import bisect_left
from collections import Counter

from .exchange import Exchange, Response

INTERVALS = {"1m": 60, "1h": 3600, "1d": 86400}
WEIGHTS = {"/api/v3/klines": 2, "/api/v3/aggTrades": 4}
REGION_BLOCKED = Response(451, {"code": 0, "msg": "Service unavailable from a restricted location"})


class Binance(Exchange):
    """Symbols look like BTCUSDT. A tick with no price is served as a placeholder.

    `spent` holds the weight used in each minute since the epoch.
    """

    malformed = Response(400, {"code": -1102, "msg": "Bad parameters."})

    def __init__(self, *args, **options):
        super().__init__(*args, **options)
        self.spent = Counter()
        self._warned_until = self._banned_until = 0

    def ration(self, request):
        now, minute = request.time, request.time // 60
        self.spent[minute] += WEIGHTS.get(request.path, 1)
        if now < self._warned_until:
            self._banned_until = now + 120
        if now < self._banned_until:
            status, until = 418, self._banned_until
        elif self.spent[minute] > 6000:
            status, until = 429, (minute + 1) * 60
            self._warned_until = until
        else:
            return None
        body = {"code": -1003, "msg": "Slow down."}
        return Response(status, body, {"Retry-After": math.ceil(until - now)})

    def answer(self, request):
        query = request.query
        if request.path not in WEIGHTS:
            return Response(404)
        if query["symbol"] not in self.markets:
            return Response(400, {"code": -1121, "msg": "Invalid symbol."})
        market = self.markets[query["symbol"]]
        if request.path.endswith("klines"):
            step = INTERVALS[query["interval"]]
            rows = select(
                [kline(bar, step) for bar in market.candles(step, request.time)], 0, query
            )
        elif "fromId" in query and query.keys() & {"startTime", "endTime"}:
            return Response(400, {"code": -1128, "msg": "These parameters do not go together."})
        else:
            ticks = market.trades(request.time)
            if "fromId" in query:
                first = bisect_left(ticks, int(query["fromId"]), key=lambda tick: tick.id)
                ticks = ticks[first : first + 1000]
            rows = select([aggregate(tick) for tick in ticks], "T", query)
        return Response(200, rows, {"X-MBX-USED-WEIGHT-1M": self.spent[request.time // 60]})


def select(rows, time_column, query):
    limit = min(int(query.get("limit", 500)), 1000)
    start, end = int(query.get("startTime", 0)), int(query.get("endTime", 2**63))
    rows = [row for row in rows if start <= row[time_column] <= end]
    return rows[:limit] if query.keys() & {"startTime", "fromId"} else rows[-limit:]


def kline(bar, step):
    closing, turnover = (bar.start + step) * 1000 - 1, str(bar.volume * bar.close)
    return [bar.start * 1000, *map(str, bar[1:]), closing, turnover, 9, "0.1", "0.2", "0"]


def aggregate(tick):
    first, last = (tick.id * 3, tick.id * 3 + 2) if tick.price else (-1, -1)
    amounts = {"p": str(tick.price), "q": str(tick.size if tick.price else 0.0)}
    return {"a": tick.id, **amounts, "f": first, "l": last, "T": tick.micros // 1000, "m": True}
