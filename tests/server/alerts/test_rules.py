"""What is news and what is not, and the life of a rule."""

import csv
import io
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest
from sqlalchemy import event

from exuberance_server.alerts import evaluating, outbox, silencing
from exuberance_server.alerts.conditions.monitor import MonitorSignal
from exuberance_server.alerts.evaluating import Evaluator
from tests.server.alerts.desk import DAY, sqlite_only
from tests.server.callers import client, exposed


def test_a_rule_goes_through_its_states(desk):
    desk.clock.time = datetime(2024, 3, 2, 0, 1, tzinfo=UTC).timestamp()
    desk.api.post("/series", json={"name": "empty"})
    desk.publish("...")
    desk.rule(series="X", confirm=2, clear=2, name="Mine")
    states = [desk.state()]
    for sign in ".++.?.":
        desk.live(sign)
        states.append(desk.state())
    assert states == ["no data", "normal", "pending", "firing", "firing", "no data", "normal"]
    fired, resolved = desk.events()
    assert fired["title"] == "X: explosive rise since 3 Mar 2024"
    assert fired["detail"] == "As of 4 Mar 2024, the statistic is 3.50 against a threshold of 2.00."
    assert fired["link"] == "/series/X?from=2023-11-04T00:00Z&to=2024-03-24T00:00Z#monitor"
    assert (fired["late"], fired["rule"], fired["direction"]) == (False, "Mine", "rise")
    assert resolved["detail"].startswith("It began 3 Mar 2024 and was last seen 4 Mar 2024.")
    desk.clock.time += 2 * DAY
    assert desk.state() == "no data"
    assert desk.post("read", {"through": fired["id"]}) == {"unread": 1}
    desk.api.delete("/series/X")
    assert (desk.items("rules"), desk.events("rule_id", "series")) == ([], [(None, "X")] * 2)


def test_history_a_backfill_and_a_correction_send_nothing(desk):
    desk.publish("..++....++")
    desk.rule(clear=2)
    desk.decide()
    assert desk.state() == "firing"
    desk.publish("++..--..", days_ago=10)
    desk.live("...")
    desk.publish("-+-+-+")
    desk.decide()
    desk.restart()
    desk.decide()
    assert (desk.events(), desk.state()) == ([], "normal")
    desk.live("-")
    assert desk.events("status", "direction") == [("firing", "fall")]


@sqlite_only
def test_a_series_that_arrives_in_parts_sends_nothing_about_its_past(desk):
    desk.rule(clear=1)
    desk.clock.time += 100 * DAY
    desk.publish("..++..", "New", days_ago=20)
    desk.decide()
    desk.publish("..++..........++++++", "New")
    desk.decide()
    desk.publish("....+", "Other")
    desk.publish("+.+.+", "Future", days_ago=-10)
    desk.decide()
    assert (desk.events(), desk.state()) == ([], "firing")
    desk.live(".+", "New")
    assert desk.events("series", "status") == [("New", "firing")]


@sqlite_only
def test_an_import_is_news_only_if_it_is_current_or_came_after_the_rule(desk):
    desk.publish("...", "Friday", days_ago=3, source="file")
    desk.publish("...", "Years ago", days_ago=900, source="file")
    desk.rule()
    desk.publish("+", "Friday", days_ago=2)
    desk.publish("+", "Years ago", days_ago=899)
    desk.decide()
    assert desk.events("series") == ["Friday"]


def test_what_downtime_missed_is_reported_once_and_late(desk, hook, deliver):
    desk.publish("..++")
    desk.rule(clear=2, channels=[desk.channel(hook.settings)])
    desk.clock.time += 8 * DAY
    desk.publish("..++...+")
    for _ in range(2):
        desk.restart()
        desk.decide()
        deliver()
    expected = [("firing", True), ("resolved", True), ("firing", False)]
    assert (desk.events("status", "late"), len(hook.seen)) == (expected, 3)


