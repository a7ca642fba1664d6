import pytest

from seisync.layers import find_layer
from seisync.reading import ReadOptions, read_records
from seisync.reading.places.exactness import with_exactness
from tests.agency import schools, write_rows


@pytest.mark.parametrize(
    ("header", "value", "is_read"),
    [("position_exactness", "town", True), ("位置精度", "town", True), ("位置精度", "5 m", False)],
)
def test_the_column_is_accounted_for_as_read_only_when_it_is_applied(tmp_path, header, value, is_read):
    path = write_rows(tmp_path / "a.csv", [row | {header: value, "颜色": "红"} for row in schools(2)])
    layer = find_layer("middle_school")
    (account,) = with_exactness(read_records(path, layer, ReadOptions(crs="cgcs2000")), layer).accounts
    assert account.columns.get("position_exactness") == (header if is_read else None)
    assert account.extras == (["颜色"] if is_read else [header, "颜色"])
