import pytest
import shapely

from seisync.errors import InputError
from seisync.reading import read_tables
from seisync.reading.formats import limits
from tests.reading.formats.packages import zipped

POINT = "<Point><coordinates>112.5,37.8,0</coordinates></Point>"
RING = "<LinearRing><coordinates>{0},{1} {2},{1} {2},{3} {0},{3} {0},{1}</coordinates></LinearRing>"
OUTER, INNER = RING.format(112, 37, 113, 38), RING.format(112.25, 37.25, 112.75, 37.75)
AREA = (
    f"<Polygon><outerBoundaryIs>{OUTER}</outerBoundaryIs><innerBoundaryIs>{INNER}</innerBoundaryIs></Polygon>"
)
LINE = "<LineString><coordinates>\n112, 37, 5\n 113, 37, 5 </coordinates></LineString>"
LINK = "<NetworkLink><Link><href>{}</href></Link></NetworkLink>"
PAIRS = {"名称": "云杉中学", "地址": "云杉路1号", "容纳人数": 500}
ROWS = "".join(f"<tr><td>{label}</td><td>{value}</td></tr>" for label, value in PAIRS.items())


def kml(*parts):
    start = '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">'
    return f'{start}<Document xsi:schemaLocation="a b"><name>图</name>{"".join(parts)}</Document></kml>'


def mark(name="云杉中学", more="", shape=POINT):
    return f'<Placemark id="ID_0"><name>{name}</name>{more}{shape}</Placemark>'


def folder(name, *marks):
    return f"<Folder><name>{name}</name>{''.join(marks)}</Folder>"


def balloon(html):
    return f"<description><![CDATA[{html}]]></description>"


def data(**values):
    items = "".join(f'<Data name="{key}"><value>{value}</value></Data>' for key, value in values.items())
    return f"<ExtendedData>{items}</ExtendedData>"


WAYS = {
    "table": mark(more=balloon(f"<table>{ROWS}</table>")),
    "ArcGIS, labelled by a number": mark(
        "7",
        balloon(
            f"<html><head><script>var a;</script></head><body><table><tr><td>7</td></tr><tr><td><table>{ROWS}"
            "<tr><td>电话</td><td>&lt;空&gt;</td></tr></table></td></tr></table></body></html>"
        ),
    ),
    "unescaped table": mark(more=f"<description><table>{ROWS}</table></description>"),
    "table across": mark(more=balloon("<table><tr><th>地址<th>容纳人数<tr><td>云杉路1号<td>500</table>")),
    "lines": mark(more=balloon("地址：云杉路1号<br>容纳人数: 500")),
    "Data": mark(more=data(地址="云杉路1号", 容纳人数=500, 管理单位名称="松柏局")),
    "own address": mark(more="<address>云杉路1号</address>" + data(capacity=500)),
    "SchemaData": '<Schema><SimpleField name="f1"><displayName>&lt;b&gt;容纳人数(万人)&lt;/b&gt;'
    "</displayName></SimpleField></Schema>"
    + mark(
        "",
        '<ExtendedData><SchemaData><SimpleData name="场所名称">云杉中学</SimpleData>'
        '<SimpleData name="f1">0.05</SimpleData><SimpleData name="地址">云杉路1号</SimpleData>'
        "</SchemaData></ExtendedData>",
    ),
}


@pytest.mark.parametrize("placemark", WAYS.values(), ids=WAYS)
def test_attributes_wherever_they_are_kept(read, placemark):
    records = read(kml(placemark), "shelter", name="a.kml", crs="wgs84").records
    found = records[["name", "address", "capacity_people", "lon", "lat"]].to_numpy().tolist()
    assert found == [["云杉中学", "云杉路1号", 500, 112.5, 37.8]]
    assert records["tel"].isna().all()


