import shutil
from concurrent.futures import ThreadPoolExecutor

from seisync.reports import RunReport, index
from tests.reports.synthetic import body, change, outcome, report, rows_under, text, written


def night(serial, changes=0, **given):
    return report(outcome([change(n) for n in range(changes)], checks=[], **given), serial=serial)


def listed(folder):
    return [row[0] for row in rows_under(body(folder / "index.html"), "Runs")]


def test_trends_follow_the_runs_and_a_blocked_night_does_not_empty_the_queue(tmp_path):
    written(night(1, 5, counts={"review": 4, "quarantined": 2}), tmp_path)
    written(night(2, 9, status="blocked"), tmp_path)
    written(report(outcome([change(1)], status="planned"), serial=3, dry_run=True), tmp_path)
    written(night(4, 7, counts={"review": 6}), tmp_path)
    page = body(tmp_path / "index.html")
    assert [text(chart) for chart in page.find_class("columns")] == ["5 0 7", "4 — 6", "2 0 0"]
    assert rows_under(page, "Trends") == [["Layer 1", "", "35", "37"]]
    assert listed(tmp_path) == [f"20260301-0{serial}" for serial in (4, 3, 2, 1)]
    assert all((tmp_path / link).is_file() for link in page.xpath(".//a/@href"))


def test_concurrent_runs_are_all_listed_once(tmp_path):
    written(night(1), tmp_path)
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda serial: written(night(serial), tmp_path), range(1, 17)))
    assert listed(tmp_path) == [f"20260301-{serial:02d}" for serial in range(16, 0, -1)]


def test_a_run_reads_no_earlier_report_and_decisions_push_no_night_out(tmp_path, monkeypatch):
    written(night(1), tmp_path)
    monkeypatch.setattr(index, "_KEPT_OF_EACH_KIND", 2)
    monkeypatch.setattr(RunReport, "model_validate_json", None)
    for serial in range(2, 6):
        written(report(serial=serial, kind="decision"), tmp_path)
    assert listed(tmp_path) == ["20260301-05", "20260301-04", "20260301-01"]


def test_a_damaged_index_is_rebuilt_and_a_removed_report_is_not_linked(tmp_path):
    first, second = (written(night(serial), tmp_path) for serial in (1, 2))
    (tmp_path / "index.json").write_text("{")
    second.with_suffix(".json").write_text("[]")
    written(night(3), tmp_path)
    assert listed(tmp_path) == ["20260301-03", "20260301-01"]
    shutil.rmtree(first.parent)
    written(night(4), tmp_path)
    assert "20260301-01/report.html" not in body(tmp_path / "index.html").xpath(".//a/@href")
