"""An agency's existing table as the baseline, with its own ids and columns."""

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from seisync.errors import InputError
from seisync.geo.exactness import COLUMN as EXACTNESS
from seisync.language import Message
from seisync.layers.definition import RESERVED_COLUMNS
from seisync.matching import Vocabulary
from seisync.matching.place_kinds import KIND_LABEL_ZH, kinds_of
from seisync.reading import Reading
from seisync.reading.headers import is_serial
from seisync.reading.table import file_in_words
from seisync.records.changes import Change, Row, label_of, rows_of
from seisync.records.record import IMPORTED_AS, Record, as_evidence, is_from_address
from seisync.records.state import LayerState, natural_order
from seisync.update.lookalikes import find_lookalikes
from seisync.update.repeats import Repeats, TableRow, differing
from seisync.update.stated_exactness import is_elsewhere

IMPORT_SOURCE = "import"
# Every store's columns must suit PostgreSQL, so that any workspace can move there.
_LONGEST_NAME, _POSTGRES_COLUMNS = 60, ("xmin", "xmax", "cmin", "cmax", "ctid", "tableoid")
_READ_ANYWAY = ("address", "district", "category", "tel", "parent", "register_id")
# The fields by which rows with one name are told apart.
_TELLING = ("name", "address", "district", "county_code", "register_id")
_DERIVED_ID = re.compile("k[0-9a-f]{15}(-[0-9a-f]+)?")


class EarlierImport(NamedTuple):
    """One row as an earlier run imported it."""

    change: Change
    run_id: str
    file: Hashable
    """Equal for runs that read the same table from the same bytes."""


class Remark(NamedTuple):
    """A row that the layer has, or may have, in another form."""

    kind: Literal["differs", "present", "resembles"]
    """It was imported with other values, or is a record already; both are left out. The third is imported."""
    where: str
    name: str
    record: Record
    run_id: str = ""
    differences: tuple[tuple[str, object, object], ...] = ()
    """Each column or `position`, with what was imported and what the file has."""


@dataclass(frozen=True)
class Baseline:
    state: LayerState
    """With any columns that the file adds."""
    changes: list[Change]
    already_present: int
    """Rows that were imported before, exactly so."""
    remarks: list[Remark] = field(default_factory=list)


def plan_import(
    reading: Reading,
    state: LayerState,
    earlier: Sequence[EarlierImport] = (),
    *,
    file: Hashable = None,
    new_ids: bool = False,
    vocabulary: Vocabulary | None = None,
) -> Baseline:
    """Add the rows that the layer does not have. A record already there is never altered.

    `earlier` is oldest first, and includes the imports that were rolled back.
    """
    # The reader knows an address or a telephone by its header even where the layer has no such field.
    unclaimed = [name for name in _READ_ANYWAY if name in reading.columns and name not in state.layer.fields]
    headers = {name: reading.columns[name] for name in unclaimed} | {
        name: name for name in reading.extra_columns if not _repeats_kinds(name, reading, state)
    }
    columns = _column_names(headers, state)
    table = _Table(reading, state.as_evidence, columns, file, new_ids)
    # A record that was rolled back and imported again is what its last import made it.
    imports = {each.change.record_id or "": each for each in earlier}
    standing = [each for id_, each in imports.items() if _was_imported(state.record(id_))]
    positions: dict[str, tuple[Row, Row]] = {
        id_: (each.change.new, state.record(id_) or {}) for id_, each in imports.items()
    }
    unchanged = table.leave_out_imported([_as_table_row(each) for each in standing], positions)
    table.leave_out_records(vocabulary)
    undone = [
        _as_table_row(imports[id_])
        if id_ in imports and record.imported_as
        else TableRow(record, None, record_id=id_)
        for id_, record in state.as_evidence.retired.items()
        if record.is_rolled_back
    ]
    changes = table.changes(undone)
    extra_columns = tuple(dict.fromkeys([*state.extra_columns, *columns.values()]))
    state = replace(state, extra_columns=extra_columns) if changes else state
    return Baseline(state, changes, unchanged, table.remarks())


def _repeats_kinds(column: str, reading: Reading, state: LayerState) -> bool:
    """Whether a column is that of an export's kinds. Stored, it would go stale beside the derived one."""
    layer, given = state.layer, reading.records[column]
    if (
        not layer.kinds
        or column not in ("kind", "place_kind", KIND_LABEL_ZH)
        or column in state.extra_columns
    ):
        return False
    kinds = kinds_of(reading.records, layer)
    labels = kinds.map({name: kind.label_zh for name, kind in layer.place_kinds.items()})
    return bool((given == (labels if column == KIND_LABEL_ZH else kinds)).all())


def _was_imported(record: Record | None) -> bool:
    return bool(record and record.imported_as and not record.is_rolled_back)


