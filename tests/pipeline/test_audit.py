import datetime as dt
import shutil
from contextlib import contextmanager

import pytest

import seisync
from seisync import clock, pipeline
from seisync.errors import InputError
from seisync.pipeline import Decision, Request
from seisync.pipeline.audit.making import months_due
from seisync.reading import ReadOptions
from seisync.reports.audit import audit_path, list_audits
from seisync.workspace import Workspace
from tests.agency import TILE_SOURCE, schools, shifted, write_rows
from tests.reports.synthetic import body, text
from tests.review_desk import HOSTILE

LAYER, CGCS2000 = "middle_school", ReadOptions(crs="cgcs2000")


@contextmanager
def on(day):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(clock, "now", lambda: dt.datetime.fromisoformat(f"{day}T09:00+08:00"))
        yield


@pytest.fixture(scope="module")
def march(tmp_path_factory):
    """A baseline in February. In March: four nights of five, a decision, a waiver and a rollback."""
    folder, rows = tmp_path_factory.mktemp("march"), schools(24)
    root = Workspace.create(folder / "workspace", "140000").root
    with (root / "seisync.toml").open("a", encoding="utf-8") as settings:
        settings.write(TILE_SOURCE)
    workspace = Workspace.open(root)

    def night(day, delivered=None, **asked):
        if delivered:
            write_rows(root / "inbox/tiles" / day / "map.csv", delivered)
        with on(day):
            return pipeline.run_night(workspace, Request(actor="schedule", **asked))

    with on("2026-02-20"):
        pipeline.import_file(workspace, write_rows(folder / "old.csv", rows), LAYER, CGCS2000)
    mapped = [shifted(rows[0], 0, 1500), shifted(rows[1], 0, 1500), *rows[2:], *schools(1, 24)]
    night("2026-03-01", mapped)
    blocked = night("2026-03-02", mapped[:6])
    night("2026-03-03")
    with on("2026-03-04"):
        move = seisync.list_reviews(workspace, kind="move")[0][1]
        pipeline.decide(
            workspace, [Decision(review_id=move.id, verdict="accept")], actor="王芳", publish=False
        )
    failed = [check.name for check in blocked.outcomes[0].checks if check.blocks]
    night("2026-03-05", mapped, waivers={failed[0]: "not needed"})
    with on("2026-03-06"):
        nameless = [row | {"name": ""} for row in rows[2:7]]
        path = write_rows(folder / "few.csv", [*schools(1, 25), mapped[1], *nameless])
        asked = Request(actor="李明", waivers={"input.quarantine_share": HOSTILE})
        added = pipeline.update_from_file(workspace, path, LAYER, asked, CGCS2000)
        pipeline.roll_back(workspace, [added.run.id], reason=HOSTILE, actor="赵强")
    return root


@pytest.fixture
def workspace(march, tmp_path):
    return Workspace.open(shutil.copytree(march, tmp_path / "workspace"))


def test_the_period_is_told_whole(workspace):
    with on("2026-04-02"):
        report = seisync.audit_period(workspace, "2026-03-01", "2026-03-06")
    period = report.period
    assert {(it.word, it.who): (it.counts, it.rolled_back) for it in period.changed} == {
        ("source", "tiles"): ({"added": 1}, 0),
        ("source", "file-middle_school"): ({"added": 1}, 1),
        ("person", "王芳"): ({"moved": 1}, 0),
        ("rollback", "赵强"): ({"reverted": 1}, 0),
    }
    assert [(it.status, [day.day for day in it.dates]) for it in period.troubles] == [("blocked", [2, 3])]
    assert [day.day for day in period.nights_missed] == [4, 6]
    assert [(it.reason, bool(it.observed)) for it in period.waivers] == [
        ("not needed", False),
        (HOSTILE, True),
    ]
    assert [(it.name, it.accepted, it.longest_days) for it in period.reviews_by_person] == [("王芳", 1, 3)]
    before, after = period.before, period.after
    assert [(it.totals[0].records, it.standings[0].fresh) for it in (before, after)] == [(24, 0), (25, 2)]
    assert (before.totals[0].open_reviews, after.totals[0].oldest_review_days) == (0, 5)

    page = body(audit_path(workspace.reports, report.id))
    assert report.command in text(page)
    assert " ".join(HOSTILE.split()) in text(page)
    assert page.xpath(".//script | .//img") == []


