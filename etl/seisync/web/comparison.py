"""A record beside what is proposed for it, with the differing characters marked."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from rapidfuzz.distance import Indel

from seisync.language import Language, Message, either, show
from seisync.layers import Layer
from seisync.records.changes import Change, Row
from seisync.reports.reviews.field_agreement import Agreement
from seisync.reports.reviews.questions import category_in_words
from seisync.reports.wording import position_in_words, value_in_chinese
from seisync.web.labels import SHAPES

Marked = list[tuple[str, bool]]
"""Pieces of a text, each with whether the other side lacks it."""

_OWN_LABELS = {
    "id": Message("Id"),
    "position": Message("Position"),
    "position_exactness": Message("Position exactness"),
    "geometry": Message("Shape"),
    "merged_into": Message("Merged into"),
    "imported_id": Message("Imported id"),
    "origin": Message("Origin"),
    "confirmed_by": Message("Confirmed by"),
}


@dataclass(frozen=True)
class Line:
    field: str
    left: Marked
    right: Marked
    written: bool
    """Whether accepting writes this field."""
    agreement: Agreement | None = None


def field_label(name: str, layer: Layer, language: Language) -> str:
    if name in layer.fields:
        return layer.fields[name].label_zh if language == "zh" else name.replace("_", " ").capitalize()
    return show(_OWN_LABELS[name], language) if name in _OWN_LABELS else name


def displayed(row: Row, labels: Mapping[str, str] | None = None) -> dict[str, str]:
    """A row as text, with one `position`, and a shape in words. `labels` give its codes their Chinese."""
    hidden = ("lon", "lat", "geometry")
    texts = {k: str(v) for k, v in row.items() if v is not None and k not in hidden and not k.startswith("_")}
    if labels:
        texts = {k: either(text, str(value_in_chinese(k, text, labels))) for k, text in texts.items()}
    if row.get("lon") is not None:
        texts["position"] = position_in_words(row)
    if row.get("geometry"):
        import shapely

        shape = shapely.from_wkb(row["geometry"])
        kind, points = SHAPES.get(shape.geom_type, shape.geom_type), shapely.get_num_coordinates(shape)
        texts["geometry"] = Message("{shape} ({vertices:,})", shape=kind, vertices=points)
    return texts


def _unmarked(text: str) -> Marked:
    return [(text, False)] if text else []


def mark_differences(left: str, right: str) -> tuple[Marked, Marked]:
    if not (left and right):
        return _unmarked(left), _unmarked(right)
    # A number or a Latin word differs as a whole.
    one, other = (re.findall(r"[0-9]+|[A-Za-z]+|.", it, re.DOTALL) for it in (left, right))
    sides: tuple[Marked, Marked] = ([], [])
    for step in Indel.opcodes(one, other):
        pieces = "".join(one[step.src_start : step.src_end]), "".join(other[step.dest_start : step.dest_end])
        differs = step.tag != "equal"
        for side, piece in zip(sides, pieces, strict=True):
            if piece and side and side[-1][1] == differs:
                side[-1] = (side[-1][0] + piece, differs)
            elif piece:
                side.append((piece, differs))
    return sides


def offers(change: Change) -> list[tuple[Row, Row]]:
    """For each candidate, or else the one proposal: the source's record, and what accepting it writes."""
    if not change.candidates:
        return [(change.source_record or {}, change.new)]
    return [(c.source_record, c.new if change.kind == "match" else change.new) for c in change.candidates]


def compare(
    layer: Layer, record: Row, source_record: Row, new: Row, agreements: Mapping[str, Agreement]
) -> list[Line]:
    left, right, written = displayed(record), displayed(source_record | new), displayed(new)
    lines = []
    for name in (*layer.fields, "position", "position_exactness", "geometry", "merged_into", "id"):
        one, other = left.get(name, ""), right.get(name, "")
        # That a source gives no address or telephone is worth knowing too.
        if not (one or other or (name in ("address", "tel") and layer.kind.known_by_name)):
            continue
        if name == "category":
            one, other = category_in_words(one, layer), category_in_words(other, layer)
        # The digits that two ids, positions or type codes happen to share mean nothing.
        whole = name in ("id", "position", "geometry", "category")
        marked = (_unmarked(one), _unmarked(other)) if whole else mark_differences(one, other)
        lines.append(Line(name, *marked, name in written, agreements.get(name)))
    return lines
