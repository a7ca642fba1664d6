"""Draws a map on paper, with its title, legend, graticule, scale bar and north arrow.

Everything is laid out in millimetres from the paper's lower left corner.
"""

import io
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.image import BboxImage
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, Bbox, TransformedBbox
from scipy.spatial import KDTree

from seisync.fonts import NO_FONT
from seisync.geo.distance import KM_PER_DEGREE, Floats
from seisync.language import Language, Message, sentences, show
from seisync.reports.map import round_down
from seisync.risk.printing.content import Cells, Points, PrintedMap, Shapes
from seisync.risk.printing.labels import Box, Wanted, place_labels
from seisync.risk.printing.lettering import machine_lettering

_MM_PER_INCH = 25.4
_PT_PER_MM = 72 / _MM_PER_INCH
_INK, _ALARM = "#222222", "#c00000"
_PADDING = 1.08
_FINEST_MM = 0.1
_PICTURE_DPI = 170
_IMAGE_PIXELS = 500
# Just over half the diagonal of a cell.
_CELL_REACH_KM = 0.75


@dataclass(frozen=True)
class _Paper:
    width: float
    height: float
    margin: float
    text: float
    """The height of ordinary lettering, which everything else is in proportion to."""


_A3 = _Paper(420, 297, 12, 3.8)
# A3 shrunk onto a page of text would be illegible, so a picture is laid out afresh.
_PICTURE = _Paper(160, 119, 1, 2.4)


def as_pdf(content: PrintedMap, language: Language) -> bytes:
    """One A3 page of vectors."""
    return _Sheet(content, _A3, language).saved(
        format="pdf", metadata={"Title": show(content.title, language)}
    )


def as_picture(content: PrintedMap, language: Language) -> bytes:
    """A PNG as wide as the text of an A4 page."""
    return _Sheet(content, _PICTURE, language).saved(format="png", dpi=_PICTURE_DPI)


