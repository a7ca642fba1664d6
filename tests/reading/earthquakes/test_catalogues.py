import json
import random
import re

import pandas as pd
import pytest

from seisync.errors import InputError
from seisync.layers import find_layer
from seisync.layers.registry import define_layer
from seisync.reading import ReadOptions, read_records
from seisync.tables import write_xlsx

LAYER = find_layer("earthquake")
EQT = """\
 -231 0 0 0 0 0 36.50 111.506.50 -1  0
 1402 917 0 0 0 38.60 112.700.00 -1  0
 2001 7281942 3-39.40-118.107.50120  0合成地点
 2001 7281942 3 39.40 118.107.50 1
   -6214211 8 428 36.11  69.834.40 -1  0
 20011328194253 39.40 118.107.50 11  0
"""
FEATURE = {
    "type": "Feature",
    "id": "zz01",
    "properties": {"time": 1700000000500, "mag": 5.1, "magType": "mb", "net": "zz", "ids": ",zz01,yy9,"},
    "geometry": {"type": "Point", "coordinates": [0, -12.5, 33]},
}
SAMPLES = {
    "a.eqt": EQT,
    "a.csv": "发震时刻（北京时间）,经度,纬度,深度,震级,烈度\n"
    "2020-01-02 03:04:05,112.5,37.5,10,6¾,Ⅷ\n前70年6月,119,36,,7,9\n",
    "b.csv": "id,year,month,day,hour,min,sec,lat,lon,mag\n"
    "a1,-70,6,1,0,0,0,36,119,7\na2,1999,1,2,3,4,5.5,36,119,4\n",
    "a.geojson": json.dumps({"type": "FeatureCollection", "features": [FEATURE]}),
}


