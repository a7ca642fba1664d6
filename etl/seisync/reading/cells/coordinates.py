"""Coordinates as numbers, from text cells or from geometry."""

import re

import numpy as np
import pandas as pd

from seisync.columns import contains, is_like
from seisync.geo.datum import Position
from seisync.reading.cells.text import narrow, rewrite, without_placeholders
from seisync.reading.cells.values import PLAIN_NUMBER, to_floats

_NUMBER = r"[0-9]+(?:\.[0-9]+)?"
_SIDE = "[NSEWnsew]|[东東西][经經]?|[北南][纬緯]?|经度|纬度"
# Before NFKC, which would make a letter of º and a digit of ⁰.
_TYPED_MARKS = str.maketrans(
    dict.fromkeys("º˚⁰ᵒ℃○〇∘◦", "°")
    | dict.fromkeys("'’‘´`ʹʼˊˋ‵＇｀", "′")
    | dict.fromkeys('"”“〃〞〝ʺ˝‶＂', "″")
    | {"−": "-"}
)
_ANGLE = re.compile(
    rf"(?P<before>(?:{_SIDE})+|[-+])?[\s:]*(?P<degrees>{_NUMBER})\s*(?:[°度。od:′\s-]\s*"
    rf"(?:(?P<minutes>{_NUMBER})\s*(?:(?:[′分m:\s-]|(?:′′|°)(?=\s*[0-9]))\s*"
    rf"(?:(?P<seconds>{_NUMBER})\s*(?:′′?|秒)?)?)?)?)?\s*\(?(?P<after>{_SIDE})?\)?"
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
    odd = cells[numbers.isna() & cells.notna()]
    if odd.empty:
        return numbers
    odd = _plain_digits(odd)
    plain = to_floats(odd)
    return numbers.fillna(plain).fillna(odd[plain.isna()].map(_angle).astype(float))


def is_bare_number(cells: pd.Series) -> pd.Series:
    """Which cells could hide minutes and seconds: one number, with at most a side such as E."""
    return is_like(_plain_digits(cells), rf"(?:{_SIDE})?\s*{PLAIN_NUMBER}\s*(?:{_SIDE})?")


def _plain_digits(cells: pd.Series) -> pd.Series:
    if not contains(cells, "[^-0-9.]").any():
        return cells
    grouped = r"^[0-9]{1,3}(?:(?:[, '][0-9]{3}){2}(?:\.[0-9]+)?|[, '][0-9]{3}\.[0-9]+)$"
    text = rewrite(
        cells.str.removeprefix("'"), grouped, lambda some: some.str.replace("[, ']", "", regex=True)
    )
    text = narrow(rewrite(text, "[^0-9.,-]", lambda some: some.str.translate(_TYPED_MARKS)))
    # A Chinese keyboard gives 。 for the decimal point, and some type it for the degree sign.
    return text.str.replace(",", ".").str.replace(r"^([0-9]+)。([0-9]+)$", r"\1.\2", regex=True)


def _angle(text: str) -> float:
    # A minus at the end would pass for the mark after the degrees, and the sign would be lost.
    if len(text) >= 60 or text.endswith("-"):
        return np.nan
    text = re.sub(r"^([0-9]{1,3})\.([0-9]{1,2})\.([0-9]{1,2}(?:\.[0-9]+)?)$", r"\1 \2 \3", text)
    # The s of 112d32m56s is no south, and surveyors put the mark before the fraction: 56″.5.
    text = re.sub(r"(m\s*[0-9.]+)s", r"\1秒", text)
    text = re.sub(r"(?<=[0-9])(°|′′?)(\.[0-9]+)(?![0-9°′])", r"\2\1", text)
    found = _ANGLE.fullmatch(text)
    if found is None or (text[found.end("degrees") :].lstrip().startswith("′") and not found["seconds"]):
        return np.nan
    parts = [part for part in found.group("degrees", "minutes", "seconds") if part]
    sixtieths = [float(part) for part in parts[1:]]
    fraction = sum(part / 60.0**place for place, part in enumerate(sixtieths, start=1))
    # Rounding 59.7″ gives 60″, which nobody carries.
    if any("." in part for part in parts[:-1]) or max(sixtieths, default=0) > 60 or fraction > 1 + 1e-12:
        return np.nan
    sign = -1 if re.search("[-SWsw西南]", f"{found['before'] or ''}{found['after'] or ''}") else 1
    return sign * (float(parts[0]) + fraction)


def split_pairs(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The two halves of "lon,lat" or POINT (lon lat). A cell that is no pair stays whole in the first."""
    text = without_placeholders(
        narrow(rewrite(cells, "[º˚⁰ᵒ´˝]", lambda some: some.str.translate(_TYPED_MARKS)))
    )
    bare = text.str.replace(r"(?i)^(point\s*)?[\[(]\s*|\s*[\])]$", "", regex=True).str.slice(0, 120)
    halves = pd.DataFrame(index=cells.index, columns=[0, 1], dtype="str")
    for pattern in _PAIRS:
        left = bare[halves[0].isna() & is_like(bare, pattern)]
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
