"""The plugin when its pages cannot be built. test_in_airflow.py has it at work."""

import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

from fastapi.testclient import TestClient

PLUGIN = Path(__file__).parents[2] / "plugins" / "seisync_pages.py"


def test_pages_that_cannot_be_imported_name_the_log_and_keep_the_cause_in_it(tmp_path, monkeypatch):
    (tmp_path / "seisync.toml").touch()
    monkeypatch.setenv("SEISYNC_WORKSPACE", str(tmp_path))
    for name, module in {
        "airflow.configuration": SimpleNamespace(conf=SimpleNamespace(get=lambda *_, fallback: fallback)),
        "airflow.plugins_manager": SimpleNamespace(AirflowPlugin=object),
        "airflow.api_fastapi.app": None,
    }.items():
        monkeypatch.setitem(sys.modules, name, module)
    client = TestClient(runpy.run_path(str(PLUGIN))["pages"])
    for reply in (client.get("/"), client.get("/review")):
        assert (reply.status_code, reply.text.count("logs/errors.log")) == (503, 2)
        assert "管理员" in reply.text and "api_fastapi" not in reply.text
    log = (tmp_path / "logs" / "errors.log").read_text(encoding="utf-8")
    assert (log.count("=== "), "ModuleNotFoundError" in log) == (1, True)
