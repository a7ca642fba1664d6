"""The typed rows of all a delivery's tables as one reading, which accounts for every row."""

from collections import Counter

import numpy as np
import pandas as pd

from seisync.columns import among, contains
from seisync.language import Message
from seisync.layers import Layer
from seisync.reading.account import account_for, merge_accounts
from seisync.reading.places.identity import identify, identify_by_key, key_conflicts
from seisync.reading.places.rows import CORE_COLUMNS, Rows, layer_fields, needs_name
from seisync.reading.result import DUPLICATES, Reading
from seisync.reading.table import listed
from seisync.reading.unread_cells import describe_cells, gather_cells


def combine(parts: list[Rows], layer: Layer | None, rows_in: int, notes: list[str]) -> Reading:
    fields = [*CORE_COLUMNS, *layer_fields(layer), *(["geometry"] if layer and layer.has_shapes else [])]
    rows = pd.concat([part.records for part in parts], ignore_index=True)
    extras = tuple(rows.columns.drop(fields))
    for name in extras:
        rows[name] = rows[name].astype("str")
    starts = np.cumsum([0, *(len(part.records) for part in parts[:-1])])
    reasons = pd.concat(
        [part.reasons.set_axis(part.reasons.index + start) for part, start in zip(parts, starts, strict=True)]
    )
    if layer and layer.key:
        reasons = pd.concat([reasons, key_conflicts(rows.drop(reasons.index), layer.key, fields)])
    faulty = rows.index.isin(reasons.index)
    quarantine = rows.loc[faulty, ["source_file", "source_row", "id", "name"]].assign(
        reason=reasons.sort_index()
    )
    keyed = layer is not None and bool(layer.key)
    identified = (
        identify_by_key(rows[~faulty], layer.key) if layer and keyed else identify(rows[~faulty], fields)
    )
    records = identified.records.reset_index(drop=True)

    duplicates: Counter[str] = Counter({DUPLICATES: int((~faulty).sum()) - len(records)})
    filtered = sum((part.filtered for part in parts), duplicates)
    notes = [*notes, *(note for part in parts for note in part.notes), *identified.notes]
    unread_cells = gather_cells((part.unread_cells for part in parts), quarantine)
    notes += describe_cells(unread_cells)
    other_types: Counter[str] = Counter()
    for part in parts:
        other_types.update(part.other_types)
    if other_types:
        ranked = sorted(other_types.items(), key=lambda item: (-item[1], item[0]))
        notes.append(
            Message(
                "Other types, with their rows: {types}.",
                types=listed((f"{kind} ({count:,})" for kind, count in ranked)),
            )
        )
    if needs_name(layer) and len(records) and not contains(records["name"], "[\u3400-\u9fff]").any():
        notes.append(
            Message("No name holds a Chinese character. If they should, check --encoding and --column name.")
        )
    systems = sorted({part.crs for part in parts if part.crs})
    columns = {name: header for part in reversed(parts) for name, header in part.columns.items()}
    return Reading(
        records=records,
        rows_in=rows_in,
        quarantine=quarantine.reset_index(drop=True),
        filtered=dict(filtered),
        unread_cells=unread_cells,
        estimated_cells=sum(part.estimated_cells for part in parts),
        tiles=None,
        crs=", ".join(systems) or None,
        has_ids=bool(among(records["id"], rows["id"]).any() if keyed else rows["id"].notna().any())
        if len(rows)
        else bool({"id", "register_id"} & set(columns)),
        extra_columns=extras,
        columns=columns,
        units={name: unit for part in reversed(parts) for name, unit in part.units.items()},
        accounts=merge_accounts(
            account_for(part.records, fields, part.columns, part.units, layer, stacks=part.stacks)
            for part in parts
        ),
        notes=tuple(dict.fromkeys(notes)),
    )
