"""The job that regresses a fund's monthly returns on a series' burst intensities."""

from typing import Any

import pandas as pd
from fastapi import UploadFile
from sqlalchemy.orm import Session

import exuberance as ex
from exuberance.bursts.months import MOST_CONTROLS
from exuberance.results import jsonable
from exuberance_server.database import now
from exuberance_server.errors import NotFoundError
from exuberance_server.intraday import bursts
from exuberance_server.intraday.schemas import RegressionForm
from exuberance_server.intraday.tables import FundRegression
from exuberance_server.jobs import ledger
from exuberance_server.jobs.running import Run
from exuberance_server.jobs.tables import SLOW, Job
from exuberance_server.series import rows
from exuberance_server.series.tables import Series

TASK = "burst-regression"

_MOST_BYTES = 4 * 2**20
_MOST_MONTHS = 2400


def read_inputs(form: RegressionForm) -> dict[str, Any]:
    """Return the uploaded tables and the options as JSON values."""
    returns = _read(form.returns, "returns")
    names = ", ".join(map(repr, returns.columns[:10]))
    if form.column is None and returns.shape[1] > 1:
        raise ex.InputError(f"The file of returns has several columns. Set column to one: {names}.")
    if form.column is not None and form.column not in returns:
        raise ex.InputError(f"The file of returns has no column {form.column!r}, only {names}.")
    return {
        "returns": _stored(returns if form.column is None else returns[[form.column]]),
        "controls": form.controls and _stored(_read(form.controls, "controls")),
        "options": {"by_type": form.by_type, "errors": form.errors},
    }


def ask(session: Session, series: Series, inputs: dict[str, Any]) -> Job:
    """Queue a regression in the place of the series' last one."""
    if (last := ledger.latest(session, TASK, series.id)) is not None and last.active:
        ledger.cancel(session, last)
    session.merge(FundRegression(series_id=series.id, inputs=inputs, result=None))
    return ledger.submit(session, TASK, series.id, series.id, SLOW)


def perform(run: Run) -> None:
    with run.database.read() as session:
        if (asked := session.get(FundRegression, run.job.subject_id)) is None:
            raise NotFoundError("The series was deleted.")
        series = session.get_one(Series, asked.series_id)
        found = bursts.table(session, series, rows.EVERYTHING)
        months = bursts.intensities(session, series, found, rows.EVERYTHING)
    returns, controls = (_frame(asked.inputs[name]) for name in ("returns", "controls"))
    result = ex.burst_regression(returns, months, controls, **asked.inputs["options"])
    outcome = {"fund": asked.inputs["returns"]["columns"][0], "figures": result.panels()}
    with run.write() as session:
        stored = session.get_one(FundRegression, series.id)
        stored.result, stored.computed_at = result.to_dict() | outcome, now(session)
        stored.revision, stored.engine_version = series.revision, ex.__version__
        run.finish(session)


def _read(upload: UploadFile, what: str) -> pd.DataFrame:
    if (upload.size or 0) > _MOST_BYTES:
        raise ex.InputError(f"The file of {what} may be at most {_MOST_BYTES >> 20} MiB.")
    try:
        table = ex.read_table(upload.file)
    except ex.InputError as error:
        raise ex.InputError(f"In the file of {what}: {error}") from error
    if len(table) > _MOST_MONTHS or table.shape[1] > MOST_CONTROLS:
        raise ex.InputError(
            f"The file of {what} may have {_MOST_MONTHS:,} rows, one a month, and "
            f"{MOST_CONTROLS} columns; it has {len(table):,} and {table.shape[1]}."
        )
    return table


def _stored(table: pd.DataFrame) -> Any:
    return jsonable(table.to_dict("split"))


def _frame(stored: dict[str, Any] | None) -> pd.DataFrame | None:
    if stored is None:
        return None
    return pd.DataFrame(stored["data"], pd.DatetimeIndex(stored["index"]), stored["columns"], float)
