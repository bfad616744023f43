"""Keeping the market-wide results fresh for those who can start no job."""

from datetime import timedelta
from functools import partial

from sqlalchemy.orm import Session

from exuberance_server.analyses import planning
from exuberance_server.analyses.methods import PANEL
from exuberance_server.analyses.requests import Request
from exuberance_server.database import Database, now
from exuberance_server.duties import Duty, Workplace
from exuberance_server.overview import dials

# The members' new bars arrive one by one, and a fit of herding takes a minute.
_RESTS = {PANEL: timedelta(minutes=10), dials.HERDING: timedelta(hours=1)}


def duties(place: Workplace) -> list[Duty]:
    return [Duty(30, partial(refresh_dials, place.database, place.settings.public_read_only))]


def refresh_dials(database: Database, public: bool) -> None:
    """Renew those that were once asked for. A public server begins the gauge unasked."""

    def due(session: Session) -> list[Request]:
        requests = []
        for method, rest in _RESTS.items():
            if (request := dials.usual_request(session, method)) is None:
                continue
            if (analysis := request.find(session)) is None:
                wanted = public and method is PANEL
            else:
                wanted = analysis.attempted_at + rest <= now(session)
            if wanted and planning.needs_job(session, request):
                requests.append(request)
        return requests

    with database.read() as session:
        if not due(session):
            return
    with database.write() as session:
        for request in due(session):
            planning.queue(session, request)
