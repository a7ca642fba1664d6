"""Which origins are one earthquake: near in time, place and size, and each other's best."""

import numpy as np
import pandas as pd

from seisync.geo.distance import LEAST_M_PER_DEGREE, distance_m
from seisync.language import Message
from seisync.layers.definition import EventRules
from seisync.reading.cells.event_times import time_span_s

_DAY_S = 86_400
_DOUBT = 2
"""Out to this many times the limits, two origins may still be one, and a person is asked."""
_RIVAL_MARGIN = 0.1
_CLOSE_SHARE = 0.3
_COPY_KM = 1.0
_BATCH_ROWS = 2000


def spans(events: pd.DataFrame) -> pd.DataFrame:
    """What association needs of each event, indexed by its id."""
    first_s, last_s = time_span_s(events["time"])
    frame = events[["id", "lon", "lat", "magnitude"]].assign(first_s=first_s, last_s=last_s)
    return frame.set_index("id").dropna(subset=["first_s", "lon"])


def find_candidates(records: pd.DataFrame, rows: pd.DataFrame, rules: EventRules) -> pd.DataFrame:
    """Pairs from two frames of `spans`, with gap_s, km, apart_magnitude, cost and whether they are `near`."""
    at_record, at_row = _overlapping(records, rows, _DOUBT * rules.within_s, _DOUBT * rules.within_km)
    ours, theirs = records.iloc[at_record].reset_index(), rows.iloc[at_row].reset_index()
    gap_s = np.maximum(ours["first_s"] - theirs["last_s"], theirs["first_s"] - ours["last_s"]).clip(lower=0)
    pairs = pd.DataFrame({"record_id": ours["id"], "source_id": theirs["id"], "gap_s": gap_s})
    pairs["km"] = distance_m(ours["lon"], ours["lat"], theirs["lon"], theirs["lat"]) / 1000
    pairs["apart_magnitude"] = (ours["magnitude"] - theirs["magnitude"]).abs().fillna(0).round(3)
    pairs["vague_s"] = np.maximum(ours["last_s"] - ours["first_s"], theirs["last_s"] - theirs["first_s"])
    shares = pairs[["gap_s", "km", "apart_magnitude"]] / [
        rules.within_s,
        rules.within_km,
        rules.within_magnitude,
    ]
    pairs["cost"] = shares.sum(axis=1)
    pairs["is_copy"] = (pairs["gap_s"] == 0) & (pairs["km"] <= _COPY_KM) & (pairs["apart_magnitude"] < 0.05)
    # A month or a year holds too many earthquakes to be evidence, and adjoining days are not seconds apart.
    pairs["near"] = pairs["is_copy"] | ((shares <= 1).all(axis=1) & (pairs["vague_s"] < _DAY_S))
    # Scales differ by more than a unit at times, which origins that agree closely to the second outweigh.
    pairs["near"] |= (shares[["gap_s", "km"]] <= _CLOSE_SHARE).all(axis=1) & (pairs["vague_s"] < 1)
    limit = np.where(pairs["vague_s"] < 60, _DOUBT, 1)
    return pairs[shares.le(limit, axis=0).all(axis=1) & ((pairs["vague_s"] < 60) | (pairs["gap_s"] == 0))]


def _overlapping(
    records: pd.DataFrame, rows: pd.DataFrame, reach_s: float, reach_km: float
) -> tuple[np.ndarray, np.ndarray]:
    found = [np.empty((2, 0), dtype=int)]
    first, last, lat = (rows[name].to_numpy() for name in ("first_s", "last_s", "lat"))
    lengths = (records["last_s"] - records["first_s"]).round().to_numpy()
    starts, record_lat = records["first_s"].to_numpy(), records["lat"].to_numpy()
    # Records of one precision at a time, so that a few known only by year do not widen every search.
    for length_s in np.unique(lengths):
        order = np.flatnonzero(lengths == length_s)
        order = order[np.argsort(starts[order])]
        low = np.searchsorted(starts[order], first - reach_s - length_s)
        counts = np.searchsorted(starts[order], last + reach_s, side="right") - low
        for batch in np.array_split(np.arange(len(rows)), len(rows) // _BATCH_ROWS + 1):
            at_row = np.repeat(batch, counts[batch])
            turn = np.arange(len(at_row)) - np.searchsorted(at_row, at_row)
            at_record = order[low[at_row] + turn]
            close = np.abs(record_lat[at_record] - lat[at_row]) * LEAST_M_PER_DEGREE <= reach_km * 1000
            found.append(np.stack([at_record[close], at_row[close]]))
    at_record, at_row = np.concatenate(found, axis=1)
    return at_record, at_row


def choose_pairs(candidates: pd.DataFrame) -> pd.DataFrame:
    """One to one, best first, so that two shocks of one catalogue never become one record.

    A pair is `certain` if it is near and no origin that was left over fits almost as well.
    """
    ranked = candidates.sort_values(
        ["near", "cost", "record_id", "source_id"], ascending=[False, *[True] * 3]
    )
    records, rows, kept = set(), set(), []
    for label, record_id, source_id in zip(
        ranked.index, ranked["record_id"].tolist(), ranked["source_id"].tolist(), strict=True
    ):
        if record_id not in records and source_id not in rows:
            records.add(record_id)
            rows.add(source_id)
            kept.append(label)
    chosen = ranked.loc[kept]
    near = ranked[ranked["near"]]
    contested = pd.Series(False, chosen.index)
    for side, other, taken in (("record_id", "source_id", rows), ("source_id", "record_id", records)):
        rival_cost = near[~near[other].isin(taken)].groupby(side)["cost"].min()
        contested |= chosen[side].map(rival_cost).astype(float) < chosen["cost"] + _RIVAL_MARGIN
    return chosen.assign(certain=chosen["is_copy"] | (chosen["near"] & ~contested))


def in_words(gap_s: float, km: float, apart_magnitude: float) -> str:
    return Message(
        "the origins are {gap_s:.0f} s, {km:.0f} km and {apart_magnitude:.1f} in magnitude apart",
        gap_s=gap_s,
        km=km,
        apart_magnitude=apart_magnitude,
    )
