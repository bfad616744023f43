"""A result's table as bytes: a NumPy ``.npz`` archive with an array a column, and no pickle."""

import io

import numpy as np
import pandas as pd

from exuberance_server.series import rows


def pack(frame: pd.DataFrame) -> bytes:
    columns = {
        name: column.to_numpy() if column.dtype.kind in "biuf" else column.to_numpy().astype("S")
        for name, column in rows.unindexed(frame).items()
    }
    buffer = io.BytesIO()
    np.savez_compressed(buffer, allow_pickle=False, **columns)
    return buffer.getvalue()


def unpack(packed: bytes) -> pd.DataFrame:
    with np.load(io.BytesIO(packed)) as archive:
        columns = {name: a.astype(str) if a.dtype.kind == "S" else a for name, a in archive.items()}
    return rows.indexed(pd.DataFrame(columns))
