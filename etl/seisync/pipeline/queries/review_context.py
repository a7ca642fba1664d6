"""What the database knows today that bears on a review, beyond what was stored when it was raised."""

import datetime as dt
import json

import numpy as np
import pandas as pd
import sqlalchemy as sa

from seisync.geo.distance import distance_m
from seisync.geo.exactness import without_guesses
from seisync.geocoding.address_likeness import Shared, shared_by
from seisync.language import Message, sentences
from seisync.layers import Layer
from seisync.pipeline import timeline
from seisync.pipeline.queries.current_rows import containing
from seisync.records.changes import Neighbour, Review, Row, metres_between, rows_of
from seisync.records.link import Link
from seisync.records.record import Record
from seisync.reports.reviews.record_standing import Listing, Standing
from seisync.store import Step
from seisync.store.schema import LINKS, RECORDS, STEPS
from seisync.update.name_cores import cores_of
from seisync.update.places_around import Places, metres_or_far
from seisync.update.surroundings import as_neighbour, bearing_on, names_in_question, subject_of
from seisync.workspace import Workspace

_COLUMNS = ["id", "name", "address", "county_code", "lon", "lat"]
_RADIUS_M, _BOX_DEGREES = 1000, 0.02
_MOST, _MOST_SEARCHED, _MOST_NAMESAKES = 14, 5000, 2
_ORDER = ["named", "rival", "address", "name", "near", "near_source", "street"]


def _active(records: pd.DataFrame, layer: Layer) -> pd.DataFrame:
    own = records[(records["layer"] == layer.name) & (records["status"] == "active")]
    return without_guesses(own)[_COLUMNS]


def with_present_neighbours(review: Review, records: pd.DataFrame, layer: Layer) -> Review:
    """The review with today's records among its `nearby`. `records` is the frame of `CurrentRows.of_records`.

    Rows that have become records since are given their ids, and a review from format 1 gets its first list.
    """
    if not layer.kind.known_by_name:
        return review
    active, subject, theirs = _active(records, layer), subject_of(review), review.change.source_record or {}
    bearers = active[active["name"].isin([each.values.get("name") for each in review.nearby])]
    ids = {(row["name"], row.get("lon")): row["id"] for row in rows_of(bearers)}
    nearby = [
        each
        if each.record_id
        else each.model_copy(update={"record_id": ids.get((each.values.get("name"), each.values.get("lon")))})
        for each in review.nearby
    ]
    nearby = [true for each in nearby if (true := _with_true_relevance(each, subject))]
    others = active[active["id"] != (review.change.record_id or "")]
    # A source's id may be the same text as a record's, and must not hide that record.
    keyed = others[_is_around(others, [subject, theirs])].head(_MOST_SEARCHED).assign(set_aside=None)
    places = Places(keyed.assign(record_id=keyed["id"], id="\n" + keyed["id"]), layer)
    found = [
        (why, row | {"id": row["record_id"]})
        for why, row in bearing_on(review, places, layer, radius_m=_RADIUS_M)
    ]
    seen = {each.record_id: at for at, each in enumerate(nearby)}
    for why, row in [*found, *(("name", row) for row in _namesakes(review, others, layer))]:
        centre = theirs if why == "near_source" else subject
        if not (neighbour := _with_true_relevance(as_neighbour(row, why, centre), subject)):
            continue
        if (at := seen.setdefault(row["id"], len(nearby))) == len(nearby):
            nearby.append(neighbour)
        elif _ORDER.index(neighbour.why) < _ORDER.index(nearby[at].why):
            nearby[at] = neighbour
    nearby.sort(key=lambda each: _ORDER.index(each.why))
    return review.model_copy(update={"nearby": _fewer(nearby)})


def _with_true_relevance(neighbour: Neighbour, subject: Row) -> Neighbour | None:
    """The search takes 甲1号 for 1号, and 东路 for 西路. None if nothing else makes it bear on the review."""
    if neighbour.why not in ("address", "street"):
        return neighbour
    one, other = (str(row.get("address") or "") for row in (subject, neighbour.values))
    shared = shared_by(one, other, subject.get("county_code") or "")
    if shared in (Shared.NUMBER, Shared.TEXT, Shared.NEARLY):
        return neighbour
    if shared in (Shared.STREET, Shared.VILLAGE):
        return neighbour.model_copy(update={"why": "street"})
    is_near = neighbour.distance_m is not None and neighbour.distance_m <= _RADIUS_M
    return neighbour.model_copy(update={"why": "near"}) if is_near else None


def _fewer(nearby: list[Neighbour]) -> tuple[Neighbour, ...]:
    """Mere neighbours give way first, the farthest before the nearer."""
    near = [each for each in nearby if each.why in ("near", "near_source")]
    near.sort(key=lambda each: -(each.distance_m or 0))
    spare = near[: max(len(nearby) - _MOST, 0)]
    return tuple(each for each in nearby if each not in spare)


