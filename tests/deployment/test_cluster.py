"""docker-compose.yml's topology and settings, as processes: one night, with a worker lost in mid-write."""

import shutil

import psutil
import psycopg
import pytest
import requests

from seisync.workspace import Workspace
from tests.deployment.compose import Cluster, kill_tree
from tests.faults.night import LAYERS, clone, contents, prepare
from tests.services import postgres_server, require
from tests.serving import wait_until


@pytest.fixture
def postgres():
    """A server of its own, since `prepare` makes roles and databases of fixed names."""
    with postgres_server() as server:
        yield server


@pytest.fixture
def cluster(tmp_path, postgres):
    for program in ("redis-server", "redis-cli", "pg_isready", "curl"):
        require(shutil.which(program), program)
    started = Cluster(tmp_path, postgres, WORKER_SILENCE_S="25", RETRY_DELAY_S="1")
    try:
        started.up()
        yield started
    finally:
        started.down()


class Login(requests.Session):
    def __init__(self, cluster, name=None, password=None):
        super().__init__()
        self.trust_env, self.base = False, cluster.local("http://web:8080")
        self.headers["X-Seisync"] = "1"
        if name:
            answer = self.post("/auth/token", json={"username": name, "password": password})
            self.headers["Authorization"] = f"Bearer {answer.json()['access_token']}"

    def request(self, method, url, **more):
        return super().request(method, self.base + url, **more | {"timeout": 120, "allow_redirects": False})


def enrol(cluster, admin, name, role):
    password = cluster.variables["ADMIN_PASSWORD"][::-1]
    person = {"username": name, "first_name": name, "last_name": name, "email": f"{name}@example.org"}
    made = admin.post("/auth/fab/v1/users", json=person | {"password": password, "roles": [{"name": role}]})
    assert made.ok, made.text
    return Login(cluster, name, password)


def test_a_night_outlives_a_lost_worker(cluster, postgres, cli, tmp_path, monkeypatch):
    monkeypatch.setenv("PGPASSWORD", cluster.variables["SEISYNC_DB_PASSWORD"])
    root = cluster.mounts["/srv/seisync"]
    url = Workspace.open(root).databases.url
    assert url.startswith("postgresql://seisync@")
    reference = prepare(tmp_path / "reference")
    workspace = clone(reference, root, url)

    sockets = [found for name in cluster.running() for found in cluster.connections(name)]
    listening = {found.laddr for found in sockets if found.status == psutil.CONN_LISTEN}
    assert listening == {("127.0.0.1", cluster.ports[port]) for port in ("6379", "8080", "8081")}

    admin = Login(cluster, "admin", cluster.variables["ADMIN_PASSWORD"])
    viewer, operator = enrol(cluster, admin, "viewer", "Viewer"), enrol(cluster, admin, "operator", "Op")
    nightly = "/api/v2/dags/seisync_nightly"
    wait_until(lambda: all(admin.get(f"/api/v2/dags/seisync_{dag}").ok for dag in ("nightly", "publish")))

    def tasks():
        return operator.get(f"{nightly}/dagRuns/~/taskInstances").json()["task_instances"]

    def ending():
        return {run["state"] for run in operator.get(f"{nightly}/dagRuns").json()["dag_runs"]} - {"running"}

    # The layer's table is held, so that its worker can be caught inside the publishing transaction.
    with psycopg.connect(postgres.address("seisync")) as holder:
        holder.execute(f"LOCK TABLE {workspace.databases.schema}.middle_school IN SHARE MODE")
        operator.patch(nightly, json={"is_paused": False}).raise_for_status()
        held_up = "SELECT client_port FROM pg_stat_activity WHERE wait_event = 'relation'"
        ((port,),) = wait_until(lambda: postgres.sql(held_up), 600, "a worker to start publishing")
        # A task lost between the queue and its start is given up only after ten minutes.
        wait_until(lambda: all(task["state"] != "queued" for task in tasks()))
        (lost,) = (
            name
            for name in cluster.names("worker")
            if any(found.laddr.port == port for found in cluster.connections(name))
        )
        kill_tree(cluster.processes[lost])
    assert wait_until(ending, 600, "the night to end") == {"success"}, tasks()
    tries = {task["rendered_map_index"]: task["try_number"] for task in tasks()}
    assert tries["middle_school"] > 1

    run = max(workspace.store.runs(), key=lambda run: (run.actor == "airflow", run.id))
    assert cli("run", "--date", run.date, "--json", "-w", reference.root).json["status"] == "published"
    for layer in LAYERS:
        assert contents(workspace, layer) == contents(reference, layer)
    assert cli("verify", "-w", root).status == 0

    report = f"/seisync/reports/{run.id}/report.html"
    assert [viewer.get(page).status_code for page in ("/seisync/", report)] == [200, 200]
    (plugin,) = (it for it in viewer.get("/api/v2/plugins").json()["plugins"] if it["name"] == "seisync")
    assert [view["destination"] for view in plugin["external_views"]] == ["nav"]
    assert Login(cluster).get(report).status_code == 401

    def pending():
        return [review["id"] for review in cli("review", "list", "--json", "-w", root).json["reviews"]]

    review = pending()[0]
    decision = {"answers": [{"review_id": review, "verdict": "reject"}]}
    assert viewer.post("/seisync/review/decisions", json=decision).status_code == 403
    assert review in pending()
    decided = operator.post("/seisync/review/decisions", json=decision)
    assert decided.ok, decided.text
    assert review not in pending()

    # Every `docker compose up` prepares again, which must leave the data alone.
    before = contents(workspace, "square")
    cluster.start("prepare")
    cluster.wait_for("prepare", "service_completed_successfully")
    assert contents(Workspace.open(root), "square") == before

    secrets = [
        value for key, value in cluster.variables.items() if key.endswith(("PASSWORD", "SECRET", "KEY"))
    ]
    for path in [*tmp_path.rglob("*.log"), *root.rglob("report.*"), *root.glob("*.toml")]:
        assert not any(secret.encode() in path.read_bytes() for secret in secrets), path
