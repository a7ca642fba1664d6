"""OpenStreetMap: Overpass JSON, and .osm.pbf or .osm extracts. Each tagged element is a row."""

import json
import re
import struct
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import pandas as pd

from seisync.errors import InputError
from seisync.language import Message
from seisync.reading.formats import limits
from seisync.reading.formats.json_objects import as_cells
from seisync.reading.formats.vector import gdal
from seisync.reading.table import Table, TableRequest, shown

# The keys whose tags make up `category`.
_TYPE_KEYS = (
    "amenity", "healthcare", "shop", "leisure", "place", "emergency", "tourism", "office",
    "social_facility", "aeroway", "man_made", "historic",
)  # fmt: skip
# The tags that give a field, best first.
_TAG_MAP = {
    "name": ("name:zh-Hans", "name:zh", "name", "official_name"),
    "district": ("addr:district", "addr:county"),
    "city": ("addr:city",),
    "province": ("addr:province",),
    "tel": ("phone", "contact:phone"),
}
_KEPT_TAGS = ("alt_name", "old_name", "official_name", "name:en", "operator", "beds", "capacity")
_GDAL_LAYERS = {
    "points": "node",
    "lines": "way",
    "multipolygons": "relation",
    "multilinestrings": "relation",
    "other_relations": "relation",
}
_GDAL_SETTINGS = "closed_ways_are_polygons=building,landuse,{keys}\n" + "".join(
    f"[{layer}]\nosm_id=yes\nall_tags=yes\n" for layer in _GDAL_LAYERS
)

Element = tuple[str, dict[str, Any], bytes | None]


def _type_keys(request: TableRequest) -> tuple[str, ...]:
    return tuple(dict.fromkeys([*_TYPE_KEYS, *(tag.split("=")[0] for tag in request.tags if "=" in tag)]))


def _as_table(elements: list[Element], file: str, request: TableRequest, unread: int = 0) -> Table:
    keys, kept = _type_keys(request), (*_KEPT_TAGS, *(tag for tag in request.tags if "=" not in tag))
    rows, shapes, left = [], [], Counter({"": unread} if unread else {})
    rule_keys = {key for rule in request.excluded_tags for key, must_have, _ in rule.conditions if must_have}
    for name, tags, shape in elements:
        kinds = [f"{key}={kind.strip()}" for key in keys if key in tags for kind in str(tags[key]).split(";")]
        rules = () if rule_keys.isdisjoint(tags) else request.excluded_tags
        if against := next(filter(None, (rule.evidence(tags) for rule in rules)), None):
            left["|".join(dict.fromkeys([*kinds, *against]))] += 1
            continue
        shapes.append(shape)
        row = {
            field: next((tags[key] for key in best if key in tags), None) for field, best in _TAG_MAP.items()
        }
        street = "".join(str(tags.get(f"addr:{part}", "")) for part in ("street", "housenumber"))
        row |= {"id": name, "address": tags.get("addr:full", street), "category": "|".join(kinds)}
        rows.append(row | {key: tags[key] for key in kept if key in tags and key not in row})
    cells = as_cells(rows, file, ("id", "name", "category"))
    geometry = pd.Series(shapes, index=cells.index, dtype=object)
    note = Message("Map data © OpenStreetMap contributors, under the Open Database Licence.")
    return Table(file, "osm", cells, geometry=geometry, crs="wgs84", unread=dict(left), notes=(note,))


def read_overpass(
    answer: dict[str, Any], elements: list[dict[str, Any]], file: str, request: TableRequest
) -> Table:
    if "error" in str(answer.get("remark", "")):
        raise InputError(
            Message(
                "{file}: Overpass stopped early ({remark}), so places are missing. Run the query again "
                "with a longer timeout.",
                file=file,
                remark=shown(answer["remark"]),
            )
        )
    from shapely.errors import ShapelyError

    try:
        # `out body; >; out skel` lists some elements twice, the second time bare.
        known: dict[tuple[str, int], dict[str, Any]] = {}
        for element in elements:
            known.setdefault((element["type"], element["id"]), {}).update(element)
        tagged = [
            (f"{element['type']}/{element['id']}", dict(element["tags"]), _shape(element, known))
            for element in elements
            if element.get("tags") and element["type"] in ("node", "way", "relation")
        ]
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError, struct.error, ShapelyError):
        raise InputError(
            Message("{file}: its elements are not as Overpass writes them. Download it again.", file=file)
        ) from None
    return _as_table(tagged, file, request)


def _vertices(
    element: dict[str, Any], known: dict[tuple[str, int], dict[str, Any]]
) -> list[tuple[float, float]]:
    if "lon" in element:
        nodes = [element]
    else:
        nodes = element.get("geometry") or [known.get(("node", node)) for node in element.get("nodes", ())]
    vertices = [(float(node["lon"]), float(node["lat"])) for node in nodes if node and "lon" in node]
    if not all(abs(lon) <= 180 and abs(lat) <= 90 for lon, lat in vertices):
        raise ValueError("not a position")
    return vertices


def _shape(element: dict[str, Any], known: dict[tuple[str, int], dict[str, Any]]) -> bytes | None:
    import shapely

    members = [known.get((part["type"], part["ref"]), {}) | part for part in element.get("members", ())]
    paths = [path for part in members or [element] if (path := _vertices(part, known))]
    lines = [shapely.LineString(path) for path in paths if len(path) > 1]
    if lines:
        outline = shapely.MultiLineString(lines)
        area = shapely.build_area(outline)
        return bytes((outline if area.is_empty else area).wkb)
    if paths:
        return struct.pack("<BIdd", 1, 1, *paths[0][0])
    if centre := element.get("center"):
        return struct.pack("<BIdd", 1, 1, centre["lon"], centre["lat"])
    if box := element.get("bounds"):
        return bytes(shapely.box(box["minlon"], box["minlat"], box["maxlon"], box["maxlat"]).wkb)
    return None


def read_osm_extract(path: Path, file: str, request: TableRequest) -> Table:
    keys = _type_keys(request)
    has_type = "|".join(f'"{re.escape(key)}":' for key in keys)
    elements: list[Element] = []
    total = 0
    with tempfile.TemporaryDirectory(prefix="seisync-") as scratch, gdal(path, file) as pyogrio:
        settings = Path(scratch, "osmconf.ini")
        plain = ",".join(key for key in keys if re.fullmatch(r"[\w:]+", key))
        settings.write_text("tags_format=json\n" + _GDAL_SETTINGS.format(keys=plain), encoding="utf-8")
        for layer, kind in _GDAL_LAYERS.items():
            # The Arrow path hides a parse error and returns what came before it.
            meta, _, shapes, values = pyogrio.raw.read(
                path, sql=f"SELECT * FROM {layer}", CONFIG_FILE=str(settings), USE_CUSTOM_INDEXING="NO"
            )
            rows = pd.DataFrame(dict(zip(meta["fields"], values, strict=True)), dtype="str").assign(
                shape=shapes
            )
            total += len(rows)
            limits.check(file, total, limits.ROWS, "rows")
            rows = rows[rows["all_tags"].str.contains(has_type)]
            names = f"{kind}/" + rows["osm_id"]
            if "osm_way_id" in rows:
                names = names.fillna("way/" + rows["osm_way_id"])
            elements += zip(names, map(json.loads, rows["all_tags"]), rows["shape"], strict=True)
    return _as_table(elements, file, request, total - len(elements))
