import io
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from sqlalchemy import func, select, update

from exuberance import simulate
from exuberance.studies import Study, inspect_path, run_study
from exuberance_server.database import now
from exuberance_server.jobs import running
from exuberance_server.jobs.tables import WorkerPresence
from exuberance_server.lab import chunks, paths, studies, work
from exuberance_server.lab.tables import StoredStudy, StudyChunk
from exuberance_server.moments import EPOCH
from exuberance_server.settings import Settings
from tests.product import eventually
from tests.product import running as process
from tests.server.callers import client, exposed, new_token

SQLITE = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
# Cheap paths, in chunks of 50, 50, 50 and 1.
SPECIFICATION = {
    "process": "explosive_root",
    "parameters": {"bars": 40, "root": 1.1},
    "detectors": [{"name": "sadf", "replications": 99}],
    "paths": 151,
    "seed": 3,
}
PATH = {"process": "one_bubble", "parameters": "bars=80", "detector": ["sadf:level=0.1"], "seed": 2}


@pytest.fixture(scope="module")
def expected():
    return run_study(Study(**SPECIFICATION), threads=1)


class Lab:
    """The workers' part, a step at a time."""

    def __init__(self, api, worker):
        self.api, self.worker, self.database = api, worker, worker.database
        self.add_worker("first")

    def add_worker(self, name):
        with self.database.write() as session:
            session.add(WorkerPresence(id=name, seen_at=now(session), progress=1.0))

    def start(self, **changes):
        reply = self.api.post("/lab/studies", json=SPECIFICATION | changes)
        assert reply.status_code == 202, reply.text
        return reply.headers["location"].removeprefix("/api/v1")

    def queued(self):
        chunks.feed(self.database)
        return self.api.get("/jobs?state=queued").json()["items"][::-1]

    def run(self, job, claimed=None):
        task = work.tasks(Settings(threads=1))[job["task"]]
        running.perform(task, claimed or self.worker.claim(job["id"]))
        studies.combine_due(self.database)

    def finish(self):
        while jobs := self.queued():
            self.run(jobs[-1])


@pytest.fixture
def lab(api, worker):
    return Lab(api, worker)


def csv(api, path, **query):
    text = api.get(path, params=query | {"format": "csv"}).text
    table = pd.read_csv(io.StringIO(text))
    assert table.pop("simulated").all()
    return table


def assert_equal(api, study, expected):
    reply = api.get(study).json()
    assert (reply["state"], reply["chunks_done"]) == ("succeeded", expected.study.chunks)
    assert reply["result"]["detectors"] == expected.facts()["detectors"]
    trials = csv(api, study, table="trials").drop(columns="refusal")
    pd.testing.assert_frame_equal(trials, expected.frame.drop(columns="refusal"), check_exact=True)


def test_a_study_that_is_cancelled_and_resumed_equals_run_study(api, lab, expected):
    study = lab.start()
    assert (lab.start(), api.get(study).json()["result"]) == (study, None)
    first, second = lab.queued()
    lab.run(second)
    partial = api.get(study).json()
    assert (partial["state"], partial["chunks_done"], partial["result"]["paths"]) == (
        "running",
        1,
        50,
    )
    under_way = lab.worker.claim(first["id"])
    assert api.post(f"{study}/cancel").json()["state"] == "cancelled"
    lab.run(first, under_way)
    assert (lab.queued(), api.get(study).json()["chunks_done"]) == ([], 1)
    assert set(csv(api, study, table="trials")["path"]) == set(range(50, 100))

    assert api.post(f"{study}/resume").json()["state"] == "running"
    lab.finish()
    assert_equal(api, study, expected)
    assert csv(api, study)["power"].tolist() == expected.table["power"].tolist()
    assert api.get("/jobs").json()["total"] == 0
    assert api.post(f"{study}/cancel").status_code == 409

    assert (api.delete(study).status_code, api.get(study).status_code) == (204, 404)
    with lab.database.read() as session:
        assert session.scalar(select(func.count()).select_from(StudyChunk)) == 0


def test_the_queue_holds_two_chunks_a_worker_and_studies_take_turns(api, lab):
    long, short = lab.start(paths=50_000), lab.start(paths=1)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(chunks.feed, [lab.database] * 4))
    _, second = lab.queued()
    lab.run(second)
    assert api.get(short).json()["state"] == "succeeded"
    lab.add_worker("second")
    assert len(lab.queued()) == 4
    api.delete(long)
    assert lab.queued() == []


@SQLITE
def test_a_failed_or_cancelled_chunk_stops_its_study_until_it_is_resumed(api, lab, monkeypatch):
    study = lab.start(paths=2)
    with monkeypatch.context() as patch:
        patch.setattr(chunks, "run_chunk", lambda *_: 1 / 0)
        lab.finish()
    failed = api.get(study).json()
    assert (failed["state"], "ZeroDivisionError" in failed["error"]) == ("failed", True)
    assert lab.start(paths=2) == study
    api.post(f"/jobs/{lab.queued()[0]['id']}/cancel")
    assert (lab.queued(), api.get(study).json()["state"]) == ([], "cancelled")
    api.post(f"{study}/resume")
    lab.finish()
    assert api.get(study).json()["state"] == "succeeded"


