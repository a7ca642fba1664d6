import sqlite3
from contextlib import closing

import pytest
import sqlalchemy as sa

from seisync.orchestration import savepoints


def test_no_writer_gets_between_a_savepoints_read_and_its_write(tmp_path, monkeypatch, request):
    monkeypatch.setenv("AIRFLOW_API_APPS", "core")
    savepoints.install()
    request.addfinalizer(
        lambda: sa.event.remove(sa.Engine, "after_cursor_execute", savepoints._take_write_lock)
    )
    path = tmp_path / "airflow.db"
    engine = sa.create_engine(f"sqlite:///{path}", poolclass=sa.NullPool)
    with closing(sqlite3.connect(path, timeout=0, isolation_level=None)) as scheduler:
        scheduler.executescript("PRAGMA journal_mode = WAL; CREATE TABLE backfill (id)")
        with engine.begin() as web, web.begin_nested():
            web.exec_driver_sql("SELECT * FROM backfill").all()
            with pytest.raises(sqlite3.OperationalError, match="locked"):
                scheduler.execute("INSERT INTO backfill VALUES (1)")
            web.exec_driver_sql("INSERT INTO backfill VALUES (2)")
        assert scheduler.execute("SELECT id FROM backfill").fetchall() == [(2,)]
