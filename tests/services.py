"""Throwaway PostgreSQL and Redis servers on loopback."""

import os
import secrets
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest


def require(found, what):
    """Skip for want of a service, except in CI, which installs them all."""
    if not found:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{what} is not installed")
    return found


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@dataclass(frozen=True)
class Postgres:
    port: int
    password: str

    def address(self, database="postgres", user="postgres", password=None):
        return f"postgresql://{user}:{password or self.password}@127.0.0.1:{self.port}/{database}"

    @property
    def url(self):
        return self.address()

    def sql(self, statement, **account):
        import psycopg

        with psycopg.connect(self.address(**account), autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None


def find_postgres():
    on_path = [Path(found).parent for found in [shutil.which("initdb")] if found]
    for folder in [*sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True), *on_path]:
        if (folder / "pg_config").exists():
            shared = subprocess.check_output([folder / "pg_config", "--sharedir"], text=True).strip()
            if Path(shared, "extension", "postgis.control").exists():
                return folder
    return None


@contextmanager
def postgres_server(parent=None, durable=False):
    programs = require(find_postgres(), "PostgreSQL with PostGIS")
    server = Postgres(free_port(), secrets.token_hex(12))
    # PostgreSQL refuses to run as root.
    account = {"user": "postgres"} if os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory(dir=parent) as scratch:
        Path(scratch, "password").write_text(server.password)
        if account:
            shutil.chown(scratch, **account)

        def run(program, *arguments):
            subprocess.run(
                [programs / program, "-D", "data", *arguments],
                cwd=scratch,
                check=True,
                capture_output=True,
                **account,
            )

        run(
            "initdb",
            "-U",
            "postgres",
            "-A",
            "md5",
            "--pwfile",
            "password",
            "-E",
            "UTF8",
            "--locale",
            "C",
            "--no-sync",
        )
        options = f"-p {server.port} -h 127.0.0.1 -k '' -c fsync={durable} -c jit=off"
        run("pg_ctl", "start", "--wait", "-l", "log", "-o", options)
        try:
            yield server
        finally:
            run("pg_ctl", "stop", "-m", "immediate")


@contextmanager
def redis_server():
    """Yields the server's URL."""
    program, port = require(shutil.which("redis-server"), "Redis"), free_port()
    password = secrets.token_hex(12)
    arguments = ["--bind", "127.0.0.1", "--port", str(port), "--save", "", "--requirepass", password]
    with subprocess.Popen([program, *arguments], stdout=subprocess.DEVNULL) as process:
        try:
            for _ in range(200):
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.05)
            yield f"redis://:{password}@127.0.0.1:{port}/0"
        finally:
            process.terminate()
