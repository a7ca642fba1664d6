import csv
import zipfile

import openpyxl
import pytest

from seisync.geo.datum import cgcs2000_to_bd09
from seisync.pipeline.reviews.sheets import HEADERS, OPTIONAL, SEAL, cells_seal
from tests.review_desk import HOSTILE, NEW_NAME, SCHOOLS, copy_desk


class Clerk:
    """Exports the queue, fills it in as a clerk would, and hands it back."""

    def __init__(self, cli, desk, path):
        self.cli, self.desk, self.path = cli, desk, path
        assert cli("review", "export", "--out", path, "-w", desk.root).status == 0
        self.book = openpyxl.load_workbook(path)

    def row(self, record_id):
        wanted = self.desk.review(record_id).id
        return next(row for sheet in self.book for row in sheet.iter_rows() if row[0].value == wanted)

    def fill(self, record_id, **cells):
        row = self.row(record_id)
        for header, value in cells.items():
            row[HEADERS.index(header)].value = value
        return f"sheet {row[0].parent.title}, row {row[0].row}: "

    def hand_back(self, *options, path=None):
        self.book.save(self.path)
        return self.cli("review", "import", path or self.path, "-w", self.desk.root, *options)


@pytest.fixture
def desk(tmp_path_factory):
    return copy_desk(tmp_path_factory)


@pytest.fixture
def clerk(cli, desk, tmp_path):
    return Clerk(cli, desk, tmp_path / "核查.xlsx")


def test_the_workbook_has_a_sheet_per_county_with_drop_downs_and_no_formula(clerk):
    assert clerk.book.sheetnames == ["140105小店区", "141102离石区"]
    assert sum(sheet.max_row - 2 for sheet in clerk.book) == 9
    lists = [rule.formula1 for rule in clerk.book.active.data_validations.dataValidation]
    assert lists[0] == '"接受,驳回,接受但保留原名"'
    name = clerk.row("S60")[1]
    assert (name.value, name.data_type) == (HOSTILE, "s")
    assert [cell.protection.locked for cell in clerk.row("S60")] == [True] * 9 + [False] * 9 + [True]
    assert "【候选2】" in clerk.row("S11")[HEADERS.index("来源记录")].value


def test_a_row_puts_the_question_with_what_each_answer_does(clerk):
    assert clerk.row("S9")[HEADERS.index("问题")].value.splitlines() == [
        f"“{SCHOOLS[8]['name']}”是在来源给出的位置，而不在库内的位置吗？",
        "接受：点位移动 1,100 米。",
        "驳回：记录保持不变，此项变更不再提出。",
    ]


def test_a_workbook_from_before_the_question_columns_is_still_read(clerk, desk):
    clerk.fill("S9", 审核结论="驳回")
    for sheet in clerk.book:
        for row in sheet.iter_rows(min_row=3):
            cells = {name: cell.value or "" for name, cell in zip(HEADERS, row, strict=True)}
            earlier = {name: text for name, text in cells.items() if name not in OPTIONAL}
            row[-1].value = f"{cells[SEAL].partition('-')[0]}-{cells_seal(earlier)}"
        sheet.unmerge_cells(str(next(iter(sheet.merged_cells.ranges))))
        for header in reversed(OPTIONAL):
            sheet.delete_cols(HEADERS.index(header) + 1)
    assert clerk.hand_back().status == 0
    assert desk.review("S9").status == "rejected"


def test_each_county_can_get_a_workbook_of_its_own(cli, desk, tmp_path):
    def export(*options):
        return cli("review", "export", "--out", tmp_path / "out.zip", "-w", desk.root, *options)

    for options, names in [
        ((), ["140105小店区.xlsx", "141102离石区.xlsx"]),
        (("--county", "141100"), ["141102离石区.xlsx"]),
    ]:
        assert export(*options).status == 0
        with zipfile.ZipFile(tmp_path / "out.zip") as package:
            assert package.namelist() == names
    assert "0 decisions" in cli("review", "import", tmp_path / "out.zip", "-w", desk.root).out
    assert "no division code" in export("--county", "离石").err
    assert "nothing to send" in export("--layer", "hospital").err


def test_answers_reach_the_database_once(clerk, desk):
    place = (SCHOOLS[8]["lon"] + 0.004, SCHOOLS[8]["lat"])
    lon, lat = (round(float(axis), 7) for axis in cgcs2000_to_bd09(*place))
    clerk.fill("S9", 审核结论="同意", 更正经度=lon, 更正纬度=str(lat), 坐标系="百度(BD-09)")
    clerk.fill("S10", 审核结论="同意但保留原名")
    clerk.fill("S11", 审核结论=" 同 意", 候选序号="２")
    clerk.fill("S60", 审核结论="不同意", 理由="仍在办学", 核查人="县局")
    assert len(clerk.hand_back("--dry-run", "--json").json["decisions"]) == 4
    assert len(desk.with_status("pending")) == 9

    assert clerk.hand_back("--by", "operator", "--json").json["status"] == "published"
    assert (desk.record("S9")["lon"], desk.record("S9")["lat"]) == pytest.approx(place, abs=1e-6)
    assert desk.record("S10")["name"] == SCHOOLS[9]["name"]
    assert desk.record("S11")["address"].endswith("西校区")
    kept = desk.review("S60")
    assert (kept.status, kept.decided_by, kept.reason) == ("rejected", "operator", "仍在办学（核查人：县局）")

    again = {"decisions": 0, "unanswered": 5, "repeated": 4, "skipped": 0}
    assert clerk.hand_back("--json").json["rows"] == again
    clerk.fill("S9", 更正经度=lon + 0.01)
    clerk.fill("S10", 审核结论="同意")
    clerk.fill("S11", 候选序号=1)
    assert clerk.hand_back().err.count("was already accepted by operator") == 3


