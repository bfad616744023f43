"""Backing up and restoring, between any two databases."""

import json
import tracemalloc
from contextlib import closing
from datetime import UTC, datetime
from zipfile import ZipFile

import pytest
from sqlalchemy import JSON, delete, insert, text

from exuberance_server.database import Base, open_database
from exuberance_server.errors import ConflictError, NotFoundError, RefusalError
from exuberance_server.jobs.presence import Presence
from exuberance_server.jobs.tables import WorkerPresence
from exuberance_server.moments import Moment
from exuberance_server.operation import backups, copying
from exuberance_server.series import catalog
from exuberance_server.series.tables import Bar
from exuberance_server.settings import Settings
from tests.product import command
from tests.server.alerts.desk import sqlite_only
from tests.server.operation.looking import everything
from tests.uploads import upload, walk_csv

TEXT = 'it\'s "é"\t\\N\n,😀'
VALUES = {int: 1, float: 0.1 + 0.2, bool: True, str: TEXT, bytes: b"\x00\\\xff\n"}


def fill(database):
    """Put a row with awkward values in every table, whatever tables there are."""

    def value(column):
        if isinstance(column.type, Moment):
            return datetime(1871, 1, 1, 0, 0, 0, 1, UTC)
        if isinstance(column.type, JSON):
            return {TEXT: [1e-300, None, 2**62]}
        return VALUES[column.type.python_type]

    with database.write() as session:
        for table in Base.metadata.sorted_tables:
            given = (one for one in table.columns if one is not table.autoincrement_column)
            session.execute(insert(table).values({one: value(one) for one in given}))
        session.execute(delete(WorkerPresence))
        catalog.create(session, "With nulls", "file")
        session.delete(catalog.create(session, "Deleted", "file"))


@pytest.fixture(params=["sqlite", "postgres"])
def target(request, new_database_url):
    return Settings(database_url=new_database_url(request.param))


@pytest.fixture
def source(database_url):
    return Settings(database_url=database_url)


def contents(settings):
    with closing(open_database(settings)) as database:
        return everything(database)


def test_every_table_comes_back_and_ids_go_on(database, source, target, tmp_path):
    fill(database)
    backups.back_up(source, tmp_path / "b.zip")
    backups.restore(target, tmp_path / "b.zip")
    with closing(open_database(target)) as restored:
        assert everything(restored) == everything(database)
        with restored.write() as session:
            assert catalog.create(session, "New", "file").id == 4
            tables = copying.tables_of(session.connection())
            ids = [copying._last_id(session.connection(), table) for table in tables]
    assert sum(map(bool, ids)) == sum(
        table.autoincrement_column is not None for table in Base.metadata.sorted_tables
    )
    assert (tmp_path / "b.zip").stat().st_mode & 0o077 == 0


@pytest.mark.parametrize("database_url", ["postgres"], indirect=True)
def test_a_backup_is_of_one_moment_and_holds_few_rows(api, database, source, tmp_path, monkeypatch):
    upload(api, "X", walk_csv())
    with database.write() as session:
        bulk = "SELECT 1, n::text, repeat('x', 500000)::bytea FROM generate_series(1, 60) AS n"
        session.execute(text(f"INSERT INTO lppl_fits (series_id, key, bank) {bulk}"))
    real = copying._insert

    def insert_while_prices_arrive(target, table, rows):
        real(target, table, rows)
        if table.name == "series":
            assert upload(api, "X", walk_csv(300)).json()["added"] == 100
            tracemalloc.start()

    monkeypatch.setattr(copying, "_insert", insert_while_prices_arrive)
    try:
        rows = backups.back_up(source, tmp_path / "b.zip").rows
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (rows["bars"], rows["lppl_fits"], peak < 15e6) == (200, 60, True)


@sqlite_only
def test_a_backup_neither_waits_for_a_writer_nor_sees_its_work(api, database, source, tmp_path):
    upload(api, "X", walk_csv())
    with database.write() as session:
        session.execute(delete(Bar))
        done = command("backup", tmp_path, database_url=source.database_url)
    assert "Wrote 1 series" in done.stdout, done.stderr
    (file,) = tmp_path.glob("exuberance-*.zip")
    done = command("restore", file, "--data-dir", tmp_path / "new")
    assert done.stdout.startswith("Restored 1 series"), done.stderr
    assert len(contents(Settings(data_dir=tmp_path / "new"))["bars"]) == 200


@sqlite_only
def test_data_is_replaced_only_when_asked_and_then_wholly_or_not(
    database, source, target, tmp_path, monkeypatch
):
    fill(database)
    backups.back_up(source, file := tmp_path / "b.zip")
    with closing(open_database(target)) as other:
        with other.write() as session:
            catalog.create(session, "Mine", "file")
        (presence := Presence(other, "w", target)).beat()
        with pytest.raises(ConflictError, match="Stop every server and worker"):
            backups.restore(target, file, overwrite=True)
        presence.leave()
    before, real = contents(target), copying._insert
    with pytest.raises(ConflictError, match="holds data"):
        backups.restore(target, file)

    def fail_at_the_bars(connection, table, rows):
        real(connection, table, [*rows] * (2 if table.name == "bars" else 1))

    with monkeypatch.context() as patch:
        patch.setattr(copying, "_insert", fail_at_the_bars)
        with pytest.raises(RefusalError, match="Nothing was changed"):
            backups.restore(target, file, overwrite=True)
    assert contents(target) == before
    backups.restore(target, file, overwrite=True)
    assert contents(target) == everything(database)


def rewritten(file, **changes):
    with ZipFile(file) as archive:
        manifest, data = (archive.read(name) for name in ("manifest.json", "exuberance.sqlite"))
    with ZipFile(file, "w") as archive:
        archive.writestr("exuberance.sqlite", changes.pop("data", data))
        archive.writestr("manifest.json", json.dumps(json.loads(manifest) | changes))
    return file.read_bytes()


@sqlite_only
def test_a_damaged_or_newer_backup_is_refused_before_anything_is_made(database, source, tmp_path):
    fill(database)
    backups.back_up(source, file := tmp_path / "b.zip")
    whole = file.read_bytes()
    middle = len(whole) // 2
    for content, cause in [
        (b"", "damaged"),
        (whole[:middle], "damaged"),
        (whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :], "damaged"),
        (rewritten(file, rows={"series": 9}), "differ from its manifest"),
        (rewritten(file, data=b"not a database" * 99), "damaged"),
        (rewritten(file, format="future", version="9.0"), r"newer release \(9.0\)"),
    ]:
        file.write_bytes(content)
        with pytest.raises(RefusalError, match=cause):
            backups.restore(Settings(data_dir=tmp_path / "new"), file)
    assert not (tmp_path / "new").exists()


@sqlite_only
def test_a_backup_overwrites_no_file_and_invents_no_database(database, source, tmp_path):
    (file := tmp_path / "b.zip").write_text("mine")
    with pytest.raises(ConflictError, match="exists"):
        backups.back_up(source, file)
    with pytest.raises(ConflictError, match="the database itself"):
        backups.back_up(source, tmp_path / database.url.database, overwrite=True)
    with pytest.raises(NotFoundError):
        backups.back_up(Settings(data_dir=tmp_path / "typo"), file, overwrite=True)
    with pytest.raises(RefusalError, match="No such file"):
        backups.back_up(source, tmp_path / "typo" / "b.zip")
    assert (file.read_text(), (tmp_path / "typo").exists()) == ("mine", False)
