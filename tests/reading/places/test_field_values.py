import pytest

from seisync.layers import find_layer
from seisync.reading import ReadOptions, read_records
from seisync.reading.cells.free_text import derive

FAULT = find_layer("fault").fields


@pytest.fixture
def read(tmp_path):
    def run(layer, *lines):
        (tmp_path / "a.csv").write_text("\n".join(lines), encoding="utf-8")
        return read_records(tmp_path / "a.csv", find_layer(layer), ReadOptions(crs="cgcs2000"))

    return run


def test_a_code_list_takes_known_spellings_and_leaves_the_rest_empty(read):
    kinds = ["公园", " PARK", "学校操场", "", "—", "2", "楼顶"]
    reading = read("shelter", "名称,CLASS", *(f"场所{n},{kind}" for n, kind in enumerate(kinds)))
    assert reading.records["ground"].fillna("").tolist() == ["公园", "公园", "操场", "", "", "", ""]
    assert reading.unread_cells["source_row"].tolist() == [7, 8]
    assert reading.unread_cells["reason"][1].startswith("CLASS is 楼顶, which is none of 体育场, 公园")


def test_site_classes_are_read_as_engineers_type_them(read):
    kinds = ["Ⅰ₀", "Ⅱ类", "iii", "Ⅰ"]
    reading = read(
        "borehole", "项目名称,孔号,场地类别", *(f"甲,ZK{n},{kind}" for n, kind in enumerate(kinds))
    )
    assert reading.records["site_class"].fillna("").tolist() == ["I0", "II", "III", ""]
    assert reading.unread_cells["value"].tolist() == ["Ⅰ"]


@pytest.mark.parametrize(
    ("header", "cell", "field", "value"),
    [
        ("容纳人数", "2900", "capacity_people", 2900),
        ("容纳人数（万人）", "0.29", "capacity_people", 2900),
        ("容纳人数/万人", "0.29", "capacity_people", 2900),
        ("容纳人数", "0.29万人", "capacity_people", 2900),
        ("容纳人数（万人）", "2900人", "capacity_people", 2900),
        ("ACCOMMODATE", "0.29", "capacity_people", 2900),
        ("面积(公顷)", "1.5", "area_m2", 15_000),
        ("面积（万m²）", "1.5", "area_m2", 15_000),
        ("面积", "3亩", "area_m2", 2000),
        ("面积（万人）", "3", "area_m2", None),
        ("面积（公顷）", "-3", "area_m2", None),
        ("容纳人数（万人）", "0.29万", "capacity_people", None),
    ],
)
def test_a_measure_is_converted_from_the_unit_that_is_written(read, header, cell, field, value):
    reading = read("shelter", f"名称,{header}", f"青溪公园,{cell}")
    assert reading.records[field].dropna().tolist() == ([] if value is None else [value])
    assert len(reading.unread_cells) == (value is None)


def test_location_is_the_address_unless_it_holds_coordinates(read):
    described = read("fire_station", "NAME,LOCATION,FIRE_TRUCK", "青溪消防站,柳岭路3号,4").records
    placed = read("fire_station", "NAME,LOCATION", '青溪消防站,"112.5,37.8"').records
    assert described.loc[0, ["address", "fire_engines"]].tolist() == ["柳岭路3号", 4]
    assert (placed["lon"][0], placed["address"].count()) == (112.5, 0)


@pytest.mark.parametrize(
    ("fields", "readings"),
    [
        (
            ["dip_direction"],
            {"NWW": ["WNW"], "sw": ["SW"], "北东": ["NE"], "NE/SW": [None], "北支S南支N": [None]},
        ),
        (
            ["dip_min_deg", "dip_max_deg"],
            {
                "60-80": [60, 80],
                "６０°～８０°": [60, 80],
                "70": [70, 70],
                ">70": [70, None],
                "陡": [None, None],
            }
            | {"391": [None, None], "60-391": [None, None], "6 0": [None, None], "铲形上60": [None, None]},
        ),
        (
            ["strike_deg"],
            {"310-320": [315], "350-10": [0], "NEE": [67.5], "近东西": [90], "N30°W": [330], "496": [None]}
            | {"NW-NWW": [None], "20-110": [None], ">20": [None]},
        ),
        (
            ["slip_kind", "slip_sense"],
            {"正断": ["正断", None], "逆冲": ["逆断", None], "左旋": ["走滑", "左旋"], "0.05": [None, None]}
            | {
                "正断兼右旋": ["正走滑", "右旋"],
                "左旋逆走滑": ["逆走滑", "左旋"],
                "Sinistral": ["走滑", "左旋"],
            }
            | {"右旋逆或正走滑": [None, None], "逆东段右旋走滑": [None, None], "左旋右旋": [None, None]},
        ),
        (["last_active"], {"Q4": ["Q4"], "Q₃": ["Q3"], "Q3-2": ["Q2-3"], "Q4/Q": [None], "Q4,部分Q": [None]}),
        (
            ["horizontal_slip_min_mm_yr", "horizontal_slip_max_mm_yr"],
            {
                "3.4+-0.3": [3.1, 3.7],
                "0.5mm/a": [0.5, 0.5],
                "2.12,2.2": [None, None],
                "0.07(缩短)": [None, None],
            },
        ),
    ],
)
def test_free_text_is_normalised_only_where_it_has_one_reading(fields, readings):
    assert {text: [derive(text, FAULT[name]) for name in fields] for text in readings} == readings
