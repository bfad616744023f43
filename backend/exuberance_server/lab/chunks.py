"""Feeding a study's chunks to the workers a few at a time, and the job that runs one."""

from collections.abc import Sequence

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from exuberance.studies import run_chunk
from exuberance_server.database import Database, now
from exuberance_server.errors import NotFoundError
from exuberance_server.jobs import ledger
from exuberance_server.jobs.running import Run
from exuberance_server.jobs.tables import STUDIES, Job
from exuberance_server.lab import studies
from exuberance_server.lab.studies import TASK
from exuberance_server.lab.tables import StoredStudy, StudyChunk

JOBS_A_WORKER = 2
"""One that runs, and one that waits, so that no worker idles between two chunks."""

_RUNNING = select(StoredStudy).filter_by(state="running").order_by(StoredStudy.id)


def feed(database: Database) -> None:
    """Keep `JOBS_A_WORKER` chunks in the queue for each live worker, over all studies."""
    with database.read() as session:
        if session.scalar(_RUNNING.limit(1)) is None:
            return
        jobs = _jobs(session)
        if all(job.active for job, _ in jobs) and len(jobs) >= _room(session):
            return
    with database.write() as session:
        running = {study.id: study for study in session.scalars(_RUNNING.with_for_update())}
        _clear_ended(session, running)
        turns = sorted(
            (study for study in running.values() if study.state == "running"),
            key=lambda study: study.served_at,
        )
        room = _room(session) - len(_jobs(session))
        while room > 0 and turns:
            study = turns.pop(0)
            if _queue_next(session, study):
                room -= 1
                turns.append(study)


def perform(run: Run) -> None:
    with run.database.read() as session:
        if (chunk := session.get(StudyChunk, run.job.subject_id)) is None:
            raise NotFoundError("The study was deleted.")
        stored = studies.get(session, chunk.study_id)
    run.report(stage=f"Study {stored.id}, chunk {chunk.number + 1} of {stored.chunks}")
    outcome = chunk.outcome or run_chunk(studies.specified(stored), chunk.number, run.report)
    with run.database.write() as session:
        study = session.get(StoredStudy, stored.id, with_for_update=True)
        run.finish(session)
        chunk = session.get_one(StudyChunk, chunk.id)
        if study is not None and chunk.outcome is None:
            chunk.outcome, study.chunks_done = outcome, study.chunks_done + 1


def _room(session: Session) -> int:
    return JOBS_A_WORKER * len(ledger.live_workers(session))


def _jobs(session: Session) -> Sequence[tuple[Job, int]]:
    """Return each chunk's job, with the id of its study."""
    query = select(Job, StudyChunk.study_id).join(StudyChunk, StudyChunk.id == Job.subject_id)
    return [(job, study_id) for job, study_id in session.execute(query.where(Job.task == TASK))]


def _clear_ended(session: Session, running: dict[int, StoredStudy]) -> None:
    """The chunks are the history, so ended jobs go. One that did not succeed stops its study."""
    for job, study_id in _jobs(session):
        study = running.get(study_id)
        if job.active or study is None or study.state != "running":
            continue
        if job.state == "succeeded":
            session.execute(delete(Job).filter_by(id=job.id))
        else:
            studies.stop(session, study, "failed" if job.error else "cancelled", job.error)


def _queue_next(session: Session, study: StoredStudy) -> bool:
    has_job = select(Job.id).filter_by(task=TASK, subject_id=StudyChunk.id).exists()
    waiting = select(StudyChunk.id).where(StudyChunk.outcome.is_(None), ~has_job)
    chunk_id = session.scalar(
        waiting.filter_by(study_id=study.id).order_by(StudyChunk.number).limit(1)
    )
    if chunk_id is not None:
        ledger.submit(session, TASK, chunk_id, None, STUDIES)
        study.served_at = now(session)
    return chunk_id is not None
