"""The Lab's routes. They store requests and read results; workers do the computing."""

from typing import Annotated, Any

import pandas as pd
from fastapi import APIRouter, Path, Query, Request, Response
from sqlalchemy import func, select

from exuberance.simulate import PROCESSES
from exuberance.studies import DETECTORS, Study
from exuberance_server.analyses.schemas import Pending
from exuberance_server.errors import ConflictError, NotFoundError
from exuberance_server.jobs import ledger
from exuberance_server.jobs.replies import unfinished
from exuberance_server.jobs.schemas import JobRead
from exuberance_server.lab import paths, studies
from exuberance_server.lab.schemas import (
    Catalog,
    PathQuery,
    PathRead,
    StudyBrief,
    StudyQuery,
    StudyRead,
    StudyWrite,
)
from exuberance_server.lab.tables import StoredStudy
from exuberance_server.web.access import may_write
from exuberance_server.web.dependencies import Db
from exuberance_server.web.tables import (
    CSV_REPLY,
    LARGEST_INTEGER,
    Page,
    Paging,
    csv_response,
    list_reply,
)
from exuberance_server.web.templates import templates

router = APIRouter(tags=["lab"])
pages = APIRouter(include_in_schema=False)

StudyId = Annotated[int, Path(ge=1, le=LARGEST_INTEGER)]

_PENDING = {"model": Pending, "description": "Its job is under way."}


@pages.get("/lab")
def lab_page(request: Request) -> Response:
    return templates.TemplateResponse(request, "lab.html")


@router.get("/lab/catalog")
def get_lab_catalog() -> Catalog:
    """The processes and the detectors, each with its parameters."""
    return Catalog(
        processes=[process.to_dict() for process in PROCESSES.values()],
        detectors=[detector.to_dict() for detector in DETECTORS.values()],
    )


@router.get("/lab/path", response_model=PathRead, responses=CSV_REPLY | {202: _PENDING})
def get_path(query: Annotated[PathQuery, Query()], request: Request, db: Db) -> Any:
    """One simulated path, and what each detector says of it. The first request starts a job."""
    asked = query.study()
    paths.require_affordable(asked)
    with db.read() as session:
        known = paths.find(session, asked) is not None
    if not known and may_write(request):
        with db.write() as session:
            paths.ask(session, asked)
    with db.read() as session:
        path = paths.find(session, asked)
        job = None if path is None else ledger.latest(session, paths.TASK, path.id)
        if path is None or path.result is None:
            if job is None:
                raise NotFoundError("That path is not stored, and this request may start no job.")
            return unfinished(JobRead.of(job))
        if query.format == "json":
            return path.result
        whole = query.table == "sequence"
        table = paths.frame_of(path) if whole else pd.DataFrame(path.result["findings"])
    return _simulated_csv(table, f"{asked.process} seed {asked.seed} {query.table}")


@router.get("/lab/studies", response_model=Page[StudyBrief], responses=CSV_REPLY)
def list_studies(query: Annotated[Paging, Query()], request: Request, db: Db) -> Any:
    """Studies, newest first."""
    with db.read() as session:
        total = session.scalar(select(func.count()).select_from(StoredStudy)) or 0
        newest = select(StoredStudy).order_by(StoredStudy.id.desc())
        shown = session.scalars(newest.slice(query.window.start, query.window.stop))
        items = [StudyBrief.of(stored) for stored in shown]
    return list_reply(items, total, query, request, "simulated studies")


@router.post("/lab/studies", status_code=202)
def start_study(body: StudyWrite, response: Response, db: Db) -> StudyRead:
    """Start a study. If an equal one is stored, that is returned, and resumed if it had stopped."""
    study = Study(**dict(body))
    with db.write() as session:
        stored = studies.start(session, study)
    response.headers["Location"] = f"/api/v1/lab/studies/{stored.id}"
    return StudyRead.of(stored)


@router.get("/lab/studies/{study_id}", response_model=StudyRead, responses=CSV_REPLY)
def get_study(study_id: StudyId, query: Annotated[StudyQuery, Query()], db: Db) -> Any:
    """A study's progress, and its result so far."""
    with db.read() as session:
        stored = studies.get(session, study_id)
        if query.format == "json":
            return StudyRead.of(stored)
        if stored.result is None:
            raise ConflictError(f"Study {study_id} has no result yet.")
        if query.table == "trials":
            table = studies.combined(session, stored).frame
        else:
            table = pd.DataFrame(stored.result["detectors"]).assign(paths=stored.result["paths"])
    return _simulated_csv(table, f"study {study_id} {query.table}")


@router.post("/lab/studies/{study_id}/cancel")
def cancel_study(study_id: StudyId, db: Db) -> StudyRead:
    """Stop a study. The chunks that are done are kept."""
    with db.write() as session:
        stored = studies.get(session, study_id, lock=True)
        if stored.state == "running":
            studies.stop(session, stored, "cancelled")
        elif stored.state != "cancelled":
            raise ConflictError(f"Study {study_id} has already {stored.state}.")
        return StudyRead.of(stored)


@router.post("/lab/studies/{study_id}/resume", status_code=202)
def resume_study(study_id: StudyId, db: Db) -> StudyRead:
    """Run the chunks that a cancelled or failed study lacks."""
    with db.write() as session:
        return StudyRead.of(studies.resume(session, studies.get(session, study_id, lock=True)))


@router.delete("/lab/studies/{study_id}", status_code=204)
def delete_study(study_id: StudyId, db: Db) -> None:
    with db.write() as session:
        studies.remove(session, studies.get(session, study_id, lock=True))


def _simulated_csv(table: pd.DataFrame, title: str) -> Response:
    return csv_response([table.assign(simulated=True)], f"simulated {title}")
