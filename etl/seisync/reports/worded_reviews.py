"""The workbook's rows for open reviews. Most were open the night before, and are not worded again."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence

from seisync.cache import Cache
from seisync.language import Message
from seisync.libraries import np, pa, pc
from seisync.records.changes import Review
from seisync.records.keyed import KEY
from seisync.reports.lists import Labels, columns_of, with_cells
from seisync.reports.outcome import Outcome

WORTH_CACHING = 300


def rows_of_reviews(outcome: Outcome, texts: Sequence[bytes], labels: Labels, cache: Cache) -> pa.Table:
    """`columns_of` the outcome's reviews, whose JSON is in `texts`."""
    step, reviews = outcome.step, outcome.reviews
    if len(reviews) < WORTH_CACHING:
        return columns_of(outcome, "reviews", labels)
    depends_on = [step.layer, step.source, outcome.label_zh, labels]
    keys = pa.array(list(map(_key, reviews, texts)), pa.binary())
    kept = cache.read("review-rows", depends_on)
    tables, places = [], np.full(len(reviews), -1)
    if kept is not None:
        tables = [kept.drop_columns(KEY)]
        places = pc.index_in(keys, kept[KEY], skip_nulls=True).fill_null(-1).to_numpy()
    is_new = places < 0
    order = np.where(is_new, sum(map(len, tables)) + is_new.cumsum() - 1, places)
    if new := [reviews[at] for at in np.flatnonzero(is_new)]:
        tables.append(columns_of(outcome.model_copy(update={"reviews": new}), "reviews", labels))
    rows = pa.concat_tables(tables).take(order)
    if new:
        cache.write("review-rows", depends_on, rows.append_column(KEY, keys))
    return with_cells(rows, {"Snapshot date": [step.snapshot and step.snapshot["date"]] * len(rows)})


def _key(review: Review, text: bytes) -> bytes | None:
    """None where the JSON does not say all, as it keeps only the English of a message among the values."""
    values = (*review.change.old.values(), *review.change.new.values())
    return None if any(isinstance(it, Message) for it in values) else hashlib.sha256(text).digest()