@pytest.mark.parametrize(
    "content",
    [
        kml(mark()).encode("gbk"),
        kml(mark()).encode("utf-16"),
        zipped(("doc.kml", kml(mark())), ("files/a.png", "x"), ("A1.xsl", "<a/>")),
        zipped(("doc.kml", kml(LINK.format("b.kml"))), ("b.kml", kml(mark()))),
        zipped(("a.kmz", zipped(("图.kml", kml(mark()))))),
        zipped(("a/b.kml", kml(mark()))),
    ],
    ids=["gbk", "utf-16", "kmz", "kmz of two", "kmz in a zip", "kml in a zip"],
)
def test_the_datum_must_be_stated_however_it_is_packed(read, content):
    with pytest.raises(InputError, match="GCJ-02"):
        read(content)
    reading = read(content, crs="gcj02")
    records = reading.records
    assert "NetworkLink" not in " ".join(reading.notes)
    assert records["name"].tolist() == ["云杉中学"]
    assert records["lon"][0] == pytest.approx(112.494, abs=1e-3)


@pytest.mark.parametrize(
    ("shape", "kind", "size"),
    [
        (LINE, "LineString", 1),
        (AREA, "Polygon", 0.75),
        (f"<MultiGeometry>{POINT}{AREA}</MultiGeometry>", "Polygon", 0.75),
        (f"<MultiGeometry>{LINE}<MultiGeometry>{LINE}</MultiGeometry></MultiGeometry>", "MultiLineString", 2),
    ],
    ids=["line", "area", "labelled area", "lines"],
)
def test_shapes(tmp_path, shape, kind, size):
    (path := tmp_path / "a.kml").write_text(kml(mark(shape=shape)), encoding="utf-8")
    drawn = shapely.from_wkb(read_tables(path)[0].geometry[1])
    assert (drawn.geom_type, drawn.area or drawn.length) == (kind, size)


@pytest.mark.parametrize("written", ["112.5", "东,北", "112.5,37.8 112.6,37.9", "nan,37"])
def test_bad_coordinates_cost_their_row(read, written):
    reading = read(kml(mark(), mark("红枫小学", shape=POINT.replace("112.5,37.8,0", written))), crs="wgs84")
    assert (len(reading.records), reading.quarantine["source_row"].tolist()) == (1, [2])


def test_folders_are_one_table_unless_their_attributes_differ(read):
    alike = kml(folder("学校", folder("东片", mark())), folder("医院", mark("青禾医院")))
    reading = read(alike, crs="wgs84")
    assert sorted(reading.records["folder"]) == ["医院", "学校/东片"]
    assert "--sheet" in " ".join(reading.notes)
    assert read(alike, crs="wgs84", sheet="学校").records["name"].tolist() == ["云杉中学"]
    assert read(alike, "hospital", crs="wgs84").records["name"].tolist() == ["青禾医院"]
    layers = kml(folder("甲", mark(more=data(地址="东街"))), folder("乙", mark("青禾医院", data(电话="120"))))
    with pytest.raises(InputError, match="different tables: 甲, 乙"):
        read(layers, crs="wgs84")


def test_links_are_said_and_never_followed(read, tmp_path):
    (other := tmp_path / "other.kml").write_text(kml(mark("红枫小学")), encoding="utf-8")
    link = LINK.format(f"{other.name}?key=secret")
    reading = read(kml(mark(), link), crs="wgs84")
    assert len(reading.records) == 1
    assert "never followed (other.kml)" in " ".join(reading.notes)
    with pytest.raises(InputError, match=r"no placemarks.*never followed"):
        read(kml(link), crs="wgs84")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (kml(mark(), mark())[:-60], "cut short"),
        (kml(mark("&a;")).replace("<kml", '<!DOCTYPE kml [<!ENTITY a SYSTEM "a.txt">]><kml'), "entities"),
        (kml("<Folder>" * 200 + "</Folder>" * 200), "levels of nesting"),
        (kml(*(mark(more=f"<OvCoordType>{it}</OvCoordType>") for it in ("GCJ02", "CGCS2000"))), "mixes"),
    ],
    ids=["cut", "entity", "deep", "two datums"],
)
def test_refusals(read, content, cause):
    for packed in (content, zipped(("doc.kml", content))):
        with pytest.raises(InputError, match=cause):
            read(packed, crs="wgs84")


@pytest.mark.parametrize("limit", ["ROWS", "COLUMNS", "CELLS"])
def test_the_limits_hold(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match="past the limit of 1"):
        read(kml(mark(more=data(a=1)), mark()), crs="wgs84")
