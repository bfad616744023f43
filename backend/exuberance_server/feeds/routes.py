"""The venues on offer, and pulling on demand."""

from fastapi import APIRouter
from sqlalchemy.orm import Session

from exuberance_server.errors import ConflictError
from exuberance_server.feeds import following
from exuberance_server.feeds.schemas import VenueRead
from exuberance_server.feeds.tables import Feed
from exuberance_server.feeds.venues import VENUES
from exuberance_server.jobs.schemas import JobRead
from exuberance_server.series import catalog
from exuberance_server.series.tables import Series
from exuberance_server.settings import Settings
from exuberance_server.web.dependencies import Config, Db

router = APIRouter(tags=["markets"])


@router.get("/venues")
def list_venues() -> list[VenueRead]:
    return [VenueRead.model_validate(venue, from_attributes=True) for venue in VENUES.values()]


@router.post("/series/{name}/pull", status_code=202)
def pull_series(name: str, db: Db, settings: Config) -> JobRead:
    """Ask the venue for new prices now, also after it has refused."""
    with db.write() as session:
        feed = feed_of(session, catalog.get(session, name))
        require_online(settings)
        return JobRead.of(following.pull_now(session, feed))


def feed_of(session: Session, series: Series) -> Feed:
    feed = session.get(Feed, series.id)
    if feed is None:
        raise ConflictError(f"{series.name!r} follows no market.")
    return feed


def require_online(settings: Settings) -> None:
    if settings.offline:
        raise ConflictError(
            "The server runs offline, so it calls no exchange. Import a file, or start it without "
            "--offline."
        )
