"""Listing, cancelling and retrying jobs."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request
from sqlalchemy import func, select

from exuberance_server.errors import ConflictError
from exuberance_server.jobs import ledger
from exuberance_server.jobs.schemas import JobQuery, JobRead
from exuberance_server.jobs.tables import FEEDS, Job
from exuberance_server.series import catalog
from exuberance_server.web.dependencies import Config, Db
from exuberance_server.web.tables import CSV_REPLY, LARGEST_INTEGER, Page, list_reply

router = APIRouter(tags=["jobs"])

JobId = Annotated[int, Path(ge=1, le=LARGEST_INTEGER)]


@router.get("/jobs", response_model=Page[JobRead], responses=CSV_REPLY)
def list_jobs(query: Annotated[JobQuery, Query()], request: Request, db: Db) -> Any:
    """Jobs, newest first."""
    with db.read() as session:
        jobs = select(Job)
        if query.series is not None:
            jobs = jobs.filter_by(series_id=catalog.get(session, query.series).id)
        if query.state is not None:
            jobs = jobs.filter_by(state=query.state)
        total = session.scalar(select(func.count()).select_from(jobs.subquery())) or 0
        shown = jobs.order_by(Job.id.desc()).slice(query.window.start, query.window.stop)
        items = [JobRead.of(job) for job in session.scalars(shown)]
    return list_reply(items, total, query, request, "jobs")


@router.get("/jobs/{job_id}")
def get_job(job_id: JobId, db: Db) -> JobRead:
    with db.read() as session:
        return JobRead.of(ledger.get(session, job_id))


@router.post("/jobs/{job_id}/cancel")
def cancel_job(job_id: JobId, db: Db) -> JobRead:
    """Stop a job. The last good result stays, and new prices start a new job as usual."""
    with db.write() as session:
        job = ledger.get(session, job_id, lock=True)
        ledger.cancel(session, job)
        return JobRead.of(job)


@router.post("/jobs/{job_id}/retry", status_code=202)
def retry_job(job_id: JobId, db: Db, settings: Config) -> JobRead:
    """Ask for the same work again, on the prices as they now stand."""
    with db.write() as session:
        job = ledger.get(session, job_id)
        if job.queue == FEEDS and settings.offline:
            raise ConflictError("The server runs offline, so it calls no exchange.")
        return JobRead.of(
            ledger.submit(session, job.task, job.subject_id, job.series_id, job.queue)
        )
