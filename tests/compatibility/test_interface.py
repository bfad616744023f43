"""Today's interface against the snapshot of each release."""

import copy
import json

import pytest

from tests.compatibility.breaks import breaks
from tests.compatibility.interface import interface, snapshots


@pytest.fixture(scope="module")
def present():
    return interface()


@pytest.mark.parametrize("snapshot", snapshots(), ids=lambda file: file.parent.name)
def test_nothing_that_was_released_is_gone_or_narrower(snapshot, present):
    assert list(breaks(json.loads(snapshot.read_text()), present)) == []


def schema(interface, name):
    return interface["openapi"]["components"]["schemas"][name]


def query(interface):
    return interface["openapi"]["paths"]["/api/v1/jobs"]["get"]["parameters"]


def gsadf(interface):
    return interface["library"]["exuberance.gsadf"]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda new: new["openapi"]["paths"].pop("/healthz"), "GET /healthz is gone"),
        (lambda new: query(new).pop(0), "GET /api/v1/jobs.limit is gone"),
        (lambda new: query(new)[0].update(required=True), "now requires ['limit']"),
        (lambda new: query(new)[1]["schema"].update(maximum=5), "narrower range"),
        (lambda new: schema(new, "JobRead")["properties"].pop("stage"), ".stage is gone"),
        (lambda new: schema(new, "JobRead")["properties"]["id"].update(type="string"), "type"),
        (lambda new: schema(new, "Market")["properties"]["data"]["enum"].pop(0), "fewer values"),
        (lambda new: new["library"].pop("exuberance.Result.summary"), "summary is gone"),
        (lambda new: gsadf(new).insert(1, ["x", "positional_or_keyword", "0"]), "has moved"),
        (lambda new: gsadf(new).append(["x", "keyword_only", None]), "new and required"),
        (lambda new: gsadf(new)[2].__setitem__(2, "1"), "the default of lags was 0"),
        (lambda new: new["commands"]["exuberance serve"].pop(0), "--host is gone"),
        (lambda new: new["settings"].remove("port"), "port is gone"),
    ],
)
def test_a_break_would_be_noticed(present, change, said):
    change(changed := copy.deepcopy(present))
    assert said in "\n".join(breaks(present, changed))
