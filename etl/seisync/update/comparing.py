"""What a source says differently about the records that it was paired with."""

from collections.abc import Iterator
from functools import cached_property

import pandas as pd

from seisync.columns import among, rows_by_id
from seisync.geo.distance import distance_m
from seisync.geo.shapes import deviation_m
from seisync.language import Message, clauses
from seisync.records.changes import Candidate, Change, ChangeKind, Row, label_of, rows_of
from seisync.records.questions import Question
from seisync.records.record import AN_OPERATOR, Record
from seisync.records.state import LayerState
from seisync.update.delivery import Delivery
from seisync.update.differences import Differences, Disagreement, is_the_institution
from seisync.update.likeness import share_a_street_number
from seisync.update.modes import ModeRules
from seisync.update.pairing.pair import Pair, pairs_in

_AT_ITS_ADDRESS = Message("the record's own address is at the new position")


class RecordComparer:
    """Compares whole columns, and builds changes only for the rows that differ."""

    def __init__(self, state: LayerState, delivery: Delivery, rules: ModeRules) -> None:
        self.state, self.delivery, self.rules, self.layer = state, delivery, rules, state.layer
        self.differences = Differences(state, delivery, rules)

    def change(
        self,
        kind: ChangeKind,
        record_id: str,
        new: Row,
        evidence: str,
        *,
        source_record: Row | None = None,
        doubt: str | None = None,
        distance_m: float | None = None,
        candidates: tuple[Candidate, ...] = (),
        asks: Question | None = None,
    ) -> Change:
        row = self.state.active.get(record_id) or self.state.retired[record_id]
        return Change(
            kind=kind,
            record_id=record_id,
            name=label_of(row, self.layer),
            county_code=row.get("county_code"),
            old={column: row[column] for column in new if column in row},
            new=new,
            evidence=evidence,
            source=self.delivery.source,
            authority=self.delivery.authority,
            source_record=source_record,
            doubt=doubt,
            distance_m=distance_m,
            candidates=candidates,
            asks=asks,
        )

    def distances_m(self, pairs: pd.DataFrame) -> pd.Series:
        """From each record to its site; for shapes, the furthest that one strays from the other."""
        columns = ["geometry"] if self.layer.has_shapes else ["lon", "lat"]
        ours = rows_by_id(self.state.records, pairs["record_id"], columns)
        theirs = self.delivery.rows(pairs["site_id"], columns)
        if self.layer.has_shapes:
            return pd.Series(deviation_m(ours["geometry"], theirs["geometry"]), pairs.index)
        return pd.Series(distance_m(ours["lon"], ours["lat"], theirs["lon"], theirs["lat"]), pairs.index)

    def compare(self, pairs: pd.DataFrame) -> tuple[list[Change], list[Disagreement]]:
        """The changes that follow from matched pairs, and the differences from which none follows."""
        self.differences.ignored.clear()
        changes = [change for _, changes in self._by_pair(pairs) for change in changes]
        return changes, list(self.differences.ignored)

    def candidates(self, pairs: pd.DataFrame) -> list[Candidate]:
        """For each doubtful pair, what would follow from it. Being the same never implies a new name."""
        pairs = pairs.reset_index(drop=True)
        pairs = pairs.assign(distance_m=self.distances_m(pairs))
        follows = dict(self._by_pair(pairs))
        source_records = self.delivery.source_records(pairs["source_id"])
        return [
            Candidate(
                source_record=source_records[index],
                new={
                    column: value
                    for change in follows.get(index, ())
                    if change.kind != "rename"
                    for column, value in change.new.items()
                },
                evidence=pair.evidence,
                score=pair.score,
                probability=pair.score if self.layer.kind.known_by_name else None,
                distance_m=pair.distance_m,
                features=pair.features,
            )
            for index, pair in enumerate(pairs_in(pairs.assign(distance_m=pairs["distance_m"].round())))
        ]

    def _by_pair(self, pairs: pd.DataFrame) -> Iterator[tuple[int, list[Change]]]:
        """`pairs` has `distance_m`."""
        if pairs.empty or (pairs := pairs[self._may_differ(pairs)]).empty:
            return
        sites = rows_of(rows_by_id(self.delivery.records, pairs["site_id"]))
        traces = self.delivery.source_records(pairs["site_id"])
        for index, pair, site, trace in zip(pairs.index, pairs_in(pairs), sites, traces, strict=True):
            row, changes = self.state.active[pair.record_id], []
            for kind, new, doubt, apart_m in self.differences.between(row, site, pair):
                evidence, asks = (
                    self._about_move(row, site, pair) if kind == "move" else (pair.evidence, None)
                )
                changes.append(
                    self.change(
                        kind,
                        row.id,
                        new,
                        evidence,
                        source_record=trace,
                        doubt=doubt,
                        distance_m=apart_m,
                        asks=asks,
                    )
                )
            yield index, changes

    @cached_property
    def _given(self) -> list[str]:
        """The attributes that any of the delivery's rows has."""
        return [name for name in self.layer.fields if name != "name" and self.delivery.records[name].count()]

    def _may_differ(self, pairs: pd.DataFrame) -> pd.Series:
        rows, attributes = self.delivery.records, self._given
        compared = ["name", "lon", *attributes]
        ours = rows_by_id(self.state.records, pairs["record_id"], [*compared, "origin"])
        theirs = rows_by_id(rows, pairs["site_id"], compared)
        differs = (pairs["distance_m"] > self.layer.move_m) | (ours["lon"].isna() & theirs["lon"].notna())
        from_map = self.delivery.authority == "poi"
        differs |= pairs["relation"] == "renamed" if from_map else ours["name"] != theirs["name"]
        for name in attributes:
            unlike = theirs[name].notna() & (ours[name] != theirs[name]).fillna(True)
            # Nearly every imported record differs from the map in its category, and none may take the map's.
            if from_map and name == "category" and self.layer.ranking(name)[-1] == "poi":
                unlike &= ours[name].notna() | (ours["origin"] == self.delivery.source)
            differs |= unlike
        # The point of a closed or unbuilt site says nothing about where the institution is.
        idle_ids = rows["id"][rows["site_status"].notna()]
        return differs & ~among(pairs["site_id"], idle_ids) & ~among(pairs["source_id"], idle_ids)

    def _is_misplaced(self, row: Record, site: Row, pair: Pair) -> bool:
        """An address vouches for the source's point if it came from elsewhere, and nobody placed ours."""
        is_independent = not any(
            self.delivery.stands_for(row.holder_of(it)) for it in ("address", "position")
        )
        is_unchecked = row.holder_of("position") != AN_OPERATOR and not pair.doubt
        return (
            is_independent
            and is_unchecked
            and is_the_institution(site, row)
            and share_a_street_number(row, site)
        )

    def _about_move(self, row: Record, site: Row, pair: Pair) -> tuple[str, Question | None]:
        """Its evidence, and the question if it is not the usual one."""
        if self._is_misplaced(row, site, pair):
            return clauses(pair.evidence, _AT_ITS_ADDRESS), Question.MISPLACED
        if (addresses := self._addresses_at.get((row["lon"], row["lat"]), 0)) > 2:
            shared = Message("records with {n:,} different addresses share our point", n=addresses)
            return clauses(pair.evidence, shared), None
        return pair.evidence, None

    @cached_property
    def _addresses_at(self) -> dict[tuple[float, float], int]:
        """A geocoder that fails puts every address on one point, such as the middle of the city."""
        records = self.state.records.reindex(columns=["lon", "lat", "address"]).dropna()
        records = records[records.duplicated(["lon", "lat"], keep=False)]
        return dict(records.groupby(["lon", "lat"])["address"].nunique().to_dict())
