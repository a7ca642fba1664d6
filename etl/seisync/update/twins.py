"""Keeps accepted reviews from leaving two records for one site.

Each review was a fair question when it was raised. By the time that it is published, another answer or
another source may have given the layer that site.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence

import pandas as pd

from seisync.geo.distance import LEAST_M_PER_DEGREE
from seisync.matching import name_relations
from seisync.records.changes import Change, Row, key_of, metres_between
from seisync.records.record import as_evidence
from seisync.records.state import LayerState
from seisync.update.bearing import band_of
from seisync.update.events.origins import apart_s
from seisync.update.pairing.barred import refused_candidates
from seisync.update.pairing.doubles import is_doubted_as

_HOUR = len("2026-03-01T02")


class Twins:
    def __init__(self, state: LayerState, changes: Sequence[Change]) -> None:
        """`changes` are all that will be asked about, so that nothing is indexed in vain."""
        self._state, self._layer = state, state.layer
        self._records: dict[Hashable, list[Row]] = defaultdict(list)
        self._sites: dict[Hashable, str] = {}
        self._different: set[tuple[str | None, str]] = set()
        if any(change.kind in ("add", "restore") for change in changes):
            for record in state.active.values():
                self._file(record)
            for review in state.reviews.values():
                self._different |= {
                    (review.change.record_id, row["name"]) for row in refused_candidates(review)
                }
        if any(change.candidates for change in changes):
            links = (link for link in state.links.values() if link.status == "present")
            self._sites = {
                _site(link.source, link): link.record_id for link in links if link.record_id in state.active
            }

    def already_has(self, change: Change) -> bool:
        """Whether an addition's site is a record by now."""
        if change.kind not in ("add", "restore"):
            return False
        if change.key:
            return bool(self._records[change.key]) or self._in_another_catalogue(change)
        new = (self._state.retired.get(change.record_id or "") or {}) | as_evidence(change.new)
        band = band_of(new, self._layer)
        bands = [] if band is None else [band - 1, band, band + 1]
        near = [
            row
            for shelf in (new["name"], *bands)
            for row in self._records[shelf]
            if self._in_one_place(row, new) and (row.get("id"), new["name"]) not in self._different
            # Whoever accepted it was asked about this very record.
            if not is_doubted_as(change.doubt, row.get("id"))
        ]
        names = [row["name"] for row in near]
        if not names or new["name"] in names:
            return bool(names)
        relations = name_relations(pd.Series(names), pd.Series([new["name"]] * len(names)), self._layer)
        return bool((relations != "renamed").any())

    def holder_of_site(self, change: Change) -> str | None:
        """The other record that has the site which this change pairs its own with.

        A register's row may well be several records: an institution's campuses.
        """
        is_campus = (
            change.authority == "register" and self._layer.kind.known_by_name and "name" not in change.new
        )
        if not change.candidates or not change.source_record or is_campus:
            return None
        holder_id = self._sites.get(_site(change.source, change.source_record))
        return None if holder_id == change.record_id else holder_id

    def note(self, change: Change) -> None:
        """Take account of a change that is to be published."""
        if change.kind in ("add", "restore"):
            self._file(as_evidence(change.new), change.key)
        elif change.candidates and change.source_record and change.record_id:
            self._sites.setdefault(_site(change.source, change.source_record), change.record_id)

    def _file(self, row: Row, key: str | None = None) -> None:
        self._records[key or key_of(row, self._layer) or row["name"]].append(row)
        if self._layer.kind.accumulates:
            self._records[row.get("time", "")[:_HOUR]].append(row)
        if "lon" in row and self._layer.kind.known_by_name:
            self._records[band_of(row, self._layer)].append(row)

    def _in_another_catalogue(self, change: Change) -> bool:
        """An event in doubt was accepted as a second one, and is not judged again."""
        if not self._layer.kind.accumulates or change.doubt or "lon" not in change.new:
            return False
        new, rules = change.new, self._layer.events
        return any(
            row.get("catalogue") != new.get("catalogue")
            and "lon" in row
            and (metres_between(row, new) or 0) <= rules.within_km * 1000
            and (apart_s(row, new) or 0) <= rules.within_s
            for row in self._records[new.get("time", "")[:_HOUR]]
            if len(row.get("time", "")) > _HOUR
        )

    def _in_one_place(self, one: Row, other: Row) -> bool:
        if len({one.get("register_id"), other.get("register_id")} - {None}) > 1:
            return False
        if "lon" not in one or "lon" not in other:
            return one.get("county_code") == other.get("county_code")
        is_far = abs(one["lon"] - other["lon"]) * LEAST_M_PER_DEGREE > 2 * self._layer.move_m
        return not is_far and (metres_between(one, other) or 0) <= self._layer.move_m


def _site(source: str, row: Row) -> Hashable:
    """Ids may be row numbers, so a site is known by its name and place."""
    return source, *(row.get(column) for column in ("name", "county_code", "lon", "lat"))
