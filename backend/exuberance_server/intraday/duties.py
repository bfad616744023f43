"""What workers do for the intraday feature."""

from exuberance_server.duties import Duty, Workplace


def duties(place: Workplace) -> list[Duty]:
    return []
