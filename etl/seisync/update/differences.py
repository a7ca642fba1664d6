"""What a source says differently about the records that it was paired with."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from seisync.columns import look_up, rows_by_id
from seisync.geo.distance import distance_m
from seisync.geo.place_names import prefix_of
from seisync.geo.shapes import deviation_m
from seisync.language import Message
from seisync.records.changes import Candidate, Change, ChangeKind, Row, label_of, rows_of
from seisync.records.record import AN_OPERATOR, Holder, Record
from seisync.records.state import LayerState
from seisync.update.delivery import Delivery
from seisync.update.modes import ModeRules
from seisync.update.pairing.pair import Pair, pairs_in

# These follow the position: they are filled when empty and go along with a move, but never change alone.
_PLACE_FIELDS = ("county_code", "district")
_HOLDER_WORDS = {"operator": Message("an operator"), "baseline": Message("the imported baseline")}


class _Difference(NamedTuple):
    kind: ChangeKind
    new: Row
    doubt: str | None = None
    distance_m: float | None = None


class RecordComparer:
    """Compares whole columns, and builds changes only for the rows that differ."""

    def __init__(self, state: LayerState, delivery: Delivery, rules: ModeRules) -> None:
        self.state, self.delivery, self.rules, self.layer = state, delivery, rules, state.layer
        self._attributes = [name for name in self.layer.fields if name != "name"]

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
        )

    def distances_m(self, pairs: pd.DataFrame) -> pd.Series:
        """From each record to its site; for shapes, the furthest that one strays from the other."""
        columns = ["geometry"] if self.layer.has_shapes else ["lon", "lat"]
        ours = rows_by_id(self.state.records[["id", *columns]], pairs["record_id"])
        theirs = self.delivery.rows(pairs["site_id"], columns)
        if self.layer.has_shapes:
            return pd.Series(deviation_m(ours["geometry"], theirs["geometry"]), pairs.index)
        return pd.Series(distance_m(ours["lon"], ours["lat"], theirs["lon"], theirs["lat"]), pairs.index)

    def changes(self, pairs: pd.DataFrame) -> list[Change]:
        return [change for _, changes in self._by_pair(pairs) for change in changes]

    def candidates(self, pairs: pd.DataFrame) -> list[Candidate]:
        """For each doubtful pair, what would follow from it. Being the same never implies a new name."""
        pairs = pairs.reset_index(drop=True)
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
                distance_m=pair.distance_m,
            )
            for index, pair in enumerate(pairs_in(pairs.assign(distance_m=self.distances_m(pairs).round())))
        ]

    def _by_pair(self, pairs: pd.DataFrame) -> Iterator[tuple[int, list[Change]]]:
        if "distance_m" not in pairs:
            pairs = pairs.assign(distance_m=self.distances_m(pairs))
        ours = rows_by_id(self.state.records, pairs["record_id"])
        theirs = rows_by_id(self.delivery.records, pairs["site_id"])
        differs = (pairs["distance_m"] > self.layer.move_m) | (ours["lon"].isna() & theirs["lon"].notna())
        from_map = self.delivery.authority == "poi"
        differs |= pairs["relation"] == "renamed" if from_map else pairs["relation"] != "same"
        for name in self._attributes:
            unlike = theirs[name].notna() & (ours[name] != theirs[name]).fillna(True)
            # Nearly every imported record differs from the map in its category, and none may take the map's.
            if from_map and name == "category" and self.layer.ranking(name)[-1] == "poi":
                unlike &= ours[name].notna() | (ours["origin"] == self.delivery.source)
            differs |= unlike
        # The point of a closed or unbuilt site says nothing about where the institution is.
        differs &= (
            theirs["site_status"].isna()
            & look_up(pairs["source_id"], self.delivery.records, "site_status").isna()
        )
        pairs = pairs[differs]
        sites, traces = rows_of(theirs[differs]), self.delivery.source_records(pairs["site_id"])
        for index, pair, site, trace in zip(pairs.index, pairs_in(pairs), sites, traces, strict=True):
            row = self.state.active[pair.record_id]
            found = (*self._position(row, site, pair), *self._name(row, site, pair), *self._values(row, site))
            yield (
                index,
                [
                    self.change(
                        kind, row.id, new, pair.evidence, source_record=trace, doubt=doubt, distance_m=apart_m
                    )
                    for kind, new, doubt, apart_m in found
                    if kind in self.rules.kinds
                ],
            )

    def _outranked_by(self, row: Record, field: str) -> str | None:
        """Who holds the value with more right than this source, in words.

        When two sources of equal rank disagree, the first value stays. Otherwise they would overwrite each
        other every night.
        """
        authority, source = holder = row.holder_of(field)
        if holder == Holder(self.delivery.authority, self.delivery.source):
            return None
        ranking: tuple[str, ...] = self.layer.ranking(field)
        rank = {name: place for place, name in enumerate(ranking)}
        if rank.get(self.delivery.authority, len(rank)) < rank.get(authority, len(rank)):
            return None
        return _HOLDER_WORDS.get(authority, Message("the source {source}", source=source))

    def _position(self, row: Record, site: Row, pair: Pair) -> Iterator[_Difference]:
        if "lon" not in site:
            return
        new = {column: site[column] for column in self.layer.position_columns}
        if "lon" not in row:
            # A register may know only the prefecture. A county within it overwrites nothing.
            known = row.get("county_code", "")
            if known.endswith("00") and site.get("county_code", "").startswith(prefix_of(known)):
                new["county_code"] = site["county_code"]
            yield _Difference("locate", new, site.get("county_doubt"))
        elif (apart_m := pair.distance_m or 0) > self.layer.move_m:
            doubt = site.get("county_doubt")
            if apart_m > self.layer.long_move_m:
                doubt = Message("a long move, over {long_move_m:g} m", long_move_m=self.layer.long_move_m)
            elif holder := self._outranked_by(row, "position"):
                doubt = Message("the present position came from {holder}", holder=holder)
            if "county_code" in row and site.get("county_code", row["county_code"]) != row["county_code"]:
                new |= {name: site[name] for name in _PLACE_FIELDS if name in site and name in row}
            yield _Difference("reshape" if self.layer.has_shapes else "move", new, doubt, round(apart_m))

    def _name(self, row: Record, site: Row, pair: Pair) -> Iterator[_Difference]:
        name, doubt = site["name"], None
        if not name or not row["name"]:
            if name:
                yield _Difference("fill", {"name": name})
            return
        renamed = pair.relation == "renamed" and pair.source_id == pair.site_id
        if self.delivery.authority == "register" and self.layer.kind.known_by_name:
            # A campus is named after its institution, and keeps its own suffix when that is renamed.
            link = self.state.link(self.delivery.source, row.id)
            listed_as = link.get("name", name) if link else name
            if listed_as != name and listed_as in row["name"]:
                name, renamed = row["name"].replace(listed_as, name, 1), True
            elif name in row["name"]:
                renamed = False
            elif pair.shares_site:
                doubt = Message(
                    "several records belong to this institution, so this may be a campus's own name"
                )
        if renamed and name != row["name"]:
            if holder := self._outranked_by(row, "name"):
                if name in row.former_names:
                    return  # the source has not caught up with a rename yet
                doubt = Message("the present name came from {holder}", holder=holder)
            elif site["role"] != "site":
                doubt = Message(
                    "the source record may not be of this class: {site_reason}",
                    site_reason=site["site_reason"],
                )
            yield _Difference("rename", {"name": name}, doubt)

    def _values(self, row: Record, site: Row) -> Iterator[_Difference]:
        filled: Row = {}
        updated: Row = {}
        for name in self._attributes:
            if name not in site or site[name] == row.get(name):
                continue
            may_write = not self._outranked_by(row, name)
            if name not in row and (may_write or self._may_fill(row, site, name)):
                filled[name] = site[name]
            elif name in row and may_write and name not in _PLACE_FIELDS:
                updated[name] = site[name]
        self._follow_texts(row, site, filled, updated)
        if filled:
            yield _Difference("fill", filled)
        if updated:
            yield _Difference("update", updated)

    def _follow_texts(self, row: Record, site: Row, filled: Row, updated: Row) -> None:
        """A derived value goes with its text: it is dropped with the old text, and never joins another's."""
        for name, field in self.layer.fields.items():
            if field.derived is None or (text := field.derived.text) not in site:
                continue
            if text in updated and name in row and row.setter_of(name) != AN_OPERATOR:
                updated[name] = site.get(name)
            elif text in updated and name in filled:
                updated[name] = filled.pop(name)
            elif text not in updated and row.get(text, site[text]) != site[text]:
                filled.pop(name, None)
                updated.pop(name, None)

    def _may_fill(self, row: Record, site: Row, name: str) -> bool:
        """Whether an empty field may be filled on a record that a stronger source supplied."""
        if row.setter_of(name) == AN_OPERATOR:
            return False  # emptied by hand
        if self.delivery.authority == "register":
            return True
        # A map's type code means nothing among an agency's own categories, nor a county's code as its name.
        mere_code = name == "category" or (name == "district" and site[name].isdigit())
        return self.rules.fills_any_record and not mere_code
