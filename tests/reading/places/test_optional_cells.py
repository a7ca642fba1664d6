import csv

import openpyxl
import pandas as pd
import pytest

from seisync.layers import find_layer
from seisync.reading import ReadOptions, read_records
from tests.agency import schools


def column(header, cells):
    return f"名称,{header}\n" + "".join(f'{n}号公园,"{cell}"\n' for n, cell in enumerate(cells))


def values(reading, field):
    return [None if pd.isna(value) else value for value in reading.records[field]]


def test_an_estimate_gives_the_figure_that_it_names(read):
    figures = {
        "约7600人": 7600, "5000余人": 5000, "近万人": 10_000, "300多张": 300, "1.2万余": 12_000,
        "约 1,200 人": 1200, "800人左右": 800, "10多万": 100_000, "两万余人": 20_000, "近千人": 1000,
        "～500": 500, "600+": 600, "900（估）": 900, "3万5千": 35_000, "5千人": 5000, "70": 70,
    }  # fmt: skip
    reading = read(column("容纳人数", figures), "shelter")
    assert values(reading, "capacity_people") == list(figures.values())
    (note,) = reading.notes
    assert "and 5 more" in note
    assert "7600人 for 约7600人" in note


def test_an_estimate_keeps_its_unit(read):
    reading = read(column("面积（公顷）", ["约1.5", "3亩多", "约2万平方米", "5000余㎡", "5千"]), "shelter")
    assert values(reading, "area_m2") == [15_000, 2000, 20_000, 5000, None]


def test_a_bad_optional_cell_costs_only_itself(read):
    cells = ["大于500", "200-300", "500人以上", "不足百人", "数千人", "-5", "30户120人", "40"]
    reading = read(column("容纳人数", cells), "shelter")
    assert values(reading, "capacity_people") == [None] * 7 + [40]
    assert reading.unread_cells["value"].tolist() == cells[:-1]
    assert reading.notes[1].startswith("places.csv, row 3: one cell was left empty")
    assert "容纳人数 is 200-300, which is not a number but a range" in reading.notes[1]
    assert "in all, 7 cells of 容纳人数" in reading.notes[-1]


def test_a_code_is_found_among_its_trimmings(read):
    codes = {
        "公园绿地": "公园", "2.广场": "广场", "公园类": "公园", "绿地（街头）": "绿地", "室内型": "室内场馆",
        "公园、广场": None, "公园（含广场）": None, "公园（拟建）": None, "非公园": None,
    }  # fmt: skip
    assert values(read(column("场地类型", codes), "shelter"), "ground") == list(codes.values())


def test_a_quarantined_rows_cells_are_not_listed_again(read):
    reading = read("名称,容纳人数,经度,纬度\n青禾公园,很多,东边,37.5\n", "shelter", crs="cgcs2000")
    assert (len(reading.quarantine), len(reading.unread_cells)) == (1, 0)


def test_a_unit_goes_with_its_unreadable_number(read):
    reading = read("仓库,物资名称,数量,单位\n云岭库,帐篷,若干,箱\n", "supply_stock")
    assert (values(reading, "quantity"), values(reading, "unit")) == ([None], [None])


@pytest.mark.parametrize(
    ("layer", "content", "used", "unread"),
    [
        ("population", "行政区划代码,年份,常住人口（人）\n140105,2020,约7600\n140106,2020,7600", 1, 0),
        (
            "earthquake",
            "time,lon,lat,depth,mag\n2020-03-04T05:06Z,112,37,浅,4\n2020-04-04T05:06Z,112,37,9,大",
            1,
            1,
        ),
    ],
)
def test_what_a_row_is_there_for_still_quarantines_it(tmp_path, layer, content, used, unread):
    (tmp_path / "a.csv").write_text(f"{content}\n", encoding="utf-8")
    reading = read_records(tmp_path / "a.csv", find_layer(layer), ReadOptions())
    assert (len(reading.records), len(reading.quarantine), len(reading.unread_cells)) == (used, 1, unread)


def shelters(capacities):
    rows = zip(schools(len(capacities)), capacities, strict=True)
    return [row | {"name": row["name"][:2] + "避难场所", "容纳人数": capacity} for row, capacity in rows]


def test_bad_cells_keep_the_stored_values_until_a_column_is_mostly_bad(agency):
    agency.load(shelters([500] * 12), layer="shelter")
    agency.update(shelters(["很多"] * 5 + [500] * 6 + [600]), "--authority", "register", layer="shelter")
    stored = [row["capacity_people"] for row in agency.records(layer="shelter").values()]
    assert sorted(stored) == ["500"] * 11 + ["600"]
    listed = [openpyxl.load_workbook(path) for path in agency.root.rglob("lists.xlsx")]
    assert [sheet.max_row for book in listed for sheet in book if "留空的单元格" in sheet.title] == [6]

    blocked = agency.update(shelters(["很多"] * 7 + [700] * 5), layer="shelter", status=3)
    assert "input.quarantine_share" in str(blocked)


def test_read_lists_every_unread_cell(cli, tmp_path):
    (tmp_path / "a.csv").write_text(column("容纳人数", ["很多"] * 7), encoding="utf-8")
    cells = tmp_path / "cells.csv"
    cli(
        "read", tmp_path / "a.csv", "--layer", "shelter", "--out", tmp_path / "o.csv", "--unread-cells", cells
    )
    listed = list(csv.DictReader(cells.read_text(encoding="utf-8-sig").splitlines()))
    assert [(row["source_row"], row["value"]) for row in listed] == [(str(n), "很多") for n in range(2, 9)]
