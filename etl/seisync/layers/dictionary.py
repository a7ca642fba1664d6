"""The data dictionary: layer definitions as tables for people."""

from collections.abc import Iterable, Iterator, Sequence

from seisync.language import Language, Message, clauses, either, labelled, listing, sentences, show
from seisync.layers.definition import Field, Layer

LAYER_HEADERS = [
    Message("Layer"),
    "名称",
    Message("Meaning"),
    Message("Geometry"),
    Message("Matched by"),
    Message("Mode"),
    Message("Ids"),
]
FIELD_HEADERS = [Message("Field"), "名称", Message("Type"), Message("Values"), Message("Other headers")]
_IDENTITIES = {
    "name": Message("name and place"),
    "shape": Message("shape"),
    "event": Message("time and place"),
}
# What a definition says in a word. One types these, so the Chinese keeps them beside it.
_SETTINGS = {
    "point": "点",
    "line": "线",
    "polygon": "面",
    "none": "无",
    "full-load": "全量补充",
    "change-detection": "变化检测",
    "gap-fill": "缺项补充",
    "text": "文本",
    "integer": "整数",
    "real": "实数",
    "date": "日期",
}
_INTRODUCTION = (
    Message("# Data dictionary"),
    Message(
        "Generated from the layer definitions by `seisync layers --markdown` (`make docs`).\n"
        "[Layers](../how-to/layers.md) explains them."
    ),
    Message(
        "Besides its fields, every record has `id`, `imported_id`, `origin` and `confirmed_by`. "
        "A record with geometry\n"
        "has `lon` and `lat` in CGCS2000, which for a line or polygon are a point on it. "
        "A column is read into a field\n"
        "if its header is the field's name, its Chinese label or one of the other headers;\n"
        "[the common fields have more](files.md)."
    ),
)


def layer_row(layer: Layer) -> list[str]:
    matched_by = _IDENTITIES.get(layer.kind.pairing) or listing(map(layer.field_label, layer.key))
    meaning = layer.shown_label
    ids = f"{layer.id_prefix}-000001"
    return [
        layer.name,
        layer.label_zh,
        meaning,
        _setting(layer.geometry),
        matched_by,
        _setting(layer.mode),
        ids,
    ]


def _setting(word: str) -> str:
    return labelled(word, _SETTINGS.get(word))


def field_rows(layer: Layer) -> list[list[str]]:
    return [
        [
            name,
            field.label_zh,
            _setting(field.type),
            clauses(*_rules(field, name in layer.key)),
            listing(field.headers),
        ]
        for name, field in layer.fields.items()
    ]


def _rules(field: Field, in_key: bool) -> Iterator[str]:
    if field.required or in_key:
        yield Message("key") if in_key else Message("required")
    if field.minimum is not None and field.maximum is not None:
        yield Message("{minimum:g} to {maximum:g}", minimum=field.minimum, maximum=field.maximum)
    elif field.minimum is not None:
        yield Message("at least {minimum:g}", minimum=field.minimum)
    elif field.maximum is not None:
        yield Message("at most {maximum:g}", maximum=field.maximum)
    if field.codes:
        yield listing(f"{code} ({'/'.join(also)})" if also else code for code, also in field.codes.items())
    if field.derived:
        yield Message("from {field}", field=field.derived.text)


def facts(layer: Layer) -> list[str]:
    """What the layer's row and its fields leave unsaid, as sentences."""
    said: list[str] = [
        Message("Types in `{scheme}`: {codes}.", scheme=scheme, codes=listing(codes))
        for scheme, codes in layer.types.items()
    ]
    if layer.osm_excluded:
        rules = listing(f"`{rule}`" for rule in layer.osm_excluded)
        said.append(Message("Left out in `osm`: {rules}.", rules=rules))
    if layer.kinds:
        kinds = (labelled(name, kind.label_zh) for name, kind in layer.place_kinds.items())
        said.append(Message("Kinds of place: {kinds}.", kinds=listing(kinds)))
    if layer.add_kinds is not None:
        said.append(Message("A map may add only: {kinds}.", kinds=listing(layer.add_kinds) or "—"))
    if layer.geometry != "none":
        said.append(Message("A difference of up to {metres:g} m is no change.", metres=layer.move_m))
    if layer.covers:
        said.append(
            Message(
                "A delivery speaks only for its own values of {fields}.",
                fields=either(
                    " and ".join(layer.covers),
                    "、".join(show(layer.field_label(name), "zh") for name in layer.covers),
                ),
            )
        )
    if not layer.regional:
        said.append(Message("Kept beyond the region's border."))
    return said


def as_markdown(layers: Sequence[Layer], language: Language | None = None) -> str:
    """The whole dictionary, or the section of a single layer, by default in the process's language."""

    def table(*rows: Sequence[str]) -> str:
        headers, *body = ([show(cell, language) for cell in row] for row in rows)
        return markdown_table(headers, body)

    blocks: list[str] = []
    if len(layers) > 1:
        index = [[f"[{layer.name}](#{layer.name})", *layer_row(layer)[1:]] for layer in layers]
        blocks += [*_INTRODUCTION, table(LAYER_HEADERS, *index)]
    for layer in layers:
        title = either(f"{layer.label} ({layer.label_zh}).", f"{layer.label_zh}。")
        about = sentences(title, *facts(layer))
        blocks += [f"## {layer.name}", about, table(FIELD_HEADERS, *field_rows(layer))]
    return "\n\n".join(show(block, language) for block in blocks) + "\n"


def markdown_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(" ".join(cell.split()).replace("|", "\\|") for cell in cells) + " |"

    return "\n".join([line(headers), "|---" * len(headers) + "|", *map(line, rows)])
