"""Running one job: its start, its reports and its end."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias
from uuid import uuid4

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from exuberance_server.database import Database, now
from exuberance_server.errors import EXPLAINED
from exuberance_server.events.publishing import publish
from exuberance_server.jobs import ledger
from exuberance_server.jobs.tables import IS_ACTIVE, Job
from exuberance_server.outages import outage
from exuberance_server.series.tables import Series

logger = logging.getLogger(__name__)

UNEXPECTED, CRASHED = "An unexpected fault", "Its worker died"
"""How the errors begin that are not the fault of the prices or the request."""

_MAX_ATTEMPTS = 3
_OUTAGE_PAUSE = 2.0
_REPORT_EVERY = 0.25

# Building a statement costs more than running it, and every job runs these.
_THIS = select(Job).filter_by(id=bindparam("id"), workflow_id=bindparam("workflow_id"))
_UNCLAIMED = _THIS.where(IS_ACTIVE).with_for_update()
_OWN = _THIS.filter_by(state="running", worker_id=bindparam("worker_id")).with_for_update()
_ATTEMPTS = select(Job.attempts).filter_by(id=bindparam("id"))
_NAME = select(Series.name).filter_by(id=bindparam("id"))


class JobStoppedError(Exception):
    """The job was cancelled or taken over, or its worker is shutting down."""


class Run:
    """What a task sees of its job."""

    def __init__(self, database: Database, job: Job, stopping: threading.Event) -> None:
        self.database, self.job, self._stopping = database, job, stopping
        self._reported = time.monotonic()
        self.stage: str | None = None
        """Goes with the next report that is written. A brief job then writes none."""
        self.give_way: Callable[[], object] = lambda: None
        self.outcome = "interrupted"

    @contextmanager
    def write(self) -> Iterator[Session]:
        """Open a transaction, provided that the job is still this worker's to run."""
        with self.database.write() as session:
            self._own(session)
            yield session

    def report(self, progress: float | None = None, stage: str | None = None) -> None:
        """Record progress, and raise `JobStoppedError` if the job should go no further."""
        self.give_way()
        if self._stopping.is_set():
            raise JobStoppedError
        if stage is None and time.monotonic() - self._reported < _REPORT_EVERY:
            return
        self.stage = stage or self.stage
        with self.database.write() as session:
            job = self._own(session)
            job.progress = job.progress if progress is None else progress
            job.stage = self.stage
        self._reported = time.monotonic()

    def sleep(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            self._stopping.wait(min(left, 1))
            self.report()

    def finish(self, session: Session, error: str | None = None) -> None:
        """End the job, in the transaction that stores its outcome."""
        _end(session, self._own(session), error)
        self.outcome = "succeeded" if error is None else "failed"

    def hand_back(self, pause: float = 0) -> None:
        """Queue the job again, at no cost to its attempts, as soon as the database allows."""
        self.outcome = "interrupted"
        mine = (Job.id == self.job.id, Job.workflow_id == self.job.workflow_id)
        while True:
            stopping = self._stopping.wait(pause)
            try:
                with self.database.write() as session:
                    return ledger.requeue(
                        session,
                        *mine,
                        Job.worker_id == self.job.worker_id,
                        workflow_id=uuid4().hex,
                        attempts=Job.attempts - 1,
                    )
            except Exception as error:
                if stopping or outage(error) is None:
                    raise
                pause = _OUTAGE_PAUSE

    def _own(self, session: Session) -> Job:
        """Lock the job's row, once in a transaction."""
        if self not in session.info:
            mine = {key: getattr(self.job, key) for key in ("id", "workflow_id", "worker_id")}
            session.info[self] = session.scalar(_OWN, mine)
        job: Job | None = session.info[self]
        if job is None or job.state != "running":
            raise JobStoppedError
        return job


Task: TypeAlias = Callable[[Run], None]
"""Does a job's work and calls `Run.finish`. It may be started again after a crash."""


def start(database: Database, job_id: int, workflow_id: str, worker_id: str) -> Job | None:
    """Claim a job, unless it has ended or has been queued afresh."""
    with database.write() as session:
        job = session.scalar(_UNCLAIMED, {"id": job_id, "workflow_id": workflow_id})
        if job is None:
            return None
        if job.attempts >= _MAX_ATTEMPTS:
            logger.error("Job %d (%s) keeps killing its worker, and is given up", job.id, job.task)
            _end(session, job, f"{CRASHED} {job.attempts} times while running it.")
            return None
        job.state, job.worker_id, job.started_at = "running", worker_id, now(session)
        job.attempts += 1
        return job


def is_last_chance(database: Database, job_id: int) -> bool:
    """Say whether one more crash would fail the job."""
    with database.read() as session:
        return session.connection().scalar(_ATTEMPTS, {"id": job_id}) == _MAX_ATTEMPTS - 1


def perform(task: Task, run: Run) -> None:
    """Run ``task``, and see that its job ends or is queued again, whatever happens."""
    try:
        try:
            task(run)
        except Exception as error:
            if isinstance(error, JobStoppedError) or outage(error):
                raise
            with run.database.write() as session:
                run.finish(session, _cause(run.job, error))
    except JobStoppedError:
        run.hand_back()
    except Exception as error:
        if (cause := outage(error)) is None:
            raise
        logger.warning("Job %d (%s) waits for the database: %s", run.job.id, run.job.task, cause)
        run.hand_back(_OUTAGE_PAUSE)


def _end(session: Session, job: Job, error: str | None) -> None:
    job.state, job.error = ("succeeded", None) if error is None else ("failed", error)
    job.progress = 1.0 if error is None else job.progress
    job.stage, job.finished_at = None, now(session)
    name = session.connection().scalar(_NAME, {"id": job.series_id})
    publish(session, "job", name, id=job.id, task=job.task, state=job.state)


def _cause(job: Job, error: Exception) -> str:
    if isinstance(error, EXPLAINED):
        return str(error)
    logger.exception("Job %d (%s) failed", job.id, job.task)
    first_line = (str(error).splitlines() or [""])[0][:200]
    return f"{UNEXPECTED}: {type(error).__name__}: {first_line}. The log has the details."
