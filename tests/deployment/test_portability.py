"""The command line must work on a Windows desktop, where there is no Airflow."""

import ast
import subprocess
import sys

from tests.conftest import ROOT

PACKAGE = ROOT / "etl" / "seisync"
UNIX_MODULES = {"curses", "fcntl", "grp", "posix", "pty", "pwd", "resource", "syslog", "termios", "tty"}
UNIX_NAMES = {
    *(
        f"os.{name}"
        for name in ("chown", "fork", "geteuid", "getuid", "killpg", "setsid", "statvfs", "uname")
    ),
    *(f"signal.{name}" for name in ("SIGALRM", "SIGHUP", "SIGKILL", "alarm")),
}
WITH_AIRFLOW = {"airflow", "fastapi", "psutil", "starlette"}
# Only Airflow loads these, or `serve` once it has found Airflow.
SERVER_ONLY = (
    "web/",
    "orchestration/wiring.py",
    "orchestration/forms.py",
    "orchestration/supervisor.py",
    "orchestration/time_limits.py",
)


def names_in(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.split(".")[0]
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            yield f"{node.value.id}.{node.attr}"


def desktop_files():
    found = (path.relative_to(PACKAGE).as_posix() for path in PACKAGE.rglob("*.py"))
    return sorted(name for name in found if not name.startswith(SERVER_ONLY))


def test_the_source_names_nothing_that_a_desktop_lacks():
    lacking = UNIX_MODULES | UNIX_NAMES | WITH_AIRFLOW
    found = {(file, name) for file in desktop_files() for name in names_in(PACKAGE / file) if name in lacking}
    # `serve` refuses Windows before it comes to that.
    assert found == {("orchestration/serve.py", "signal.SIGHUP")}


def test_every_module_imports_without_the_airflow_extra():
    paths = (
        file.removesuffix(".py").removesuffix("__init__") for file in desktop_files() if file != "__main__.py"
    )
    modules = [f"seisync/{path}".rstrip("/").replace("/", ".") for path in paths]
    script = (
        f"import sys; sys.modules.update(dict.fromkeys({sorted(WITH_AIRFLOW)})); import {', '.join(modules)}"
    )
    imported = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert imported.returncode == 0, imported.stderr
