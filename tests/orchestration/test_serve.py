"""One real `seisync serve`, from its start to Ctrl-C; and the refusals that need no Airflow."""

import importlib.metadata
import json
import socket

import psutil
import pytest
import requests

from seisync import clock
from tests.agency import TILE_SOURCE
from tests.serving import serving, wait_until


@pytest.mark.server
def test_serving_from_start_to_ctrl_c(agency):
    agency.configure(TILE_SOURCE)
    # Another Airflow's settings on the same machine must change nothing.
    with serving(agency.root, {"AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_ALL_ADMINS": "True"}) as server:
        top, operator = psutil.Process(server.process.pid), server.session("operator")
        url = f"{server.url}/api/v2"

        def ended(dag):
            runs = operator.get(f"{url}/dags/{dag}/dagRuns").json()["dag_runs"]
            return runs if runs and all(run["state"] in ("success", "failed") for run in runs) else None

        def no_backfill_is_open():
            found = operator.get(f"{url}/backfills", params={"dag_id": "seisync_nightly"}).json()
            return all(backfill["completed_at"] for backfill in found["backfills"])

        listening = [
            connection.laddr.ip
            for process in (top, *top.children(recursive=True))
            for connection in connections(process)
            if connection.status == psutil.CONN_LISTEN
        ]
        assert listening == ["127.0.0.1"] * 2
        assert set(server.passwords) == {"admin", "operator", "viewer"}
        assert (agency.root / "airflow").stat().st_mode & 0o077 == 0
        with requests.Session() as anonymous:
            anonymous.trust_env = False
            assert anonymous.get(f"{url}/dags").status_code == 401
        trigger = f"{url}/dags/seisync_update/dagRuns"
        assert server.session("viewer").post(trigger, json={"logical_date": None}).status_code == 403
        assert "already being served" in agency("serve", status=2).err

        (scheduler,) = (child for child in top.children() if "scheduler" in child.cmdline())
        workers = scheduler.children(recursive=True)
        scheduler.kill()
        wait_until(lambda: "scheduler stopped" in server.output, 60, "the death to be noticed")

        # The new scheduler does all that follows. First, a run with no logical date.
        today = clock.business_date()
        operator.post(trigger, json={"logical_date": None}).raise_for_status()
        assert wait_until(lambda: ended("seisync_update"))[0]["state"] == "success"
        (run,) = agency.workspace.store.runs()
        assert (run.actor, run.date in (today, clock.business_date())) == ("operator", True)
        assert workers and not any(map(is_alive, workers))

        # Then a date is backfilled for one county, and again for another.
        operator.patch(f"{url}/dags/seisync_nightly", json={"is_paused": False}).raise_for_status()
        night = {"from_date": "2026-03-01T00:00:00+08:00", "to_date": "2026-03-01T23:00:00+08:00"}
        for serial, county in enumerate(["140105", "141102"], 1):
            asked = night | {"dag_id": "seisync_nightly", "reprocess_behavior": "completed"}
            asked["dag_run_conf"] = {"county": county}
            wait_until(no_backfill_is_open, what="the backfill before to be marked complete")
            operator.post(f"{url}/backfills", json=asked).raise_for_status()
            report = agency.root / "reports" / f"20260301-0{serial}" / "report.json"
            wait_until(report.exists, what="the backfill's report")
            reported = json.loads(report.read_bytes())
            assert (reported["run"]["parameters"], reported["run"]["actor"]) == (
                {"county": county},
                "operator",
            )
            assert "no snapshot dated 2026-03-01" in reported["outcomes"][0]["step"]["message"]
        everyone = top.children(recursive=True)
    assert server.process.returncode == 0
    assert len(everyone) > 4
    assert not any(map(is_alive, everyone))


def connections(process):
    try:
        return process.net_connections()
    except psutil.NoSuchProcess:
        return []


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_port_in_use_is_named(agency):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Port {port} is in use" in agency("serve", "--port", port, status=2).err


def test_without_airflow_it_says_how_to_install_it(agency, monkeypatch):
    def absent(name):
        raise importlib.metadata.PackageNotFoundError(name)

    monkeypatch.setattr(importlib.metadata, "version", absent)
    assert 'pip install ".[airflow]"' in agency("serve", status=2).err