def test_edits_and_standing_rules_are_listed_with_their_reasons(workspace, cli):
    def run(*arguments):
        assert (done := cli(*arguments, "-w", workspace.root)).status == 0, done.err

    with on("2026-03-20"):
        run("record", "edit", "S5", "--set", "pupils=800", "--reason", "来函更正")
        run("review", "rule", "add", "--layer", LAYER, "--word", "培训", "--reason", "不是学校", "--yes")
        period = seisync.audit_period(workspace, "2026-03-20", "2026-03-20").period
    assert [(it.word, it.kind, it.counts) for it in period.changed] == [("person", "edit", {"edited": 1})]
    edit, rule = (deed.subject for deed in period.deeds)
    assert (edit.count("来函更正"), rule.count("不是学校"), "培训" in rule) == (1, 1, True)
    assert period.reviews_by_person == []


def test_the_command_holds_after_later_runs_and_a_report_is_never_replaced(workspace, cli):
    arguments = ["audit", "--from", "2026-03-01", "--to", "2026-03-31", "--json", "-w", workspace.root]
    first = cli(*arguments).json
    pipeline.run_night(workspace)
    assert cli(*first["command"].split()[1:], "-w", workspace.root).status == 0
    second = cli(*arguments).json
    assert (second["audit"], second["head"] != first["head"]) == (f"{first['audit']}.2", True)
    links = body(workspace.reports / "index.html").xpath(".//a/@href")
    assert sum(link.startswith("audits/") and (workspace.reports / link).is_file() for link in links) == 2


@pytest.mark.parametrize("damage", ["replace(data, 'tiles', 'other')", "'{'"])
def test_a_broken_trail_is_loud(workspace, cli, damage):
    with workspace.store.writing() as connection:
        connection.exec_driver_sql(f"UPDATE seisync_steps SET data = {damage} WHERE id = 2")
    done = cli("audit", "--from", "2026-03-01", "--to", "2026-03-31", "-w", workspace.root)
    assert (done.status, "NOT sound" in done.out, "To check later" in done.out) == (1, True, False)
    page = body(audit_path(workspace.reports, "2026-03-01_2026-03-31"))
    assert "NOT sound" in text(page.find_class("loud")[0])
    assert "NOT sound" in text(body(workspace.reports / "index.html").find_class("failed")[0])


def test_the_next_audit_expects_the_last_ones_hash(workspace):
    kept = seisync.audit_period(workspace, "2026-02-01", "2026-02-28")
    entry = audit_path(workspace.reports, kept.id).with_name("entry.json")
    entry.write_text(entry.read_text("utf-8").replace(kept.proof.head, "0" * 64), "utf-8")
    assert (
        "cut short or rewritten"
        in seisync.audit_period(workspace, "2026-03-01", "2026-03-31").proof.faults[0]
    )


def test_housekeeping_audits_each_ended_month_once(workspace):
    with on("2026-02-25"):
        assert months_due(workspace) == []
        seisync.audit_period(workspace, "2026-02-01", "2026-02-28")
    with on("2026-04-03"):
        assert len(pipeline.run_housekeeping(workspace, dry_run=True).months_due) == 2
        made = [audit.id for audit in pipeline.run_housekeeping(workspace).audits]
        assert made == ["2026-02-01_2026-02-28.2", "2026-03-01_2026-03-31"]
        assert (pipeline.run_housekeeping(workspace).audits, len(list_audits(workspace.reports))) == ([], 3)


def test_an_empty_workspace_and_impossible_periods(tmp_path):
    workspace = Workspace.create(tmp_path, "140100")
    report = seisync.audit_period(workspace, "0001-01-01", "9999-12-31")
    assert (report.sound, report.command, report.period.changes) == (True, None, 0)
    for first, last in (("2026-03-02", "2026-03-01"), ("2999-01-01", "2999-01-02")):
        with pytest.raises(InputError, match="The period"):
            seisync.audit_period(workspace, first, last)
