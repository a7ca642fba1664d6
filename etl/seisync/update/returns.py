"""Retired records that a delivery lists again. Each gets its old id back."""

from collections.abc import Iterator

import pandas as pd

from seisync.language import Message
from seisync.records.changes import Change, Row, key_of, label_of, metres_between, rows_of
from seisync.records.questions import Question, cited_in
from seisync.records.record import Record
from seisync.records.state import LayerState
from seisync.update.comparing import RecordComparer
from seisync.update.delivery import Delivery
from seisync.update.pairing.pair import Pair, pairs_in


def plan_returns(returning: pd.DataFrame, comparer: RecordComparer) -> Iterator[Change]:
    """A record that was rolled back has only what the source gives now. `update.refusals` judges that."""
    if returning.empty:
        return
    state, delivery, layer = comparer.state, comparer.delivery, comparer.layer
    own = [*layer.fields, *layer.position_columns]
    sites = rows_of(delivery.rows(returning["site_id"], [*own, "role", "site_reason", "county_doubt"]))
    traces, dropped_by = delivery.source_records(returning["site_id"]), _dropped_by(state)
    for pair, site, trace in zip(pairs_in(returning), sites, traces, strict=True):
        record = state.retired[pair.record_id]
        if record.is_rolled_back:
            new, doubt = {column: site[column] for column in own if column in site}, doubt_of_site(site)
        else:
            new, doubt = _as_it_left(record, site, pair, comparer)
            doubt = _why_not_unasked(record, dropped_by.get(record.id, {}), state, delivery) or doubt
        doubt = doubt or pair.doubt
        evidence = Message("a retired record is listed again: {evidence}", evidence=pair.evidence)
        change = comparer.change("restore", record.id, new, evidence, source_record=trace, doubt=doubt)
        yield change.model_copy(update={"name": label_of(site, layer), "key": key_of(site, layer)})


def doubt_of_site(site: Row) -> str | None:
    """Why a site cannot be added unasked, whatever the layer holds."""
    return site_in_question(site)[1]


def site_in_question(site: Row) -> tuple[Question | None, str | None]:
    """The question that a site raises by itself, if any, and the doubt in words."""
    if site["role"] != "review":
        return (Question.POSITION, site["county_doubt"]) if "county_doubt" in site else (None, None)
    cited = dict(cited_in(site["site_reason"]))
    if site["site_reason"].startswith("check its position"):
        return Question.POSITION, Message("its position may be wrong")
    if "site" in cited:
        return Question.DUPLICATE, Message("it may be a part or another name of {site}", site=cited["site"])
    if "part" in cited:
        return Question.PREMISES, Message("it may have no premises of its own")
    return Question.OF_CLASS, Message("it may not be a site of this class")


def _as_it_left(record: Record, site: Row, pair: Pair, comparer: RecordComparer) -> tuple[Row, str | None]:
    """With the source's present attributes. If it has moved or been renamed, a person sees that first."""
    new = {column: record[column] for column in ("name", "lon", "lat") if column in record}
    new |= comparer.differences.values_for(record, site)
    apart_m, doubt = metres_between(record, site), None
    if "lon" in site and (apart_m is None or apart_m > comparer.layer.move_m):
        new |= {column: site[column] for column in comparer.layer.position_columns}
        doubt = Message("it returns {apart_m:.0f} m from where it was", apart_m=apart_m) if apart_m else None
    if pair.relation == "renamed" and site["name"]:
        new["name"], doubt = site["name"], Message("it returns under another name")
    return new, doubt


def _dropped_by(state: LayerState) -> dict[str, dict[str, str]]:
    """For each retired record, the sources that stopped listing it, with their authority."""
    found: dict[str, dict[str, str]] = {}
    for review in state.reviews.values():
        change = review.change
        # A retirement that cites a row was for a closure, and not for silence.
        if review.status == "published" and change.kind == "retire" and not change.source_record:
            found.setdefault(change.record_id or "", {})[change.source] = change.authority
    for link in state.links.values():
        if link.record_id in state.retired and link.status == "absent":
            found.setdefault(link.record_id, {})[link.source] = link.authority
        elif link.record_id in found:
            found[link.record_id].pop(link.source, None)
    return found


def _why_not_unasked(
    record: Record, dropped_by: dict[str, str], state: LayerState, delivery: Delivery
) -> str | None:
    """Only the source whose silence retired a record may bring it back, and no map against a register."""
    if (link := state.link(delivery.source, record.id)) and link.status == "present":
        return Message("it was retired while this source still listed it")
    if record.merged_into:
        return Message("it was merged into {record}", record=record.merged_into)
    if delivery.authority != "register" and "register" in dropped_by.values():
        return Message("a register no longer lists it, and the map may be out of date")
    if dropped_by.keys().isdisjoint([delivery.source, *delivery.succeeds]):
        return Message("it was retired on the word of a person or of another source")
    return None