@SQLITE
def test_chunks_of_two_versions_are_never_mixed(api, lab):
    study = lab.start(paths=51)
    lab.run(lab.queued()[1])
    with lab.database.write() as session:
        session.execute(update(StoredStudy).values(engine_version="0.0.1"))
    lab.finish()
    stopped = api.get(study).json()
    assert (stopped["state"], stopped["result"]["paths"]) == ("failed", 1)
    assert "version 0.0.1" in api.post(f"{study}/resume").json()["detail"]


@SQLITE
def test_limits_and_bad_requests_are_refused_with_their_cause(api, lab, monkeypatch):
    for changes, cause in (
        ({"process": "nothing"}, "must be one of"),
        ({"parameters": {"bars": 5}}, "from 20 to"),
        ({"detectors": ["drift-bursts"]}, "tests trades"),
        ({"paths": 10**30}, "at most 100,000"),
        ({"paths": 60_000, "detectors": ["sadf", "adf"]}, "at most 50,000 paths"),
        ({"paths": 90_000, "detectors": ["lppl"]}, "4 hours"),
    ):
        refused = api.post("/lab/studies", json=SPECIFICATION | changes)
        assert (refused.status_code, cause in refused.json()["detail"]) == (422, True), changes
    for changes, cause in (
        ({"parameters": "bars=80,bars=90"}, "twice"),
        ({"parameters": "bars=nan"}, "whole number"),
        ({"detector": "sadf:lag=1"}, "no parameter 'lag'"),
        ({"parameters": "bars=20000", "detector": "lppl"}, "the limit is 30"),
        ({"process": "noisy_day", "parameters": "trades=200000", "detector": []}, "100,000 trades"),
    ):
        refused = api.get("/lab/path", params=PATH | changes)
        assert (refused.status_code, cause in refused.json()["detail"]) == (422, True), changes
    started = [lab.start(seed=seed) for seed in range(studies.MAX_RUNNING)]
    assert api.post("/lab/studies", json=SPECIFICATION | {"seed": 99}).status_code == 429
    api.post(f"{started[0]}/cancel")
    monkeypatch.setattr(studies, "MAX_STORED", studies.MAX_RUNNING)
    assert api.post("/lab/studies", json=SPECIFICATION | {"seed": 99}).status_code == 409
    asked = [api.get("/lab/path", params=PATH | {"seed": seed}).status_code for seed in range(11)]
    assert asked == [202] * 10 + [429]


def test_a_path_is_a_job_and_equals_inspect_path(api, lab, monkeypatch):
    reader = client(exposed(lab.database), new_token(lab.database, "reader", admin=False))
    assert reader.get("/api/v1/lab/path", params=PATH).status_code == 404
    assert [api.get("/lab/path", params=PATH).status_code for _ in range(2)] == [202, 202]
    (job,) = lab.queued()
    lab.run(job)
    reply = reader.get("/api/v1/lab/path", params=PATH).json()
    expected = inspect_path(simulate.one_bubble(80, seed=2), [{"name": "sadf", "level": 0.1}])
    for name in ("simulated", "verdict", "findings", "bubbles"):
        assert reply[name] == expected.facts()[name]
    pd.testing.assert_frame_equal(
        csv(api, "/lab/path", **PATH).drop(columns="bar"), expected.frame, check_exact=True
    )
    monkeypatch.setattr(paths, "KEPT", 1)
    overflowing = {"process": "explosive_root", "parameters": "bars=5000,root=1.5"}
    api.get("/lab/path", params=overflowing)
    lab.finish()
    assert "grows past" in api.get("/lab/path", params=overflowing).json()["detail"]
    assert reader.get("/api/v1/lab/path", params=PATH).status_code == 404


@pytest.mark.parametrize("database_url", ["postgres"], indirect=True)
def test_a_study_survives_a_killed_worker(
    tmp_path, database_url, database, api, expected, real_clock
):
    study = api.post("/lab/studies", json=SPECIFICATION).json()["id"]
    study = f"/lab/studies/{study}"
    # Holding the study's row keeps a chunk from ending, so the worker dies with one under way.
    with process(tmp_path, "worker", database_url=database_url) as doomed:

        def caught_at_work():
            with database.write() as session:
                session.scalar(select(StoredStudy).with_for_update())
                if jobs := api.get("/jobs?state=running").json()["items"]:
                    doomed.popen.kill()
                    doomed.popen.wait()
                return jobs

        eventually(caught_at_work)
    with database.write() as session:  # Spares the wait for its silence to be noticed.
        session.execute(update(WorkerPresence).values(seen_at=EPOCH))
    with process(tmp_path, "worker", database_url=database_url):
        eventually(lambda: api.get(study).json()["state"] != "running")
    assert_equal(api, study, expected)
