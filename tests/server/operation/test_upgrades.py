"""Databases that releases wrote with their own code, opened by this one; and a newer one."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from zipfile import ZipFile

import pytest
from fastapi.testclient import TestClient
from sqlalchemy import text

from exuberance_server import migrating
from exuberance_server.alerts import outbox
from exuberance_server.analyses import planning
from exuberance_server.database import Database, open_database, url_of
from exuberance_server.errors import StartupError
from exuberance_server.jobs import ledger
from exuberance_server.operation import backups, copying
from exuberance_server.settings import Settings
from tests.compatibility.store import QUEUED, RELEASES
from tests.product import eventually, running, serving
from tests.server.callers import quick_app
from tests.server.operation.looking import everything

STORED = sorted(file.parent.name for file in RELEASES.glob("*/data.zip"))
# These tell of the present, or of jobs that have since moved on.
PASSING = {"age", "outdated", "stale", "job"}


def unpacked(release, folder):
    with ZipFile(RELEASES / release / "data.zip") as archive:
        archive.extractall(folder)
    return Settings(data_dir=folder), json.loads((folder / "replies.json").read_text())


def differences(old, new, place):
    """Yield where a reply has lost or changed something. It may have gained fields."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old.keys() - PASSING:
            yield from differences(old[key], new.get(key, "nothing"), f"{place}.{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{place}[{index}]")
    elif old != new:
        yield f"{place} was {old!r:.60} and is {new!r:.60}"


def moved_in_its_own_format(source, target):
    with (
        closing(Database(url_of(source))) as old,
        closing(Database(url_of(target))) as new,
        old.engine.connect() as reading,
        new.engine.begin() as writing,
    ):
        migrating.upgrade(writing, migrating.format_of(reading))
        copying.copy(reading, writing, copying.tables_of(reading))


def test_this_releases_format_is_stored_too():
    assert {"0001", migrating.formats()[0]} <= set(STORED)


@pytest.mark.parametrize("release", STORED)
@pytest.mark.parametrize("way", ["sqlite", "postgres", "backup"])
def test_all_that_a_release_stored_reads_whole(release, way, new_database_url, tmp_path):
    settings, replies = unpacked(release, tmp_path / "data")
    if way != "sqlite":
        source, settings = settings, Settings(database_url=new_database_url("postgres"))
    if way == "postgres":
        moved_in_its_own_format(source, settings)
    elif way == "backup":
        assert backups.back_up(source, tmp_path / "b.zip").format == release
        backups.restore(settings, tmp_path / "b.zip")
    with closing(open_database(settings)) as database:
        app = quick_app(Settings(host="127.0.0.1"), database)
        api = TestClient(app, base_url="http://localhost/api/v1")
        for path, old in replies.items():
            assert list(differences(old, api.get(path).json(), path)) == []
        assert [api.get(path).status_code for path in QUEUED] == [202] * len(QUEUED)


def test_an_upgrade_keeps_a_copy_and_finishes_the_jobs_that_were_queued(tmp_path):
    unpacked("0001", data := tmp_path / "data")
    before = dump(data / "exuberance.sqlite")
    with running(tmp_path, "worker") as worker, serving(tmp_path, "--no-workers") as server:
        last = server.api.get("/jobs").json()["items"]
        waiting = [job["id"] for job in last if job["task"] == "bsadf"][: len(QUEUED)]
        eventually(lambda: all(server.api.get(path).status_code == 200 for path in QUEUED))
        states = [server.api.get(f"/jobs/{job}").json()["state"] for job in waiting]
        assert (states, "Traceback" in worker.log) == (["succeeded"] * len(QUEUED), False)
    (copy,) = data.glob("*.before-*")
    assert (dump(copy), migrating.format_of_file(copy)) == (before, "0001")


def dump(file):
    with closing(sqlite3.connect(file)) as connection:
        return sorted(connection.iterdump())


@pytest.mark.parametrize("step", ["snapshot", "upgrade"])
def test_an_upgrade_that_fails_leaves_the_folder_as_it_was(tmp_path, monkeypatch, step):
    settings, _ = unpacked("0001", tmp_path)
    before, real = (
        (sorted(tmp_path.iterdir()), dump(tmp_path / "exuberance.sqlite")),
        getattr(migrating, step),
    )

    def fail_at_the_end(*arguments):
        real(*arguments)
        raise OSError("No space left on device")

    monkeypatch.setattr(migrating, step, fail_at_the_end)
    with pytest.raises(StartupError, match="No space left"):
        open_database(settings)
    assert (sorted(tmp_path.iterdir()), dump(tmp_path / "exuberance.sqlite")) == before


@pytest.mark.parametrize("journal", ["delete", "wal", "wal left by a crash"])
def test_a_newer_sqlite_file_is_refused_and_keeps_every_byte(tmp_path, journal):
    def files():
        # The index of a log is shared memory, which every reader writes to.
        kept = (file for file in data.iterdir() if not file.name.endswith("-shm"))
        return {file.name: file.read_bytes() for file in kept}, sorted(data.iterdir())

    unpacked("0001", first := tmp_path / "first")
    with closing(sqlite3.connect(first / "exuberance.sqlite", isolation_level=None)) as newer:
        newer.execute(f"PRAGMA journal_mode={journal.split()[0]}")
        newer.execute("UPDATE alembic_version SET version_num = 'future'")
        data = Path(shutil.copytree(first, tmp_path / "a?b#c")) if "crash" in journal else first
    before, settings = files(), Settings(data_dir=data)
    for attempt in (open_database, lambda it: backups.back_up(it, tmp_path / "b.zip")):
        with pytest.raises(StartupError, match="newer release"):
            attempt(settings)
    assert files() == before


@pytest.mark.parametrize("database_url", ["postgres"], indirect=True)
def test_a_newer_postgres_is_refused(database, database_url):
    with database.write() as session:
        session.execute(text("UPDATE alembic_version SET version_num = 'future'"))
    with pytest.raises(StartupError, match="newer release"):
        open_database(Settings(database_url=database_url))


def test_ten_years_on_the_verdicts_and_alerts_are_kept_and_the_jobs_are_not(tmp_path, clock):
    settings, _ = unpacked(STORED[-1], tmp_path)
    clock.time += 3650 * 86_400
    with closing(open_database(settings, clock.now)) as database:
        before = everything(database)
        with database.write() as session:
            for feature in (planning, ledger, outbox):
                feature.prune(session)
        after = everything(database)
    for table in ("verdicts", "alert_events", "bars", "trades"):
        assert after[table] == before[table] != []
    assert len(after["jobs"]) < len(before["jobs"])
