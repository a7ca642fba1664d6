"""The DAGs under real Airflow."""

import datetime as dt
import itertools
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from seisync import clock, pipeline
from seisync.files import bundled
from tests.agency import TILE_SOURCE, Agency, schools, shifted
from tests.serving import wait_until
from tests.sources.fake_servers import FileServer
from tests.wording import english_in

SCHOOLS = schools(40)
PRIMARY = [row | {"name": row["name"].replace("中学", "小学")} for row in SCHOOLS]
PRIMARY_SOURCE = '[sources.county]\ncrs = "cgcs2000"\nsettle_s = 0\nlayers.primary_school.mode = "full-load"'
BASE_URL = "http://127.0.0.1:8080"
MIDDLE_ASSET, PRIMARY_ASSET = "seisync://layer/middle_school", "seisync://layer/primary_school"


class Airflow:
    def __init__(self, home):
        settings = {
            "API__BASE_URL": BASE_URL,
            "CORE__DAGS_FOLDER": str(bundled("dags")),
            "CORE__DEFAULT_TASK_RETRY_DELAY": "1",
            "CORE__LOAD_EXAMPLES": "False",
            "LOGGING__COLORED_CONSOLE_LOG": "False",
        }
        environment = {k: v for k, v in os.environ.items() if not k.startswith(("AIRFLOW", "SEISYNC"))}
        environment |= {f"AIRFLOW__{key}": value for key, value in settings.items()}
        self.home, self.log, self._serial = home, home / "output.txt", itertools.count()
        with self.log.open("wb") as output:
            self.process = subprocess.Popen(
                [sys.executable, "-u", Path(__file__).with_name("dag_runner.py")],
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                env=environment | {"AIRFLOW_HOME": str(home)},
            )

    def ask(self, **asked):
        answer, start = self.home / f"answer-{next(self._serial)}.json", self.log.stat().st_size
        self.process.stdin.write(json.dumps(asked | {"answer": str(answer)}).encode() + b"\n")
        self.process.stdin.flush()
        wait_until(lambda: answer.exists() or self.process.poll() is not None, what="the DAG run")
        log = self.log.read_bytes()[start:].decode(errors="replace")
        assert answer.exists(), log
        result = json.loads(answer.read_text())
        assert "crash" not in result, result["crash"]
        return SimpleNamespace(**result, log=log)

    def run(self, dag, agency, at=None, conf=None, environment=None, fault=None):
        environment = {"SEISYNC_WORKSPACE": str(agency.root), **(environment or {})}
        return self.ask(dag=f"seisync_{dag}", at=at, conf=conf, environment=environment, fault=fault)


@pytest.fixture(scope="module")
def airflow(tmp_path_factory):
    started = Airflow(tmp_path_factory.mktemp("airflow"))
    with started.process:
        yield started
        started.process.kill()


def contents(agency):
    """Everything in the database but who ran it and when."""
    store = agency.workspace.store
    steps = [step.model_dump(exclude={"hash"}) for step in store.steps()]
    for step in steps:
        del step["id"]
    return {
        "exports": [agency.export(layer=layer) for layer in ("middle_school", "primary_school")],
        "reviews": agency.reviews(),
        "steps": sorted(steps, key=lambda step: step["layer"]),
        "runs": [run.model_dump(exclude={"actor", "started_at"}) for run in store.runs()],
    }


def report_of(agency, run_id):
    return json.loads((agency.root / "reports" / run_id / "report.json").read_text(encoding="utf-8"))


def test_the_dag_files_are_light_and_described(airflow):
    parsed = airflow.ask()
    short = ("evaluation", "housekeeping", "nightly", "publish", "rehearsal", "risk", "rollback", "update")
    names = [f"seisync_{name}" for name in (*short, "watch")]
    assert list(parsed.dags) == list(parsed.seconds) == names
    assert max(parsed.seconds.values()) < 0.3
    assert "seisync.orchestration.wiring" in parsed.imported
    assert not {"pandas", "numpy", "great_expectations", "seisync.pipeline"} & set(parsed.imported)
    assert all(len(dag["description"]) > 50 for dag in parsed.dags.values())
    assert [name for name, dag in parsed.dags.items() if dag["paused"]] == [
        *names[:3],
        "seisync_risk",
        "seisync_watch",
    ]
    assert set(parsed.dags["seisync_update"]["form"]) == {
        *("layers", "county", "mode", "dry_run", "waive", "reason")
    }


