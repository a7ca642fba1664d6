"""The answer "it is the same as that record", for a doubtful site or a missing record."""

from seisync.errors import InputError
from seisync.language import Message, clauses, recalled, template
from seisync.layers import Layer
from seisync.records.changes import OPEN, Candidate, Change, Review, label_of, metres_between
from seisync.records.record import Record
from seisync.records.state import LayerState
from seisync.update.differences import PLACE_FIELDS


def is_about_a_site(change: Change) -> bool:
    """Whether the question is what a row of the source is."""
    return bool(change.source_record) and (change.kind in ("add", "restore") or bool(change.candidates))


def may_be_another(change: Change) -> bool:
    """Whether "the same as that record" answers it, in a layer of named places."""
    return is_about_a_site(change) or change.kind == "retire"


def not_to_be_chosen(review: Review, record_id: str, layer: Layer, *, is_active: bool) -> InputError | None:
    """Why the review cannot be answered with the record that a person named, if it cannot."""
    if not layer.kind.known_by_name or not may_be_another(review.change):
        wording = template(
            "{review} is not about a new, doubtful or missing place, so it cannot be another record."
        )
    elif record_id == review.change.record_id:
        wording = template("{review} is about {record} itself. Choose another.")
    elif not is_active:
        wording = template("{review}: {layer} has no active record {record}. Choose another.")
    else:
        return None
    return InputError(Message(wording, review=review.id, record=record_id, layer=layer.shown_name))


def as_the_same(change: Change, record: Record, state: LayerState, *, take_position: bool) -> Change:
    """In place of `change`: its site paired with `record`, or its missing record merged into that."""
    site, layer = change.source_record or {}, state.layer
    subject = site if is_about_a_site(change) else state.active[change.record_id or ""].as_evidence()
    apart_m = metres_between(subject, record.as_evidence())
    said = Message(
        "{name} is the same as {other} ({other_id})",
        name=subject["name"],
        other=record.name,
        other_id=record.id,
    )
    same = change.model_copy(
        update={
            "evidence": clauses(recalled(change.evidence), said),
            "distance_m": None if apart_m is None else round(apart_m),
            "candidates": (),
            "doubt": None,
            "asks": None,
        }
    )
    if not is_about_a_site(change):
        return same.model_copy(update={"kind": "merge", "new": {"merged_into": record.id}})
    new = {axis: site[axis] for axis in ("lon", "lat")} if take_position else {}
    if take_position and site.get("county_code") not in (None, record.get("county_code")):
        new |= {name: (site | change.new).get(name) for name in PLACE_FIELDS if name in record}
    about = {
        "record_id": record.id,
        "name": label_of(record, layer),
        "county_code": record.get("county_code"),
    }
    return same.model_copy(update=about | {"kind": "match", "new": new, "key": None})


def with_link(change: Change, state: LayerState) -> Change:
    """The pairing, made to leave a link, unless the record has a row of this source already, or may have.

    That row would lose its record, and be added. `update.pairing.declared` then keeps the site out instead.
    """
    link = state.link(change.source, change.record_id or "")
    if (link and link.status == "present") or any(
        review.change.candidates
        and review.change.record_id == change.record_id
        and review.change.source == change.source
        and review.status in (*OPEN, "accepted")
        for review in state.reviews.values()
    ):
        return change
    site = Candidate(source_record=change.source_record or {}, new={}, evidence=change.evidence)
    return change.model_copy(update={"candidates": (site,)})


def no_longer_missing(done: list[Review], state: LayerState) -> list[Review]:
    """The open questions about a record's absence from a source in which a person has now found it."""
    found = {
        (review.same_as, review.change.source)
        for review in done
        if review.same_as and is_about_a_site(review.change)
    }
    return [
        review.model_copy(update={"status": "withdrawn"})
        for review in (state.reviews.values() if found else ())
        if review.status in OPEN
        and review.change.kind == "retire"
        and not review.change.source_record
        and (review.change.record_id, review.change.source) in found
    ]
