import random

import openpyxl
import pandas as pd
import pytest

from seisync.errors import InputError
from seisync.layers import find_layer
from seisync.reading import ReadOptions, read_records
from seisync.reading.cells.coordinates import parse_coordinate

FIRST, SECOND = (112.548889, 37.869444), (112.753333, 37.3125)
PARTS = "甲滑坡,112,32,56,37,52,10\n乙滑坡,112,45,12,37,18,45\n"


def points(reading):
    return [tuple(row) for row in reading.records[["lon", "lat"]].round(6).to_numpy().tolist()]


def said(reading, words):
    return any(words in note for note in reading.notes)


@pytest.fixture
def places(read):
    return lambda content, **options: read(content, "geohazard", crs="cgcs2000", **options)


def scattered(form, count=15):
    chance = random.Random(1).randrange
    angles = [
        (form.format(112, chance(60), chance(60)), form.format(37, chance(60), chance(60)))
        for _ in range(count)
    ]
    return "名称,经度,纬度\n" + "".join(f"{n}号滑坡,{lon},{lat}\n" for n, (lon, lat) in enumerate(angles))


@pytest.mark.parametrize(
    ("written", "degrees"),
    [
        ("112°32′60″", 112.55), ("112°60′", 113), ("112°59′60″", 113), ("112°32′56〃", FIRST[0]),
        ("112˚32´56˝", FIRST[0]), ("112º32`56``", FIRST[0]), ("112⁰32ˊ56〞", FIRST[0]),
        ("112。32’56”", FIRST[0]), ("112°32″56′", FIRST[0]), ("112°32＇56＂E", FIRST[0]),
        ("112d32m56s", FIRST[0]), ("112.32.56", FIRST[0]), ("东经：112度32分56秒", FIRST[0]),
        ("112°32′56″.0", FIRST[0]), ("112。55", 112.55), ("37°52′10″S", -FIRST[1]), ("'112.5", 112.5),
        ("112°32′61″", None), ("112°60′30″", None), ("112°56″", None), ("32′56″", None),
        ("112°32.5′10″", None),
    ],
)  # fmt: skip
def test_the_marks_that_people_type(written, degrees):
    found = parse_coordinate(pd.Series([written], dtype="str")).item()
    assert pd.isna(found) if degrees is None else round(found, 6) == degrees


@pytest.mark.parametrize(
    "header",
    [
        "名称,经度,,,纬度,,\n,度,分,秒,度,分,秒",
        "名称,东经,,,北纬,,\n,°,′,″,°,′,″",
        "名称,地理坐标,,,,,\n,经度,,,纬度,,\n,度,分,秒,度,分,秒",
        "名称,坐标,,,,,\n,度,分,秒,度,分,秒",
        "名称,经度(度),经度(分),经度(秒),纬度(度),纬度(分),纬度(秒)",
        "名称,经度度,经度分,经度秒,纬度度,纬度分,纬度秒",
        "名称,经度,经分,经秒,纬度,纬分,纬秒",
        "名称,经度,分,秒,纬度,分,秒",
        "名称,经度,,,纬度,,",
        "name,lon_d,lon_m,lon_s,lat_d,lat_m,lat_s",
        "name,LongDeg,LongMin,LongSec,LatDeg,LatMin,LatSec",
        "名称,E度,E分,E秒,N度,N分,N秒",
    ],
)
def test_degrees_minutes_and_seconds_in_three_columns(places, header):
    reading = places(f"{header}\n{PARTS}")
    assert (points(reading), reading.rows_in, reading.extra_columns) == ([FIRST, SECOND], 2, ())
    assert said(reading, "read as one angle")


def test_three_columns_under_a_merged_header(places, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["名称", "经度", None, None, "纬度"])
    book.active.append([None, *"度分秒度分秒"])
    book.active.append(["甲滑坡", 112, 32, 56, 37, 52, 10])
    for span in ("A1:A2", "B1:D1", "E1:G1"):
        book.active.merge_cells(span)
    book.save(tmp_path / "a.xlsx")
    assert points(places(tmp_path / "a.xlsx")) == [FIRST]


def test_a_faulty_part_never_gives_a_rough_position(places):
    rows = [
        "112,,,37,,",
        "112,,56,37,52,10",
        "112,75,0,37,52,10",
        "112°,33′,,37°,30′,",
        "112.5,,,37.5,,",
        ",,,,,",
    ]
    lines = "".join(f"{n}号滑坡,{row}\n" for n, row in enumerate(rows))
    reading = places(f"名称,经度度,经度分,经度秒,纬度度,纬度分,纬度秒\n{lines}")
    assert reading.quarantine["source_row"].tolist() == [2, 3, 4]
    assert points(reading)[:2] == [(112.55, 37.5), (112.5, 37.5)]
    assert said(reading, "empty in row 5, and was taken as 0 seconds")


def test_parts_beside_a_decimal_column(places):
    header = "名称,经度(度),经度(分),纬度(度),纬度(分),经度,纬度\n"
    assert points(places(f"{header}甲滑坡,112,33,37,30,112.5501,37.5\n乙滑坡,112,30,37,15,,\n")) == [
        (112.5501, 37.5),
        (112.5, 37.25),
    ]
    with pytest.raises(InputError, match="could each be lon"):
        places(f"{header}甲滑坡,112,33,37,30,112.33,37.3\n")