def test_an_edit_sends_nothing_and_keeps_what_is_owed(desk):
    desk.publish("--..")
    rule = desk.rule(parameters={"direction": "rise"}, clear=1)
    desk.live("--.++")
    desk.edit(rule, condition={"kind": "monitor"}, clear=2)
    desk.decide()
    assert (desk.events("status"), desk.state()) == (["firing"], "firing")
    desk.live("..")
    desk.clock.time += DAY
    desk.publish("-")
    assert desk.edit(rule, name="Renamed")["clear"] == 2
    desk.decide()
    assert desk.events("status") == ["firing", "resolved", "firing"]
    desk.edit(rule, enabled=False)
    desk.live("..+..+")
    assert desk.state() is None
    desk.edit(rule, enabled=True)
    desk.live("+..")
    assert len(desk.events()) == 3
    assert desk.edit(rule, condition={"kind": "stale"}, series="X")["clear"] == 1


def test_a_silence_keeps_events_from_channels_until_it_ends(desk, hook):
    desk.publish("..", "X", "Y")
    desk.rule(clear=1, channels=[desk.channel(hook.settings)], send_resolved=False)
    until = datetime.fromtimestamp(desk.clock.time + 2.5 * DAY, UTC).isoformat()
    desk.post("silences", {"series": "X", "until": until})
    desk.live("+")
    desk.live("+", "Y")
    desk.live(".+")
    assert desk.events("series", "silenced") == [("X", True), ("Y", False)] + [("X", False)] * 2
    sent = [delivery["event_id"] for delivery in desk.items("deliveries")]
    assert (sent, desk.items("silences")) == (desk.events("id")[::-2], [])
    assert desk.api.get("/alerts/unread").json() == {"unread": 3}


def test_a_spell_that_outlasts_its_silences_is_sent_then_and_once(desk, hook):
    def sent():
        silencing.end_those_due(desk.database)
        return [delivery["title"][0] for delivery in desk.items("deliveries")]

    desk.publish("..", "X", "Y", "Z")
    desk.rule(clear=1, channels=[desk.channel(hook.settings)])
    until = datetime.fromtimestamp(desk.clock.time + 4.5 * DAY, UTC).isoformat()
    desk.post("silences", {"until": until})
    longer = desk.post("silences", {"series": "Y", "until": "2999-01-01"})["id"]
    for signals, name in (("+", "X"), ("+", "Y"), ("+.", "Z")):
        desk.live(signals, name)
    assert sent() == []
    desk.clock.time += DAY
    assert sent() == sent() == ["X"]
    desk.api.delete(f"/alerts/silences/{longer}")
    assert sent() == ["Y", "X"]
    assert desk.events("late", "silenced") == [(True, False)] * 2 + [(False, True)] * 2


def test_workers_that_decide_at_once_write_each_event_once(desk):
    names = [f"S{number}" for number in range(10)]
    desk.rule(clear=1)
    desk.publish("..", *names)
    workers = [Evaluator(desk.database, urgent=False) for _ in range(4)]
    with ThreadPoolExecutor(4) as pool:
        for sign in "+.+":
            desk.clock.time += DAY
            desk.publish(sign, *names)
            list(pool.map(lambda worker: worker(), workers))
    assert sorted(desk.events("series")) == sorted(names * 3)


@sqlite_only
@pytest.mark.parametrize("meanwhile", ["another worker", "an edit", "a fault"])
def test_a_decision_is_stored_whole_and_only_if_nothing_came_between(desk, monkeypatch, meanwhile):
    desk.publish("..")
    rule = desk.rule()
    desk.clock.time += DAY
    desk.publish("+")
    judge, report = evaluating.judge, outbox.report

    def interrupted(*arguments):
        monkeypatch.setattr(evaluating, "judge", judge)
        if meanwhile == "another worker":
            Evaluator(desk.database, urgent=False)()
        if meanwhile == "an edit":
            desk.edit(rule, confirm=2)
        return judge(*arguments)

    monkeypatch.setattr(evaluating, "judge", interrupted)
    if meanwhile == "a fault":
        monkeypatch.setattr(outbox, "report", lambda *given: report(*given) or 1 / 0)
        with pytest.raises(ZeroDivisionError):
            desk.decide()
        assert (desk.events(), desk.state()) == ([], "no data")
        monkeypatch.setattr(outbox, "report", report)
    desk.decide()
    desk.decide()
    assert len(desk.events()) == (meanwhile != "an edit")


