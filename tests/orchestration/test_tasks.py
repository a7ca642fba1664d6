import datetime as dt
import json
import subprocess
import sys

import pytest

from seisync.errors import InputError, SeisyncError
from seisync.evaluation.projects.loading import load_database
from seisync.orchestration import tasks
from tests.agency import TILE_SOURCE, Agency, schools
from tests.evaluation.projects import small
from tests.wording import assert_chinese

NIGHT = dt.datetime(2026, 3, 1, 18, tzinfo=dt.UTC)


@pytest.mark.parametrize(
    ("form", "cause"),
    [
        ({"dryrun": True}, "dryrun: Extra inputs are not permitted"),
        ({"waive": ["input.volume"], "reason": " "}, "recorded with its reason"),
        ({"waive": ["input.colume"], "reason": "checked"}, "input.colume"),
        ({"layers": ["middle_shcool"]}, "middle_school"),
        ({"county": "110101"}, "is not in"),
        ({"mode": "replace"}, "mode: Input should be"),
    ],
)
def test_a_faulty_form_is_refused_before_a_run_is_recorded(agency, form, cause):
    agency.configure(TILE_SOURCE)
    with pytest.raises(InputError, match=cause) as refused:
        tasks.begin(tasks.Occasion(agency.root, NIGHT, "operator", form))
    assert_chinese(tasks.cause_from_json(tasks.cause_as_json(refused.value)))
    assert agency.workspace.store.runs() == []


def test_blank_fields_count_as_not_given(agency):
    agency.configure(TILE_SOURCE)
    form = {"layers": None, "county": "", "mode": None, "waive": [""], "reason": None, "dry_run": False}
    tasks.begin(tasks.Occasion(agency.root, NIGHT, "operator", form))
    (run,) = agency.workspace.store.runs()
    assert (run.date, run.actor, run.parameters) == (dt.date(2026, 3, 2), "operator", {})


@pytest.mark.parametrize(("dry_run", "published"), [(False, ["middle_school"]), (True, [])])
def test_a_layer_that_publishes_and_is_then_blocked_is_still_announced(agency, dry_run, published):
    agency.configure(TILE_SOURCE)
    agency.deliver("2026-03-01", schools())
    agency.deliver("2026-03-02", schools(6))
    occasion = tasks.Occasion(agency.root, NIGHT, "operator", {"dry_run": dry_run})
    night = tasks.begin(occasion)
    assert tasks.pull(occasion, night, "tiles") is None
    fault = str(tasks.refresh(occasion, night, "middle_school"))
    assert "middle_school blocked" in fault
    assert_chinese(fault)
    ending = tasks.report(occasion, night, ["tiles"], ["middle_school"])
    assert (ending["status"], ending["published"]) == ("blocked", published)
    with pytest.raises(SeisyncError) as alarm:
        tasks.raise_alarm(occasion, json.loads(json.dumps(ending)), [], notify=False)
    assert_chinese(str(alarm.value))


def test_the_task_bodies_need_no_airflow():
    code = "import sys, seisync.cli, seisync.orchestration.tasks; sys.exit('airflow' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_what_was_published_outside_a_dag_is_announced_once_by_the_next_real_run(agency):
    def announced(**form):
        occasion = tasks.Occasion(agency.root, NIGHT, "operator", form)
        night = tasks.begin(occasion)
        return tasks.report(occasion, night, night["sources"], night["layers"])["published"]

    agency.configure(TILE_SOURCE)
    agency.load(schools())
    assert [announced(dry_run=True), announced(), announced()] == [[], ["middle_school"], []]


def test_the_report_task_syncs_the_projects_unless_the_run_is_dry(cli, tmp_path):
    def report(**form):
        occasion = tasks.Occasion(agency.root, NIGHT, "operator", form)
        night = tasks.begin(occasion)
        ending = tasks.report(occasion, night, night["sources"], night["layers"])
        return (agency.workspace.reports / ending["run"] / "report.json").read_text(encoding="utf-8")

    agency, project = Agency(cli, tmp_path, TILE_SOURCE, region="150000"), small.database()
    project.archive = tmp_path / f"{small.NAME}YSDA"
    project.archive.mkdir()
    (project.archive / "report.txt").write_text("synthetic")
    assert load_database(agency.workspace, project, project.archive).report
    small.catalogue(agency, [("2021-07-01 03:04:05", 10, 5.2)])

    assert small.NAME not in report(dry_run=True)
    assert small.records(agency, 18) == []
    assert f"Project {small.NAME}. A destructive earthquake struck the near field" in report()
    assert [row["NearFieldMagnitude"] for row in small.records(agency, 18, synced=True)] == [5.2]


def test_geocoding_that_never_ended_fails_the_run_until_its_task_is_cleared(agency, monkeypatch):
    asked = []
    monkeypatch.setattr(tasks, "place_addresses", lambda *arguments: asked.append(arguments[-1]))
    agency.configure(TILE_SOURCE)
    occasion = tasks.Occasion(agency.root, NIGHT, "operator", {}, secret={"amap": "key"}.get)
    night = tasks.begin(occasion)
    ended = occasion, night, night["sources"], night["layers"]
    ending = tasks.report(*ended, {("addresses", "addresses"): "Out of time."}, placed=False)
    assert (ending["status"], ending["problems"]) == ("failed", ["addresses: Out of time."])
    tasks.addresses(occasion, night)
    assert (tasks.report(*ended)["problems"], asked) == ([], [occasion.secret])


def test_a_good_run_sends_the_alert_that_was_not_taken_unless_it_is_dry(agency, robot):
    agency.configure(f'[[webhooks]]\nurl = "{robot.url}"')
    robot.answers.append((403, {}))
    with pytest.raises(SeisyncError):
        tasks.raise_alarm(tasks.Occasion(agency.root, NIGHT, "airflow", {}), None, [], notify=True)
    for form, calls in [({"dry_run": True}, 1), ({}, 2)]:
        tasks.send_late_alerts(tasks.Occasion(agency.root, NIGHT, "airflow", form))
        assert len(robot.calls) == calls
