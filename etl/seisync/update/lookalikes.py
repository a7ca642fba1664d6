"""Records that a row to be imported resembles, though the two agree in no exact way."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd
import shapely

from seisync.geo.shapes import deviation_m, from_hex
from seisync.layers import Layer
from seisync.matching import FAINT, Vocabulary, match_records
from seisync.records.changes import Row
from seisync.records.state import frame_of
from seisync.update.events.association import choose_pairs, find_candidates, spans

# Fewer than a degree of longitude has anywhere in China.
_LEAST_M_PER_DEGREE_EAST = 60_000


class Lookalike(NamedTuple):
    row: int
    record: int
    is_sure: bool
    """Otherwise it may be a neighbour, a branch or an aftershock."""


def find_lookalikes(
    rows: Sequence[Row], records: Sequence[Row], layer: Layer, vocabulary: Vocabulary | None
) -> list[Lookalike]:
    """By their indices, at most one for each row."""
    return lookalikes_in_frame(rows, frame_of(records, layer), layer, vocabulary)


def lookalikes_in_frame(
    rows: Sequence[Row], records: pd.DataFrame, layer: Layer, vocabulary: Vocabulary | None
) -> list[Lookalike]:
    """`find_lookalikes`, for records that are already in the columns of `frame_of`."""
    if not rows or records.empty or layer.kind.pairing == "key":
        return []
    left, right = (
        side.reset_index(drop=True).assign(id=lambda it: it.index.astype("str"))
        for side in (frame_of(rows, layer), records)
    )
    if layer.kind.known_by_name:
        found = _by_name(left, right, layer, vocabulary)
    else:
        found = _by_shape(left, right, layer) if layer.has_shapes else _by_origin(left, right, layer)
    best: dict[int, Lookalike] = {}
    claimed = set()
    for each in found:
        if each.row not in best:
            best[each.row] = each._replace(is_sure=each.is_sure and each.record not in claimed)
            claimed |= {each.record} if each.is_sure else set()
    return list(best.values())


def _by_name(
    left: pd.DataFrame, right: pd.DataFrame, layer: Layer, vocabulary: Vocabulary | None
) -> Iterator[Lookalike]:
    pairs = match_records(left, right, layer, vocabulary=vocabulary)
    pairs = pairs[(pairs["decision"] == "match") | (pairs["score"] >= FAINT)]
    pairs = pairs.assign(sure=(pairs["decision"] == "match") & ~(pairs["distance_m"] > layer.move_m))
    pairs = pairs.sort_values(["sure", "score"], ascending=False, kind="stable")
    return map(Lookalike, map(int, pairs["left_id"]), map(int, pairs["right_id"]), pairs["sure"].tolist())


def _by_shape(left: pd.DataFrame, right: pd.DataFrame, layer: Layer) -> Iterator[Lookalike]:
    """Never sure, since the two carriageways of a road lie as close as two drawings of one."""
    tree = shapely.STRtree(from_hex(right["geometry"]))
    reach = layer.move_m / _LEAST_M_PER_DEGREE_EAST
    rows, records = tree.query(from_hex(left["geometry"]), predicate="dwithin", distance=reach)
    close = deviation_m(left["geometry"].iloc[rows], right["geometry"].iloc[records]) <= layer.move_m
    for row, record in zip(rows[close].tolist(), records[close].tolist(), strict=True):
        yield Lookalike(row, record, False)


def _by_origin(left: pd.DataFrame, right: pd.DataFrame, layer: Layer) -> Iterator[Lookalike]:
    pairs = choose_pairs(find_candidates(spans(right), spans(left), layer.events))
    sure = pairs["certain"] & (pairs["gap_s"] <= layer.events.revision_s) & (pairs["vague_s"] < 1)
    return map(Lookalike, map(int, pairs["source_id"]), map(int, pairs["record_id"]), sure.tolist())
