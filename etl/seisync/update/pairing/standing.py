"""Questions that stand: while the evidence is the same, the matcher does not answer what it has asked.

Its scores depend on all the rows in hand, and so on the records that the last night added. Left to itself, it
would link or release a doubtful site on the second night of one delivery.
"""

import pandas as pd

from seisync.columns import among, among_rows, look_up, message_column
from seisync.language import recalled
from seisync.matching import FAINT, Vocabulary, name_relations
from seisync.records.changes import OPEN, Candidate, Review
from seisync.records.state import LayerState
from seisync.update.delivery import Delivery

_EVIDENCE = ["name", "address", "tel", "lon", "lat"]
_PAIR = ["record_id", "site_id"]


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
    changes = [
        review.change
        for review in state.reviews.values()
        if (review.change.candidates or review.change.kind == "retire") and _stands(review, state, delivery)
    ]
    pairs = _without_old_rows(pairs, proven_ids, [it.record_id for it in changes if it.kind == "retire"])
    listed = [(change.record_id, candidate) for change in changes for candidate in change.candidates]
    if not listed:
        return pairs
    asked = _asked(listed, delivery)
    asked = asked[~among(asked["record_id"], proven_ids)]
    if asked.empty:
        return pairs
    pairs = pairs.reset_index(drop=True)
    is_asked = among_rows(pairs, asked[_PAIR])
    matched = pairs.loc[(pairs["decision"] == "match") & ~is_asked, _PAIR]
    asked = asked[~among(asked["record_id"], matched["record_id"])]
    names = look_up(asked["record_id"], state.records, "name")
    asked = asked.assign(relation=name_relations(names, asked["name"], state.layer, vocabulary=vocabulary))

    # Only a site that would otherwise be added joins a standing question as a faint candidate.
    rivals = pairs[among(pairs["record_id"], asked["record_id"])]
    is_site = look_up(rivals["site_id"], delivery.records, "role") == "site"
    is_news = (rivals["score"] >= FAINT) | (is_site & ~among(rivals["site_id"], asked["site_id"]))
    others = pairs.drop(rivals.index[~is_news | is_asked[rivals.index]])
    # A candidate that has since become another record's stays only if the matcher still offers it.
    asked = asked[
        ~among(asked["site_id"], matched["site_id"]) | among_rows(asked, pairs.loc[is_asked, _PAIR])
    ]
    return pd.concat([asked[pairs.columns], others], ignore_index=True)


def _without_old_rows(
    pairs: pd.DataFrame, proven_ids: pd.Series, missing_ids: list[str | None]
) -> pd.DataFrame:
    """A record that is asked about as missing has been weighed against every row that has a link by now."""
    if not missing_ids:
        return pairs
    is_doubt = among(pairs["record_id"], missing_ids) & (pairs["decision"] != "match")
    sharing = pairs.loc[among(pairs["site_id"], pairs.loc[is_doubt, "site_id"]), _PAIR]
    old_ids = sharing.loc[among(sharing["record_id"], proven_ids), "site_id"]
    return pairs[~(is_doubt & among(pairs["site_id"], old_ids))]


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
