import geopandas
import pytest
import shapely
from pyproj import Transformer

from seisync.errors import InputError
from seisync.sources.manifest import members_of
from tests.reading.formats.packages import zipped

POINTS = "Point 112.5 37.8\n    Symbol (35,0,12)\nPoint 112.6 37.9\n"
ROWS = '"云杉中学",500\n"红枫""小学""",\n'
# In GBK the second byte of 淺 is a backslash.
NAMES = ["云杉中学", "红枫淺"]


@pytest.fixture
def mif(tmp_path):
    def write(system="Earth Projection 1, 104", shapes=POINTS, rows=ROWS, charset="Neutral", encoding="gbk"):
        header = f'Version 300\nCharset "{charset}"\nDelimiter ","\nCoordSys {system}\nColumns 2\n'
        text = f"{header}  名称 Char(254)\n  容纳人数 Integer\nData\n\n{shapes}"
        (tmp_path / "A.MID").write_text(rows, encoding=encoding, newline="\r\n")
        (tmp_path / "A.MIF").write_text(text, encoding=encoding, newline="\r\n")
        return tmp_path / "A.MIF"

    return write


@pytest.fixture
def tab(tmp_path):
    def write(crs="EPSG:4326", points=((112.5, 37.8), (112.6, 37.9))):
        (path := tmp_path / "in" / "a.tab").parent.mkdir()
        layer = geopandas.GeoDataFrame(
            {"名称": NAMES, "容纳人数": [500, 0]}, geometry=shapely.points(points), crs=crs
        )
        layer.to_file(path, driver="MapInfo File", layer_options={"ENCODING": "CP936"})
        return path

    return write


@pytest.mark.parametrize(
    ("charset", "encoding"),
    [
        ("Neutral", "gbk"),
        ("WindowsSimpChinese", "gbk"),
        ("WindowsLatin1", "gbk"),
        ("WindowsSimpChinese", "utf-8"),
    ],
)
def test_a_mif_whatever_its_charset_says(read, mif, charset, encoding):
    records = read(mif(charset=charset, encoding=encoding), "shelter", crs="wgs84").records.sort_values("lon")
    assert records[["name", "lon", "lat"]].to_numpy().tolist() == [
        ["云杉中学", 112.5, 37.8],
        ['红枫"小学"', 112.6, 37.9],
    ]
    assert records["capacity_people"].fillna(-1).tolist() == [500, -1]


def test_a_mif_by_any_way_in(read, mif, tmp_path):
    path = mif()
    assert (
        sorted(members_of(path).paths)
        == sorted(members_of(path.with_suffix(".MID")).paths)
        == ["A.MID", "A.MIF"]
    )
    packed = zipped(*((part.name, part.read_bytes()) for part in tmp_path.iterdir()))
    for given in (path.with_suffix(".MID"), tmp_path, packed):
        assert len(read(given, crs="wgs84").records) == 2


def test_a_mifs_projection(read, mif):
    x, y = Transformer.from_crs(4490, 4546, always_xy=True).transform(112.5, 37.8)
    drawn = {"shapes": f"Point {x} {y}\n", "rows": '"云杉中学",1\n'}
    found = read(mif('Earth Projection 8, 104, "m", 111, 0, 1, 500000, 0', **drawn)).records
    assert (found["lon"][0], found["lat"][0]) == pytest.approx((112.5, 37.8), abs=1e-7)
    with pytest.raises(InputError, match="does not say in which system"):
        read(mif('Earth Projection 8, 7777, "m", 111, 0, 1, 500000, 0', **drawn))
    plane = mif('NonEarth Units "m" Bounds (0, 0) (9000000, 9000000)', **drawn)
    with pytest.raises(InputError, match="does not say in which system"):
        read(plane)
    assert read(plane, crs="EPSG:4546").records["lon"][0] == pytest.approx(112.5, abs=1e-7)


