"""Live events, from a transaction to a listener."""

import json
from itertools import islice

import pytest

from exuberance_server.events import publishing
from exuberance_server.events.hub import Tail
from exuberance_server.events.tables import Event
from tests.product import serving
from tests.uploads import upload, walk_csv


def kinds(tail):
    return [event.kind for event in tail.read()]


def test_an_event_is_read_once_and_only_if_its_transaction_commits(database):
    with database.write() as session:
        publishing.publish(session, "before")
    tail = Tail(database)
    with pytest.raises(ZeroDivisionError), database.write() as session:  # noqa: PT012
        publishing.publish(session, "undone")
        session.flush()
        raise ZeroDivisionError
    with database.write() as session:
        publishing.publish(session, "kept")
    assert [kinds(tail), kinds(tail)] == [["kept"], []]


@pytest.mark.parametrize("database_url", ["postgres"], indirect=True)
def test_an_event_that_commits_after_a_later_one_is_not_lost(database):
    tail = Tail(database)
    with database.write() as slow:
        publishing.publish(slow, "slow")
        slow.flush()
        with database.write() as quick:
            publishing.publish(quick, "quick")
        assert kinds(tail) == ["quick"]
    assert kinds(tail) == ["slow"]


def test_old_events_are_forgotten(database, clock):
    for kind in ("old", "new"):
        clock.sleep(publishing.LIFE.total_seconds() + 1)
        with database.write() as session:
            publishing.publish(session, kind)
            publishing.prune(session)
    with database.read() as session:
        assert [event.kind for event in session.query(Event)] == ["new"]


def test_a_listener_hears_of_its_own_series(tmp_path, database, database_url):
    with (
        serving(tmp_path, "--no-workers", database_url=database_url) as server,
        server.api.stream("GET", "/events?series=X") as stream,
    ):
        assert stream.headers["content-type"].startswith("text/event-stream")
        lines = (line for line in stream.iter_lines() if line.startswith(("event", "data")))
        assert next(lines) == "event: ready"
        for name in ("Y", "X"):
            upload(server.api, name, walk_csv(40))
        heard = list(islice(lines, 5))
    assert heard[1::2] == ["event: series", "event: prices"]
    last = json.loads(heard[-1].removeprefix("data:"))
    assert (last["series"], last["revision"]) == ("X", 1)
