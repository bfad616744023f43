"""What workers do for the feeds feature."""

from exuberance_server.duties import Duty, Workplace
from exuberance_server.feeds.streaming.owning import Owner
from exuberance_server.feeds.streaming.timing import Timing


def duties(place: Workplace) -> list[Duty]:
    if place.settings.offline:
        return []
    owner = Owner(place, Timing())
    return [Duty(0.5, owner.tend, owner.close)]
