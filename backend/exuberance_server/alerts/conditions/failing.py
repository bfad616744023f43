"""A pull or a standing analysis that keeps failing."""

from typing import Literal

from pydantic import Field
from sqlalchemy import func, or_, select
from sqlalchemy.orm import Session

from exuberance_server.alerts.conditions.base import Condition
from exuberance_server.alerts.conditions.sources import Source
from exuberance_server.alerts.machine import Reading
from exuberance_server.analyses.tables import DEFAULT_OPTIONS, Analysis
from exuberance_server.database import now
from exuberance_server.feeds.tables import Feed
from exuberance_server.jobs.tables import FEEDS, Job
from exuberance_server.moments import SECOND, to_micros
from exuberance_server.series.tables import Series

_FAILURES = Source(
    select(Job.series_id, func.sum(Job.id))
    .where(Job.state == "failed")
    .group_by(Job.series_id)
    .subquery()
)
_LOOK_FOR_RECOVERY = 20 * SECOND


class FailingJob(Condition):
    """A pull or a detector fails several times running, or a venue refuses a market for good."""

    kind: Literal["failing-job"] = "failing-job"
    failures: int = Field(3, ge=1, le=50, title="Failures in a row")

    label, directed, clocked = "Failing job", False, True

    def sources(self) -> list[Source]:
        return [_FAILURES]

    def readings(self, session: Session, series: Series, after: int | None) -> list[Reading]:
        """One for each finished job, and one for the present."""
        moment = to_micros(now(session))
        found, streaks = [], dict[str, list[Job]]()
        for job in _finished_since_first_failure(session, series):
            if job.state == "failed":
                streaks.setdefault(job.task, []).append(job)
            else:
                streaks.pop(job.task, None)
            found.append(self._judge(job, max(streaks.values(), key=len, default=[])))
        present = found[-1] if found else Reading(moment, moment, 0, 0, self.failures)
        if "pull" in streaks and session.get_one(Feed, series.id).due_at is None:
            # Such a pull is not tried again, and so would never reach the count.
            present = self._judge(streaks["pull"][-1], streaks["pull"])._replace(side=1)
        past = [reading for reading in found[:-1] if after is None or reading.time > after]
        return [*past, present._replace(time=moment)]

    def history(self, session: Session, series: Series, after: int | None) -> list[Reading]:
        *past, present = self.readings(session, series, after)
        return [*past, present._replace(time=present.known)]

    def _judge(self, job: Job, streak: list[Job]) -> Reading:
        time = to_micros(job.finished_at or job.created_at)
        if not streak:
            return Reading(time, time, 0, 0, self.failures)
        note = f"; {streak[-1].task}: {str(streak[-1].error).rstrip('.')}"
        since = to_micros(streak[0].finished_at or streak[0].created_at)
        met = int(len(streak) >= self.failures)
        return Reading(time, time, met, len(streak), self.failures, note, since)

    def next_look(self, series: Series, reading: Reading) -> int | None:
        return reading.time + _LOOK_FOR_RECOVERY if reading.side else None

    def subject(self, side: int) -> str:
        return "a job has been failing"

    def ending(self, side: int) -> str:
        return "jobs succeed again"

    def evidence(self, reading: Reading) -> str:
        count = f"{reading.statistic:.0f} against a limit of {self.failures}"
        return f"the count of failures in a row is {count}{reading.note}"


def _finished_since_first_failure(session: Session, series: Series) -> list[Job]:
    """Leave out analyses with parameters of someone's own, and tasks that have never failed."""
    usual = select(Analysis.id).filter_by(series_id=series.id, options=DEFAULT_OPTIONS)
    its = [Job.series_id == series.id, or_(Job.queue == FEEDS, Job.subject_id.in_(usual))]
    firsts = (
        select(Job.task, func.min(Job.id)).where(*its, Job.state == "failed").group_by(Job.task)
    )
    since = [(Job.task == task) & (Job.id >= first) for task, first in session.execute(firsts)]
    if not since:
        return []
    query = select(Job).where(*its, or_(*since), Job.state.in_(("failed", "succeeded")))
    return list(session.scalars(query.order_by(Job.finished_at, Job.id)))
