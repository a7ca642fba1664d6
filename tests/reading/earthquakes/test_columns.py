"""Magnitudes, depths and times in the columns that catalogues really give them."""

import pandas as pd
import pytest

from seisync.errors import InputError
from seisync.tables import write_xlsx
from tests.reading.values import said, values

MAGNITUDE = ("magnitude", "magnitude_type")


def catalogue(header, *rows):
    lines = (f"2021-03-02T01:02:{10 + at}Z,{100 + at},37,{row}" for at, row in enumerate(rows))
    return "\n".join([f"time,lon,lat,{header}", *lines, ""])


@pytest.mark.parametrize(
    "header", ["震级类型,震级值", "震级类型,震级大小", "規模類型,規模", "Type,Mag", "震级,震级"]
)
def test_a_magnitude_beside_its_type(events, header):
    reading = events(
        f"日期,时间(北京时间),纬度(°),经度(°),深度(km),{header},参考地点\n"
        "2021/03/02,21:48:34.5,25.67,99.87,8,Ms,5.4,云南某县\n"
        "2021/03/05,02:10:00.0,26.67,100.89,8,ML,3.0,云南某县\n"
    )
    assert values(reading, *MAGNITUDE) == [[5.4, "Ms"], [3.0, "ML"]]


@pytest.mark.parametrize("header", ["ML,mB,mb,Ms7,Ms,Mw", "震级(ML),震级(mB),体波震级,Ms7震级,MS,mag_mw"])
def test_each_event_keeps_its_own_scale_and_its_other_magnitudes(events, header):
    rows = [
        "5.0,5.6,5.2,5.3,5.4,0",
        "-0.4,0,-9.9,,-1,",
        ",4.9,4.6,,,",
        ",4.9,,,,",
        "x,,,,6.1,6.0",
        "0,0,0,0,0,0",
    ]
    reading = events(catalogue(header, *rows, "x,,,,,"))
    assert values(reading, *MAGNITUDE, "magnitude_text") == [
        [5.4, "Ms", "Ms 5.4; Ms7 5.3; mb 5.2; mB 5.6; ML 5.0"],
        [-0.4, "ML", None],
        [4.6, "mb", "mb 4.6; mB 4.9"],
        [4.9, "mB", None],
        [6.0, "Mw", "Mw 6.0; Ms 6.1"],
        [None, None, None],
    ]
    assert reading.extra_columns == tuple(header.split(","))
    assert reading.quarantine["source_row"].tolist() == [8]
    assert "first that it has of Mw, Ms, Ms7, mb, mB, ML" in said(reading)
    assert "in row 6, one of several magnitudes" in said(reading)


def test_the_catalogues_or_the_users_choice_of_magnitude_comes_first(events):
    text = catalogue("M,Ms,ML", "5.0,5.4,5.0", "-9.9,,3.1", "4.4,4.1,")
    assert values(events(text), *MAGNITUDE) == [[5.0, "ML"], [3.1, "ML"], [4.4, None]]
    assert values(events(text), "magnitude_text")[2] == "4.4; Ms 4.1"
    assert values(events(text, columns={"magnitude": "Ms"}), "magnitude") == [5.4, None, 4.1]
    assert values(events(catalogue("震级类型,Ms,ML", "ML,5.4,5.0")), *MAGNITUDE) == [[5.0, "ML"]]


def test_variants_of_a_scale_keep_their_names(events):
    reading = events(catalogue("Ms,Ms_BB,Mww", ",5.1,", "5.0,5.1,5.2"))
    assert values(reading, *MAGNITUDE) == [[5.1, "Ms_BB"], [5.2, "Mww"]]


def test_scales_under_a_merged_header(events):
    text = "日期,经度,纬度,震级,\n,,,Ms,ML\n2021-03-02,112,37,,3.1\n2021-03-03,112,37,5.1,\n"
    assert values(events(text), *MAGNITUDE) == [[3.1, "ML"], [5.1, "Ms"]]


def test_a_catalogue_without_magnitudes_says_so(events):
    text = catalogue("震级类型,测定震级甲", "Ms,5.4")
    reading = events(text)
    assert "no column for the magnitude" in said(reading)
    assert "--column magnitude=测定震级甲" in said(reading)
    assert values(reading, "震级类型") == ["Ms"]
    assert values(events(text, columns={"magnitude": "测定震级甲"}), *MAGNITUDE) == [[5.4, "Ms"]]


def test_taiwans_list_in_big5(events):
    reading = events(
        "編號,地震時間,經度,緯度,規模,深度,最大震度,位置\n"
        "012   ,2021-03-02 21:07:36,121.5,23.5,5.6,11.2,5弱,雲嶺縣政府東方  12.3  公里\n"
        "小區域有感地震,2021-03-03 01:07:36,121.1,22.9,3.6,8,2,青禾縣近海\n".encode("big5")
    )
    assert values(reading, "time", "magnitude", "depth_km", "intensity") == [
        ["2021-03-02T13:07:36Z", 5.6, 11.2, None],
        ["2021-03-02T17:07:36Z", 3.6, 8, None],
    ]
    assert values(reading, "name")[1] == "青禾縣近海"


