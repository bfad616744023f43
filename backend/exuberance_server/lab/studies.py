"""Starting, stopping and deleting studies, and combining the chunks that have ended."""

from sqlalchemy import ColumnElement, delete, func, insert, or_, select
from sqlalchemy.orm import Session

from exuberance import InputError, __version__
from exuberance.studies import Study, StudyResult, combine
from exuberance_server.database import Database, add_unless_present, now
from exuberance_server.errors import BusyError, ConflictError, NotFoundError
from exuberance_server.events.publishing import publish
from exuberance_server.jobs.tables import Job
from exuberance_server.lab.tables import StoredStudy, StudyChunk, StudyState

TASK = "study-chunk"

MAX_HOURS = 4
"""Of one core, by the engine's rough estimate."""
MAX_TRIALS = 100_000
"""Paths times detectors."""
MAX_RUNNING = 5
MAX_STORED = 200

# Combining reads every chunk, so a long study's partial result is renewed at each 5% of growth.
_GROWTH = 1.05


def get(session: Session, study_id: int, *, lock: bool = False) -> StoredStudy:
    if (stored := session.get(StoredStudy, study_id, with_for_update=lock or None)) is None:
        raise NotFoundError(f"There is no study {study_id}. It may have been deleted.")
    return stored


def start(session: Session, study: Study) -> StoredStudy:
    """Store a study for the workers to run. If an equal one is stored, resume that."""
    _require_affordable(study)
    equal = select(StoredStudy).filter_by(key=study.key).with_for_update()
    if session.scalar(equal) is None:
        if _count(session) >= MAX_STORED:
            raise ConflictError(f"{MAX_STORED} studies are stored, which is the most. Delete some.")
        _require_room(session)
        stored = StoredStudy(
            key=study.key,
            specification=study.to_dict(),
            engine_version=__version__,
            chunks=study.chunks,
            created_at=now(session),
            served_at=now(session),
        )
        if add_unless_present(session, stored):
            chunks = [{"study_id": stored.id, "number": number} for number in range(study.chunks)]
            session.execute(insert(StudyChunk), chunks)
            publish(session, "study", id=stored.id)
    return resume(session, session.scalars(equal).one())


def resume(session: Session, stored: StoredStudy) -> StoredStudy:
    """Let the workers run the chunks that a stopped study lacks."""
    if stored.state in ("failed", "cancelled"):
        specified(stored)
        _require_room(session)
        _drop_jobs(session, stored)
        stored.state, stored.error, stored.finished_at = "running", None, None
        publish(session, "study", id=stored.id)
    return stored


def stop(
    session: Session, stored: StoredStudy, state: StudyState, error: str | None = None
) -> None:
    """End a study, and keep the chunks that are done."""
    _drop_jobs(session, stored)
    stored.state, stored.error, stored.finished_at = state, error, now(session)
    publish(session, "study", id=stored.id)


def remove(session: Session, stored: StoredStudy) -> None:
    _drop_jobs(session, stored)
    session.delete(stored)
    publish(session, "study", id=stored.id)


def specified(stored: StoredStudy) -> Study:
    """Return the study, if this version of the engine may add to its chunks."""
    if stored.engine_version != __version__:
        raise ConflictError(
            f"The study was begun with version {stored.engine_version}, whose paths may differ "
            f"from those of {__version__}. Run it as a new study."
        )
    return Study.from_dict(stored.specification)


def combined(session: Session, stored: StoredStudy) -> StudyResult:
    """Return the result of the chunks that are done, whichever version made them."""
    study = Study.from_dict(stored.specification)
    outcomes = session.scalars(select(StudyChunk.outcome).filter_by(study_id=stored.id))
    return combine(study, (outcome | {"study": study.key} for outcome in outcomes if outcome))


def combine_due(database: Database) -> None:
    """Bring results level with their chunks. A study succeeds when its result holds them all."""
    done, known = StoredStudy.chunks_done, StoredStudy.chunks_combined
    worthwhile = or_(
        StoredStudy.state != "running", done == StoredStudy.chunks, done > _GROWTH * known
    )
    with database.read() as session:
        due = session.scalars(select(StoredStudy.id).where(done > known, worthwhile)).all()
    for study_id in due:
        _combine(database, study_id)


def _combine(database: Database, study_id: int) -> None:
    facts = error = None
    with database.read() as session:
        if (read := session.get(StoredStudy, study_id)) is None:
            return
        try:
            result = combined(session, read)
            facts = result.facts() | {"figures": result.panels()}
        except InputError as refusal:  # Its process or a detector has changed in an upgrade.
            error = str(refusal)
    with database.write() as session:
        stored = session.get(StoredStudy, study_id, with_for_update=True)
        if stored is None or stored.chunks_combined >= read.chunks_done:
            return
        stored.result, stored.chunks_combined = facts or stored.result, read.chunks_done
        if error or stored.chunks_combined == stored.chunks:
            stop(session, stored, "failed" if error else "succeeded", error)
        else:
            publish(session, "study", id=stored.id)


def _drop_jobs(session: Session, stored: StoredStudy) -> None:
    """A running job notices at its next report that it is gone, and stores nothing."""
    chunks = select(StudyChunk.id).filter_by(study_id=stored.id)
    session.execute(delete(Job).where(Job.task == TASK, Job.subject_id.in_(chunks)))


def _require_affordable(study: Study) -> None:
    most = min(
        MAX_TRIALS // len(study.choices), int(MAX_HOURS * 3600 * study.paths / study.seconds)
    )
    if study.paths > most:
        raise InputError(
            f"A study may take about {MAX_HOURS} hours of one core, and have {MAX_TRIALS:,} paths "
            f"times detectors. This one would take {study.seconds / 3600:,.1f} hours and have "
            f"{study.paths * len(study.choices):,}. Use at most {most:,} paths, or the library."
        )


def _require_room(session: Session) -> None:
    if _count(session, StoredStudy.state == "running") >= MAX_RUNNING:
        raise BusyError(f"{MAX_RUNNING} studies are running already. Wait for one, or cancel one.")


def _count(session: Session, *conditions: ColumnElement[bool]) -> int:
    return session.scalar(select(func.count()).select_from(StoredStudy).where(*conditions)) or 0
