"""The DBOS side of jobs: durable queues, and the recovery of a dead worker's jobs."""

import logging
import sqlite3
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from uuid import uuid4

from dbos import DBOS, SetWorkflowID
from sqlalchemy import delete, select

from exuberance_server.database import Database, now, use_wal
from exuberance_server.jobs import ledger
from exuberance_server.jobs.tables import (
    ACTIVE,
    FEEDS,
    MODELS,
    QUICK,
    SLOW,
    STUDIES,
    Job,
    WorkerPresence,
)

logger = logging.getLogger(__name__)

_CONCURRENCY = {QUICK: 1, SLOW: 2, MODELS: 1, STUDIES: 1, FEEDS: 6}
# DBOS runs only work queued under its own version. The workflow is one step that takes two ids,
# so this stays the same from release to release, and an upgrade strands nothing.
_WORKFLOW_VERSION = "1"
_ENDED = ["SUCCESS", "ERROR", "CANCELLED", "MAX_RECOVERY_ATTEMPTS_EXCEEDED"]


class Queues:
    """This process's DBOS instance, of which there can be only one."""

    def __init__(
        self,
        database: Database,
        worker_id: str,
        names: Sequence[str],
        execute: Callable[[int, str], None],
    ) -> None:
        self._database, self._worker_id, self._names = database, worker_id, names
        self._handed: set[str] = set()
        DBOS(
            config={
                "name": "exuberance",
                "application_version": _WORKFLOW_VERSION,
                "executor_id": worker_id,
                "log_level": "WARNING",
                "use_listen_notify": False,
                **_system_database(database),  # type: ignore[typeddict-item]
            }
        )

        @DBOS.step(name="execute")
        def step(job_id: int, workflow_id: str) -> None:
            execute(job_id, workflow_id)

        @DBOS.workflow(name="job")
        def workflow(job_id: int, workflow_id: str) -> None:
            step(job_id, workflow_id)

        self._workflow = workflow
        DBOS.listen_queues(names)
        DBOS.launch()
        for name, concurrency in _CONCURRENCY.items():
            DBOS.register_queue(name, worker_concurrency=concurrency, polling_interval_sec=0.2)

    def hand_over(self) -> None:
        """Enqueue the jobs that this process has not yet seen. DBOS ignores an id that it knows."""
        query = select(Job.id, Job.workflow_id, Job.queue).where(Job.state.in_(ACTIVE))
        with self._database.read() as session:
            jobs = session.execute(query.where(Job.queue.in_(self._names)).order_by(Job.id)).all()
        for job_id, workflow_id, queue in jobs:
            if workflow_id not in self._handed:
                with SetWorkflowID(workflow_id):
                    DBOS.enqueue_workflow(queue, self._workflow, job_id, workflow_id)
                DBOS.wake_queue(queue)
        self._handed = {job.workflow_id for job in jobs}

    def recover(self) -> None:
        """Queue again the jobs of workers that have fallen silent."""
        with self._database.read() as session:
            silent = WorkerPresence.seen_at <= now(session) - ledger.SILENCE
            others = select(WorkerPresence.id).where(WorkerPresence.id != self._worker_id)
            dead = list(session.scalars(others.where(silent)))
        if dead:
            with self._database.write() as session:
                ledger.requeue(session, Job.worker_id.in_(dead))
            if recovered := DBOS.recover_workflows(dead):
                logger.info("Took over %d jobs from workers that stopped", len(recovered))
            with self._database.write() as session:
                session.execute(delete(WorkerPresence).where(WorkerPresence.id.in_(dead), silent))

    def sweep(self) -> None:
        """Forget ended workflows, since the jobs table is the history.

        One may have ended without its job doing so, as when the database was away; that job is
        queued again.
        """
        found = DBOS.list_workflows(status=_ENDED, limit=500, load_input=False, load_output=False)
        if ended := [workflow.workflow_id for workflow in found]:
            with self._database.write() as session:
                stranded = select(Job.id).where(Job.state.in_(ACTIVE), Job.workflow_id.in_(ended))
                for job_id in session.scalars(stranded).all():
                    ledger.requeue(session, Job.id == job_id, workflow_id=uuid4().hex)
            DBOS.delete_workflows(ended)

    def close(self) -> None:
        DBOS.destroy(destroy_registry=True)


def _system_database(database: Database) -> dict[str, object]:
    """On Postgres DBOS has its own schema; on SQLite its own file, which imports never block."""
    if not database.is_sqlite:
        return {"system_database_url": database.url.render_as_string(hide_password=False)}
    path = Path(str(database.url.database)).with_suffix(".queues.sqlite")
    with closing(sqlite3.connect(path)) as connection:
        use_wal(connection)
    return {"system_database_url": database.url.set(database=str(path)).render_as_string()}
