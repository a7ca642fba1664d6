import pyarrow as pa
import pyogrio
import pytest
import shapely

from seisync.errors import InputError
from seisync.layers import find_layer
from seisync.reading import Reading, ReadOptions, read_records
from seisync.reading.result import CatalogueReading
from tests.reading.wording import assert_error_in_chinese, assert_reading_in_chinese


@pytest.fixture(autouse=True)
def everything_said_has_chinese(monkeypatch):
    """Every reading and error that a test of the reader brings about is checked when the test ends."""
    made = []

    def recording(initialise):
        def record(self, *arguments, **fields):
            initialise(self, *arguments, **fields)
            made.append(self)

        return record

    for kind in (Reading, CatalogueReading, InputError):
        monkeypatch.setattr(kind, "__init__", recording(kind.__init__))
    yield
    for each in made:
        if isinstance(each, Reading):
            assert_reading_in_chinese(each)
        else:
            assert_error_in_chinese(each)


@pytest.fixture
def read(tmp_path):
    """Read text, bytes or a path, and check the row balance and the shape of the records."""

    def run(content, layer=None, *, name="places.csv", region=None, **options):
        path = content
        if isinstance(content, str | bytes):
            path = tmp_path / name
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        layer = find_layer(layer) if isinstance(layer, str) else layer
        reading = read_records(path, layer, ReadOptions(**options), region=region)
        records = reading.records
        assert reading.rows_in == len(records) + sum(reading.filtered.values()) + len(reading.quarantine)
        assert records["id"].is_unique
        assert records[["id", "name"]].notna().all(axis=None)
        texts = records[["id", "name", "address", "district", "category", "county_code", "tel", "parent"]]
        assert set(map(str, texts.dtypes)) == {"str"}
        assert not texts.isin(["", "[]"]).any(axis=None)
        assert records["lon"].dtype == records["lat"].dtype == float
        return reading

    return run


@pytest.fixture
def write_layer(tmp_path):
    """Write columns and shapes (or lon, lat pairs) with GDAL, in the format that the name implies."""

    def write(name, columns, shapes, crs="EPSG:4490", **settings):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        drawn = [shapely.Point(shape) if isinstance(shape, tuple) else shape for shape in shapes]
        table = {key: pa.array(cells, None if cells else pa.string()) for key, cells in columns.items()}
        table["geometry"] = pa.array(shapely.to_wkb(drawn) if drawn else [], pa.binary())
        kind = drawn[0].geom_type if drawn else "Point"
        if "encoding" in settings:
            import geopandas

            pyogrio.write_dataframe(
                geopandas.GeoDataFrame(columns, geometry=drawn, crs=crs), path, **settings
            )
            return path
        driver = "OpenFileGDB" if name.endswith(".gdb") else None
        pyogrio.write_arrow(
            pa.table(table),
            path,
            driver=driver,
            geometry_name="geometry",
            geometry_type=kind,
            crs=crs,
            **settings,
        )
        return path

    return write


@pytest.fixture
def write_tile(write_layer):
    """Write a POI tile from (POIID, Type, name, lon, lat) rows."""

    def write(name, rows):
        columns = {
            "POIID": [row[0] for row in rows],
            "Code": ["141102"] * len(rows),
            "Type": [row[1] for row in rows],
            "Name_CHN": [row[2] for row in rows],
        }
        return write_layer(name, columns, [row[3:] for row in rows], "EPSG:4326")

    return write
