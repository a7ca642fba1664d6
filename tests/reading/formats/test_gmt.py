import random

import pandas as pd
import pytest
import shapely

from seisync.errors import InputError
from seisync.geo.shapes import from_hex
from seisync.layers import find_layer
from seisync.reading import ReadOptions, read_records

FAULTS = """\
# @VGMT1.0 @GLINESTRING
# @Je4490
# @N断层名称|断层倾角|资料来源
# @Tstring|string|string
# FEATURE_DATA
>
# @D青溪断裂|60-80|"甲 | \\"乙\\""
112.1000 37.1000
112.2000 37.3000
>
112.3000 37.4000
112.4000 37.6000
>
# @D|陡|
113.1000\t38.1000
113.2000\t38.3000
"""


@pytest.fixture
def read(tmp_path):
    def run(content, layer="fault", **options):
        path = tmp_path / "faults.gmt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_records(path, find_layer(layer), ReadOptions(**options))

    return run


def test_segments_without_attributes_continue_their_feature(read):
    records = read(FAULTS).records
    assert records["name"].tolist() == ["青溪断裂", ""]
    assert shapely.get_num_geometries(from_hex(records["geometry"])).tolist() == [2, 1]
    assert records.loc[0, ["source_row", "dip_max_deg", "reference"]].tolist() == [7, 80, '甲 | "乙"']
    assert (records["dip_text"][1], pd.isna(records["dip_max_deg"][1])) == ("陡", True)


@pytest.mark.parametrize("encoding", ["gbk", "utf-8-sig", "utf-16"])
def test_encodings_and_line_endings_make_no_difference(read, encoding):
    twin = FAULTS.replace("\n", " \r\n").rstrip().encode(encoding)
    pd.testing.assert_frame_equal(read(twin).records, read(FAULTS).records)


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("113.2000\t38.3000", "113.2000 38.3O00", "Line 16 is 113.2000 38.3O00, which is no vertex"),
        ("113.2000\t38.3000", "113,2000 38,3000", "no vertex"),
        ("113.2000\t38.3000", "113.2000 nan", "no vertex"),
        ("113.2000\t38.3000", "113.2000 938.3", "not on Earth"),
        ("113.2000\t38.3000\n", "", "too few vertices"),
        ("38.3000\n", "3", "ends in the middle of a vertex"),
        ("@D|陡|", "@D陡|", "2 attributes where @N names 3"),
    ],
)
def test_a_damaged_line_spoils_only_its_own_feature(read, old, new, reason):
    reading = read(FAULTS.replace(old, new))
    assert (reading.records["name"].tolist(), reading.quarantine["source_row"].tolist()) == (
        ["青溪断裂"],
        [14],
    )
    assert reason in reading.quarantine["reason"][0]


@pytest.mark.parametrize(
    ("old", "said"),
    [("# @Je4490\n", "Give --crs"), ("# @N断层名称|断层倾角|资料来源\n", "Restore its # @N line")],
)
def test_a_header_that_says_too_little_is_refused(read, old, said):
    with pytest.raises(InputError, match=said):
        read(FAULTS.replace(old, ""))


def test_polygons_keep_their_holes_and_bare_segments_are_features(read):
    ring = "112 37\n113 37\n113 38\n112 38\n"
    hole = "112.2 37.2\n112.4 37.2\n112.4 37.4\n"
    zones = f"# @VGMT1.0 @GPOLYGON\n# @Nname\n>\n# @D甲\n# @P\n{ring}>\n# @H\n{hole}"
    (zone,) = from_hex(read(zones, "source_zone", crs="cgcs2000").records["geometry"])
    assert zone.area == pytest.approx(0.98)
    assert len(read(f"> one\n{ring}> two\n114 37\n114 38\n", crs="cgcs2000").records) == 2


def test_damage_gives_a_message_or_accounts_for_every_feature(read):
    chance, readable = random.Random(1), 0
    for _ in range(60):
        data = bytearray(FAULTS.encode())
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(data))
            data[at : at + chance.randint(0, 9)] = chance.choice(
                [b"", b"|", b'"', b"\n>", b"\n# @H\n", b"e999", b"\\"]
            )
        try:
            reading = read(bytes(data), crs="cgcs2000")
        except InputError:
            continue
        readable += 1
        assert reading.rows_in == len(reading.records) + len(reading.quarantine) + sum(
            reading.filtered.values()
        )
        assert shapely.is_valid(from_hex(reading.records["geometry"])).all()
    assert readable > 20


def test_the_public_fault_files(shared):
    def records(name):
        reading = read_records(shared(f"data/faults/{name}"), find_layer("fault"), ReadOptions(crs="wgs84"))
        assert reading.quarantine.empty
        return reading.records.drop(columns="source_file")

    faults = records("CN-faults_2021_utf8.gmt")
    pd.testing.assert_frame_equal(faults, records("CN-faults_2021_gbk.gmt"))
    segments = shapely.get_num_geometries(from_hex(faults["geometry"])).sum()
    assert (len(faults), segments, (faults["name"] != "").sum()) == (1948, 2181, 1030)
    derived = ["dip_direction", "dip_min_deg", "slip_kind", "last_active", "strike_deg"]
    assert faults[derived].count().tolist() == [224, 216, 342, 341, 320]
    traces = records("chn_faults_out.geojson")
    assert traces[["dip_direction", "dip_max_deg", "net_slip_mm_yr"]].count().tolist() == [1005] * 3
