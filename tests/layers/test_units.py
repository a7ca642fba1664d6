import pytest

from seisync.layers import find_layer
from seisync.layers.units import unit_of
from seisync.reading import ReadOptions, read_records


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("面积（万㎡）", "万m2"),
        ("长度/千米", "千米"),
        ("库容[单位：千万立方米]", "千万立方米"),
        ("人口（男）", None),
    ],
)
def test_the_unit_that_ends_a_header(header, unit):
    assert unit_of(header) == unit


@pytest.mark.parametrize(
    ("unit", "people"), [("人", 12), ("百人", 1200), ("万人", 120_000), ("萬人", 120_000)]
)
def test_any_multiple_in_a_header_is_applied(tmp_path, unit, people):
    path = tmp_path / "shelters.csv"
    path.write_text(f"名称,经度,纬度,容纳人数（{unit}）\n合成公园,112.5,37.8,12\n", encoding="utf-8")
    records = read_records(path, find_layer("shelter"), ReadOptions(crs="cgcs2000")).records
    assert records["capacity_people"].tolist() == [people]