def test_all_that_airflow_shows_of_a_dag_is_in_both_languages(airflow):
    # Airflow keeps no docstring for a mapped task.
    shown = [text for dag in airflow.ask().dags.values() for text in dag["shown"] if text is not None]
    assert len(shown) > 70
    assert [text for text in shown if text.isascii() or not re.search("[a-z]{3}", text)] == []


def test_logs_and_failures_are_in_the_language_of_the_process(airflow, agency):
    agency.configure(TILE_SOURCE)
    agency.load(SCHOOLS)
    chinese = {"SEISYNC_LANG": "zh"}
    assert re.search(
        "未发布任何变更。.*\n.*报告：http", airflow.run("publish", agency, environment=chinese).log
    )
    log = airflow.run("rollback", agency, conf={"runs": " ", "reason": "有误"}, environment=chinese).log
    # Once from the task that failed, and once from `verdict`, which had it through XCom.
    assert log.count("AirflowFailException: 回滚需要运行编号和理由") >= 2


def test_the_nightly_dag_gives_the_database_that_the_command_gives(airflow, cli, tmp_path, robot):
    settings = f'{TILE_SOURCE}{PRIMARY_SOURCE}\n[[webhooks]]\nconnection = "duty"'
    (tmp_path / "a").mkdir(), (tmp_path / "b").mkdir()
    by_hand, by_dag = (Agency(cli, tmp_path / name, settings) for name in "ab")
    connection = {"AIRFLOW_CONN_DUTY": json.dumps({"conn_type": "generic", "password": robot.url})}
    for agency in (by_hand, by_dag):
        agency.load(SCHOOLS[:30])
        agency.deliver("2026-03-01", [shifted(SCHOOLS[0], 400), *SCHOOLS[2:34]])
        agency.deliver("2026-03-02", SCHOOLS[:8])
        agency.deliver("2026-03-02", PRIMARY, "county")

    # In UTC this is still 28 February, and the run's data interval has no length.
    first = airflow.run("nightly", by_dag, "2026-03-01T02:00+08:00", environment=connection)
    by_hand.night("2026-03-01")
    link = f"{BASE_URL}/seisync/reports/20260301-01/report.html"
    assert first.state == "success", first.log
    assert first.assets == {MIDDLE_ASSET: {"run": "20260301-01", "date": "2026-03-01", "report": link}}
    assert link in first.log
    assert (len(by_dag.records()), bool(by_dag.reviews()), robot.calls) == (34, True, [])
    assert contents(by_dag) == contents(by_hand)

    before = by_dag.export()
    blocked = airflow.run("nightly", by_dag, "2026-03-02T02:00+08:00", environment=connection)
    by_hand.night("2026-03-02", status=3)
    link = f"{BASE_URL}/seisync/reports/20260302-01/report.html"
    assert blocked.state == "failed"
    assert {name: end for name, end in blocked.tasks.items() if end != ["success", 1]} == {
        "refresh[middle_school]": ["failed", 1],
        "verdict": ["failed", 1],
    }
    assert {"pull[tiles]", "pull[county]", "refresh[primary_school]"} <= set(blocked.tasks)
    assert list(blocked.assets) == [PRIMARY_ASSET]
    # The cause and then the link end the task's log, in lines that fit a screen.
    said = re.search(
        rf"(?s)AirflowFailException: (middle_school blocked: input.volume.*?{link})\n", blocked.log
    )
    assert said[1].splitlines()[-1] == f"Report: {link}"
    assert max(map(len, said[1].splitlines())) <= 80
    assert "[great_expectations." not in first.log + blocked.log
    assert (by_dag.export(), contents(by_dag)) == (before, contents(by_hand))
    assert [(call.body["status"], call.body["report"]) for call in robot.calls] == [("blocked", link)]
    assert robot.token not in blocked.log


