import pandas as pd
import pytest
import shapely

from seisync.errors import InputError
from seisync.layers import builtin_layers
from seisync.layers.definition import SYSTEM_COLUMNS
from seisync.pipeline import export_database, export_layer, import_file, layer_records
from seisync.pipeline.export.chinese_headers import chinese_headers, chinese_sheet_names
from seisync.reading import ReadOptions, read_records
from seisync.workspace import Workspace
from tests.agency import schools, write_rows
from tests.wording import assert_chinese

OPTIONS = ReadOptions(crs="cgcs2000")
ROWS = {
    "middle_school": [row | {"学生数": 800, "校舍质量": "良"} for row in schools(3)],
    "fault": [{"id": "F1", "name": "青溪断裂", "性质": "正断", "wkt": "LINESTRING (112.4 37.6, 112.6 37.9)"}],
    "earthquake": [{"id": "E1", "time": "2020-01-02T03:04:05Z", "lon": 112.5, "lat": 37.7, "mag": 3.2}],
    "population": [{"id": "P1", "行政区划代码": "140105", "年份": 2020, "总人口": 1000}],
}


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    folder = tmp_path_factory.mktemp("headers")
    workspace = Workspace.create(folder / "workspace", "140000")
    for layer, rows in ROWS.items():
        report = import_file(workspace, write_rows(folder / f"{layer}.csv", rows), layer, OPTIONS)
        assert report.status == "published"
    return workspace


def filled_table(layer):
    """One row with a valid value in every column that an export has."""
    row = {"id": "A1"}
    for name, field in layer.fields.items():
        number = int(min(max(field.minimum or 0, len(row)), field.maximum or 1000))
        plain = {"text": f"甲{len(row)}", "date": "2020-01-02"}.get(field.type, number)
        row[name] = next(iter(field.codes), plain)
    known = {"county_code": "140105", "division": "140105", "year": 2020, "time": "2020-01-02T03:04:05Z"}
    known |= {"intensity": "6"} if layer.name == "earthquake" else {}
    row |= {name: value for name, value in known.items() if name in row}
    row |= {"imported_id": "B1", "origin": "import", "confirmed_by": "tiles"}
    if layer.has_shapes:
        area = shapely.box(112.5, 37.7, 112.6, 37.8)
        row["wkt"] = (
            area if layer.geometry == "polygon" else shapely.LineString(area.exterior.coords[:3])
        ).wkt
    return pd.DataFrame([row | ({"lon": 112.55, "lat": 37.75} if layer.position_columns else {})])


@pytest.mark.parametrize("name", builtin_layers())
def test_every_layer_reads_back_under_its_chinese_headers(tmp_path, name):
    layer = builtin_layers()[name]
    cells = filled_table(layer)
    headers = chinese_headers(layer, cells)
    assert [header for header in headers.values() if header.isascii()] == []

    def read(table):
        table.to_csv(tmp_path / "table.csv", index=False)
        records = read_records(tmp_path / "table.csv", layer, OPTIONS).records
        return records[["id", *layer.fields, *layer.position_columns]]

    chinese = read(cells.rename(columns=headers))
    assert len(chinese) == 1
    if layer.kind.has_totals:
        # Only the Chinese headers state the figures' units.
        given = [column for column in layer.fields if column not in ("name", "level")]
        assert chinese[given].values.tolist() == cells[given].values.tolist()
    else:
        pd.testing.assert_frame_equal(chinese, read(cells))


@pytest.mark.parametrize(
    ("extra", "column", "header"),
    [
        ("校舍质量", "address", "地址"),
        ("导入编号", "imported_id", "imported_id（导入编号）"),
        ("联系电话", "tel", "tel（电话）"),
        ("UID", "id", "id（编号）"),
    ],
)
def test_a_label_gives_way_where_an_imported_column_would_be_taken_for_it(extra, column, header):
    layer = builtin_layers()["middle_school"]
    headers = chinese_headers(layer, filled_table(layer).assign(tel=None, **{extra: "7"}))
    assert (headers[column], headers[extra]) == (header, extra)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_an_export_imports_back_into_the_same_fields(workspace, tmp_path, suffix):
    other = Workspace.create(tmp_path / "other", "140000")
    for name in ROWS:
        out, layer = tmp_path / f"{name}.{suffix}", workspace.layer(name)
        export_layer(workspace, name, out, headers="zh")
        assert import_file(other, out, name, OPTIONS).status == "published"
        ours = layer_records(workspace, name)
        kept = [c for c in ours if c not in SYSTEM_COLUMNS or c in ("id", *layer.position_columns)]
        pd.testing.assert_frame_equal(layer_records(other, name)[kept], ours[kept])


def test_a_workbook_of_every_layer_has_chinese_headers_on_each_sheet(workspace, tmp_path):
    export_database(workspace, tmp_path / "all.xlsx", headers="zh")
    sheets = pd.read_excel(tmp_path / "all.xlsx", sheet_name=None, engine="openpyxl")
    assert sheets.keys() == {workspace.layer(name).label_zh for name in ROWS}
    assert [header for sheet in sheets.values() for header in sheet if header.isascii()] == []
    assert list(sheets["中学"])[:2] == ["编号", "名称"]
    for name, rows in ROWS.items():
        layer = workspace.layer(name)
        read = read_records(tmp_path / "all.xlsx", layer, ReadOptions(crs="cgcs2000", sheet=layer.label_zh))
        assert len(read.records) == len(rows)


def test_a_sheet_keeps_its_layers_name_where_the_label_will_not_do():
    labels = {"a": "中学", "b": "中学", "c": "水库/大坝", "d": "长" * 32, "e": "医院"}
    hospital = builtin_layers()["hospital"]
    layers = [hospital.model_copy(update={"name": name, "label_zh": it}) for name, it in labels.items()]
    assert chinese_sheet_names(layers) == ["a", "b", "c", "d", "医院"]


@pytest.mark.parametrize(
    ("name", "options", "said"),
    [
        ("out.gpkg", {"headers": "zh"}, "only .xlsx and .csv"),
        ("out.xlsx", {"headers": "zh", "mapped": True}, "the mapping's own headers"),
        ("out.xlsx", {"headers": "fr"}, "zh or en"),
    ],
)
def test_headers_that_cannot_be_given_are_refused(workspace, tmp_path, name, options, said):
    for export, layers in ((export_layer, ["fault"]), (export_database, [])):
        with pytest.raises(InputError, match=said) as raised:
            export(workspace, *layers, tmp_path / name, **options)
        assert_chinese(str(raised.value))
    assert list(tmp_path.iterdir()) == []
