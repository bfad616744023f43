"""Analyses of posted numbers. The numbers are kept with their result, and make no series."""

import hashlib
import json
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError
from sqlalchemy import select
from sqlalchemy.orm import Session

from exuberance import InputError, __version__, archives
from exuberance.files import Reading
from exuberance_server.analyses import frames, planning
from exuberance_server.analyses.methods import NAMES, Method
from exuberance_server.analyses.methods.files import Files
from exuberance_server.analyses.methods.parameters import Parameters
from exuberance_server.analyses.methods.sv import SvEvaluation
from exuberance_server.analyses.submission_schemas import AnalysisWrite
from exuberance_server.analyses.tables import POSTED, Analysis, Submission
from exuberance_server.database import add_unless_present, now
from exuberance_server.errors import NotFoundError
from exuberance_server.jobs import ledger

MOST_KEPT = 1000

_FEWEST_LOOKBACK = 60


def submit(session: Session, posted: AnalysisWrite) -> Analysis:
    """Return the analysis of these numbers, with a job unless an equal request has had one."""
    method, table = NAMES[posted.method], _table(posted)
    parameters = _parameters(method, posted, len(table))
    _require_suited(method, posted, parameters)
    described = {
        "parameters": parameters.model_dump(mode="json"),
        "kind": posted.kind,
        "names": list(posted.columns),
        "columns": list(table),
    }
    values = table.to_numpy()
    times = np.zeros(0, np.int64) if posted.times is None else table.index.asi8
    content = json.dumps(described, sort_keys=True).encode() + values.tobytes() + times.tobytes()
    options = json.dumps({"digest": hashlib.sha256(content).hexdigest()})
    key = {"scope": POSTED, "method": method.name, "options": options}
    its = select(Analysis).filter_by(**key)
    if (analysis := session.scalar(its)) is None:
        new = Analysis(**key, attempted_inputs="", attempted_at=now(session))
        if add_unless_present(session, new):
            numbers = archives.pack(described, values=values, times=times)
            session.add(Submission(analysis_id=new.id, numbers=numbers))
            _forget_the_oldest(session)
        analysis = session.scalars(its).one()
    job = ledger.latest(session, method.name, analysis.id)
    if analysis.attempted_inputs != __version__ or (job is not None and job.state == "cancelled"):
        planning.require_room(session)
        ledger.submit(session, method.name, analysis.id, None, planning.custom_lane(method))
    analysis.attempted_inputs, analysis.attempted_at = __version__, now(session)
    return analysis


def get(session: Session, analysis_id: int) -> Analysis:
    analysis = session.get(Analysis, analysis_id)
    if analysis is None or analysis.scope != POSTED:
        raise NotFoundError(
            f"There is no analysis {analysis_id}. Each is kept for a week; post its numbers again."
        )
    return analysis


def load(session: Session, method: Method[Any], analysis: Analysis) -> tuple[Files, Parameters]:
    """Return the numbers as the command line would have read them, and the parameters."""
    numbers = session.get_one(Submission, analysis.id).numbers
    chosen, (values, times) = archives.unpack(numbers, "values", "times")
    table = pd.DataFrame(values, frames.times(times) if times.size else None, chosen["columns"])
    kind, readings = chosen["kind"], {}
    for number, name in enumerate(chosen["names"]):
        prices = table[f"values{number}"]
        present = prices.loc[prices.first_valid_index() : prices.last_valid_index()]
        frame = present.to_frame("price" if kind == "trades" else "close")
        if "high" in table:
            frame = frame.assign(high=table["high"], low=table["low"])
        readings[name] = Reading(kind, frame, ())
    files = Files(readings, yields=table["yields"].dropna() if "yields" in table else None)
    return files, method.parameters.model_validate(chosen["parameters"])


def _table(posted: AnalysisWrite) -> pd.DataFrame:
    """Columns are numbered, since a name may be any text."""
    columns = {f"values{number}": values for number, values in enumerate(posted.columns.values())}
    columns |= posted.model_dump(include={"high", "low", "yields"}, exclude_none=True)
    index = None if posted.times is None else pd.DatetimeIndex(posted.times).as_unit("us")
    return pd.DataFrame({name: np.array(values, float) for name, values in columns.items()}, index)


def _parameters(method: Method[Parameters], posted: AnalysisWrite, rows: int) -> Parameters:
    """Every number is used, unless a look-back is given; the method's limits hold all the same."""
    given = {"lookback": max(rows, _FEWEST_LOOKBACK), **posted.parameters}
    try:
        return method.standalone_parameters(posted.method, given)
    except ValidationError as error:
        faults = "; ".join(
            f"{'.'.join(map(str, ['parameters', *fault['loc'][:1]]))}: {fault['msg']}"
            for fault in error.errors()
        )
        if "lookback" in faults and "lookback" not in posted.parameters:
            faults += f". Unless it is given, lookback is the number of values, {rows:,}"
        raise InputError(f"{faults}.") from error


def _require_suited(method: Method[Any], posted: AnalysisWrite, parameters: Parameters) -> None:
    if method.per_series and len(posted.columns) > 1:
        raise InputError(f"{posted.method} takes one series. Give values as one list.")
    if not method.per_series and len(posted.columns) < 2:
        raise InputError(
            f'{posted.method} takes several series. Name the values: {{"A": [...], "B": [...]}}.'
        )
    if posted.yields is not None and method.yields_parameter is None:
        raise InputError(f"{posted.method} takes no yields.")
    if posted.high is not None and method.name != SvEvaluation.name:
        raise InputError(f"{posted.method} takes no high and low.")
    if posted.times is None and (parameters.since or parameters.as_of):
        raise InputError("since and as_of need times. Give times, or leave out the other values.")
    if posted.times is None and method.takes_ticks:
        raise InputError(f"{posted.method} needs times: give one for each value.")
    if posted.kind == "prices" and not method.takes_ticks:
        posted.require_distinct_times()


def _forget_the_oldest(session: Session) -> None:
    newest_first = (
        select(Analysis.id)
        .filter_by(scope=POSTED)
        .order_by(Analysis.attempted_at.desc(), Analysis.id.desc())
    )
    if surplus := session.scalars(newest_first.offset(MOST_KEPT)).all():
        planning.forget(session, Analysis.id.in_(surplus))
