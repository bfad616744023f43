"""What workers do for the live drift-burst test."""

import logging
import time
from collections.abc import Callable

from sqlalchemy.exc import OperationalError
from sqlalchemy.orm import Session

from exuberance_server.database import Database
from exuberance_server.duties import Duty, Workplace
from exuberance_server.intraday import examining, testing

logger = logging.getLogger(__name__)

_REST_AFTER_FAULT = 60


def duties(place: Workplace) -> list[Duty]:
    return [
        Duty(0.1, _Rounds(place, testing.due, testing.advance)),
        Duty(1, _Rounds(place, examining.due, examining.examine)),
    ]


class _Rounds:
    """Takes one step for each id that is due. One that fails rests, and holds up no other."""

    def __init__(
        self,
        place: Workplace,
        due: Callable[[Session], list[int]],
        step: Callable[[Database, int], None],
    ) -> None:
        self._place, self._due, self._step = place, due, step
        self._resting: dict[int, float] = {}

    def __call__(self) -> None:
        with self._place.database.read() as session:
            ids = self._due(session)
        self._resting = {key: end for key, end in self._resting.items() if end > time.monotonic()}
        for key in ids:
            if key in self._resting or self._place.stopping.is_set():
                continue
            try:
                self._step(self._place.database, key)
            except OperationalError:
                raise
            except Exception:
                logger.exception("The live burst test failed, and will be tried again")
                self._resting[key] = time.monotonic() + _REST_AFTER_FAULT