@sqlite_only
def test_a_series_that_cannot_be_judged_stops_no_other(desk, monkeypatch):
    desk.publish("..", "Bad", "X")
    desk.rule()
    readings = MonitorSignal.readings
    with monkeypatch.context() as patch:
        patch.setattr(
            MonitorSignal, "readings", lambda *a: 1 / 0 if a[2].name == "Bad" else readings(*a)
        )
        desk.live("+")
    assert (desk.events("series"), desk.state()) == (["X"], "error")
    desk.clock.time += 60
    desk.decide()
    assert desk.state() == "firing"


def test_an_idle_round_is_two_queries(desk):
    desk.publish("..+", "X", "Y", "Z")
    for kind in desk.api.get("/alerts/conditions").json():
        desk.rule(kind["kind"])
    desk.decide()
    statements = []
    event.listen(desk.database.engine, "before_cursor_execute", lambda *a: statements.append(a[2]))
    for evaluator in desk.evaluators:
        statements.clear()
        evaluator()
        assert [text[:6] for text in statements if text != "BEGIN"] == ["SELECT"] * 2


@sqlite_only
def test_bad_requests_name_their_cause(desk):
    desk.publish("..")
    for path, body, status, cause in [
        ("rules", {"series": "nope"}, 404, "no series named 'nope'"),
        ("rules", {"channels": [7]}, 404, "no channel 7"),
        ("rules", {"condition": {"kind": "moon"}}, 422, "'monitor'"),
        ("rules", {"condition": {"kind": "volatility", "level": -1}}, 422, "level"),
        ("rules", {"condition": {"kind": "agreement", "at_least": 4}}, 422, "4 detectors"),
        ("rules", {"condition": {"kind": "stale"}, "confirm": 3}, 422, "counts no bars"),
        ("preview", {"condition": {"kind": "drift-burst"}, "series": "X"}, 422, "15 minutes"),
        ("silences", {"until": "2001-01-01"}, 422, "future"),
        ("silences", {"until": "2999-01-01", "rule_id": 3}, 404, "no rule 3"),
        ("read", {"through": "a\0b"}, 404, "no event"),
        ("deliveries/4/redeliver", None, 404, "no delivery 4"),
    ]:
        reply = desk.api.post(f"/alerts/{path}", json=body)
        assert (reply.status_code, cause in reply.json()["detail"]) == (status, True), reply.text


def test_names_stay_text_in_csv(desk):
    desk.publish("..", "=cmd()")
    desk.rule(name="@SUM(1)\r\n=2\0")
    desk.live("+", "=cmd()")
    (row,) = csv.DictReader(io.StringIO(desk.api.get("/alerts/events?format=csv").text))
    assert (row["series"], row["rule"], row["title"][:7]) == ("'=cmd()", "'@SUM(1) =2", "'=cmd()")
    for path in ("rules", "states", "silences", "channels", "deliveries"):
        assert ",=" not in desk.api.get(f"/alerts/{path}?format=csv").raise_for_status().text


@sqlite_only
def test_a_visitor_sees_no_channel(desk, hook):
    desk.publish("..")
    desk.rule(channels=[desk.channel(hook.settings)])
    desk.live("+")
    visitor = client(exposed(desk.database, public_read_only=True))
    for path in ("states", "events", f"events/{desk.events('id')[0]}", "silences", "unread"):
        text = visitor.get(f"/api/v1/alerts/{path}").raise_for_status().text
        assert not any(word in text for word in ("channel", "deliver", "127.0.0.1", "localhost"))
    for path in ("rules", "rules/1", "channels", "channels/1", "deliveries", "deliveries/1"):
        assert visitor.get(f"/api/v1/alerts/{path}").status_code == 401
