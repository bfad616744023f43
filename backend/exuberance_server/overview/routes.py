"""Listing, creating, changing and deleting series; samples; the server's status."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from sqlalchemy import func, select

from exuberance import __version__
from exuberance_server.analyses.methods.market import default_members
from exuberance_server.events.publishing import publish
from exuberance_server.feeds import following
from exuberance_server.feeds.routes import feed_of, require_online
from exuberance_server.jobs import ledger
from exuberance_server.overview import board_routes
from exuberance_server.overview.schemas import (
    SampleRead,
    SeriesCreate,
    SeriesRead,
    SeriesUpdate,
    Status,
    WorkerRead,
)
from exuberance_server.overview.summaries import summarise, summarise_all
from exuberance_server.series import catalog, samples
from exuberance_server.series.tables import Series
from exuberance_server.web.dependencies import Config, Db
from exuberance_server.web.tables import CSV_REPLY, Page, Paging, list_reply

router = APIRouter(tags=["series"])
router.include_router(board_routes.router)


@router.get("/series", response_model=Page[SeriesRead], responses=CSV_REPLY)
def list_series(paging: Annotated[Paging, Query()], request: Request, db: Db) -> Any:
    """Every series with its verdicts, in the order they were added."""
    with db.read() as session:
        total = session.scalar(select(func.count(Series.id))) or 0
        shown = select(Series).order_by(Series.id).slice(paging.window.start, paging.window.stop)
        items = summarise_all(session, session.scalars(shown).all())
    return list_reply(items, total, paging, request, "series")


@router.post("/series", status_code=201)
def create_series(new: SeriesCreate, db: Db, settings: Config) -> SeriesRead:
    """Follow a market, or make an empty series for files."""
    with db.write() as session:
        if new.market is None:
            series = catalog.create(session, new.name, "file", description=new.description)
        else:
            require_online(settings)
            series = following.follow(session, new.name, new.market, new.description)
        return summarise(session, series)


@router.get("/series/{name}")
def get_series(name: str, db: Db) -> SeriesRead:
    with db.read() as session:
        return summarise(session, catalog.get(session, name))


@router.patch("/series/{name}")
def update_series(name: str, changes: SeriesUpdate, db: Db) -> SeriesRead:
    """Rename, describe, pause or resume. A series' venue cannot change."""
    with db.write() as session:
        series = catalog.get(session, name, lock=True)
        if changes.name is not None:
            catalog.rename(session, series, changes.name)
        if changes.description is not None:
            series.description = changes.description
        if changes.paused is not None:
            feed_of(session, series).paused = changes.paused
        publish(session, "series", name)
        return summarise(session, series)


@router.delete("/series/{name}", status_code=204)
def delete_series(name: str, db: Db) -> None:
    """Delete a series with its prices, results and jobs."""
    with db.write() as session:
        series = catalog.get(session, name)
        ledger.forget(session, series.id)
        session.delete(series)
        publish(session, "series", name)


@router.get("/samples")
def list_samples() -> list[SampleRead]:
    """Series that can be added without a network."""
    return [
        SampleRead(key=key, name=item.name, description=item.description, simulated=item.simulated)
        for key, item in samples.SAMPLES.items()
    ]


@router.post("/samples/{key}")
def add_sample(key: str, db: Db) -> SeriesRead:
    with db.write() as session:
        return summarise(session, samples.add(session, key))


@router.get("/status", tags=["server"])
def get_status(db: Db, settings: Config) -> Status:
    with db.read() as session:
        workers = [WorkerRead.model_validate(worker) for worker in ledger.live_workers(session)]
        panel = [series.name for series in default_members(session)]
    return Status(version=__version__, offline=settings.offline, workers=workers, panel=panel)
