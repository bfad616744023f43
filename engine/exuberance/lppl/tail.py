"""Going on to new bars without reading the fits of the old ones, which are megabytes."""

import hashlib
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from exuberance import archives
from exuberance.lppl.bank import FitBank
from exuberance.lppl.filters import LPPLFilter
from exuberance.lppl.result import LPPLConfidence
from exuberance.lppl.tally import Tally
from exuberance.parallel import Progress


@dataclass(frozen=True)
class Tail:
    """A result's last fits, and what its filter made of all."""

    bank: FitBank
    filter: LPPLFilter
    tally: Tally
    strongest_fits: dict[int, dict[str, Any]]
    digest: str

    @staticmethod
    def save(result: LPPLConfidence, since: int) -> bytes:
        """Return the tail from bar ``since`` on. `FitBank.load` takes it as later fits."""
        notes = {
            "filter": asdict(result.filter),
            "strongest_fits": result.strongest_fits,
            "digest": _digest(result.frame),
        }
        return result.bank.packed(since, notes, **result.tally._asdict())

    @classmethod
    def load(cls, saved: bytes) -> "Tail | None":
        """Read what `save` returned. Plain later fits give None."""
        notes, _ = archives.unpack(saved)
        if "digest" not in notes:
            return None
        return cls(
            FitBank.unpacked(saved),
            LPPLFilter(**notes["filter"]),
            Tally(*archives.unpack(saved, *Tally._fields)[1]),
            {int(peak): facts for peak, facts in notes["strongest_fits"].items()},
            notes["digest"],
        )

    def leads_to(self, series: pd.DataFrame, chosen: LPPLFilter) -> bool:
        """Say whether ``series``, as `prepare` gives it, only adds bars under the same filter."""
        bars = self.bank.y.size
        alike = chosen == self.filter and not self.bank.scales.growing
        return alike and len(series) > bars and _digest(series.iloc[:bars]) == self.digest

    def extended(
        self, series: pd.DataFrame, threads: int | None, progress: Progress | None
    ) -> LPPLConfidence:
        """Return the result on a series that it `leads_to`, in which only the last fits are."""
        old, values = self.bank, series["y"].to_numpy() - series["accrued"].to_numpy()
        bank = FitBank.of(values, old.scales, old.search, old.seed, old, threads, progress)
        result = _Extended.of(series, bank, self.filter, self.tally)
        vars(result)["earlier_fits"] = self.strongest_fits
        return result


class _Extended(LPPLConfidence):
    earlier_fits: dict[int, dict[str, Any]]

    def _leading_fit(self, position: int) -> dict[str, Any]:
        # No bar's confidence changes, so a peak among the highest is new or was among them.
        return self.earlier_fits.get(position) or super()._leading_fit(position)


def _digest(series: pd.DataFrame) -> str:
    """Name the bars' times and values."""
    timed = isinstance(series.index, pd.DatetimeIndex)
    labels = series.index.asi8 if timed else pd.util.hash_pandas_object(series.index)
    columns = (series["y"], series["accrued"], labels)
    return hashlib.sha256(b"".join(np.asarray(column).tobytes() for column in columns)).hexdigest()
