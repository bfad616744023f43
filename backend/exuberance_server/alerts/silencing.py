"""The end of a silence, at which channels hear of the spells that have outlasted it."""

from sqlalchemy import delete, select
from sqlalchemy.orm import Session, aliased

from exuberance_server.alerts import outbox
from exuberance_server.alerts.tables import Alert, Rule, Silence, Watch
from exuberance_server.database import Database, now
from exuberance_server.events.publishing import publish


def end_those_due(database: Database) -> None:
    with database.read() as session:
        due = session.scalars(select(Silence.id).where(Silence.until <= now(session))).all()
    if due:
        with database.write() as session:
            end(session, *due)


def end(session: Session, *silence_ids: int) -> None:
    # Events are written under their rule's lock, so none can be silenced behind this one's back.
    session.execute(select(Rule.id).order_by(Rule.id).with_for_update(key_share=True))
    session.execute(delete(Silence).where(Silence.id.in_(silence_ids)))
    silences, later = outbox.active_silences(session), aliased(Alert)
    newer = select(later.number).where(
        later.rule_id == Alert.rule_id,
        later.series_id == Alert.series_id,
        later.number > Alert.number,
    )
    unheard = (
        select(Alert, Watch)
        .join(Watch, (Watch.rule_id == Alert.rule_id) & (Watch.series_id == Alert.series_id))
        .where(Alert.silenced, Alert.status == "firing", ~newer.exists())
    )
    for event, watch in session.execute(unheard.order_by(Alert.number)).all():
        covered = any(one.covers(watch.rule_id, watch.series_id) for one in silences)
        if not covered and (watch.memory.get("phase") == "told" or watch.memory.get("inherited")):
            event.silenced, event.read, event.late = False, False, True
            outbox.queue(session, event, outbox.channels_of(session, watch.rule_id))
            publish(session, "alert", event.series, id=event.id)
    publish(session, "alert-state")
