"""Questions that stand: while the evidence is the same, the matcher does not answer what it has asked.

Its scores depend on all the rows in hand, and so on the records that the last night added. Left to itself, it
would link or release a doubtful site on the second night of one delivery.
"""

import pandas as pd

from seisync.columns import among, look_up, message_column
from seisync.language import recalled
from seisync.matching import FAINT, Vocabulary, name_relations
from seisync.records.changes import OPEN, Candidate, Review
from seisync.records.state import LayerState
from seisync.update.delivery import Delivery

_EVIDENCE = ["name", "address", "tel", "lon", "lat"]


def with_standing_questions(
    pairs: pd.DataFrame,
    proven_ids: pd.Series,
    state: LayerState,
    delivery: Delivery,
    vocabulary: Vocabulary | None,
) -> pd.DataFrame:
    """The pairs, with each open review's candidates in place of what the matcher now makes of them.

    A new row that matches still settles the question, and so does a link or a code: those are `proven_ids`.
    """
    pairs = _without_old_rows(pairs, proven_ids, state, delivery)
    listed = [
        (review.change.record_id, candidate)
        for review in state.reviews.values()
        if review.change.candidates and _stands(review, state, delivery)
        for candidate in review.change.candidates
    ]
    if not listed:
        return pairs
    asked = _asked(listed, delivery)
    asked = asked[~among(asked["record_id"], proven_ids)]
    if asked.empty:
        return pairs
    is_asked = _keys(pairs).isin(_keys(asked))
    matched = pairs[(pairs["decision"] == "match") & ~is_asked]
    asked = asked[~among(asked["record_id"], matched["record_id"])]
    names = look_up(asked["record_id"], state.records, "name")
    asked = asked.assign(relation=name_relations(names, asked["name"], state.layer, vocabulary=vocabulary))

    # Only a site that would otherwise be added joins a standing question as a faint candidate.
    is_site = look_up(pairs["site_id"], delivery.records, "role") == "site"
    is_news = (pairs["score"] >= FAINT) | (is_site & ~among(pairs["site_id"], asked["site_id"]))
    others = pairs[~among(pairs["record_id"], asked["record_id"]) | (is_news & ~is_asked)]
    # A candidate that has since become another record's stays only if the matcher still offers it.
    asked = asked[~among(asked["site_id"], matched["site_id"]) | _keys(asked).isin(_keys(pairs))]
    return pd.concat([asked[pairs.columns], others], ignore_index=True)


def _without_old_rows(
    pairs: pd.DataFrame, proven_ids: pd.Series, state: LayerState, delivery: Delivery
) -> pd.DataFrame:
    """A record that is asked about as missing has been weighed against every row that has a link by now."""
    missing = {
        review.change.record_id
        for review in state.reviews.values()
        if review.change.kind == "retire" and _stands(review, state, delivery)
    }
    if not missing:
        return pairs
    is_old = among(pairs["site_id"], pairs.loc[among(pairs["record_id"], proven_ids), "site_id"])
    return pairs[~(is_old & among(pairs["record_id"], missing) & (pairs["decision"] != "match"))]


def _keys(pairs: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(pairs[["record_id", "site_id"]])


def _asked(listed: list[tuple[str | None, Candidate]], delivery: Delivery) -> pd.DataFrame:
    """The candidates of open reviews, where neither the record nor the row has changed, as doubtful pairs."""
    asked = pd.DataFrame([it.source_record for _, it in listed], columns=_EVIDENCE)
    asked = asked.astype(delivery.records[_EVIDENCE].dtypes.to_dict()).assign(
        record_id=pd.Series([record_id for record_id, _ in listed], dtype="str"),
        decision="review",
        score=pd.Series([it.probability for _, it in listed], dtype=float),
        evidence=message_column((recalled(it.evidence) for _, it in listed), asked.index),
        features=pd.Series([it.features for _, it in listed], dtype=object),
    )
    rows = delivery.records[among(delivery.records["name"], asked["name"])]
    asked = asked.merge(rows[["id", *_EVIDENCE]].rename(columns={"id": "source_id"}), on=_EVIDENCE)
    return asked.assign(site_id=delivery.site_of(asked["source_id"]))


def _stands(review: Review, state: LayerState, delivery: Delivery) -> bool:
    then, now = review.record, state.active.get(review.change.record_id or "")
    if review.status not in OPEN or review.change.source != delivery.source or not (then and now):
        return False
    return all(then.get(column) == now.get(column) for column in _EVIDENCE)
