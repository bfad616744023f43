"""The Lab's jobs, and the routines that keep studies going."""

from functools import partial

from exuberance_server.duties import Duty, Workplace
from exuberance_server.jobs.running import Task
from exuberance_server.lab import chunks, paths, studies
from exuberance_server.settings import Settings


def tasks(settings: Settings) -> dict[str, Task]:
    return {studies.TASK: chunks.perform, paths.TASK: partial(paths.perform, settings.threads)}


def duties(place: Workplace) -> list[Duty]:
    return [
        Duty(0.4, partial(chunks.feed, place.database)),
        Duty(1, partial(studies.combine_due, place.database)),
    ]
