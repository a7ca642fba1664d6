"""The data dictionary: layer definitions as tables for people."""

from collections.abc import Iterable, Iterator, Sequence

from seisync.language import Message
from seisync.layers.definition import Field, Layer

LAYER_HEADERS = ["Layer", "名称", "Meaning", "Geometry", Message("Matched by"), "Mode", "Ids"]
FIELD_HEADERS = ["Field", "名称", "Type", "Values", Message("Other headers")]
_IDENTITIES = {"name": Message("name and place"), "shape": "shape", "event": Message("time and place")}
_INTRODUCTION = """\
# Data dictionary

Generated from the layer definitions by `seisync layers --markdown` (`make docs`).
[Layers](layers.md) explains them.

Besides its fields, every record has `id`, `imported_id`, `origin` and `confirmed_by`. A record with geometry
has `lon` and `lat` in CGCS2000, which for a line or polygon are a point on it. A column is read into a field
if its header is the field's name, its Chinese label or one of the other headers;
[the common fields have more](files.md).
"""


def layer_row(layer: Layer) -> list[str]:
    matched_by = _IDENTITIES.get(layer.kind.pairing) or ", ".join(layer.key)
    ids = f"{layer.id_prefix}-000001"
    return [layer.name, layer.label_zh, layer.label, layer.geometry, matched_by, layer.mode, ids]


def field_rows(layer: Layer) -> list[list[str]]:
    return [
        [
            name,
            field.label_zh,
            field.type,
            "; ".join(_rules(field, name in layer.key)),
            ", ".join(field.headers),
        ]
        for name, field in layer.fields.items()
    ]


def _rules(field: Field, in_key: bool) -> Iterator[str]:
    if field.required or in_key:
        yield "key" if in_key else "required"
    if field.minimum is not None and field.maximum is not None:
        yield Message("{minimum:g} to {maximum:g}", minimum=field.minimum, maximum=field.maximum)
    elif field.minimum is not None:
        yield Message("at least {minimum:g}", minimum=field.minimum)
    elif field.maximum is not None:
        yield Message("at most {maximum:g}", maximum=field.maximum)
    if field.codes:
        yield ", ".join(f"{code} ({'/'.join(also)})" if also else code for code, also in field.codes.items())
    if field.derived:
        yield Message("from {text}", text=field.derived.text)


def facts(layer: Layer) -> list[str]:
    """What the layer's row and its fields leave unsaid, as sentences."""
    said = [
        Message("Types in `{scheme}`: {codes}.", scheme=scheme, codes=", ".join(codes))
        for scheme, codes in layer.types.items()
    ]
    if layer.geometry != "none":
        said.append(Message("A difference of up to {move_m:g} m is no change.", move_m=layer.move_m))
    if layer.covers:
        said.append(
            Message(
                "A delivery speaks only for its own values of {covers}.", covers=" and ".join(layer.covers)
            )
        )
    if not layer.regional:
        said.append(Message("Kept beyond the region's border."))
    return said


def as_markdown(layers: Sequence[Layer]) -> str:
    """The whole dictionary, or the section of a single layer."""
    blocks = []
    if len(layers) > 1:
        index = [[f"[{layer.name}](#{layer.name})", *layer_row(layer)[1:]] for layer in layers]
        blocks += [_INTRODUCTION.rstrip(), markdown_table(LAYER_HEADERS, index)]
    for layer in layers:
        about = " ".join([f"{layer.label} ({layer.label_zh}).", *facts(layer)])
        blocks += [f"## {layer.name}", about, markdown_table(FIELD_HEADERS, field_rows(layer))]
    return "\n\n".join(blocks) + "\n"


def markdown_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(" ".join(cell.split()).replace("|", "\\|") for cell in cells) + " |"

    return "\n".join([line(headers), "|---" * len(headers) + "|", *map(line, rows)])