@pytest.mark.parametrize(
    "header", ["深度(m)", "震源深度/米", "深度米", "depth_m", "DepthInMeters", "深度（公尺）"]
)
def test_depth_in_metres(events, header):
    reading = events(catalogue(header, "600", "450", "12300", "900000"))
    assert values(reading, "depth_km") == [0.6, 0.45, 12.3, None]
    assert reading.units["depth_km"]
    assert "is 900000, which is not between" in said(reading)


def test_the_unit_of_depth_in_a_row_a_caption_or_a_cell(events, tmp_path):
    assert values(events(catalogue("深度", "600").replace("\n", "\n,°,°,m\n", 1)), "depth_km") == [0.6]
    assert values(events("矿震目录（深度单位：米）\n" + catalogue("深度", "600")), "depth_km") == [0.6]
    reading = events(catalogue("深度", "600m", "8 km", "450米", "10", "-9.9", "浅"))
    assert values(reading, "depth_km") == [0.6, 8, 0.45, 10, None, None]
    assert "深度 is 浅" in said(reading)
    sheet = pd.DataFrame({"时间": ["2021-03-02"], "经度": 112, "纬度": 37, "深度(m)": 600})
    write_xlsx({"a": sheet}, tmp_path / "a.xlsx")
    assert values(events((tmp_path / "a.xlsx").read_bytes(), "b.xlsx"), "depth_km") == [0.6]


def test_a_row_of_units_in_aligned_text(events):
    text = (
        "日期        纬度   经度    深度  Ms   ML\n"
        "           (deg)  (deg)   (m)\n"
        "2021-03-02  37.50  112.50   600       3.1\n"
        "2021-03-03  37.50  112.50        4.0  4.4\n"
    )
    reading = events(text)
    assert values(reading, "depth_km", *MAGNITUDE) == [[0.6, 3.1, "ML"], [None, 4.0, "Ms"]]
    assert "row 2 does not line up" in said(reading)


def test_depths_that_cannot_be_kilometres(events):
    text = catalogue("depth", "600", "12000")
    with pytest.raises(InputError, match=r"row 3: depth is 12000.*--unit m"):
        events(text)
    assert values(events(text, units=("m",)), "depth_km") == [0.6, 12]
    assert "If it is in metres" in said(events(catalogue("depth", "600", "450")))
    assert values(events(catalogue("depth", "10", "12", "1200")), "depth_km") == [10, 12, None]


PARTS = "year,month,day,hour,minute,second"


@pytest.mark.parametrize(
    ("header", "row", "time"),
    [
        (f"date,{PARTS}", "2015-02-17 11:41:07.820,2015,2,17,11,41,7", "11:41:07.820"),
        (f"time,{PARTS}", "2015-02-17 11:41:59.820,2015,2,17,11,42,0", "11:41:59.820"),
        (f"time,{PARTS}", "2015/2/17 11:41,2015,2,17,11,41,7", "11:41:07"),
        (f"time,{PARTS}", "41:07.8,2015,2,17,11,41,7", "11:41:07"),
        (f"time,{PARTS}", ",2015,2,17,11,41,7", "11:41:07"),
        ("日期,时,分,秒", "2015-02-17 00:00:00,11,41,7", "11:41:07"),
        ("年,月,日,时间", "2015,2,17,11:41:07", "11:41:07"),
        ("date,time", "2015-02-17 00:00:00,11:41:07", "11:41:07"),
        ("date,time", "20150217,114107.5", "11:41:07.500"),
        ("date,time", "2015-02-17,1141", "11:41"),
    ],
)
def test_a_time_beside_its_parts(events, header, row, time):
    reading = events(f"{header},lon,lat\n{row},112,37\n", timezone="utc")
    assert values(reading, "time") == [f"2015-02-17T{time}Z"]


def test_a_time_that_disagrees_with_its_parts(events):
    def text(*hours, zone=""):
        rows = [
            f"2015-02-17 11:41:0{at}{zone},2015,2,17,{hour},41,{at},112,37" for at, hour in enumerate(hours)
        ]
        return "\n".join([f"date,{PARTS},lon,lat", *rows, ""])

    def hours(reading):
        return [time[11:13] for time in values(reading, "time")]

    one = events(text(11, 12, 11), timezone="utc")
    assert one.quarantine["source_row"].tolist() == [3]
    assert "date is 2015-02-17 11:41:01, but" in one.quarantine["reason"][0]
    with pytest.raises(InputError, match="--column date=date to take the first, or --column date= to"):
        events(text(19, 19), timezone="utc")
    assert hours(events(text(19, 19), timezone="utc", columns={"date": "date"})) == ["11", "11"]
    assert hours(events(text(19, 19), timezone="utc", columns={"date": ""})) == ["19", "19"]
    zoned = events(text(19, 19, zone="Z"))
    assert hours(zoned) == ["11", "11"]
    assert "disagree with date" in said(zoned)
