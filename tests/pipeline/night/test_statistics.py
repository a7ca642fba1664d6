import json
from pathlib import Path

import pytest

from tests.agency import Agency

pytestmark = pytest.mark.both_stores

CHANGZHI = [
    ("140400", "长治市", 9003),
    ("140402", "城区", 4001),
    ("140411", "郊区", 3001),
    ("140423", "襄垣县", 2001),
]
HISTORY = "code,name,ended,successors\n140402,城区,2018,140403\n140411,郊区,2018,140403\n140403,潞州区,,\n"


def table(rows, year=2010):
    return [{"区划代码": code, "地区": name, "常住人口": people, "年份": year} for code, name, people in rows]


def update(agency, rows, year=2010, status=0):
    return agency.update(table(rows, year), layer="population", status=status)


def test_a_total_that_its_parts_do_not_make_blocks_and_is_named(agency):
    blocked = update(agency, [*CHANGZHI[:3], ("140423", "襄垣县", 2002)], status=3)
    assert (
        "长治市 (140400) has population 9,003 in 2010, but its 3 parts sum to 9,004" in blocked["problems"][0]
    )
    assert agency.records(layer="population") == {}


def test_rounded_figures_pass_but_columns_in_another_unit_do_not(agency):
    def rows(rural):
        figures = [("140400", 90.01, 50, 40.01), ("140402", 60, 30, 30), ("140411", 30, 20, rural)]
        return [
            dict(zip(["代码", "人口(万人)", "城镇人口(万人)", "乡村人口(万人)"], f, strict=True))
            for f in figures
        ]

    blocked = agency.update(rows(1), "--year", 2010, layer="population", status=3)
    assert (
        "(140411) has population 300,000 in 2010, but its 2 columns sum to 210,000" in blocked["problems"][0]
    )
    assert agency.update(rows(10), "--year", 2010, layer="population")["counts"]["added"] == 3


def test_years_and_levels_leave_each_other_alone(agency):
    counties = [(f"1411{n}", "", 35000 + n) for n in range(21, 31)]
    towns = [(f"141121{n}", "", 2000) for n in range(100, 120)]
    update(agency, [("141121", "", 40000), *counties[1:], *towns])
    later = update(agency, counties[:3], 2020)
    assert (later["counts"]["added"], later["counts"]["missing"]) == (3, 0)
    assert "2020 lacks 临县 (141124)" in later["problems"][0]
    corrected = update(agency, counties)
    assert (corrected["counts"]["updated"], corrected["counts"]["missing"]) == (1, 0)
    assert any("layer.totals" in problem for problem in corrected["problems"])
    assert "input.volume" in str(update(agency, towns[:5], status=3)["problems"])


def test_merged_counties_stay_apart_and_share_todays_code(agency):
    (agency.root / "history.csv").write_text(HISTORY, encoding="utf-8")
    settings = agency.root / "seisync.toml"
    text = settings.read_text(encoding="utf-8").replace(
        "[region]\n", '[region]\ndivisions = "history.csv"\n', 1
    )
    settings.write_text(text, encoding="utf-8")
    first = update(agency, CHANGZHI)
    notes = json.loads(Path(first["report_json"]).read_text(encoding="utf-8"))["outcomes"][0]["notes"]
    assert "城区 (140402), 郊区 (140411) have since merged into 潞州区 (140403)." in notes
    records = agency.records(layer="population").values()
    merged = {row["division"]: row["population"] for row in records if row["county_code"] == "140403"}
    assert merged == {"140402": "4001", "140411": "3001"}
    assert agency.update(agency.folder / "export.csv", layer="population")["status"] == "unchanged"


def test_a_prefectures_workspace_takes_its_own_rows_from_a_provinces_table(cli, tmp_path):
    agency = Agency(cli, tmp_path, region="140400")
    rows = [("140000", "山西省", 14003), ("140100", "太原市", 5000), *CHANGZHI]
    agency.load(table(rows), layer="population")
    kept = {row["division"] for row in agency.records(layer="population").values()}
    assert kept == {code for code, _, _ in CHANGZHI}


def test_another_table_of_statistics_takes_configuration_alone(agency):
    manual = (Path(__file__).parents[3] / "docs/concepts/statistics.md").read_text(encoding="utf-8")
    agency.configure(manual.split("```toml")[-1].split("```")[0])
    agency.load([{"地区": "太原市", "年份": 2020, "医生（万人）": 2.5}], layer="medical")
    assert [row["doctors"] for row in agency.records(layer="medical").values()] == ["25000"]
