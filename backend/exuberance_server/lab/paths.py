"""The job that draws one path and asks each detector about it."""

import gzip
import io

import pandas as pd
from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from exuberance import InputError, __version__
from exuberance.simulate import PROCESSES
from exuberance.studies import Study, inspect_path
from exuberance_server.database import add_unless_present
from exuberance_server.errors import BusyError, NotFoundError
from exuberance_server.jobs import ledger
from exuberance_server.jobs.running import Run
from exuberance_server.jobs.tables import ACTIVE, SLOW, Job
from exuberance_server.lab.tables import InspectedPath

TASK = "lab-path"

MAX_SECONDS = 30
MAX_VALUES = 100_000
MAX_WAITING = 10
KEPT = 100


def find(session: Session, asked: Study) -> InspectedPath | None:
    """A path is asked for as a study of one path, whose seed is the path's own."""
    return session.scalar(select(InspectedPath).filter_by(key=asked.key))


def require_affordable(asked: Study) -> None:
    # A study runs each path twice: with its bubble, and without.
    if (seconds := asked.seconds / 2) > MAX_SECONDS:
        raise InputError(
            f"That path would take about {seconds:,.0f} seconds, and the limit is {MAX_SECONDS}. "
            "Use fewer bars, detectors or replications."
        )
    if asked.parameters.get("trades", 0) > MAX_VALUES:
        raise InputError(f"A path that is shown may have at most {MAX_VALUES:,} trades.")


def ask(session: Session, asked: Study) -> None:
    """Queue the path's job, and forget the oldest paths."""
    active = select(Job.subject_id).where(Job.task == TASK, Job.state.in_(ACTIVE))
    if (session.scalar(select(func.count()).select_from(active.subquery())) or 0) >= MAX_WAITING:
        raise BusyError(f"{MAX_WAITING} paths are waiting already. Ask again when they are done.")
    path = InspectedPath(key=asked.key, specification=asked.to_dict())
    if add_unless_present(session, path):
        ledger.submit(session, TASK, path.id, None, SLOW)
        newest = select(InspectedPath.id).order_by(InspectedPath.id.desc())
        old = set(session.scalars(newest.offset(KEPT))) - set(session.scalars(active))
        session.execute(delete(Job).where(Job.task == TASK, Job.subject_id.in_(old)))
        session.execute(delete(InspectedPath).where(InspectedPath.id.in_(old)))


def perform(threads: int | None, run: Run) -> None:
    with run.database.read() as session:
        if (stored := session.get(InspectedPath, run.job.subject_id)) is None:
            raise NotFoundError("That path has been forgotten. Ask for it again.")
    run.report(stage="Drawing and testing")
    asked = Study.from_dict(stored.specification)
    path = PROCESSES[asked.process].draw(asked.parameters, asked.seed)
    inspection = inspect_path(path, asked.choices, threads, progress=run.report)
    result = inspection.facts() | {"figures": inspection.panels(), "engine_version": __version__}
    table = inspection.frame.to_csv(
        index_label="bar" if path.times is None else "time", date_format="%Y-%m-%dT%H:%M:%S.%fZ"
    )
    frame = gzip.compress(table.encode(), 3)
    with run.write() as session:
        stored = session.get_one(InspectedPath, stored.id)
        stored.result, stored.frame = result, frame
        run.finish(session)


def frame_of(path: InspectedPath) -> pd.DataFrame:
    packed = io.BytesIO(path.frame or b"")
    return pd.read_csv(packed, compression="gzip")
