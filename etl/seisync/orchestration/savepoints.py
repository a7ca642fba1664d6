"""Lets the web server's savepoints wait their turn at Airflow's SQLite database. Only `serve` uses this.

Airflow makes each run of a backfill inside a savepoint that reads before it writes. If the scheduler writes
in between, SQLite fails at once, whatever its timeout: the dialog shows an error, and may leave an empty
backfill that holds up the next for two minutes. A write that comes first does wait.
"""

import os
from typing import Any

import sqlalchemy as sa


def install() -> None:
    sa.event.listen(sa.Engine, "after_cursor_execute", _take_write_lock)


def _take_write_lock(connection: sa.Connection, cursor: Any, statement: str, *_: Any) -> None:
    if (
        statement.startswith("SAVEPOINT")
        and os.environ.get("AIRFLOW_API_APPS") == "core"
        and (connection.engine.url.database or "").endswith("airflow.db")
    ):
        cursor.execute("UPDATE backfill SET id = id WHERE 0")
