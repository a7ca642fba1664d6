"""Coordinates as numbers, from text cells or from geometry."""

import re

import numpy as np
import pandas as pd

from seisync.geo.datum import Position
from seisync.reading.cells.text import narrow, rewrite, without_placeholders
from seisync.reading.cells.values import to_floats

_NUMBER = r"[0-9]+(?:\.[0-9]+)?"
_SIDE = "[NSEWnsew]|东经|西经|北纬|南纬"
_ANGLE = re.compile(
    rf"(?P<before>{_SIDE}|[-+])?\s*(?P<degrees>{_NUMBER})\s*(?:[°度ºo˚d:\s-]\s*"
    rf"(?:(?P<minutes>{_NUMBER})\s*(?:['′’‘分m:\s-]\s*"
    rf"(?:(?P<seconds>{_NUMBER})\s*(?:[\"″”“秒]|''|′′|’’)?)?)?)?)?\s*(?P<after>{_SIDE})?"
)
_PAIRS = (
    r"([^;|]+)[;|]([^;|]+)",
    r"([0-9]+,[0-9]+),?\s+([0-9]+,[0-9]+)",
    r"([0-9]+,[0-9]+),([0-9]+,[0-9]+)",
    r"([^,、/]+)[,、/]([^,、/]+)",
    r"(\S+)\s+(\S+)",
    r"([0-9][^NSEW]*[NSEW])\s*(.+)",
    r"((?:[NSEW]|东经|北纬).+?)((?:[NSEW]|东经|北纬).+)",
)
_POINT_BYTES = 21
_POINT = np.dtype([("order", "u1"), ("kind", "<u4"), ("x", "<f8"), ("y", "<f8")])


def parse_coordinate(cells: pd.Series) -> pd.Series:
    """Decimal numbers with a point or a comma, or degrees, minutes and seconds. NaN for the rest."""
    numbers = to_floats(cells)
    odd = narrow(cells[numbers.isna() & cells.notna()]).str.replace("−", "-").str.removeprefix("'")
    if odd.empty:
        return numbers
    grouped = r"^[0-9]{1,3}(?:(?:[, '][0-9]{3}){2}(?:\.[0-9]+)?|[, '][0-9]{3}\.[0-9]+)$"
    odd = rewrite(odd, grouped, lambda some: some.str.replace("[, ']", "", regex=True)).str.replace(",", ".")
    plain = to_floats(odd)
    return numbers.fillna(plain).fillna(odd[plain.isna()].map(_angle).astype(float))


def _angle(text: str) -> float:
    found = _ANGLE.fullmatch(text) if len(text) < 60 else None
    # A minus at the end would pass for the mark after the degrees, and the sign would be lost.
    if found is None or text.endswith("-"):
        return np.nan
    parts = [part for part in found.group("degrees", "minutes", "seconds") if part]
    if any("." in part for part in parts[:-1]) or any(float(part) >= 60 for part in parts[1:]):
        return np.nan
    sign = -1 if re.search("[-SWsw西南]", f"{found['before'] or ''}{found['after'] or ''}") else 1
    return sign * sum(float(part) / 60.0**place for place, part in enumerate(parts))


def split_pairs(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The two halves of "lon,lat" or POINT (lon lat). A cell that is no pair stays whole in the first."""
    text = without_placeholders(narrow(cells))
    bare = text.str.replace(r"(?i)^(point\s*)?[\[(]\s*|\s*[\])]$", "", regex=True).str.slice(0, 120)
    halves = pd.DataFrame(index=cells.index, columns=[0, 1], dtype="str")
    for pattern in _PAIRS:
        left = bare[halves[0].isna() & bare.str.fullmatch(pattern)]
        if len(left):
            halves = halves.fillna(left.str.extract(f"^{pattern}$"))
    first, second = (halves[half].astype("str").str.strip(' "') for half in (0, 1))
    return first.fillna(text).rename(cells.name), second.rename(cells.name)


def representative_points(geometry: pd.Series) -> Position:
    """A point for each WKB shape: itself, or one that lies on it. NaN where there is none."""
    shapes = geometry.to_numpy()
    x, y = np.full(len(shapes), np.nan), np.full(len(shapes), np.nan)
    sizes = np.fromiter((len(shape) if isinstance(shape, bytes) else 0 for shape in shapes), int, len(shapes))
    # Plain points are read straight from their bytes; millions of shapely objects would take gigabytes.
    short = np.flatnonzero(sizes == _POINT_BYTES)
    points = np.frombuffer(b"".join(shapes[short]), dtype=_POINT)
    plain = (points["order"] == 1) & (points["kind"] == 1)
    x[short[plain]], y[short[plain]] = points["x"][plain], points["y"][plain]
    others = np.setdiff1d(np.flatnonzero(sizes), short[plain], assume_unique=True)
    if len(others):
        import shapely

        with np.errstate(all="ignore"):
            drawn = shapely.from_wkb(shapes[others], on_invalid="fix")
            usable = np.isfinite(shapely.bounds(drawn)).all(axis=1)
            inside = shapely.point_on_surface(np.where(usable, drawn, None))
            x[others], y[others] = shapely.bounds(inside)[:, :2].T
    return x, y
