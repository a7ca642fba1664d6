"""The `prepare` service: makes the databases, the first login and the workspace, where they are missing."""

import os
import subprocess
import sys
from pathlib import Path

import psycopg
import sqlalchemy as sa
from psycopg import sql


def prepare_databases(airflow: sa.URL) -> None:
    """Each gets an owner of its own, so that no running service holds the superuser's password."""

    def connect(database: str) -> psycopg.Connection:
        return psycopg.connect(
            host=airflow.host,
            port=airflow.port,
            dbname=database,
            user="postgres",
            password=os.environ["POSTGRES_PASSWORD"],
            autocommit=True,
        )

    with connect("postgres") as server:
        for name, password in {
            "airflow": airflow.password or "",
            "seisync": os.environ["PGPASSWORD"],
        }.items():
            quoted = sql.Identifier(name)
            if not server.execute("SELECT 1 FROM pg_roles WHERE rolname = %s", [name]).fetchone():
                server.execute(sql.SQL("CREATE ROLE {} LOGIN").format(quoted))
            # Hashed here, since the server may log the statement.
            hashed = server.pgconn.encrypt_password(password.encode(), name.encode()).decode()
            server.execute(sql.SQL("ALTER ROLE {} PASSWORD {}").format(quoted, hashed))
            if not server.execute("SELECT 1 FROM pg_database WHERE datname = %s", [name]).fetchone():
                server.execute(sql.SQL("CREATE DATABASE {0} OWNER {0}").format(quoted))
    with connect("seisync") as store:
        store.execute("CREATE EXTENSION IF NOT EXISTS postgis")


def prepare_workspace(folder: Path, airflow: sa.URL) -> None:
    if not (folder / "seisync.toml").exists():
        url = f"postgresql://seisync@{airflow.host}:{airflow.port}/seisync"
        _run("seisync", "init", str(folder), "--region", os.environ["REGION"], "--database", url)


def prepare_airflow() -> None:
    _run("airflow", "db", "migrate")
    from airflow.cli.cli_parser import get_parser

    # In this process, to keep the password out of the process list. An existing admin is left alone.
    account = "users create --username admin --role Admin --firstname seisync --lastname admin"
    # Airflow's menu is made from its list of plugins, which only Op and Admin may read at first.
    menu = "roles add-perms Viewer User --action can_read --resource Plugins"
    for command in (
        [*account.split(), "--email=admin@seisync.invalid", f"--password={os.environ['ADMIN_PASSWORD']}"],
        menu.split(),
    ):
        arguments = get_parser().parse_args(command)
        arguments.func(arguments)


def _run(module: str, *arguments: str) -> None:
    if status := subprocess.call([sys.executable, "-m", module, *arguments]):
        sys.exit(status)


if __name__ == "__main__":
    address = sa.make_url(os.environ["AIRFLOW__DATABASE__SQL_ALCHEMY_CONN"])
    prepare_databases(address)
    prepare_workspace(Path(os.environ["SEISYNC_WORKSPACE"]), address)
    prepare_airflow()