@pytest.fixture
def read(tmp_path):
    def run(text, name="events.csv", layer=LAYER, **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        reading = read_records(tmp_path / name, layer, ReadOptions(**options))
        assert reading.rows_in == len(reading.records) + sum(reading.filtered.values()) + len(
            reading.quarantine
        )
        return reading

    return run


def column(reading, name):
    return [None if pd.isna(value) else value for value in reading.records[name]]


def one_per_row(header, cells, rest="lon,lat", values="{n},37"):
    rows = (f'"{cell}",{values.format(n=number)}' for number, cell in enumerate(cells, start=100))
    return "\n".join([f"{header},{rest}", *rows, ""])


def test_times_become_utc_with_only_their_known_parts(read):
    expected = {
        "2022-05-03 07:33:42": ("2022-05-02T23:33:42Z", "second", 2022),
        "2009-1-01 02:27:51.25": ("2008-12-31T18:27:51.250Z", "second", 2008),
        "1988/7/1 9:33": ("1988-07-01T01:33Z", "minute", 1988),
        "1976年7月28日3时42分53秒": ("1976-07-27T19:42:53Z", "second", 1976),
        "1920年12月16日20时": ("1920-12-16T12Z", "hour", 1920),
        "2020-01-01T00:00:01Z": ("2020-01-01T00:00:01Z", "second", 2020),
        "2020-01-01 00:00:01-05:30": ("2020-01-01T05:30:01Z", "second", 2020),
        "20080512142804": ("2008-05-12T06:28:04Z", "second", 2008),
        "5/23/2021 12:04:11 AM": ("2021-05-22T16:04:11Z", "second", 2021),
        "2021/5/23 下午2:04:11": ("2021-05-23T06:04:11Z", "second", 2021),
        "44684.398402778": ("2022-05-03T01:33:42Z", "second", 2022),
        "1303-09-17": ("1303-09-17", "day", 1303),
        "1500-02-29": ("1500-02-29", "day", 1500),
        "512年5月": ("0512-05", "month", 512),
        "1038": ("1038", "year", 1038),
        "公元前231年": ("-0230", "year", -231),
        "-0069-06-01": ("-0069-06-01", "day", -70),
    }
    found = read(one_per_row("time", expected), timezone="beijing").records
    assert found[["time", "time_precision", "year"]].to_numpy().tolist() == [[*v] for v in expected.values()]


@pytest.mark.parametrize(
    "cell", ["2021-02-29 01:02:03", "2021-01-01 24:10:00", "yesterday", "1/2/2021 3:04", ""]
)
def test_a_time_that_is_none_or_unclear_is_quarantined(read, cell):
    reading = read(one_per_row("time", ["2020-01-01 01:02:03", cell]), timezone="utc")
    assert reading.quarantine["source_row"].tolist() == [3]
    assert reading.quarantine["reason"][0].startswith("time is ")


def test_well_known_earthquakes_tell_the_zone_only_when_they_agree(read):
    header, wenchuan, lushan = (
        "time,lon,lat,mag\n",
        "2008-05-12 {}:28:04,103.4,31.0,8\n",
        "2013-04-20 {}:02:46,103.0,30.3,7\n",
    )
    for hours in (("06", "00"), ("14", "08")):
        reading = read(header + wenchuan.format(hours[0]) + lushan.format(hours[1]))
        assert column(reading, "time") == ["2008-05-12T06:28:04Z", "2013-04-20T00:02:46Z"]
        assert "well-known earthquakes" in " ".join(reading.notes)
    for rows in (wenchuan.format("14"), wenchuan.format("14") + lushan.format("00")):
        with pytest.raises(InputError, match="--timezone"):
            read(header + rows)


def test_the_zone_is_never_guessed(read):
    text = one_per_row("发震时刻", ["2020-01-01 09:00:01"])
    with pytest.raises(InputError, match=r"events\.csv, row 2: .*--timezone"):
        read(text)
    for header, hour in (("发震时刻（北京时间）", "01"), ("Time (UTC)", "09"), ("time (UTC+8)", "01")):
        assert column(read(text.replace("发震时刻", header)), "time") == [f"2020-01-01T{hour}:00:01Z"]
    overridden = read(text.replace("发震时刻", "Time (UTC)"), timezone="+08:00")
    assert column(overridden, "time") == ["2020-01-01T01:00:01Z"]
    assert "in place of the file's own UTC" in overridden.notes[0]
    assert column(read(one_per_row("发震时刻", ["1303-09-17"])), "time") == ["1303-09-17"]


def test_seconds_that_are_all_zero_were_lost(read):
    times = [f"2020-01-01 09:0{minute}:00" for minute in range(6)]
    assert set(column(read(one_per_row("time", times), timezone="utc"), "time_precision")) == {"minute"}


def test_midnight_in_a_workbook_is_still_a_time_of_day(tmp_path):
    times = [f"2020-01-02 09:00:{second}" for second in range(10, 30)] + ["2020-01-02"]
    write_xlsx({"a": pd.DataFrame({"时间（北京时间）": times, "经度": 112, "纬度": 37})}, tmp_path / "a.xlsx")
    assert column(read_records(tmp_path / "a.xlsx", LAYER), "time")[-1] == "2020-01-01T16:00:00Z"


def test_a_date_and_a_time_in_two_columns_are_joined(read):
    text = "日期,时间,经度,纬度\n2020-01-02,03:04:05,190,37\n1303-09-17,,112,0\n"
    reading = read(text, timezone="beijing")
    assert column(reading, "time") == ["2020-01-01T19:04:05Z", "1303-09-17"]
    assert reading.records[["lon", "lat"]].to_numpy().tolist() == [[-170, 37], [112, 0]]


def test_magnitudes_keep_their_fractions_and_types(read):
    cells = ["6¾", "5 1/2", "43/4", "Ms6.5", "4.2级", "≥8", "-0.3", "4,5", "strong", "65"]
    reading = read(one_per_row("震级(ML)", cells, "time,lon,lat", "1600,{n},37"))
    assert column(reading, "magnitude") == [6.75, 5.5, 4.75, 6.5, 4.2, 8, -0.3, 4.5]
    assert column(reading, "magnitude_text") == ["6¾", "5 1/2", "43/4", None, None, "≥8", None, None]
    assert column(reading, "magnitude_type") == ["ML"] * 3 + ["Ms"] + ["ML"] * 4
    assert reading.quarantine["source_row"].tolist() == [10, 11]


def test_intensities_are_roman(read):
    reading = read(
        one_per_row("震中烈度", ["Ⅷ", "9", "Ⅸ+", "vii", "7～8度", "-", "13"], "time,lon,lat", "1600,{n},37")
    )
    assert column(reading, "intensity") == ["VIII", "IX", "IX+", "VII", "VII-VIII", None, None]
    assert "震中烈度 is 13" in " ".join(reading.notes)


def test_collapses_and_blasts_are_marked_whatever_the_type_column_says(read):
    expected = {
        "甲县（塌陷）": "collapse",
        "甲县(疑似塌陷)": "suspected collapse",
        "甲县（爆破)": "blast",
        "甲县(疑爆)": "suspected blast",
        "甲县（矿震）": "rock burst",
        "甲县（有感）": "earthquake",
        "塌陷区镇": "earthquake",
    }
    reading = read(one_per_row("参考位置", expected, "事件类型,time,lon,lat", "天然地震,1600,{n},37"))
    assert column(reading, "event_type") == list(expected.values())
    reading = read(one_per_row("type", ["quarry blast", "landslide"], "time,lon,lat", "1600,{n},37"))
    assert column(reading, "event_type") == ["blast", "landslide"]


def test_eqt_is_read_by_its_columns(read):
    reading = read(EQT, "a.eqt", timezone="utc")
    assert column(reading, "time") == ["-0230", "1402-09-17", "2001-07-28T19:42:03Z"]
    assert column(reading, "magnitude") == [6.5, None, 7.5]
    assert column(reading, "depth_km") == [None, None, 120]
    assert reading.records.loc[2, ["lon", "lat", "name"]].tolist() == [-118.1, -39.4, "合成地点"]
    assert reading.quarantine["source_row"].tolist() == [4, 5, 6]


def test_the_feeds_own_forms_say_whose_they_are_and_their_zone(read):
    usgs = read(SAMPLES["a.geojson"], "a.geojson")
    assert usgs.publisher == "usgs"
    wanted = ["event_id", "time", "lon", "depth_km", "magnitude_type", "other_ids"]
    assert usgs.records.loc[0, wanted].tolist() == [
        "zz01",
        "2023-11-14T22:13:20.500Z",
        0,
        33,
        "mb",
        "zz01,yy9",
    ]
    item = {
        "CATA_ID": "CD1",
        "O_TIME": "2020-01-02 09:00:01",
        "EPI_LAT": "37",
        "EPI_LON": "112",
        "IS_DEL": "",
    }
    older = read(
        f"({json.dumps({'shuju': [item, item | {'CATA_ID': 'CD2', 'IS_DEL': '1'}], 'page': 1})})", "a.json"
    )
    assert (older.publisher, column(older, "time")) == ("cenc", ["2020-01-02T01:00:01Z"])
    assert older.deletions["event_id"].tolist() == ["CD2"]


def test_repeats_go_and_aftershocks_stay(read):
    reading = read(
        "time (UTC),lon,lat,mag,place\n"
        "2020-01-01 01:02:03,112,37,3.0,甲（更正）\n2020-01-01 01:02:03,112,37,3.0,甲\n"
        "2020-01-01 01:02:05,112,37,3.0,甲\n2020-01-01 02:02,112,37,3.0,乙\n2020-01-01 02:02,112,37,3.0,乙\n"
    )
    assert column(reading, "name") == ["甲（更正）", "甲", "乙", "乙"]
    assert reading.records["id"].is_unique
    revised = read(
        "id,time,lon,lat,mag,updated\na1,2020-01-01T01:02:04Z,112,37,3.2,2020-01-03T00:00:01Z\n"
        "a1,2020-01-01T01:02:03Z,112,37,3.0,2020-01-02T00:00:01Z\na1,2021-01-01T01:02:03Z,112,37,5,\n"
    )
    assert column(revised, "magnitude") == [3.2, 5]


def test_a_sign_is_never_dropped(read):
    assert read("time,lon,lat\n1600,118.27-,37\n").records.empty


def test_a_field_added_in_configuration_is_read(read):
    layer = define_layer("earthquake", {"fields": {"deaths": {"label_zh": "死亡人数", "type": "integer"}}})
    assert column(read("time,lon,lat,死亡人数\n1600,112,37,12\n", layer=layer), "deaths") == [12]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,lon,lat\n甲,112,37\n", "no column for time"),
        ("time,lat,lon\n1600,112,37\n", "--column lon=lat"),
        ("时间(UTC),时间(北京),lon,lat\n1600,1600,112,37\n", "could each be time"),
    ],
)
def test_an_unusable_file_is_refused_with_the_remedy(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.slow
def test_damaged_catalogues_are_read_or_refused_but_never_crash(read, name):
    chance, used = random.Random(name), 0
    for _ in range(12):
        text = SAMPLES[name]
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(text))
            junk = chance.choice(
                ["", "-", "9", "99999999999", "1e308", ".", ",", " ", "¾", "年", "Z", "\n", "null"]
            )
            text = text[:at] + junk + text[at + chance.randint(0, 2) :]
        try:
            records = read(text, name, timezone="beijing").records
        except InputError:
            continue
        used += len(records)
        assert records["id"].is_unique
        assert all(re.fullmatch(r"-?\d{4}(-\d\d(-\d\d(T[\d:.]+Z)?)?)?", time) for time in records["time"])
    assert used