class _Sheet:
    def __init__(self, content: PrintedMap, paper: _Paper, language: Language) -> None:
        self._content, self._paper, self._em = content, paper, paper.text
        self._letters = machine_lettering()
        self._language: Language = language if self._letters.has_chinese else "en"
        self._figure = Figure((paper.width / _MM_PER_INCH, paper.height / _MM_PER_INCH), facecolor="white")
        self._mm = Affine2D().scale(1 / _MM_PER_INCH) + self._figure.dpi_scale_trans
        self._zoom = paper.text / _A3.text

        left, right = paper.margin + 1.2 * self._em, paper.width - paper.margin - 13 * self._em
        self._frame = left, self._footer() + 1.6 * self._em, right, self._heading()
        low, high = np.reshape(content.bounds, (2, 2))
        corners = np.reshape(self._frame, (2, 2))
        self._centre, self._middle = (low + high) / 2, corners.mean(axis=0)
        shrink = np.array([np.cos(np.radians(self._centre[1])), 1])
        spans = np.maximum(high - low, 0.01) * shrink * _PADDING
        self._mm_per_degree = shrink * ((corners[1] - corners[0]) / spans).min()
        self._view = (corners - self._middle) / self._mm_per_degree + self._centre
        self._clip = TransformedBbox(Bbox(corners), self._mm)

        for layer in content.layers:
            if isinstance(layer, Points):
                self._points(self._on_paper(layer.positions), layer, is_clipped=True)
            elif isinstance(layer, Cells):
                self._cells(layer)
            else:
                self._shapes(self._path(layer.shapes), layer, is_clipped=True)
        self._graticule()
        self._names([self._scale_bar(), self._north_arrow()])
        self._legend()
        self._draw(_rectangle(*self._frame), line=_INK, width_pt=1.2)

    def saved(self, **options: Any) -> bytes:
        self._figure.savefig(file := io.BytesIO(), facecolor="white", bbox_inches=None, **options)
        return file.getvalue()

    def _on_paper(self, positions: Floats) -> Floats:
        return np.asarray((positions - self._centre) * self._mm_per_degree + self._middle)

    def _path(self, shapes: Iterable[shapely.Geometry]) -> Path:
        drawn = shapely.transform(np.array(list(shapes), dtype=object), self._on_paper)
        drawn = drawn[shapely.intersects(shapely.envelope(drawn), shapely.box(*self._frame))]
        parts = shapely.get_parts(shapely.get_parts(drawn))
        # Holes must run against their outer rings to be left unfilled.
        parts = shapely.normalize(shapely.simplify(parts, _FINEST_MM, preserve_topology=False))
        parts = shapely.get_parts(parts)
        lines = np.concatenate([shapely.get_rings(parts), parts[shapely.get_dimensions(parts) == 1]])
        vertices, line = shapely.get_coordinates(lines, return_index=True)
        return Path(vertices, np.where(np.diff(line, prepend=-1), Path.MOVETO, Path.LINETO))

    def _draw(
        self, path: Path, fill: str = "none", line: str = "none", width_pt: float = 0.6, **style: Any
    ) -> PathPatch:
        patch = PathPatch(path, fc=fill, ec=line, lw=width_pt * self._zoom, joinstyle="round", **style)
        patch.set(transform=self._mm, zorder=1, snap=False)
        self._figure.add_artist(patch)
        return patch

    def _shapes(self, path: Path, style: Shapes, *, is_clipped: bool = False) -> None:
        patch = self._draw(path, style.fill, style.line, style.width_pt, ls="--" if style.is_dashed else "-")
        patch.set_clip_box(self._clip if is_clipped else None)

    def _points(self, at: Floats, style: Points, *, is_clipped: bool = False) -> None:
        marks = Line2D(at[:, 0], at[:, 1], ls="", marker=style.marker, mfc=style.colour, mec=_INK, zorder=1)
        marks.set(ms=style.size_mm * self._zoom * _PT_PER_MM, mew=0.35 * self._zoom, transform=self._mm)
        marks.set_clip_box(self._clip if is_clipped else None)
        self._figure.add_artist(marks)

    def _cells(self, cells: Cells) -> None:
        """Each pixel takes the colour of the nearest cell, which undoes the grid's own projection."""
        left, bottom, right, top = self._frame
        step = (right - left) / _IMAGE_PIXELS
        pixels = np.dstack(np.meshgrid(np.arange(left, right, step), np.arange(top, bottom, -step)))
        reach = _CELL_REACH_KM * self._mm_per_degree[1] / KM_PER_DEGREE
        _, nearest = KDTree(self._on_paper(cells.positions)).query(
            pixels + np.array([step, -step]) / 2, distance_upper_bound=reach
        )
        # A pixel without a cell is given the number after the last cell's.
        colours = (255 * to_rgba_array([*cells.colours, "none"])).astype(np.uint8)
        image = BboxImage(self._clip, interpolation="nearest", origin="upper", zorder=1)
        image.set_data(colours[np.append(cells.classes, len(cells.colours))[nearest]])
        if len(land := self._path(cells.land)):
            image.set_clip_path(land, self._mm)
        self._figure.add_artist(image)

    def _write(self, text: str, x: float, y: float, scale: float = 1, **style: Any) -> None:
        font = self._letters.properties(scale * self._em * _PT_PER_MM)
        style.setdefault("color", _INK)
        self._figure.add_artist(
            Text(x, y, text, fontproperties=font, parse_math=False, transform=self._mm, **style)
        )

    def _lines(self, text: str, width: float, scale: float) -> list[str]:
        return self._letters.wrapped(show(text, self._language), width / (scale * self._em)) if text else []

    def _heading(self) -> float:
        """Write it, and give the height at which it ends."""
        content, paper = self._content, self._paper
        y = paper.height - paper.margin
        parts = (content.title, 2.6 if paper is _A3 else 1.7, _INK), (content.marks, 1.3, _ALARM)
        for text, scale, colour in (*parts, (content.summary, 1.15 if paper is _A3 else 1, _INK)):
            for line in self._lines(text, paper.width - 2 * paper.margin, scale):
                self._write(line, paper.width / 2, y - scale * self._em, scale, ha="center", color=colour)
                y -= 1.45 * scale * self._em
        return y - 0.4 * self._em

    def _footer(self) -> float:
        paper, scale = self._paper, 0.85
        text = sentences(self._content.footer, None if self._letters.has_chinese else NO_FONT)
        y = paper.margin
        for line in reversed(self._lines(text, paper.width - 2 * paper.margin, scale)):
            self._write(line, paper.margin, y + 0.3 * self._em, scale)
            y += 1.4 * scale * self._em
        return y

    def _graticule(self) -> None:
        left, bottom, _, _ = self._frame
        step, tick, ticks = round_down(float(np.ptp(self._view[:, 1])) / 2.5), 0.5 * self._em, []
        for axis, (low, high) in enumerate(self._view.T):
            for degrees in np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step:
                x, y = self._on_paper(np.array([degrees, degrees]))
                if axis:
                    ticks.append(Path([(left, y), (left + tick, y)]))
                    style = {"ha": "center", "rotation": 90, "rotation_mode": "anchor"}
                    self._write(f"{degrees:g}°N", left - 0.6 * tick, y, 0.8, **style)
                else:
                    ticks.append(Path([(x, bottom), (x, bottom + tick)]))
                    self._write(f"{degrees:g}°E", x, bottom - self._em, 0.8, ha="center")
        self._draw(Path.make_compound_path(*ticks), line=_INK)

    def _scale_bar(self) -> Box:
        (left, bottom, right, _), em = self._frame, self._em
        mm_per_km = self._mm_per_degree[1] / KM_PER_DEGREE
        km = round_down((right - left) / 4 / mm_per_km)
        x, y, length = left + 2 * em, bottom + 1.3 * em, km * mm_per_km
        box = x - em, y - 0.4 * em, x + length + 2 * em, y + 1.8 * em
        self._draw(_rectangle(*box), "#ffffffd0")
        self._draw(_rectangle(x, y, x + length, y + 0.4 * em), "white", _INK)
        self._draw(_rectangle(x, y, x + length / 2, y + 0.4 * em), _INK)
        for at, label in ((x, "0"), (x + length / 2, f"{km / 2:g}"), (x + length, f"{km:g} km")):
            self._write(label, at, y + 0.75 * em, 0.85, ha="center")
        return box

    def _north_arrow(self) -> Box:
        em = self._em
        x, y = self._frame[2] - 2 * em, self._frame[3] - 5 * em
        for side, fill in ((-0.8, _INK), (0.8, "white")):
            half = [(x, y + 3 * em), (x + side * em, y), (x, y + 0.8 * em), (x, y + 3 * em)]
            self._draw(Path(half), fill, _INK)
        self._write("N", x, y + 3.3 * em, 1.2, ha="center")
        return x - em, y, x + em, y + 4.5 * em

    def _names(self, taken: list[Box]) -> None:
        inside = shapely.box(*self._frame).difference(shapely.union_all([shapely.box(*it) for it in taken]))
        names, texts, wanted = [], [], []
        for name in self._content.names:
            x, y = self._on_paper(np.array([name.lon, name.lat]))
            text, size = self._letters.drawable(show(name.text, self._language)), name.scale * self._em
            if shapely.contains_xy(inside, x, y) and (text or name.mark_mm):
                width, clearance = (self._letters.width(text) + 0.3) * size, name.mark_mm * self._zoom / 2
                names.append(name)
                texts.append(text)
                wanted.append(Wanted(x, y, width, 1.25 * size, clearance, name.is_needed))
        by_colour: dict[str, list[Path]] = {}
        leaders, dots = [], []
        places = place_labels(wanted, self._frame, taken)
        for name, text, want, at in zip(names, texts, wanted, places, strict=True):
            if at and text:
                outline = self._letters.outline(text, at.x, at.y, name.scale * self._em)
                by_colour.setdefault(name.colour, []).append(outline)
                leaders += [Path([(want.x, want.y), at.leader])] if at.leader else []
                dots += [Path.circle((want.x, want.y), 0.6 * want.clearance)] if name.has_dot else []
        self._draw(Path.make_compound_path(*leaders), line=_INK, width_pt=0.5)
        self._draw(Path.make_compound_path(*dots), "#444444")
        for colour, outlines in by_colour.items():
            lettering = Path.make_compound_path(*outlines)
            self._draw(lettering, line="#ffffffe8", width_pt=2.4)
            self._draw(lettering, colour)

    def _legend(self) -> None:
        _, bottom, right, top = self._frame
        x, edge = right + 1.2 * self._em, self._paper.width - self._paper.margin
        self._draw(_rectangle(x - 0.6 * self._em, bottom, edge, top), line=_INK)
        self._write(show(Message("Map legend"), self._language), x, top - 1.9 * self._em, 1.25)
        keyed = [it for it in reversed(self._content.layers) if not isinstance(it, Cells) and it.label]
        texts = [self._lines(layer.label, edge - x - 2.9 * self._em, 0.9) for layer in keyed]
        y = top - 3.6 * self._em
        # A long legend is set smaller, so that no entry is lost.
        fit = min(1, (y - bottom) / self._em / max(sum(1.15 * len(lines) + 0.55 for lines in texts), 1))
        em = fit * self._em
        for layer, lines in zip(keyed, texts, strict=True):
            if isinstance(layer, Points):
                self._points(np.array([[x + em, y]]), layer)
            elif layer.fill == "none":
                self._shapes(Path([(x, y), (x + 2 * em, y)]), layer)
            else:
                key = _rectangle(x, y - 0.5 * em, x + 2 * em, y + 0.5 * em)
                self._draw(key, layer.fill, _INK if layer.line == "none" else layer.line, 0.5)
            for line in lines:
                self._write(line, x + 2.6 * em, y - 0.33 * em, 0.9 * fit)
                y -= 1.15 * em
            y -= 0.55 * em


def _rectangle(left: float, bottom: float, right: float, top: float) -> Path:
    return Path([(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)], closed=True)
