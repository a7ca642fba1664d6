"""`--unit FIELD=UNIT`"""

import pytest

from seisync.errors import InputError
from seisync.layers import find_layer
from seisync.reading import ReadOptions, read_records


def read(tmp_path, layer, text, *units):
    (path := tmp_path / "a.csv").write_text(text, encoding="utf-8")
    return read_records(path, find_layer(layer), ReadOptions(units=units, year=2020))


def test_a_unit_is_for_its_field_alone_and_yields_to_a_cells_own(tmp_path):
    text = "名称,面积,容纳人数\n云岭公园,2.5,300\n青禾公园,800平方米,40\n"
    reading = read(tmp_path, "shelter", text, "area_m2=公顷")
    assert reading.records[["area_m2", "capacity_people"]].to_numpy().tolist() == [[25000, 300], [800, 40]]
    assert reading.accounts[0].units["area_m2"] == "公顷"


def test_it_outranks_the_unit_given_for_any_figure(tmp_path):
    text = "行政区划代码,常住人口\n140105,135.7\n"
    assert read(tmp_path, "population", text, "千人", "population=万人").records["population"].tolist() == [
        1357000
    ]


@pytest.mark.parametrize(
    ("header", "unit", "refusal"),
    [
        ("面积（亩）", "area_m2=公顷", "the file gives another unit"),
        ("面积", "area_m2=万元", "area_m2 is no field that is measured in 万元"),
        ("面积", "acreage=公顷", "acreage is no field"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused(tmp_path, header, unit, refusal):
    with pytest.raises(InputError, match=refusal):
        read(tmp_path, "shelter", f"名称,{header}\n云岭公园,2.5\n", unit)