def _own_id(stated: str | None) -> str | None:
    """The reader makes up a key for a row whose id is empty."""
    return None if stated is None or _DERIVED_ID.fullmatch(stated) else stated


def _as_table_row(earlier: EarlierImport) -> TableRow:
    change = earlier.change
    seat = (earlier.file, str(change.evidence))
    return TableRow(
        as_evidence(change.new),
        _own_id(change.new.get("imported_id")),
        seat,
        earlier.run_id,
        change.record_id or "",
    )


class _Table:
    """The file's rows, from which those that the layer has are taken out in turn."""

    def __init__(
        self, reading: Reading, state: LayerState, columns: dict[str, str], file: Hashable, new_ids: bool
    ) -> None:
        layer = state.layer
        self._state, self._has_ids, self._new_ids = state, reading.has_ids, new_ids
        extras = {header: _stored_name(header) for header in reading.columns.values()}
        self._once_extra = {
            field: extras[header]
            for field, header in reading.columns.items()
            if field in _TELLING and field in layer.fields and extras[header] in state.extra_columns
        }
        values = reading.records[[*layer.fields, *layer.position_columns, *columns]].rename(columns=columns)
        # A column that the file lacks says nothing, and row numbers change whenever it is sorted.
        stated = [name for name in values if name in reading.columns or values[name].notna().any()]
        self._compared = [name for name in stated if name in layer.fields or not is_serial(name)]
        if EXACTNESS in reading.records:
            values = values.assign(**{EXACTNESS: reading.records[EXACTNESS]})
        traces = rows_of(reading.records[["id", "name", "source_file", "source_row"]])
        rows = sorted(zip(traces, rows_of(values), strict=True), key=lambda row: natural_order(row[0]["id"]))
        self._traces, self._values = [trace for trace, _ in rows], [new for _, new in rows]
        self._where = [
            Message(
                "{source_file}, row {source_row}",
                source_file=file_in_words(trace["source_file"]),
                source_row=trace["source_row"],
            )
            for trace in self._traces
        ]
        self._open = {
            index: TableRow(
                as_evidence(new),
                _own_id(trace["id"]) if reading.has_ids else None,
                file and (file, str(where)),
            )
            for index, ((trace, new), where) in enumerate(zip(rows, self._where, strict=True))
        }
        self._repeated: set[str] = set()
        self._remarks: dict[int, Remark] = {}

    def remarks(self) -> list[Remark]:
        return [self._remarks[index] for index in sorted(self._remarks)]

    def _remark(self, index: int, kind: Literal["differs", "present", "resembles"], record_id: str) -> Remark:
        record, name = self._state.record(record_id), label_of(self._open[index].values, self._state.layer)
        assert record is not None
        self._remarks[index] = Remark(kind, self._where[index], name, record)
        return self._remarks[index]

    def _repeats(self, known: Sequence[TableRow]) -> tuple[dict[int, TableRow], dict[int, TableRow]]:
        """The open rows that surely, and those that possibly, repeat one of `known`."""
        indices, rows = list(self._open), list(self._open.values())
        alike = [self._as_read_now(entry) for entry in known]
        found = Repeats(rows, alike, self._state.layer, self._compared, ids_are_local=self._new_ids)
        sure, possible = (
            {indices[i]: known[j] for i, j in it.items()} for it in (found.sure, found.possible)
        )
        return sure, possible

    def _as_read_now(self, known: TableRow) -> TableRow:
        """An earlier import may have kept as an extra the column that now fills a field, such as 实际地址."""
        moved = {
            field: known.values[extra] for field, extra in self._once_extra.items() if extra in known.values
        }
        if not moved:
            return known
        values = dict(known.values) | moved
        # The county followed from the columns that were read then.
        values.pop("county_code", None)
        return replace(known, values=values)

    def leave_out_imported(self, known: Sequence[TableRow], positions: Mapping[str, tuple[Row, Row]]) -> int:
        """Returns how many rows were imported exactly as they are now.

        `positions` has each record as imported and as it stands, with any position from its address.
        """
        sure, possible = self._repeats(known)
        unchanged = 0
        for index, before in sure.items():
            row = self._open[index]
            differences = [
                (name, _shown(before.values, name), _shown(row.values, name))
                for name in differing(row.values, before.values, self._compared)
            ]
            # A position from an address pairs nothing, but somebody may have corrected it in the file.
            given, had = self._values[index], positions[before.record_id]
            if is_from_address(given) and all(is_elsewhere(given, it) for it in had):
                differences = [it for it in differences if it[0] != "position"]
                differences.append(("position", _shown(had[0], "position"), _shown(given, "position")))
            if row.own_id and not self._new_ids and row.own_id not in (before.own_id, before.record_id):
                differences.append(("id", before.record_id, row.own_id))
            if differences:
                remark = self._remark(index, "differs", before.record_id)
                self._remarks[index] = remark._replace(run_id=before.run_id, differences=tuple(differences))
            unchanged += not differences
            self._repeated.add(before.record_id)
            del self._open[index]
        for index, before in possible.items():
            self._remark(index, "resembles", before.record_id)
        return unchanged

    def leave_out_records(self, vocabulary: Vocabulary | None) -> None:
        """Those that a source or a person added, or that have since become what the file says."""
        state, ids = self._state, {row.own_id for row in self._open.values()}
        records = [*state.active.values(), *(r for r in state.retired.values() if r.id in ids)]
        known = [
            TableRow(
                record,
                record.id if record.id in ids else _own_id(record.get("imported_id")),
                None,
                "",
                record.id,
            )
            for record in records
            if record.id not in self._repeated and not record.is_rolled_back
        ]
        for index, entry in self._repeats(known)[0].items():
            self._leave_out(index, entry.record_id)
        others = [record for record in state.active.values() if record.id not in self._repeated]
        indices, rows = list(self._open), [row.values for row in self._open.values()]
        for row, record, is_sure in find_lookalikes(rows, others, state.layer, vocabulary):
            # In the agency's own tables, rows that differ are two places until someone says otherwise.
            if is_sure and not others[record].imported_as:
                self._leave_out(indices[row], others[record].id)
            else:
                self._remark(indices[row], "resembles", others[record].id)

    def _leave_out(self, index: int, record_id: str) -> None:
        self._remark(index, "present", record_id)
        self._repeated.add(record_id)
        del self._open[index]

    def changes(self, undone: Sequence[TableRow]) -> list[Change]:
        """The remaining rows. One that was imported and rolled back gets its id again."""
        sure, possible = self._repeats(undone)
        wanted = {
            index: self._traces[index]["id"] for index in self._open if self._has_ids and not self._new_ids
        }
        ids = {index: id_ for index, id_ in wanted.items() if not self._holder_of(id_)}
        used = set(ids.values())
        for index, before in (*sure.items(), *possible.items()):
            if index not in ids and before.record_id not in used:
                ids[index] = before.record_id
                used.add(before.record_id)
        if clashing := wanted.keys() - ids.keys():
            raise self._clash(self._traces[min(clashing)])
        return [self._change(index, self._values[index], ids.get(index)) for index in self._open]

    def _holder_of(self, record_id: str) -> Record | None:
        record = self._state.record(record_id)
        return None if record is None or record.is_rolled_back else record

    def _clash(self, trace: Row) -> InputError:
        holder = self._holder_of(trace["id"])
        name = holder.name if holder else ""
        return InputError(
            Message(
                "{source_file}, row {source_row}: the id {id} already belongs to {name}, not "
                "{delivered}. To correct records, use `seisync update`. If this file numbers its rows "
                "on its own, add --new-ids. Nothing was imported."
                if name != trace["name"]
                else "{source_file}, row {source_row}: the id {id} already belongs to a record of the same "
                "name ({name}) in another place. To correct records, use `seisync update`. If this file "
                "numbers its rows on its own, add --new-ids. Nothing was imported.",
                source_file=file_in_words(trace["source_file"]),
                source_row=trace["source_row"],
                id=trace["id"],
                name=name,
                delivered=trace["name"],
            )
        )

    def _change(self, index: int, new: Row, record_id: str | None) -> Change:
        trace = self._traces[index]
        notes = {IMPORTED_AS: [trace["id"], trace["name"]]}
        return Change(
            kind="import",
            record_id=record_id,
            name=label_of(new, self._state.layer),
            county_code=new.get("county_code"),
            new=new | notes | ({"imported_id": trace["id"]} if self._has_ids else {}),
            evidence=self._where[index],
            source=IMPORT_SOURCE,
            authority="baseline",
        )


def _shown(row: Row, column: str) -> object:
    if column != "position":
        return row.get(column)
    return f"{row['lon']:.6f},{row['lat']:.6f}" if "lon" in row else None


def _stored_name(header: str) -> str:
    return header.strip().lstrip("_").encode()[:_LONGEST_NAME].decode(errors="ignore") or "column"


def _column_names(headers: dict[str, str], state: LayerState) -> dict[str, str]:
    """A database column for each of the file's own. Names that differ only in case are one name in SQL."""
    known = {name.casefold(): name for name in state.extra_columns}
    taken = {name.casefold() for name in (*RESERVED_COLUMNS, *_POSTGRES_COLUMNS, *state.layer.fields)}
    names = {}
    for column, header in headers.items():
        name = stem = _stored_name(header)
        serial = 1
        while name.casefold() in taken:
            serial += 1
            name = f"{stem}_{serial}"
        taken.add(name.casefold())
        names[column] = known.get(name.casefold(), name)
    return names
