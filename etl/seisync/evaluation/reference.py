"""The dictionary as a page of the manual."""

from seisync.evaluation.dictionary import STANDARD, FieldSpec, TableSpec, tables
from seisync.language import Message, either
from seisync.layers.dictionary import markdown_table

TABLE_HEADERS: list[str] = [
    Message("No."),
    Message("Name"),
    # Each of the two titles is headed by what it is to a reader of the other language.
    either("名称", "中文名称"),
    either("Meaning", "英文名称"),
    Message("Geometry"),
    Message("Clause"),
]
_FIELD_HEADERS = ["Field", "名称", "Type", "M/C/O", "Values", "Unit", "Other headers"]
_INTRODUCTION = f"""\
# Tables and fields of {STANDARD}

Generated from the dictionary by `seisync evaluation tables --markdown` (`make docs`).
[Evaluation databases](../how-to/evaluation.md) explains how they are checked. The dictionary was not
compared with a printed copy of the standard.

M is mandatory, C conditional and O optional. † marks a field that the standard's text lists but its table
omits. The tables' English names and their keys are seisync's own."""


def table_rows() -> list[list[str]]:
    return [
        [str(spec.number), spec.name, spec.title_zh, spec.title_en, spec.geometry or "", spec.clause]
        for spec in tables().values()
    ]


def as_markdown() -> str:
    index = [[number, f"[{name}](#{number}-{name})", *rest] for number, name, *rest in table_rows()]
    blocks = [_INTRODUCTION, markdown_table(TABLE_HEADERS, index)]
    for spec in tables().values():
        fields = markdown_table(_FIELD_HEADERS, map(_field_row, spec.fields.values()))
        blocks += [f"## {spec.number} {spec.name}", _about(spec), fields]
    return "\n\n".join(blocks)


def _about(spec: TableSpec) -> str:
    inferred = ", inferred from like tables" if spec.geometry_inferred else ""
    shape = f"{spec.geometry}{inferred}" if spec.geometry else "No geometry"
    key = ", ".join(spec.natural_key)
    return f"{spec.title_en} ({spec.title_zh}), clause {spec.clause}. {shape}. Key: {key}."


def _field_row(field: FieldSpec) -> list[str]:
    return [
        field.name + (" †" if field.basis == "prose" else ""),
        field.name_zh,
        f"{field.type}({field.length})" if field.length else field.type,
        field.constraint,
        ", ".join(field.allowed) or field.domain,
        field.unit,
        ", ".join(field.aliases),
    ]