def _is_around(records: pd.DataFrame, centres: list[Row]) -> pd.Series:
    around = records["county_code"].isin([row["county_code"] for row in centres if row.get("county_code")])
    for row in centres:
        if "lon" in row:
            around |= (records[["lon", "lat"]] - [row["lon"], row["lat"]]).abs().max(axis=1) < _BOX_DEGREES
    return around


def _namesakes(review: Review, records: pd.DataFrame, layer: Layer) -> list[Row]:
    """In any county. A core that many names share, such as 人民, says nothing."""
    if review.change.kind not in ("add", "retire") and not review.change.candidates:
        return []
    found = []
    for core in dict.fromkeys(cores_of([row.get("name", "") for row in names_in_question(review)], layer)):
        bearers = records[records["name"].str.contains(core, regex=False)] if len(core) > 1 else records[:0]
        if len(bearers) <= 2 * _MOST_NAMESAKES:
            rows = sorted(rows_of(bearers), key=lambda row: metres_or_far(subject_of(review), row))
            found += rows[:_MOST_NAMESAKES]
    return found


def records_to_choose(
    review: Review, records: pd.DataFrame, layer: Layer, text: str, most: int = 12
) -> list[tuple[Row, float | None]]:
    """The active records with `text` in their name, address or id, or without one all; the nearest first."""
    active, centre = _active(records, layer), review.change.source_record or subject_of(review)
    found = active[containing(active, text, ["name", "id", "address"])]
    found = found[found["id"] != (review.change.record_id or "")]
    if "lon" in centre:
        lon, lat = (np.full(len(found), centre[axis]) for axis in ("lon", "lat"))
        apart = distance_m(lon, lat, found["lon"].to_numpy(), found["lat"].to_numpy())
    else:
        apart = found["county_code"] != centre.get("county_code", "")
    found = found.assign(inexact=found["id"] != text.strip(), apart=apart)
    rows = rows_of(found.sort_values(["inexact", "apart", "name"]).head(most)[_COLUMNS])
    return [(row, metres_between(centre, row)) for row in rows]


def _deliveries(workspace: Workspace, layer: str, source: str) -> list[Step]:
    """The steps that applied one of the source's snapshots to the layer, and still stand."""
    steps = timeline.applied_steps(workspace.store.steps())
    return [it for it in steps if (it.layer, it.source) == (layer, source)]


def _newest_delivery(workspace: Workspace, layer: str, source: str) -> dt.date | None:
    return max(filter(None, (it.snapshot_date for it in _deliveries(workspace, layer, source))), default=None)


def deliveries_in_words(workspace: Workspace, layer: str, source: str) -> str | None:
    """How many deliveries of the source the layer has had, and how old the newest is."""
    if not (own := _deliveries(workspace, layer, source)):
        return None
    newest = max(reversed(own), key=lambda it: it.snapshot_date or dt.date.min)
    count = Message("Deliveries from this source so far: {n:,}.", n=len({it.snapshot_date for it in own}))
    if newest.data_date:
        return sentences(count, Message("The newest describes {date}.", date=newest.data_date))
    return sentences(
        count,
        Message(
            "The newest arrived on {date}, and nobody stated how old its contents are.",
            date=newest.snapshot_date,
        ),
    )


def standing_of(workspace: Workspace, layer: str, record_id: str) -> Standing | None:
    """Who vouches for a record, and since when. None if the layer never had it."""

    def versions(table: sa.TableClause, wanted: sa.ColumnElement[bool]) -> sa.Select[tuple[str, str, str]]:
        query = sa.select(table.c.data, table.c.status, STEPS.c.date).where(table.c.layer == layer, wanted)
        return query.where(STEPS.c.id == table.c.opened_step).order_by(table.c.id)

    of_record = LINKS.c.key.endswith(f"/{record_id}", autoescape=True)
    with workspace.store.reading() as connection:
        history = connection.execute(versions(RECORDS, RECORDS.c.key == record_id)).all()
        linked = connection.execute(versions(LINKS, of_record).add_columns(LINKS.c.closed_step)).all()
    if not history:
        return None
    first: dict[str, dt.date] = {}
    listings = []
    for row in linked:
        link, date = Link(json.loads(row.data)), dt.date.fromisoformat(row.date)
        since = first.setdefault(link.key, date)
        if link.record_id == record_id and row.closed_step is None:
            until = None if link.status == "present" else date
            as_of = _newest_delivery(workspace, layer, link.source) if link.authority == "register" else None
            listings.append(Listing(link.source, link.authority, link.get("name", ""), since, until, as_of))
    return Standing(
        Record(json.loads(history[-1].data)),
        history[-1].status == "active",
        dt.date.fromisoformat(history[0].date),
        tuple(listings),
    )