def test_parts_under_unknown_headers_are_pointed_out_and_can_be_named(places):
    content = f"名称,经度,甲,乙,纬度,丙,丁\n{PARTS}"
    assert said(places(content), "--column lon=A+B+C")
    assert points(places(content, columns={"lon": "经度+甲+乙", "lat": "纬度+丙+丁"})) == [FIRST, SECOND]


@pytest.mark.parametrize(
    ("content", "point"),
    [
        (
            "年,月,日,时,分,秒,纬度,,经度,,震级\n,,,,,,度,分,度,分,\n2020,3,4,5,6,7,37,30,112,33,4.5",
            (112.55, 37.5),
        ),
        ("发震时刻,lat_d,lat_m,lon_d,lon_m,M\n2020-03-04 05:06:07,-0,30,112,33.0,4.5", (112.55, -0.5)),
        ("发震时刻,经度(度分),纬度(度分),震级\n2020-03-04 05:06:07,112.33,37.3,4.5", (112.55, 37.5)),
        ("发震时刻,经度(°),纬度(°),M\n2020-03-04 05:06:07,112,37,4.5", (112, 37)),
    ],
)
def test_a_catalogue_reads_angles_as_places_do(tmp_path, content, point):
    reading = _catalogue(tmp_path, content)
    assert points(reading) == [point]
    assert reading.records["magnitude"].item() == 4.5
    assert reading.records["time"].item().startswith("2020-03-04T05:06:07")


def _catalogue(folder, content):
    (folder / "a.csv").write_text(f"{content}\n", encoding="utf-8")
    return read_records(folder / "a.csv", find_layer("earthquake"), ReadOptions(timezone="utc"))


@pytest.mark.parametrize(
    ("header", "cells", "point"),
    [
        ("名称,经度（度分秒）,纬度（度分秒）", "112.3256,37.5210", FIRST),
        ("名称,经度（度分秒）,纬度", "112.3256,37.521", FIRST),
        ("名称,经度(dd.mmss),纬度(dd.mmss)", "112.33,37.3", (112.55, 37.5)),
        ("名称,经度(DMS),纬度(DMS)", "1.123256E+02,+37.521", FIRST),
        ("名称,经度(DDDMMSS),纬度(DDMMSS)", "1123256,375210", FIRST),
        ("name,lon_dms,lat_dms", "1123256.5,375210", (112.549028, FIRST[1])),
        ("名称,经度(°′″),纬度(°′″)", "E112.3256,37°52′10″", FIRST),
        ("名称,经度,纬度\n,度分秒,度分秒", "112.3256,37.5210", FIRST),
        ("名称,坐标（度.分.秒）,\n,经度,纬度", "112.3256,37.5210", FIRST),
        ("隐患点表（经纬度格式：度分秒）,,\n名称,经度,纬度", "112.3256,37.5210", FIRST),
        ("名称,经纬度（度分秒）", '"112.3256,37.5210"', FIRST),
        ("名称,经度（度分）,纬度（度分）", "11232.7,3730", (112.545, 37.5)),
        ("名称,经度（度分秒）,纬度（度分秒）", "112.548889,37.869444", FIRST),
        ("经纬度已由度分秒转换为度,,\n名称,经度,纬度", "112.3256,37.5210", (112.3256, 37.521)),
        ("各单位2023年度分县烈度分布,,\n名称,经度,纬度", "112.3256,37.5210", (112.3256, 37.521)),
    ],
)
def test_packed_angles_are_read_where_the_table_says_so(places, header, cells, point):
    assert points(places(f"{header}\n甲滑坡,{cells}\n")) == [point]


def test_a_degree_sign_outranks_the_header_with_a_note(places):
    reading = places("名称,经度(DMS),纬度(DMS)\n甲滑坡,112.3256°,37.521°\n")
    assert points(reading) == [(112.3256, 37.521)]
    assert said(reading, "read as decimal degrees")


def test_one_impossible_packed_angle_is_quarantined(places):
    reading = places("名称,经度(DMS),纬度(DMS)\n甲滑坡,112.3256,37.521\n乙滑坡,112.7512,37.1845\n")
    assert (points(reading), reading.quarantine["source_row"].tolist()) == ([FIRST], [3])


def test_a_long_column_that_never_passes_sixty_is_pointed_out(places):
    packed = scattered("{}.{:02}{:02}")
    assert said(places(packed), "add （度分秒） to both headers")
    assert not places(packed + "末号滑坡,112.7,37.5\n").notes
    assert not places(scattered("{}.{:02}{:02}", count=3)).notes
    told = places(packed.replace("度,纬度", "度（度分秒）,纬度（度分秒）"))
    assert points(told) == points(places(scattered("{}°{}′{}″"))) == points(places(scattered("{}{:02}{:02}")))


def test_a_few_long_numbers_are_not_guessed_at(places):
    with pytest.raises(InputError, match="1123256, which may mean 112°32′56″"):
        places("名称,经度,纬度\n甲滑坡,1123256,375210\n")
