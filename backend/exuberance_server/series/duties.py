"""What workers do for the series feature."""

from exuberance_server.duties import Duty, Workplace


def duties(place: Workplace) -> list[Duty]:
    return []