def test_an_operator_updates_publishes_and_rolls_back(airflow, agency):
    agency.configure(TILE_SOURCE)
    agency.deliver("2026-03-01", SCHOOLS[:30])
    agency.night("2026-03-01")
    agency.deliver("2026-03-02", [shifted(SCHOOLS[0], 400), *SCHOOLS[1:19], SCHOOLS[30]])
    waiver = {"waive": ["input.volume", "input.unit_volume"], "reason": "县里确认", "county": "140105"}
    updated = airflow.run("update", agency, conf=waiver | {"layers": ["middle_school"]})
    run = agency.workspace.store.runs()[-1]
    assert (updated.state, list(updated.assets)) == ("success", [MIDDLE_ASSET]), updated.log
    assert (run.actor, run.parameters["waivers"]["input.volume"]) == ("dag_test", "县里确认")
    assert (run.kind, len(agency.records())) == ("update", 31)

    before = agency.export()
    decision = pipeline.Decision(review_id=agency.reviews("move")[0]["id"], verdict="accept")
    pipeline.decide(agency.workspace, [decision], publish=False)
    published = airflow.run("publish", agency)
    assert (published.state, agency.export() != before) == ("success", True)

    form = {"runs": published.assets[MIDDLE_ASSET]["run"], "reason": "位置有误"}
    reversed_ = airflow.run("rollback", agency, conf=form)
    assert (reversed_.state, list(reversed_.assets), agency.export()) == ("success", [MIDDLE_ASSET], before)
    again = airflow.run("rollback", agency, conf=form)
    assert (again.state, again.tasks["roll_back"], again.assets) == ("failed", ["failed", 1], {})
    assert "has already been rolled back" in again.log


def test_no_rehearsal_leaves_anything_and_the_nightly_dag_still_takes_its_fields(airflow, agency):
    agency.configure(TILE_SOURCE + PRIMARY_SOURCE)
    agency.deliver("2026-03-01", SCHOOLS[:30])
    agency.deliver("2026-03-02", SCHOOLS[:32])
    ranged = airflow.run("rehearsal", agency, conf={"first": "2026-03-01", "last": "2026-03-02"})
    assert (ranged.state, ranged.assets) == ("success", {}), ranged.log
    assert re.findall(r"It would make: (\d+) added", ranged.log) == ["30", "2"]
    sent = airflow.run("nightly", agency, conf={"dry_run": True, "layers": ["middle_school"]})
    assert (sent.state, sent.assets, "pull[county]" in sent.tasks) == ("success", {}, False), sent.log
    assert "It would make: 32 added" in sent.log
    assert agency.workspace.store.runs() == []
    assert [path for path in (agency.root / "snapshots").rglob("*") if path.is_file()] == []


def test_passing_faults_are_retried_and_a_connection_gives_the_secret(airflow, agency):
    with FileServer() as server:
        server.body, server.script = agency.file(SCHOOLS).read_bytes(), [(503, {}, b"")]
        agency.configure(
            f'[sources.feed]\nkind = "http"\nurl = "{server.url}/schools.csv"\nconnection = "feed"\n'
            'retries = 0\ncrs = "cgcs2000"\nlayers.middle_school.mode = "full-load"'
        )
        connection = {"AIRFLOW_CONN_FEED": json.dumps({"conn_type": "generic", "password": "s3cret-pass"})}
        busy = ["seisync.pipeline.night.catching_up.due_jobs", "The database is locked."]
        night = airflow.run("nightly", agency, environment=connection, fault=busy)
    assert night.state == "success", night.log
    assert night.tasks["pull[feed]"] == night.tasks["refresh[middle_school]"] == ["success", 2]
    assert server.requests[-1].headers["Authorization"] == "Bearer s3cret-pass"
    assert report_of(agency, night.assets[MIDDLE_ASSET]["run"])["status"] == "published"


def test_a_task_that_dies_without_a_word_is_no_quiet_night(airflow, agency, robot):
    agency.configure(f'{TILE_SOURCE}[[webhooks]]\nurl = "{robot.url}"')
    night = airflow.run("nightly", agency, fault=["seisync.pipeline.refresh_layer", None])
    (call,) = robot.calls
    assert (night.state, report_of(agency, call.body["run"])["status"]) == ("failed", "failed")
    assert call.body["problems"][0].startswith("middle_school: Its task was stopped before it ended.")


def test_every_task_and_run_has_a_time_limit(airflow):
    dags = airflow.ask().dags.values()
    assert {limit for dag in dags for limit in dag["minutes"].items()} == {
        *((task, 120) for task in ("begin", "sources", "layers", "refresh", "report", "verdict")),
        *((task, 120) for task in ("publish", "roll_back", "announce_project")),
        ("watch", 20),
        *((task, 360) for task in ("pull", "addresses", "rehearse", "housekeeping", "risk", "evaluation")),
    }
    assert {dag["run_minutes"] for dag in dags} == {22 * 60}


