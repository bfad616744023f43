"""Simulated price files."""

from urllib.parse import quote

import numpy as np
import pandas as pd

from tests.engine.processes import bubble, walk


def prices_csv(closes, start="2020-01-01", every="D"):
    times = pd.date_range(start, periods=len(closes), freq=every, name="date")
    return pd.DataFrame({"close": closes}, times).to_csv().encode()


def walk_csv(bars=200, seed=0, **timing):
    return prices_csv(100 * np.exp(0.02 * walk(bars, seed)), **timing)


def bubble_csv(**timing):
    """200 bars whose logarithm is explosive from the 160th on."""
    return prices_csv(np.exp(bubble(200, 160, 200) / 200), **timing)


def upload(api, name, content, route="prices", **fields):
    return api.post(
        f"/series/{quote(name, safe='')}/{route}",
        files={"file": ("prices.csv", content)},
        data=fields,
    )