@pytest.mark.parametrize(
    ("datum", "cause"),
    [
        ("104", "GCJ-02"),
        ("0", "GCJ-02"),
        ("1001", "Beijing 1954"),
        ('104 Affine Units "m", 2, 0, 0, 0, 2, 0', "affine"),
        ("999, 31, 0, 0, 0", "Xi'an 1980"),
    ],
)
def test_a_datum_that_needs_more_is_refused(read, mif, datum, cause):
    with pytest.raises(InputError, match=cause):
        read(mif(f"Earth Projection 1, {datum}"))


def test_regions_and_rows_without_a_shape(read, mif):
    shapes = "Region 1\n 4\n112 37\n113 37\n113 38\n112 37\n Pen (1,2,0)\nnone\n"
    records = read(mif(shapes=shapes), crs="wgs84").records.set_index("name")
    assert shapely.Polygon([(112, 37), (113, 37), (113, 38)]).contains(
        shapely.Point(*records.loc["云杉中学", ["lon", "lat"]])
    )
    assert records["lon"].isna().sum() == 1


@pytest.mark.parametrize("cut", [{"rows": '"云杉中学",500\n'}, {"shapes": "Point 112.5 37.8\n"}])
def test_a_mif_and_mid_of_unequal_length(read, mif, cut):
    with pytest.raises(InputError, match="shapes, but"):
        read(mif(**cut), crs="wgs84")


@pytest.mark.parametrize("charset", ["WindowsSimpChinese", "Neutral", "WindowsLatin1"])
def test_a_tab_whatever_its_charset_says(read, tab, charset):
    path = tab()
    path.write_bytes(path.read_bytes().replace(b"WindowsSimpChinese", charset.encode()))
    assert "云杉".encode("gbk") in path.with_suffix(".dat").read_bytes()
    assert len(members_of(path).paths) == 4
    for given in (path, path.parent):
        reading = read(given, "shelter", crs="wgs84")
        records = reading.records.sort_values("lon")
        assert records["name"].tolist() == NAMES
        assert records["lon"].tolist() == pytest.approx([112.5, 112.6], abs=1e-5)
        assert "a 0 in 容纳人数" in " ".join(reading.notes)


def test_a_tab_on_xian_1980_is_not_taken_for_wgs_84(read, tab):
    with pytest.raises(InputError, match="Xi'an 1980"):
        read(tab("EPSG:2382", [(632000, 4186000), (633000, 4187000)]))


@pytest.mark.parametrize("suffix", [".dat", ".map", ".id", ".tab", ".MID", ".MIF"])
def test_a_missing_part_is_named(read, mif, tab, suffix):
    path = mif() if suffix.isupper() else tab()
    path.with_suffix(suffix).unlink()
    with pytest.raises(InputError, match=f"lacks its {suffix.lower()}. A MapInfo table"):
        read(path.parent, crs="wgs84")


@pytest.mark.parametrize("suffix", [".dat", ".map", ".id"])
def test_a_part_cut_short_fails_the_table(read, tab, suffix):
    part = tab().with_suffix(suffix)
    part.write_bytes(part.read_bytes()[: part.stat().st_size // 2])
    with pytest.raises(InputError, match="damaged or incomplete"):
        read(part.parent, crs="wgs84")


def test_a_tab_that_points_to_another_file_is_not_followed(read):
    with pytest.raises(InputError, match="MapInfo table of the type XLS"):
        read('!table\n!version 300\n\nDefinition Table\n  File "a.xls"\n  Type XLS Titles\n', name="a.tab")


def test_column_names_that_were_lost_in_writing(read, mif):
    path = mif()
    path.write_bytes(path.read_bytes().replace("名称".encode("gbk"), b"\xe5__\xe7__"))
    with pytest.raises(InputError, match="column names were lost"):
        read(path)


def test_text_with_tabs_may_be_called_tab(read):
    assert len(read("名称\t地址\n云杉中学\t东街\n", name="a.tab").records) == 1
