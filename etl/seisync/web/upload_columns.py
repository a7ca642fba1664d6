"""The upload page's table of fields: the column and unit of each, and the choice of others."""

from collections.abc import Collection
from dataclasses import dataclass

from seisync.language import listing
from seisync.layers import Layer
from seisync.pipeline.uploads.choices import mappable_fields, units_of
from seisync.pipeline.uploads.preview import Preview


@dataclass(frozen=True)
class ColumnRow:
    field: str
    header: str
    """What filled it; several if the tables differ, and empty if nothing did."""
    chosen: str | None
    """None leaves it to the reader, and an empty text leaves the field unread."""
    cells: list[str]
    unit: str
    units: list[str]
    look_alikes: list[str]
    is_at_fault: bool
    is_prominent: bool
    """The others are folded away."""


def column_rows(layer: Layer, preview: Preview, at_fault: Collection[str]) -> list[ColumnRow]:
    """`at_fault` holds the controls that a refusal names, such as `column:name`."""
    accounts, choices = preview.balance.accounts if preview.balance else [], preview.choices

    def united(texts: list[str]) -> str:
        return listing(dict.fromkeys(texts)) if len(set(texts)) > 1 else next(iter(texts), "")

    read = [field for account in accounts for field in account.columns]
    needed = {"name"} if layer.kind.known_by_name else set()
    if layer.position_columns and choices.datum != "none" and not {"position", "x"} & set(read):
        needed |= {"lon", "lat"}
    rows = []
    for field in dict.fromkeys([*mappable_fields(layer), *choices.columns]):
        header = united([account.columns[field] for account in accounts if field in account.columns])
        alike = [each.header for account in accounts for each in account.unfilled if each.field == field]
        chosen, units = choices.columns.get(field), units_of(layer, field)
        is_at_fault = f"column:{field}" in at_fault
        is_suspect = is_at_fault or "column" in at_fault or bool(units and "unit" in at_fault)
        is_set = chosen is not None or field in choices.units
        rows.append(
            ColumnRow(
                field=field,
                header=header,
                chosen=chosen,
                cells=preview.headers.get(header or chosen or "", []),
                unit=united([account.units[field] for account in accounts if field in account.units]),
                units=units,
                look_alikes=list(dict.fromkeys(alike)),
                is_at_fault=is_at_fault,
                is_prominent=bool(header or alike or is_set or is_suspect or field in needed),
            )
        )
    return rows
