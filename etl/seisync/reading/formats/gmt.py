"""GMT vector text: `>` opens a segment, and `# @D` gives the attributes of a new feature.

Read here and not by GDAL so that a damaged line is reported by its number, and spoils only its own feature.
"""

import math
import re
from dataclasses import dataclass, field

import pandas as pd
import shapely

from seisync.errors import InputError
from seisync.language import Message
from seisync.reading.formats import limits
from seisync.reading.formats.json_objects import as_cells
from seisync.reading.table import Table, messages_by_row, shown, unique_headers

_TAG = re.compile(r'@([A-Z])((?:"(?:\\.|[^"\\])*"|[^\s"])*)')
_VALUE = re.compile(r'(?:"((?:\\.|[^"\\])*)"\s*|([^|]*))\|')
_ESCAPE = re.compile(r"\\(.)")
_SEPARATOR = re.compile(r"[\s,]+")


@dataclass
class _Feature:
    line: int
    values: list[str] | None = None
    segments: list[list[tuple[float, float]]] = field(default_factory=list)
    holes: set[int] = field(default_factory=set)
    fault: str | None = None

    def spoil(self, reason: str) -> None:
        self.fault = self.fault or reason


def is_gmt(text: str) -> bool:
    return bool(re.match(r"\s*(?:#.*\s*){0,20}?#\s*@VGMT", text[:4096]))


def read_gmt(text: str, file: str) -> Table:
    """One row for each feature, numbered by the line on which it starts."""
    lines = [line.strip() for line in re.split(r"\r\n|\r|\n", text)]
    start = next((at for at, line in enumerate(lines) if _is_data(line)), len(lines))
    tags = [tag for line in lines[:start] for tag in _tags(line)]
    header = dict(tags)
    kind = header.get("G", "LINESTRING").removeprefix("MULTI")
    if kind not in ("POINT", "LINESTRING", "POLYGON"):
        raise InputError(
            Message(
                "{file}: @G{kind} is no GMT geometry. Write @GPOINT, @GLINESTRING or @GPOLYGON.",
                file=file,
                kind=shown(kind),
            )
        )
    names = unique_headers(name.strip() for name in _split(header["N"])) if "N" in header else []
    features = _features(lines, start, has_attributes=bool(names), of_points=kind == "POINT")
    limits.check(file, len(features), limits.ROWS, "rows")
    if not names and any(feature.values for feature in features):
        raise InputError(
            Message("{file} has attributes (# @D) but does not name them. Restore its # @N line.", file=file)
        )
    for feature in features:
        if (count := len(feature.values or ())) != len(names):
            feature.spoil(
                Message(
                    "It has {count} attributes where @N names {named}. Correct its # @D line.",
                    count=count,
                    named=len(names),
                )
            )
    # GMT and GDAL end every line, so an open one may have lost digits.
    if features and lines[-1] and not _ends_whole(features[-1], lines):
        features[-1].spoil(Message("The file ends in the middle of a vertex. Copy it again."))
    drawn = [_shape(feature, kind) for feature in features]
    index = pd.Index([feature.line for feature in features], dtype="int64")
    cells = as_cells([dict(zip(names, each.values or (), strict=False)) for each in features], file, names)
    systems = [value for tag, value in tags if tag == "J"]
    return Table(
        file,
        "gmt",
        cells.set_axis(index),
        geometry=pd.Series([shape and shape.wkb for shape in drawn], index, dtype=object),
        crs=_system(systems),
        faults=messages_by_row({feature.line: feature.fault for feature in features if feature.fault}),
    )


def _is_data(line: str) -> bool:
    return bool(line) and (not line.startswith("#") or bool(re.match(r"#\s*@D", line)))


def _tags(line: str) -> list[tuple[str, str]]:
    names = re.match(r"#\s*@N(.*?)(?:\s+@T.*)?$", line)
    return [("N", names[1])] if names else _TAG.findall(line)


def _split(values: str) -> list[str]:
    return [
        _ESCAPE.sub(lambda found: "\n" if found[1] == "n" else found[1], quoted) or plain
        for quoted, plain in _VALUE.findall(f"{values}|")
    ]


def _system(declared: list[str]) -> str | None:
    by_form = {value[:1]: _split(value[1:])[0] for value in declared}
    return f"EPSG:{by_form['e']}" if "e" in by_form else by_form.get("w") or by_form.get("p")


def _features(lines: list[str], start: int, *, has_attributes: bool, of_points: bool) -> list[_Feature]:
    features: list[_Feature] = []
    opens_segment, is_hole = True, False
    for number, line in enumerate(lines[start:], start + 1):
        if line.startswith(">"):
            opens_segment, is_hole = True, False
        elif attributes := re.match(r"#\s*@D(.*)", line):
            features.append(_Feature(number, _split(attributes[1])))
            opens_segment = True
        elif line.startswith("#"):
            is_hole = is_hole or bool(re.match(r"#\s*@H", line))
        elif line:
            if not features or (not has_attributes and (of_points or (opens_segment and not is_hole))):
                features.append(_Feature(number))
            feature = features[-1]
            if opens_segment or not feature.segments:
                feature.holes |= {len(feature.segments)} if is_hole else set()
                feature.segments.append([])
                opens_segment = False
            if vertex := _vertex(line):
                feature.segments[-1].append(vertex)
            else:
                feature.spoil(
                    Message(
                        "Line {line} is {text}, which is no vertex. Write it as 112.5 37.8.",
                        line=number,
                        text=shown(line),
                    )
                )
    return features


def _vertex(line: str) -> tuple[float, float] | None:
    try:
        x, y, *height = map(float, _SEPARATOR.split(line))
    except ValueError:
        return None
    # With decimal commas, 112,5 37,8 is four numbers.
    return (x, y) if len(height) <= 1 and math.isfinite(x + y) else None


def _ends_whole(feature: _Feature, lines: list[str]) -> bool:
    """Whether a last line with no line break is about as long as the vertex before it."""
    return (
        len(lines) < 2
        or not feature.segments
        or not _vertex(lines[-2])
        or len(lines[-1]) >= len(lines[-2]) - 3
    )


def _shape(feature: _Feature, kind: str) -> shapely.Geometry | None:
    fewest = {"POINT": 1, "LINESTRING": 2, "POLYGON": 3}[kind]
    if not feature.segments or min(map(len, feature.segments)) < fewest or 0 in feature.holes:
        feature.spoil(
            Message("A segment has too few vertices, or no outline. Draw it again, or delete the feature.")
        )
    if feature.fault:
        return None
    if kind == "POINT":
        points = [vertex for segment in feature.segments for vertex in segment]
        return shapely.Point(points[0]) if len(points) == 1 else shapely.MultiPoint(points)
    if kind == "LINESTRING":
        return shapely.MultiLineString(feature.segments)
    polygons: list[list[list[tuple[float, float]]]] = []
    for at, ring in enumerate(feature.segments):
        if at not in feature.holes:
            polygons.append([])
        polygons[-1].append([*ring, ring[0]] if len(ring) == 3 or ring[0] != ring[-1] else ring)
    return shapely.MultiPolygon([(outline, holes) for outline, *holes in polygons])