def test_a_hung_task_fails_once_and_is_reported_and_holds_no_later_night(airflow, agency, robot):
    agency.configure(f'{TILE_SOURCE}[[webhooks]]\nurl = "{robot.url}"')
    agency.deliver("2026-03-01", SCHOOLS[:3])
    night = airflow.run("nightly", agency, fault=["seisync.pipeline.night.catching_up.due_jobs", "hang"])
    assert (night.state, night.tasks["refresh[middle_school]"]) == ("failed", ["failed", 1]), night.log
    (call,) = robot.calls
    (outcome,) = report_of(agency, call.body["run"])["outcomes"]
    assert "stopped at the time limit of 120 minutes" in outcome["step"]["message"]
    assert "120 分钟" in call.body["text"]
    agency("run")
    assert len(agency.records()) == 3


def test_a_hung_publication_alerts_and_so_does_a_run_that_airflow_gives_up(airflow, agency, robot):
    agency.configure(f'[[webhooks]]\nurl = "{robot.url}"')
    airflow.run("publish", agency, fault=["seisync.pipeline.publish_decisions", "hang"])
    airflow.run("nightly", agency, fault="given up")
    hung, given_up = (call.body["problems"][0] for call in robot.calls)
    assert ("time limit of 120" in hung, "gave up a run of seisync_nightly" in given_up) == (True, True)


def test_a_night_that_cannot_begin_still_alerts(airflow, agency, robot):
    agency.configure(f'{TILE_SOURCE}moed = 1\n[[webhooks]]\nurl = "{robot.url}"')
    night = airflow.run("nightly", agency)
    assert (night.state, night.tasks["begin"]) == ("failed", ["failed", 1])
    (call,) = robot.calls
    assert (call.body["status"], call.body["date"]) == ("failed", str(clock.business_date()))
    assert "seisync.toml has a mistake" in call.body["problems"][0]
    assert english_in(call.body["text"]) == []


def test_the_evaluation_dag_loads_the_inbox(airflow, agency):
    from tests.evaluation.projects import small

    agency.configure("[evaluation]\nsettle_s = 0")
    small.deliver(agency.root / "inbox" / "evaluation")
    assert airflow.run("evaluation", agency).state == "success"
    assert len(small.records(agency, 1)) == 1


def test_the_risk_dag_writes_a_version_and_fails_without_its_inputs(airflow, agency, tmp_path):
    from tests.risk.region import build_workspace

    assert airflow.run("risk", agency).state == "failed"
    ready = build_workspace(tmp_path / "ready", side_deg=0.1, zones=(2, 1))
    assert airflow.run("risk", ready).state == "success"
    assert (ready.root / "risk/results/0001/report.html").exists()


def test_the_watch_dag_briefs_a_new_earthquake_and_makes_no_run(airflow, cli, tmp_path, robot):
    county = Agency(cli, tmp_path, region="140602")
    time = clock.now().replace(tzinfo=None, microsecond=0) - dt.timedelta(minutes=9)
    event = {"id": "CC.00000000000009.1", "time": str(time), "location": "合成地点", "depth": 10}
    with FileServer() as feed:
        feed.headers = {}
        feed.body = json.dumps([event | {"latitude": 39.3, "longitude": 112.5, "magnitude": 5.6}]).encode()
        county.configure(
            f'[brief]\nfrom_magnitude = 5\n[[webhooks]]\nurl = "{robot.url}"\n'
            f'[sources.home]\nkind = "cenc"\nurl = "{feed.url}/data.json"\nlayers.earthquake = {{}}'
        )
        poll = airflow.run("watch", county)
    assert poll.state == "success", poll.log
    assert len(list(county.root.glob("risk/briefs/*/0001/brief.docx"))) == 1
    assert ([call.body["status"] for call in robot.calls], county.workspace.store.runs()) == (["brief"], [])


def test_the_housekeeping_dag_makes_a_backup(airflow, agency):
    assert airflow.run("housekeeping", agency).state == "success"
    assert len(list(agency.root.glob("backups/*/emergency.gpkg"))) == 1
