"""An agency's existing table as the baseline, with its own ids and columns."""

from dataclasses import dataclass, replace

from seisync.errors import InputError
from seisync.language import Message
from seisync.layers.definition import RESERVED_COLUMNS
from seisync.reading import Reading
from seisync.reading.table import file_in_words
from seisync.records.changes import Change, label_of, rows_of
from seisync.records.record import IMPORTED_AS, Record
from seisync.records.state import LayerState, natural_order

IMPORT_SOURCE = "import"
# Every store's columns must suit PostgreSQL, so that any workspace can move there.
_LONGEST_NAME, _POSTGRES_COLUMNS = 60, ("xmin", "xmax", "cmin", "cmax", "ctid", "tableoid")
_READ_ANYWAY = ("address", "district", "category", "tel", "parent", "register_id")


@dataclass(frozen=True)
class Baseline:
    state: LayerState
    """With any columns that the file adds."""
    changes: list[Change]
    already_present: int


def plan_import(reading: Reading, state: LayerState, *, new_ids: bool = False) -> Baseline:
    """Add the rows that the layer has not imported before. A record already there is never altered."""
    # The reader knows an address or a telephone by its header even where the layer has no such field.
    unclaimed = [name for name in _READ_ANYWAY if name in reading.columns and name not in state.layer.fields]
    headers = {name: reading.columns[name] for name in unclaimed} | {
        name: name for name in reading.extra_columns
    }
    columns = _column_names(headers, state)
    values = reading.records[[*state.layer.fields, *state.layer.position_columns, *columns]].rename(
        columns=columns
    )
    traces = rows_of(reading.records[["id", "name", "source_file", "source_row"]])
    rows = sorted(zip(traces, rows_of(values), strict=True), key=lambda row: natural_order(row[0]["id"]))

    def imported(records: list[Record]) -> dict[tuple[str, ...], str]:
        return {row.imported_as: row.id for row in records if row.imported_as}

    present = imported([*state.active.values(), *state.retired.values()])
    undone = imported([row for row in state.retired.values() if row.is_rolled_back])
    changes = []
    for trace, new in rows:
        mark = (trace["id"], trace["name"])
        holder = state.active.get(trace["id"]) or state.retired.get(trace["id"])
        taken = holder is not None and not holder.is_rolled_back
        if mark not in undone and (mark in present or (taken and holder and holder["name"] == trace["name"])):
            continue
        if holder and taken and reading.has_ids and not new_ids and mark not in undone:
            raise InputError(
                Message(
                    "{source_file}, row {source_row}: the id {id} already belongs to {name}, not "
                    "{delivered}. To correct records, use `seisync update`. If this file numbers its rows "
                    "on its own, add --new-ids. Nothing was imported.",
                    source_file=file_in_words(trace["source_file"]),
                    source_row=trace["source_row"],
                    id=trace["id"],
                    name=holder["name"],
                    delivered=trace["name"],
                )
            )
        own_id = trace["id"] if reading.has_ids else None
        changes.append(
            Change(
                kind="import",
                record_id=undone.get(mark) or (None if new_ids else own_id),
                name=label_of(new, state.layer),
                county_code=new.get("county_code"),
                new=new | {IMPORTED_AS: list(mark)} | ({"imported_id": own_id} if own_id else {}),
                evidence=Message(
                    "{source_file}, row {source_row}",
                    source_file=file_in_words(trace["source_file"]),
                    source_row=trace["source_row"],
                ),
                source=IMPORT_SOURCE,
                authority="baseline",
            )
        )
    extra_columns = tuple(dict.fromkeys([*state.extra_columns, *columns.values()]))
    state = replace(state, extra_columns=extra_columns) if changes else state
    return Baseline(state, changes, len(rows) - len(changes))


def _column_names(headers: dict[str, str], state: LayerState) -> dict[str, str]:
    """A database column for each of the file's own. Names that differ only in case are one name in SQL."""
    known = {name.casefold(): name for name in state.extra_columns}
    taken = {name.casefold() for name in (*RESERVED_COLUMNS, *_POSTGRES_COLUMNS, *state.layer.fields)}
    names = {}
    for column, header in headers.items():
        name = stem = header.strip().lstrip("_").encode()[:_LONGEST_NAME].decode(errors="ignore") or "column"
        serial = 1
        while name.casefold() in taken:
            serial += 1
            name = f"{stem}_{serial}"
        taken.add(name.casefold())
        names[column] = known.get(name.casefold(), name)
    return names