def test_the_command_writes_the_promised_columns_first(cli, tmp_path):
    (tmp_path / "a.csv").write_text(SAMPLES["b.csv"], encoding="utf-8")
    arguments = ("read", tmp_path / "a.csv", "--kind", "earthquakes", "--out", tmp_path / "out.csv")
    assert cli(*arguments).status == cli(*arguments, "--timezone", "mars").status == 2
    assert cli(*arguments, "--timezone", "utc").status == 0
    header, first, _ = (tmp_path / "out.csv").read_text(encoding="utf-8").splitlines()
    assert header.startswith("id,time,lon,lat,depth_km,magnitude,place,")
    assert first.startswith("a1,-0069-06-01,119.0,36.0,,7.0,,day,-70,")


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("速报目录.xls", (10_555, 5, 0)),
        ("signif.txt", (6066, 0, 6)),
        ("usgs_fdsn_china_limit5.geojson", (5, 0, 0)),
    ],
)
def test_public_catalogues_have_their_counts(shared, name, counts):
    reading = read_records(shared(f"data/catalogues/{name}"), LAYER)
    assert (reading.rows_in, reading.filtered.get("duplicates", 0), len(reading.quarantine)) == counts


def test_the_public_eqt_file_agrees_with_its_twin(shared):
    eqt, twin = (
        read_records(shared(f"data/catalogues/{name}"), LAYER)
        for name in ("JIACHENGCATALOG2.EQT", "cncat_mw.txt")
    )
    assert eqt.quarantine["source_row"].tolist() == [*range(1, 14), 21]
    assert (eqt.rows_in - 14, twin.rows_in) == (40_800, 40_800)
    assert eqt.filtered == twin.filtered == {"duplicates": 3}
    values = [*LAYER.fields, "lon", "lat"]
    pd.testing.assert_frame_equal(eqt.records[values], twin.records[values])


def test_fdsn_text_withdraws_an_event_by_its_type(tmp_path):
    kinds = ["earthquake", "not existing", "quarry blast"]
    rows = (f"zz{n}|2020-01-0{n + 1}T01:02:03|37.5|112|10|5.5|{kind}\n" for n, kind in enumerate(kinds))
    path = tmp_path / "events.txt"
    path.write_text("#EventID|Time|Latitude|Longitude|Depth/km|Magnitude|EventType\n" + "".join(rows))
    reading = read_records(path, LAYER, ReadOptions(timezone="utc"))
    assert reading.records["event_type"].tolist() == ["earthquake", "blast"]
    assert reading.deletions["id"].tolist() == ["zz1"]
