"""The report's part on addresses: how many records were placed, and why each of the others was not."""

from collections import Counter
from collections.abc import Collection

from seisync.geo.exactness import COLUMN as EXACTNESS
from seisync.pipeline.addresses.answers import Search
from seisync.records.changes import Change, Row, label_of
from seisync.records.record import Record, is_from_address
from seisync.records.state import LayerState
from seisync.reports.placing import HINDRANCES, Hindrance, Placing


def account_for(
    search: Search,
    after: LayerState,
    changes: Collection[Change],
    scope: Collection[str],
    in_review: Collection[str | None],
    edited_ids: Collection[str],
) -> Placing:
    layer, astray = after.layer, {found.record_id for found, _ in search.outside}

    def hindrance(record: Record) -> Hindrance:
        signs: dict[Hindrance, bool] = {
            "edited": record.id in edited_ids,
            "no_address": not record.get("address", "").strip(),
            "in_review": record.id in in_review,
            "refused": record.position_was_emptied or record.id in search.plan.refused,
            "not_asked": record.id in search.unasked_ids,
            "outside_county": record.id in astray,
        }
        return next((reason for reason, holds in signs.items() if holds), "not_found")

    def listed(record_id: str, reason: str) -> Row:
        record = after.active[record_id]
        whereabouts = {column: record.get(column) for column in ("address", "county_code")}
        return {"id": record_id, "name": label_of(record, layer), **whereabouts, "reason": reason}

    records = [record for record in after.active.values() if record.id in scope]
    unplaced = {record.id: hindrance(record) for record in records if "lon" not in record}
    return Placing(
        layer=layer.name,
        label=layer.label,
        label_zh=layer.label_zh,
        placed=Counter(change.new[EXACTNESS] for change in changes if is_from_address(change.new)),
        standing=Counter(record[EXACTNESS] for record in records if record.is_from_address),
        unplaced=Counter(unplaced.values()),
        asked=search.asked,
        unplaced_records=[listed(id_, HINDRANCES[reason]) for id_, reason in unplaced.items()],
        outside_county=[
            listed(found.record_id, reason) | {"giver": found.giver, "lon": found.lon, "lat": found.lat}
            for found, reason in search.outside
        ],
        warnings=search.warnings,
    )
