import csv
import shutil

import pytest

from seisync.geo.distance import distance_m
from seisync.reading import read_tables


@pytest.mark.parametrize(
    ("file", "crs", "rows", "records"),
    [
        ("poi/amap-medical-beijing-2020.csv", "gcj02", 19_792, 19_313),
        ("poi/amap-v3-pois-shijingshan.json", None, 120, 107),
        ("poi/amap-v3-response.json", None, 20, 20),
        ("poi/南昌市学校POI_原始去重版.xlsx", "gcj02", 894, 894),
        ("poi/gauss-kruger", None, 498, 498),
        ("poi/beijing-primary-schools.geojson", "gcj02", 1492, 1492),
        ("poi/osm-overpass-shanghai-health.json", None, 519, 371),
        ("registers/moe-2017-普通.xls", None, 2631, 2631),
        ("registers/moe-2022-普通.xls", None, 2759, 2759),
        ("registers/moe-2025-普通.xls", None, 2919, 2919),
        ("registers/moe-2022-成人.xls", None, 254, 254),
        ("registers/moe-2025-成人.xls", None, 248, 248),
    ],
)
def test_counts(read, shared, file, crs, rows, records):
    reading = read(shared(f"data/{file}"), crs=crs)
    assert (reading.rows_in, len(reading.records), len(reading.quarantine)) == (rows, records, 0)
    assert reading.records["county_code" if "moe" in file else "lon"].notna().all()


@pytest.mark.parametrize(
    ("file", "rows"),
    [
        ("poi/amap_poicode.xlsx", 906),
        ("registers/moe-renames-2017-2025.csv", 285),
        ("divisions/streets_2023.csv", 41_352),
        ("boundaries/110000.json", 16),
        ("catalogues/ceic-2012-2022.xls", 10_122),
        ("catalogues/ceic-2012-2022-gbk.csv", 10_122),
        ("catalogues/速报目录.xls", 10_555),
    ],
)
def test_tables_of_other_things(shared, file, rows):
    assert sum(len(table.cells) for table in read_tables(shared(f"data/{file}"))) == rows


def test_levels_of_type_are_joined(read, shared):
    records = read(shared("data/poi/amap-medical-beijing-2020.csv"), "hospital", crs="gcj02").records
    assert records.loc[0, ["category", "county_code"]].tolist() == [
        "医疗保健服务;综合医院;三级甲等医院",
        "110101",
    ]


def test_gauss_kruger_agrees_with_the_same_places_in_gcj02(read, shared):
    amap = read(shared("data/poi/南昌市学校POI_原始去重版.xlsx"), crs="gcj02").records
    pairs = read(shared("data/poi/gauss-kruger")).records.merge(amap, on="id")
    assert len(pairs) == 498
    assert distance_m(pairs["lon_x"], pairs["lat_x"], pairs["lon_y"], pairs["lat_y"]).max() < 5


def test_both_ministry_lists_are_one_delivery(read, shared, tmp_path):
    for name in ("moe-2022-普通.xls", "moe-2022-成人.xls"):
        shutil.copy(shared(f"data/registers/{name}"), tmp_path)
    records = read(tmp_path, "university").records
    assert records["county_code"].str.startswith("14").sum() == 91
    assert records["id"].equals(records["register_id"])


def test_a_line_break_is_no_rename(read, shared):
    old, new = (read(shared(f"data/registers/moe-{year}-普通.xls")).records for year in (2017, 2025))
    pairs = old.merge(new, on="id")
    with shared("data/registers/moe-renames-2017-2025.csv").open(encoding="utf-8", newline="") as file:
        listed = list(csv.DictReader(file))
    renamed = {
        row["code"]
        for row in listed
        if "".join(row["name_2017"].split()) != "".join(row["name_2025"].split())
    }
    assert set(pairs.loc[pairs["name_x"] != pairs["name_y"], "id"]) == renamed
    assert len(renamed) < len(listed)
    assert (len(old) - len(pairs), len(new) - len(pairs)) == (44, 332)