@pytest.mark.parametrize(
    ("record_id", "cells", "cause"),
    [
        ("S9", {"审核结论": "是"}, "is no verdict"),
        ("S9", {"审核结论": "同意？"}, "is no verdict"),
        ("S9", {"审核结论": "同意", "名称": "另一中学"}, "was edited in 名称"),
        ("S9", {"来源记录": "坐标：112.1, 37.1"}, "was edited in 来源记录"),
        ("S9", {"审核结论": "同意", "校验码": "q00000000-r00000000"}, "check code"),
        ("S9", {"审核结论": "同意", "审核编号": "MID-R1"}, "check code"),
        ("S9", {"审核结论": "同意", "审核编号": None}, "no review id"),
        ("S9", {"更正经度": 112.6, "更正纬度": 37.7}, "no verdict"),
        ("S9", {"审核结论": "同意", "更正经度": 112.6, "更正纬度": 37.7}, "datum"),
        (
            "S9",
            {"审核结论": "同意", "更正经度": 37.7, "更正纬度": 112.6, "坐标系": "CGCS2000"},
            "longitude first",
        ),
        ("S9", {"审核结论": "不同意", "更正经度": 112.6, "更正纬度": 37.7}, "would be lost"),
        (
            "S9",
            {"审核结论": "同意", "更正经度": "#N/A", "更正纬度": "#N/A", "坐标系": "CGCS2000"},
            "needs a longitude",
        ),
        ("S9", {"审核结论": "同意但保留原名"}, "no new name"),
        ("S9", {"审核结论": "接受但保留原名"}, "no new name"),
        ("S9", {"审核结论": "驳回", "更正经度": 112.6, "更正纬度": 37.7}, "would be lost"),
        ("S11", {"审核结论": "接受"}, "has 2 candidates"),
        ("S11", {"审核结论": "同意"}, "has 2 candidates"),
    ],
)
def test_one_bad_row_is_named_and_nothing_is_recorded(clerk, desk, record_id, cells, cause):
    clerk.fill("S10", 审核结论="同意")
    place = clerk.fill(record_id, **cells)
    finished = clerk.hand_back()
    assert finished.status == 2
    assert cause in next(line for line in finished.err.splitlines() if place in line)
    assert len(desk.with_status("pending")) == 9


def test_stale_and_conflicting_rows_are_skipped_only_on_request(cli, clerk, desk):
    clerk.fill("S10", 审核结论="同意")
    clerk.fill("S9", 审核结论="同意")
    cli("review", "reject", desk.review("S9").id, "--by", "colleague", "-w", desk.root)
    clerk.fill("S11", 审核结论="同意", 候选序号=1)
    clerk.book.active.append([cell.value for cell in clerk.row("S11")])
    clerk.book.active.cell(clerk.book.active.max_row, HEADERS.index("候选序号") + 1, 2)
    refusal = clerk.hand_back()
    assert "already rejected by colleague" in refusal.err
    assert refusal.err.count("answered differently") == 2
    assert desk.review("S10").status == "pending"
    assert clerk.hand_back("--skip-problems").status == 0
    assert (desk.record("S10")["name"], desk.review("S11").status) == (NEW_NAME, "pending")


def test_a_sheet_saved_as_csv_with_its_columns_rearranged_reads_the_same(clerk, tmp_path):
    clerk.fill("S60", 审核结论="不同意", 理由="仍在办学")
    with (tmp_path / "saved.csv").open("w", encoding="gb18030", newline="") as file:
        csv.writer(file).writerows(row[::-1] for row in clerk.book["141102离石区"].values)
    saved = clerk.hand_back("--dry-run", "--json", path=tmp_path / "saved.csv").json["decisions"]
    assert len(saved) == 1
    assert saved == clerk.hand_back("--dry-run", "--json").json["decisions"]


def test_a_lost_column_or_another_file_is_refused(clerk, tmp_path):
    (tmp_path / "other.csv").write_text("名称,地址\n某中学,某路\n", encoding="utf-8")
    assert "holds no review sheet" in clerk.hand_back(path=tmp_path / "other.csv").err
    clerk.book.active.cell(2, HEADERS.index("更正经度") + 1, "经度")
    assert "exactly once: 更正经度" in clerk.hand_back().err
