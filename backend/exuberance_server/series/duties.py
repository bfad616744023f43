"""What workers do for the series feature."""

from functools import partial

from exuberance_server.duties import Duty, Workplace
from exuberance_server.series import retention


def duties(place: Workplace) -> list[Duty]:
    routines = [Duty(10, partial(retention.sweep, place.database, place.stopping))]
    if days := place.settings.trade_retention_days:
        routines.append(Duty(10, partial(retention.prune, place.database, days, place.stopping)))
    return routines
