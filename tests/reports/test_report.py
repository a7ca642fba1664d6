import re

import openpyxl
import pytest
import shapely

from seisync.geo.boundaries import Boundaries
from seisync.geo.distance import distance_m
from seisync.geo.region import Region
from seisync.records.changes import Review
from seisync.reports import write_page
from seisync.reports.map import draw_map
from seisync.reports.outcome import Balance, Reconciliation
from seisync.reports.tally import list_entries
from seisync.reports.wording import change_in_words
from tests.reports.synthetic import DATE, body, change, check, outcome, report, rows_under, text, written


def review(number, proposed, status="pending"):
    return Review(id=f"MID-R{number}", status=status, change=proposed, raised_on=DATE)


def sheets(page):
    book = openpyxl.load_workbook(page.with_name("lists.xlsx"))
    return {
        sheet.title: [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
        for sheet in book
        for rows in [list(sheet.values)]
    }


@pytest.fixture(scope="module")
def eventful(tmp_path_factory):
    failing = {"id": "P7", "name": "界外中学", "lon": 99.5}
    reason = "纬度 is 北, which is no coordinate. Write it as 112.5489 or 112°32′56″."
    published = outcome(
        [*map(change, range(150)), change(150, "retire", new={})],
        reviews=[review(1, change(200, "move")), review(2, change(202, "move", distance_m=5000))],
        counts={"review": 2, "quarantined": 1},
        balance=Balance(rows_in=41, used=30, filtered={"other types": 10}, quarantined=1),
        quarantine=[
            {"source_file": "a.xlsx, sheet 甲", "source_row": 9, "name": "坏行中学", "reason": reason}
        ],
        checks=[
            check(),
            check(
                "input.longitude", result="failed", failing_count=1, failing_rows=[failing], waiver="已核实"
            ),
        ],
        reconciliation=Reconciliation(
            register_name="list.xls of 2026-01-05",
            institutions=3,
            without_site=[{"id": "41", "name": "无址学院"}],
            without_institution=[{"id": "P9", "name": "无籍学院", "site_reason": "it has no name"}],
        ),
    )
    blocked = outcome(
        [change(301)], number=2, status="blocked", checks=[check(result="failed")], exit_status=3
    )
    found = report(published, blocked, waivers={"input.longitude": "已核实", "change.datum": "以防万一"})
    return written(found, tmp_path_factory.mktemp("reports"))


def test_it_opens_with_the_verdict_in_each_language(eventful):
    assert text(body(eventful).find_class("box")[0]) == (
        "Blocked by a quality gate: layer_2. That data was not published. "
        "Published to layer_1: 150 added, 1 retired. 2 changes await review."
    )
    assert text(body(eventful, "zh").find_class("box")[0]) == (
        "被质量关卡拦截：第2层。这些数据未发布。已发布至第1层：新增 150 条，停用 1 条。2 项变更待审核。"
    )


def test_it_traces_sources_rows_code_and_chain(eventful):
    page = body(eventful)
    assert rows_under(page, "Sources") == [
        ["tiles", "2026-03-01", f"synthetic.csv {'d' * 64}", "1", "1,234", "Layer 1, Layer 2"]
    ]
    assert "41 rows in = 30 rows used + 10 filtered out: other types + 1 rows quarantined" in text(page)
    assert "unaccounted" not in text(page)
    for fact in ("seisync 9.8.7", "c" * 64, f"step 1 {1:064x}", f"step 2 {2:064x}"):
        assert fact in text(page)


def test_rows_that_do_not_balance_are_pointed_out(tmp_path):
    lossy = outcome([change(1)], balance=Balance(rows_in=40, used=30, filtered={}, quarantined=3))
    assert "7 unaccounted for" in text(body(written(report(lossy), tmp_path)))


def test_checks_show_their_failing_rows_and_waivers(eventful):
    page = body(eventful)
    assert rows_under(page, "Failing rows") == [["P7", "界外中学", "99.5"]]
    assert rows_under(page, "Waivers") == [
        ["input.longitude", "已核实", "tester", "Layer 1"],
        ["change.datum", "以防万一", "tester", "not needed: the check did not fail"],
    ]
    assert rows_under(page, "Institutions without a site") == [["41", "无址学院", ""]]
    assert rows_under(body(eventful, "zh"), "隔离的行") == [
        ["a.xlsx 工作表 甲", "9", "坏行中学", "纬度 为 北，不是坐标。请写成 112.5489 或 112°32′56″ 的形式。"]
    ]


def test_a_reused_waiver_is_not_laid_at_this_runs_door(tmp_path):
    reused = outcome(balance=None, checks=[check(result="failed", waiver="上周核实")])
    (row,) = rows_under(body(written(report(reused), tmp_path)), "Waivers")
    assert row[1:3] == ["上周核实", "an earlier run, whose results are reused"]


def test_counts_keep_published_changes_apart_from_the_rest(eventful):
    page = body(eventful)
    (table,) = page.find_class("counties")
    assert text(table[0]) == "County published in review not published Total add retire move add"
    assert [text(row) for row in table[1]] == [
        "Total 150 1 2 1 154",
        "小店区 140105 75 1 2 78",
        "离石区 141102 75 1 76",
    ]
    assert [row[-1] for row in rows_under(page, "Distribution of moves")] == list("0010001")


def test_a_question_asked_on_each_night_of_a_catch_up_counts_once():
    asked = [review(1, change(1, "move"))]
    nights = [outcome(reviews=asked, number=number, layer="school") for number in (1, 2)]
    assert [entry.standing for entry in list_entries(report(*nights))] == ["in review"]


def test_a_shortened_table_shows_every_kind_and_the_workbook_has_every_row(eventful):
    page = body(eventful)
    shown = rows_under(page, "Changes published")
    assert (len(shown), shown[-1][1]) == (100, "retire")
    assert "100 of 151 are shown" in text(page)
    assert {"lists.xlsx", "../index.html"} <= set(page.xpath(".//a/@href"))
    lists = sheets(eventful)
    assert [len(rows) for rows in lists.values()] == [152, 2, 1, 2, 1]
    assert lists["变更 Changes"][-1]["发布情况 Standing"] == "未发布 not published"
    assert lists["变更 Changes"][3]["依据 Evidence"] == "名称相同；门牌号相同；相距 3 米"


def test_the_page_is_written_even_if_the_workbook_cannot_be(tmp_path):
    (tmp_path / "20260301-01" / "lists.xlsx").mkdir(parents=True)
    page = body(written(report(outcome([change(1)])), tmp_path))
    assert len(rows_under(page, "Changes published")) == 1
    assert "lists.xlsx" not in page.xpath(".//a/@href")


def test_text_too_long_for_a_cell_does_not_cost_the_workbook(tmp_path):
    page = written(report(outcome([change(1, name="长" * 40_000)])), tmp_path)
    assert sheets(page)["变更 Changes"][0]["名称 Name"].endswith("长…")


def test_quiet_layers_take_a_line_each_and_keep_their_checks(tmp_path):
    quiet = [outcome(number=number) for number in range(2, 45)]
    doubtful = outcome(number=45, checks=[check(result="failed", severity="warning")])
    page = body(written(report(outcome([change(1)]), *quiet, doubtful), tmp_path))
    assert [text(heading).split()[1] for heading in page.xpath("section/h2[contains(@id, 'step')]")] == [
        "1",
        "45",
    ]
    assert [len(line.xpath(".//tbody/tr")) for line in page.xpath("details")] == [25] * 43
    assert rows_under(page, "Sources")[0][-1] == "45 layers"


def test_the_scale_bar_measures_the_map():
    ends = [{"lon": 112.0, "lat": 38.0}, {"lon": 113.0, "lat": 38.3}]
    entries = list_entries(report(outcome([change(number, new=end) for number, end in enumerate(ends)])))
    drawn = draw_map(entries, Region("140000"))
    (x0, y0), (x1, y1) = (map(int, at) for at in re.findall(r"M(\d+) (\d+)", drawn.marks[0].path))
    measured_km = abs(complex(x1 - x0, y1 - y0)) * drawn.scale_km / drawn.scale_px
    assert measured_km == pytest.approx(distance_m(112.0, 38.0, 113.0, 38.3) / 1000, rel=0.02)
    assert (x1 > x0, y1 < y0) == (True, True)
    assert "阳曲县" in [name for _, _, name in drawn.places]
    assert not drawn.outlines
    boundaries = Boundaries(
        {"140105": shapely.box(112.2, 38, 112.6, 38.2), "141102": shapely.box(1, 1, 2, 2)}
    )
    assert draw_map(entries, Region("140000", boundaries=boundaries)).outlines.count("M") == 1


def test_shapes_are_never_shown_raw_and_tables_need_no_map(tmp_path):
    shape = {"geometry": "0102ABCDEF", "lon": 112.0, "lat": 38.0}
    changes = [change(1, kind, old=shape, new=shape) for kind in ("reshape", "edit", "revert", "add")]
    page = written(report(outcome(changes)), tmp_path)
    assert "ABCDEF" not in page.read_text(encoding="utf-8") + str(sheets(page))
    plain = written(report(outcome([change(1, new={"name": "小店区", "year": 2020})]), serial=2), tmp_path)
    assert not body(plain).find_class("map")


@pytest.mark.parametrize(
    ("kind", "old", "new", "english", "chinese"),
    [
        ("rename", {}, {"name": "乙"}, "rename to 乙", "更名为 乙"),
        ("add", {}, {"name": "乙"}, "add, with no position", "新增，无坐标"),
        (
            "update",
            {"tel": "1"},
            {"tel": "2"},
            "update tel: 2 (was tel: 1)",
            "更新属性 电话：2（原为 电话：1）",
        ),
        (
            "revert",
            {"tel": "2"},
            {"tel": "1"},
            "revert tel: 1 (was tel: 2)",
            "恢复为 电话：1（原为 电话：2）",
        ),
        (
            "edit",
            {"tel": "1"},
            {"tel": None},
            "edit tel: (empty) (was tel: 1)",
            "人工修改 电话：（空）（原为 电话：1）",
        ),
    ],
)
def test_changes_in_words(kind, old, new, english, chinese):
    made = change(1, kind, old=old, new=new)
    assert (change_in_words(made), change_in_words(made, "zh", {"tel": "电话"})) == (english, chinese)


def test_another_package_can_use_the_form_without_a_workspace(tmp_path, monkeypatch):
    templates = tmp_path / "contractor" / "templates"
    templates.mkdir(parents=True)
    (templates.parent / "__init__.py").touch()
    (templates / "findings.html").write_text(
        '{% import "parts.html" as parts with context %}{{ parts.verdict("failed", t("failed")) }}'
        '{{ parts.plain_table({"row": "Row", "value": "Values", "fix": "Cause and remedy"}, findings, '
        '"Failing rows", worded=["fix"]) }}'
    )
    monkeypatch.syspath_prepend(tmp_path)
    findings = [{"row": 3, "value": "<b>Correct it.", "fix": "Correct it."}]
    write_page(tmp_path / "out.html", "findings.html", "Check", package="contractor", findings=findings)
    assert rows_under(body(tmp_path / "out.html", "zh"), "未通过的行") == [
        ["3", "<b>Correct it.", "请修正。"]
    ]


def test_a_distant_change_is_counted_and_does_not_shrink_the_region(tmp_path):
    far = change(3, new={"name": "合成远震", "lon": -70.0, "lat": -30.0})
    page = written(report(outcome([change(1), change(2), far])), tmp_path, Region("140000"))
    assert "Beyond the map: 1." in body(page).text_content()
    assert "°W" not in page.read_text(encoding="utf-8")
