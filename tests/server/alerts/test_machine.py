import re
from dataclasses import asdict

import pytest
from hypothesis import given
from hypothesis import strategies as st

from exuberance_server.alerts.machine import Machine, Memory, Reading

SIDES = {"+": 1, "-": -1, ".": 0, "?": None}


def readings(signals):
    return [Reading(time, time, SIDES[sign]) for time, sign in enumerate(signals, 1)]


def drawn(signals, shape="spell", confirm=1, clear=1, cooldown=0, news_from=0):
    """Mark each bar with what it reports: F fires, R resolves, and X does both."""
    machine = Machine(shape, confirm, clear, cooldown, Memory(), lambda r: r.time > news_from)
    marks = [""] * len(signals)
    for change in machine.run(readings(signals)):
        marks[change.reading.time - 1] += change.status[0].upper()
    return "".join({"": " ", "RF": "X"}.get(mark, mark) for mark in marks)


@pytest.mark.parametrize(
    ("signals", "reports", "options"),
    [
        (".++.+..", " F RFR ", {}),
        (".++.+..", " F    R", {"clear": 2}),
        ("+.++.+++.", "       FR", {"confirm": 3}),
        ("+.+.+.+.", "        ", {"confirm": 2, "clear": 5}),
        ("++--...", "F X   R", {"clear": 3}),
        ("+??+?..", "F     R", {"clear": 2}),
        ("+.+.+++.", "FR   F R", {"cooldown": 5}),
        ("+++..+.", "     FR", {"news_from": 2}),
        (".+.+...+", "     F  ", {"shape": "end", "clear": 2}),
        ("++...", "   F ", {"shape": "end", "clear": 2, "news_from": 2}),
        ("+.++..", "    F ", {"shape": "end", "confirm": 2}),
        ("++-++", "F F F", {"shape": "moment", "cooldown": 2}),
    ],
)
def test_what_is_reported(signals, reports, options):
    assert drawn(signals, **options) == reports


@given(st.text("+.", max_size=40), st.integers(1, 3), st.integers(1, 3))
def test_spells_are_those_of_a_regular_expression(signals, confirm, clear):
    expected = [" "] * len(signals)
    for spell in re.finditer(rf"\+{{{confirm}}}.*?(\.{{{clear}}}|$)", signals):
        expected[spell.start() + confirm - 1] = "F"
        if spell[1]:
            expected[spell.end() - 1] = "R"
    assert drawn(signals, confirm=confirm, clear=clear) == "".join(expected)


@given(
    st.text("+-.?", max_size=40),
    st.sampled_from(["spell", "end", "moment"]),
    st.tuples(st.integers(1, 3), st.integers(1, 3), st.integers(0, 6)),
)
def test_a_bar_at_a_time_gives_the_same_as_all_at_once(signals, shape, counts):
    stored, changes = {}, []
    for reading in readings(signals):
        memory = Memory(**stored)
        changes += Machine(shape, *counts, memory, lambda _: True).run([reading])
        stored = asdict(memory)
    assert changes == Machine(shape, *counts, Memory(), lambda _: True).run(readings(signals))
