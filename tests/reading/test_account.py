import json
from pathlib import Path

from seisync.reports import RunReport
from seisync.reports.render import write_report
from tests.wording import english_in

HOSPITALS = "接诊点名称,接诊点地址,ICU床位,备注,经度,纬度\n青禾医院,迎泽区青禾路1号,8,新建,112.56,37.86\n"


def test_each_set_of_headers_has_its_own_account(read, tmp_path):
    folder = tmp_path / "parks"
    folder.mkdir()
    (folder / "a.csv").write_text("名称,面积（公顷）,备注\n青禾公园,2,新建\n", "utf-8")
    (folder / "b.csv").write_text("公园名称,水域 面积\n松柏公园,300\n", "utf-8")
    (folder / "c.csv").write_text("备注,名称,面积（公顷）\n新建,云岭公园,3\n", "utf-8")
    first, second = read(folder, "park").accounts
    assert [Path(file).name for file in first.tables] == ["a.csv", "c.csv"]
    assert (first.columns, first.units) == ({"name": "名称", "area_m2": "面积（公顷）"}, {"area_m2": "公顷"})
    assert (first.extras, first.unfilled) == (["备注"], [])
    assert (second.columns, second.units, second.extras) == ({"name": "公园名称"}, {}, ["水域 面积"])
    assert [each.option for each in second.unfilled] == ['--column "area_m2=水域 面积"']
    followed = read(folder, "park", columns={"area_m2": "水域 面积"})
    assert followed.records["area_m2"].tolist() == [20_000, 300, 30_000]


def test_a_field_that_was_left_out_on_purpose_needs_no_advice(read):
    assert read("名称,床位数\n青禾医院,80\n", "hospital", columns={"beds": ""}).accounts[0].unfilled == []


def test_statistics(read):
    text = "区县,年份,常住人口（万人）,辖区户籍人口（万人）\n迎泽区,2020,59.4,53.1\n"
    (account,) = read(text, "population").accounts
    assert account.columns == {"name": "区县", "year": "年份", "population": "常住人口（万人）"}
    assert account.units == {"population": "万人"}
    assert [each.option for each in account.unfilled] == ["--column registered=辖区户籍人口（万人）"]


def test_catalogues(read):
    text = "发震时刻,经度,纬度,震级,精定位震源深度,地点\n2020-01-02 03:04:05,112.5,37.8,4.1,9,云岭\n"
    (account,) = read(text, "earthquake", timezone="utc").accounts
    assert account.columns == {
        "time": "发震时刻",
        "lon": "经度",
        "lat": "纬度",
        "magnitude": "震级",
        "name": "地点",
    }
    assert [each.option for each in account.unfilled] == ["--column depth_km=精定位震源深度"]


def test_commands_on_files(cli, tmp_path):
    file = tmp_path / "a.csv"
    file.write_text(HOSPITALS, "utf-8")
    common = ("--layer", "hospital", "--crs", "cgcs2000", "--out", tmp_path / "out.csv")
    done = cli("read", file, *common, "--json")
    assert "name = 接诊点名称, address = 接诊点地址" in done.err
    assert "Kept as extra columns: ICU床位, 备注." in done.err
    assert done.json["columns"][0]["unfilled"][0]["option"] == "--column beds=ICU床位"
    chinese = cli("sites", file, *common, "--lang", "zh").err
    assert ("地址 = 接诊点地址" in chinese, "未使用的列：ICU床位、备注" in chinese) == (True, True)
    assert english_in(chinese) == []
    sides = cli("match", file, file, *common, "--right-column", "beds=ICU床位", "--json").json["columns"]
    assert sides["left"][0]["unfilled"][0]["option"] == "--left-column beds=ICU床位"
    assert (sides["right"][0]["columns"]["beds"], sides["right"][0]["unfilled"]) == ("ICU床位", [])


def test_runs_and_their_reports(agency, tmp_path):
    file = tmp_path / "a.csv"
    file.write_text(HOSPITALS, "utf-8")
    common = (file, "--layer", "hospital", "--crs", "cgcs2000")
    imported = agency("import", *common).out
    assert ("Kept as extra columns: ICU床位, 备注." in imported, "--column beds=ICU床位" in imported) == (
        True,
        True,
    )
    assert "give that option to `seisync update --authority register`" in imported
    summary = agency("update", *common, "--json").json
    assert summary["layers"][0]["columns"][0]["extras"] == ["ICU床位", "备注"]
    page = Path(summary["report"]).read_text("utf-8")
    assert [
        text for text in ("Columns not used", "未使用的列", "--column beds=ICU床位") if text not in page
    ] == []

    stored = json.loads(Path(summary["report_json"]).read_text("utf-8"))
    assert stored["outcomes"][0]["balance"].pop("accounts")[0]["columns"]["address"] == "接诊点地址"
    write_report(RunReport.model_validate(stored), tmp_path / "reports" / "older")
    assert "接诊点地址" in (tmp_path / "reports" / "older" / "report.html").read_text("utf-8")

    agency("update", *common, "--authority", "register", "--column", "beds=ICU床位")
    assert [row["beds"] for row in agency.records(layer="hospital").values()] == ["8"]


def test_a_column_that_was_imported_as_an_extra_makes_no_twins(agency):
    rows = [
        {"名称": "城关卫生院", "注册地址": "小店区云岭街1号", "实际地址": address, "核定床位数": beds}
        for address, beds in (("迎泽区青禾路1号", 30), ("杏花岭区松柏路2号", 40))
    ]
    agency.load(rows, "--column", "address=注册地址", "--column", "beds=", layer="hospital")
    before = agency.records(layer="hospital")
    again = agency.load(rows[::-1], layer="hospital")
    assert agency.records(layer="hospital") == before
    assert "seisync update --authority register" in " ".join(again["problems"])

    agency.load([*rows, rows[0] | {"名称": "白鹭卫生院", "核定床位数": 50}], layer="hospital")
    after = list(agency.records(layer="hospital").values())
    assert sorted((row["核定床位数"], row["beds"]) for row in after) == [("", "50"), ("30", ""), ("40", "")]


def test_a_source_whose_addresses_are_now_read_makes_no_twins(agency):
    rows = [
        {"接诊点名称": f"{name}医院", "接诊点地址": f"迎泽区{name}路1号", "经度": lon, "纬度": 37.86}
        for name, lon in (("青禾", 112.56), ("松柏", 112.58))
    ]
    agency.update(rows, "--column", "address=", layer="hospital")
    before = agency.records(layer="hospital")
    counts = agency.update(rows, layer="hospital")["counts"]
    after = agency.records(layer="hospital")
    assert (after.keys(), counts["filled"], counts["review"]) == (before.keys(), 2, 0)
