"""Asking for jobs, looking them up and cancelling them."""

from datetime import timedelta
from uuid import uuid4

from sqlalchemy import ColumnElement, bindparam, delete, func, select, update
from sqlalchemy.orm import Session, aliased

from exuberance_server.database import add_unless_present, now
from exuberance_server.errors import ConflictError, NotFoundError
from exuberance_server.jobs.tables import ACTIVE, FEEDS, Job, WorkerPresence

_HISTORY = timedelta(days=3)
_FAILURES_KEPT = 50
_LATEST = (
    select(Job)
    .filter_by(task=bindparam("task"), subject_id=bindparam("subject_id"))
    .order_by(Job.id.desc())
    .limit(1)
)
_LAST_PULL = (
    select(Job)
    .filter_by(series_id=bindparam("series_id"), queue=FEEDS)
    .order_by(Job.id.desc())
    .limit(1)
)


def submit(session: Session, task: str, subject_id: int, series_id: int | None, queue: str) -> Job:
    """Queue a job, or return the equal one that is already waiting or running."""
    while True:
        job = latest(session, task, subject_id)
        if job is not None and job.active:
            return job
        job = Job(
            task=task,
            subject_id=subject_id,
            series_id=series_id,
            queue=queue,
            workflow_id=uuid4().hex,
            created_at=now(session),
        )
        if add_unless_present(session, job):
            return job
        if session.scalar(select(Job.id).filter_by(task=task, subject_id=subject_id)) is None:
            raise NotFoundError("The series was deleted.")


def latest(session: Session, task: str, subject_id: int) -> Job | None:
    return session.scalar(_LATEST, {"task": task, "subject_id": subject_id})


def last_pull(session: Session, series_id: int) -> Job | None:
    """Return the latest job to bring the series new prices."""
    return session.scalar(_LAST_PULL, {"series_id": series_id})


def get(session: Session, job_id: int, *, lock: bool = False) -> Job:
    job = session.get(Job, job_id, with_for_update=lock or None)
    if job is None:
        raise NotFoundError(f"There is no job {job_id}. Finished jobs are kept for three days.")
    return job


def cancel(session: Session, job: Job) -> None:
    """End a job now. Its worker notices at its next report, and stores no more."""
    if job.active:
        job.state, job.finished_at, job.stage = "cancelled", now(session), None
    elif job.state != "cancelled":
        raise ConflictError(f"Job {job.id} has already {job.state}.")


def requeue(session: Session, *conditions: ColumnElement[bool], **values: object) -> None:
    """Put the active jobs that meet ``conditions`` back to waiting."""
    waiting = {"state": "queued", "progress": 0.0, "stage": None, "worker_id": None}
    session.execute(update(Job).where(Job.state.in_(ACTIVE), *conditions).values(waiting | values))


def live_workers(session: Session) -> list[WorkerPresence]:
    known = session.scalars(select(WorkerPresence).order_by(WorkerPresence.name))
    return [worker for worker in known if worker.is_alive(now(session))]


def prune(session: Session) -> None:
    """Forget old jobs, but for each subject's last and its run of failures, which alerts count."""
    other = aliased(Job)
    later = select(other.id).where(
        other.task == Job.task, other.subject_id == Job.subject_id, other.id > Job.id
    )
    in_run = (
        (Job.state == "failed")
        & ~later.where(other.state == "succeeded").exists()
        & ~later.offset(_FAILURES_KEPT - 1).exists()
    )
    last_of_each = select(func.max(Job.id)).group_by(Job.task, Job.subject_id)
    old = Job.finished_at < now(session) - _HISTORY
    session.execute(delete(Job).where(old, Job.id.not_in(last_of_each), ~in_run))


def forget(session: Session, series_id: int) -> None:
    """Delete a series' jobs. A running job locks its row before the series; so must a deletion."""
    session.execute(delete(Job).filter_by(series_id=series_id))
