"""The Airflow that `serve` runs: its folder inside the workspace, its secrets and its settings."""

import base64
import json
import os
import secrets
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import sqlalchemy as sa

from seisync.errors import InputError
from seisync.files import bundled, write_text
from seisync.language import Message, current_language

LOOPBACK = "127.0.0.1"
ROLES = {"admin": "admin", "operator": "op", "viewer": "viewer"}

_AUTH_MANAGER = "airflow.api_fastapi.auth.managers.simple.simple_auth_manager.SimpleAuthManager"
_LOCAL_SETTINGS = """# Written afresh by each `seisync serve`.
from seisync.orchestration import preloading, savepoints

savepoints.install()
preloading.load_in_scheduler()
"""
# Suited to one small machine. The same variable in the environment overrides any of them.
_TUNING = {
    "CORE__PARALLELISM": "3",
    "CORE__DEFAULT_TIMEZONE": "Asia/Shanghai",
    "CORE__DAGBAG_IMPORT_TIMEOUT": "120",
    "CORE__HOSTNAME_CALLABLE": "socket.gethostname",
    "API__INSTANCE_NAME": "seisync",
    "DAG_PROCESSOR__PARSING_PROCESSES": "1",
    "DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL": "300",
    "DAG_PROCESSOR__DAG_FILE_PROCESSOR_TIMEOUT": "150",
    "DAG_PROCESSOR__PRINT_STATS_INTERVAL": "0",
    "LOGGING__COLORED_CONSOLE_LOG": "False",
    # One line for every request would fill the disk of a server that runs for months.
    "LOGGING__NAMESPACE_LEVELS": "http.access=WARNING",
    "WORKERS__EXECUTION_API_TIMEOUT": "60",
}


@dataclass(frozen=True)
class Home:
    workspace: Path

    @property
    def root(self) -> Path:
        return self.workspace / "airflow"

    @property
    def database(self) -> Path:
        return self.root / "airflow.db"

    def log(self, component: str) -> Path:
        return self.root / "logs" / f"{component}.log"

    def create(self) -> None:
        self.root.mkdir(exist_ok=True)
        self.root.chmod(0o700)
        (self.root / "logs").mkdir(exist_ok=True)
        write_text(self.root / "config" / "airflow_local_settings.py", _LOCAL_SETTINGS)

    @cached_property
    def passwords(self) -> dict[str, str]:
        """By login. They are made once, and kept."""
        return self._kept("passwords.json", {login: secrets.token_hex(8) for login in ROLES})

    def environment(self, port: int, execution_port: int) -> dict[str, str]:
        """The variables that every component is started with."""
        keys = self._kept(
            "keys.json",
            {
                "API_AUTH__JWT_SECRET": secrets.token_hex(64),
                "API__SECRET_KEY": secrets.token_hex(32),
                "CORE__FERNET_KEY": base64.urlsafe_b64encode(secrets.token_bytes(32)).decode(),
            },
        )
        database = sa.URL.create("sqlite", database=str(self.database), query={"timeout": "30"})
        logins = ",".join(f"{login}:{ROLES.get(login, 'op')}" for login in self.passwords)
        # These win over the environment, which may describe another Airflow on the same machine.
        fixed = keys | {
            "API__BASE_URL": f"http://{LOOPBACK}:{port}",
            "API__ENABLE_SWAGGER_UI": "False",
            "API__HOST": LOOPBACK,
            "CORE__AUTH_MANAGER": _AUTH_MANAGER,
            "CORE__DAGS_FOLDER": str(bundled("dags")),
            "CORE__EXECUTION_API_SERVER_URL": f"http://{LOOPBACK}:{execution_port}/execution/",
            "CORE__EXECUTOR": "LocalExecutor",
            "CORE__LOAD_EXAMPLES": "False",
            "CORE__PLUGINS_FOLDER": str(bundled("plugins")),
            "CORE__SIMPLE_AUTH_MANAGER_ALL_ADMINS": "False",
            "CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": str(self.root / "passwords.json"),
            "CORE__SIMPLE_AUTH_MANAGER_USERS": logins,
            "DATABASE__SQL_ALCHEMY_CONN": database.render_as_string(),
            "LOGGING__BASE_LOG_FOLDER": str(self.root / "logs"),
            "SCHEDULER__ENABLE_HEALTH_CHECK": "False",
        }
        foreign = ("AIRFLOW__DATABASE__", "AIRFLOW__DAG_PROCESSOR__DAG_BUNDLE", "AIRFLOW_CONFIG")
        # An intranet's proxy cannot reach this machine's loopback.
        direct = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), LOOPBACK]))
        return {
            **{f"AIRFLOW__{key}": value for key, value in _TUNING.items()},
            **{name: value for name, value in os.environ.items() if not name.startswith(foreign)},
            **{f"AIRFLOW__{key}": value for key, value in fixed.items()},
            "AIRFLOW_HOME": str(self.root),
            "SEISYNC_LANG": current_language(),
            "SEISYNC_WORKSPACE": str(self.workspace),
            "NO_PROXY": direct,
            "no_proxy": direct,
            "PYTHONUNBUFFERED": "1",
        }

    def _kept(self, name: str, fresh: dict[str, str]) -> dict[str, str]:
        path = self.root / name
        try:
            stored = json.loads(path.read_bytes()) if path.exists() else {}
            values: dict[str, str] = fresh | stored
        except (ValueError, TypeError):
            raise InputError(
                Message("{path} is no JSON object. Mend it, or delete it to have a new one.", path=path)
            ) from None
        if values != stored:
            write_text(path, json.dumps(values, indent=1))
        path.chmod(0o600)
        return values
