"""The Lab's jobs."""

from exuberance_server.duties import Duty, Workplace
from exuberance_server.jobs.running import Task
from exuberance_server.settings import Settings


def tasks(settings: Settings) -> dict[str, Task]:
    return {}


def duties(place: Workplace) -> list[Duty]:
    return []
