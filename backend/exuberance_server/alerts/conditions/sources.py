"""Cheap signs that what a condition reads has changed. One query fetches all, for every series."""

from collections.abc import Iterable
from functools import cache, lru_cache
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Select, Subquery, func, select
from sqlalchemy.orm import Session

from exuberance_server.analyses.tables import DEFAULT_OPTIONS, Analysis
from exuberance_server.jobs.tables import FEEDS, Job
from exuberance_server.series.tables import Series


class Source(NamedTuple):
    marks: Subquery
    """At most one row a series: its id, and a value that changes when there is more to read."""
    method: str | None = None
    """The standing analysis behind it. While that fails, a rule is in the state of error."""


def standing(method: str) -> list[ColumnElement[bool]]:
    """Pick out a method's analyses with default parameters, which new prices keep up to date."""
    return [Analysis.method == method, Analysis.options == DEFAULT_OPTIONS]


@cache
def result_of(method: str) -> Source:
    return Source(
        select(Analysis.scope, Analysis.inputs).where(*standing(method)).subquery(), method
    )


PRICES = Source(select(Series.id, Series.revision).subquery())
RUNNING_PULL = (Job.state == "running", Job.queue == FEEDS)
PULLS = Source(
    select(Job.series_id, func.max(Job.id)).where(*RUNNING_PULL).group_by(Job.series_id).subquery()
)


def marks(session: Session, sources: Iterable[Source]) -> list[tuple[Any, ...]]:
    """Return a row for each series: its id, and then the mark of each source."""
    return [tuple(row) for row in session.connection().execute(_joined(tuple(sources)))]


@lru_cache(maxsize=16)
def _joined(sources: tuple[Source, ...]) -> Select[Any]:
    query = select(Series.id)
    for source in sources:
        series_id, mark = source.marks.c
        query = query.add_columns(mark).outerjoin(source.marks, series_id == Series.id)
    return query.order_by(Series.id)
