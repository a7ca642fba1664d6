"""Gives each POI of a file its role: a site, a part of one, of another class, or in doubt.

Columns settle the POIs that stand alone. Those with a neighbour or a parent are taken one by one, best first,
because each may join only the sites that were found before it.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from seisync.language import Message, phrases, template
from seisync.matching.better_names import BetterNames
from seisync.matching.coded import Bools, Coded, Ints, combined, objects
from seisync.matching.company import settle_by_company
from seisync.matching.entries import Context, Entries
from seisync.matching.name_tails import is_gate
from seisync.matching.neighbours import Neighbours, by_row
from seisync.matching.premises import Premises
from seisync.matching.registration import Registration
from seisync.matching.verdicts import Role, Verdict, recurring
from seisync.matching.whereabouts import apart

_NOWHERE = -1
_NO_NAME = Message("it has no name")
_OWN_PREMISES = Message("of the class, with premises of its own")
_UNLISTED = Message(
    "the name is of the class, but the register does not list it: check whether it is new, renamed or a firm"
)
_FACULTY = Message("a faculty with no campus nearby: check whether it has premises of its own")


class Findings(NamedTuple):
    """A column for each field of `_Finding`, and the entries' codes with those that the register adds."""

    role: Coded[Role]
    site: Ints
    reason: NDArray[Any]
    register_id: Coded[str]


class _Finding(NamedTuple):
    role: Role
    site: int
    """The row that stands for the premises (a site, or a row under review), or `_NOWHERE`."""
    reason: Message


class Consolidation:
    def __init__(self, entries: Entries, context: Context, listed: dict[int, Registration] | None) -> None:
        """`listed` is what the register says, if there is one."""
        self._context, self._listed = context, listed or {}
        self._must_be_listed = listed is not None and context.profile.register_is_complete
        self._institutions = combined(entries.identity, entries.county)
        # Gates and departments are named after the institution that really stands there.
        mentions = np.bincount(self._institutions[entries.name.part.present], minlength=len(entries))
        self._mentions = mentions[self._institutions]
        self._membership = settle_by_company(entries, self._institutions, self._mentions, context.profile)
        self._is_in = self._membership.test(lambda it: it.verdict == "in")

        self._entries = entries = _as_registered(entries, self._listed)
        self._names = names = entries.name
        self._premises = Premises(entries, context)
        self._parents = _rows_of(entries.parent, entries.ids)
        self._unlabelled = combined(*names.identity[:-1])
        self._labels = combined(self._unlabelled, names.campus, names.zone)
        self._neighbours = Neighbours(entries, self._labels, context.profile.site_radius_m)

        self._role = objects(["other"]).repeat(len(entries))
        self._site = np.full(len(entries), _NOWHERE)
        self._reason = self._membership.map(attrgetter("reason")).array()

    def run(self) -> Findings:
        names, entries = self._names, self._entries
        is_listed = np.zeros(len(entries), dtype=bool)
        is_listed[
            [row for row, it in self._listed.items() if it.verdict is Verdict.MATCH and it.as_written]
        ] = True
        is_out = self._membership.test(lambda it: it.verdict == "out")
        was_settled = entries.membership.test(attrgetter("hint")) & ~self._membership.test(attrgetter("hint"))
        is_out &= ~(is_listed & (was_settled | self._membership.test(attrgetter("appealable"))))
        self._reason[~names.whole.present] = objects([_NO_NAME])
        is_member = names.whole.present & ~is_out
        is_part = names.part.present | (names.unit.present & ~is_listed)

        wholes = self._best_first(np.flatnonzero(is_member & ~is_part))
        pairs = self._neighbours.pairs(wholes, wholes)
        wholes = BetterNames(entries, self._premises, self._context.profile).first(wholes, pairs, self._is_in)
        self._found_sites(wholes, pairs)
        self._attach_parts(np.flatnonzero(is_member & is_part), wholes)
        # 外科楼 says nothing by its name, but its parent does.
        for row in np.flatnonzero(~is_member & entries.parent.present & ~names.kind.present).tolist():
            self._record(row, self._by_parent(row))
        return Findings(Coded.of(self._role), self._site, self._reason, entries.register_id)

    def _record(self, row: int, finding: _Finding | None) -> bool:
        if finding:
            self._role[row], self._site[row], self._reason[row] = finding
        return finding is not None

    def _best_first(self, rows: Ints, *first: Bools) -> Ints:
        """The POI that best stands for its premises comes first."""
        entries, names, mentions = self._entries, self._names.take(rows), self._mentions[rows]
        has_free_names = bool(self._context.profile.name_endings)
        keys = (
            *first,
            names.status.present,
            ~entries.register_id.take(rows).present,
            ~self._is_in[rows],
            self._parents[rows] >= 0,
            np.isnan(entries.lon[rows]),
            entries.generic[rows],
            # A famous sight has no type word, while the museum in its grounds has one.
            -mentions * has_free_names,
            names.kind.numbers(self._context.classifier.standing),
            -mentions,
            self._membership.take(rows).test(attrgetter("by_name_alone")),
            *(it.present for it in (names.zone, names.locator, names.note, names.campus)),
            ~entries.address.take(rows).test(attrgetter("houses")),
            # An institution's longer name is its official one, but a park's is that of a corner of it.
            names.whole.numbers(len) * (1 if has_free_names else -1),
        )
        return rows[np.lexsort(keys[::-1])]

    def _sites_of(self, row: int, neighbours: Iterable[int]) -> list[int]:
        """Nearest first."""
        sites = list(set(map(self._site.item, neighbours)) - {_NOWHERE})
        if len(sites) > 1:
            apart_m = {site: self._entries.metres(row, site) for site in sites}
            sites.sort(key=lambda site: (math.inf if math.isnan(apart_m[site]) else apart_m[site], site))
        return sites

    def _found_sites(self, wholes: Ints, pairs: Ints) -> None:
        """`pairs` are the neighbours among them."""
        self._stand_alone(wholes)
        turn = np.full(len(self._entries), len(wholes))
        turn[wholes] = np.arange(len(wholes))
        pairs = pairs[turn[pairs[:, 1]] < turn[pairs[:, 0]]]
        follows_parent = (self._parents >= 0) & (turn[self._parents] < turn)
        has_company = follows_parent.copy()
        has_company[pairs[:, 0]] = True
        earlier = by_row(pairs)
        self._entries.rows.take(np.unique(pairs))
        for row in wholes[has_company[wholes]].tolist():
            as_child = self._by_parent(row) if follows_parent[row] else None
            self._record(row, as_child or self._join(row, self._sites_of(row, earlier.get(row, ()))))

    def _stand_alone(self, wholes: Ints) -> None:
        """Record what each of them is unless it joins another."""
        is_doubtful = self._membership.test(lambda it: it.verdict == "doubtful")
        self._site[wholes], self._role[wholes] = wholes, "review"
        sure = wholes[~is_doubtful[wholes]]
        self._role[sure] = "review" if self._must_be_listed else "site"
        self._reason[sure] = objects([_UNLISTED if self._must_be_listed else _OWN_PREMISES])
        for row in wholes[np.isin(wholes, list(self._listed))].tolist():
            listed = self._listed[row]
            if listed.verdict is Verdict.MATCH:
                reason = Message("a site of {listed}, which is in the register", listed=listed.name)
                self._record(row, _Finding("site", row, reason))
            elif not is_doubtful[row]:
                reason = Message("a site, perhaps of {listed} in the register", listed=listed.name)
                self._record(row, _Finding("site", row, reason))

    def _by_parent(self, row: int) -> _Finding | None:
        parent = self._parents.item(row)
        site = self._site.item(parent) if parent >= 0 else _NOWHERE
        if site == _NOWHERE or not self._premises.may_be_child(row, site):
            return None
        reason = Message("the source lists it under {site}", site=self._entries.written[site])
        return _Finding("part", site, reason)

    def _join(self, row: int, sites: list[int]) -> _Finding | None:
        doubt = None
        for site in sites:
            verdict, wording = self._premises.shared(row, site)
            if verdict is Verdict.MATCH:
                return _Finding("part", site, self._cite(wording, row, site))
            if verdict is Verdict.REVIEW and doubt is None and self._role[site] == "site":
                doubt = _Finding("review", row, self._cite(wording, row, site))
        return doubt

    def _attach_parts(self, parts: Ints, wholes: Ints) -> None:
        neighbours = by_row(self._neighbours.pairs(parts, wholes))
        orphans = [row for row in parts.tolist() if not self._attach(row, neighbours.get(row, ()))]
        if orphans:
            self._gather_orphans(np.array(orphans), wholes)

    def _gather_orphans(self, orphans: Ints, wholes: Ints) -> None:
        """Parts with no site: the most telling of each premises goes to review, and the rest point to it."""
        names, gates = self._names, self._names.part.test(is_gate)
        campuses = combined(self._labels, self._entries.county)
        shown = self._show_premises(orphans, wholes, campuses, gates)
        witnesses = self._best_first(orphans[shown], ~gates[orphans[shown]])
        neighbours = by_row(self._neighbours.pairs(orphans, witnesses))
        asked: dict[tuple[int, str], int] = {}
        for turn, row in enumerate(np.concatenate([witnesses, orphans[~shown]]).tolist()):
            if self._attach(row, neighbours.get(row, ())):
                continue
            part, unit = names.part[row], names.unit[row]
            question = campuses.item(row), unit
            if question in asked and not self._entries.generic[row] and not gates[row]:
                self._record(row, self._part_of(row, asked[question]))
            elif turn < len(witnesses):
                asked.setdefault(question, row)
                wording = template(
                    "only a part ({part}) of these premises is listed: check that {whole} stands here"
                )
                reason = _FACULTY if unit else Message(wording, part=part, whole=names.whole[row])
                self._record(row, _Finding("review", row, reason))
            else:
                reason = recurring(template("a part ({part}) with no site nearby"), part=part or unit)
                self._record(row, _Finding("part", _NOWHERE, reason))

    def _show_premises(self, orphans: Ints, wholes: Ints, campuses: Ints, gates: Bools) -> Bools:
        """Which of the parts that no site holds are reason to think that the file lacks some premises."""
        names, tails, entries = self._names.take(orphans), self._context.parser.tails, self._entries
        institutions = combined(self._unlabelled, entries.county)
        is_known = np.isin(campuses[orphans], campuses[wholes])
        is_known |= ~(names.campus.present | names.zone.present) & np.isin(
            institutions[orphans], institutions[wholes]
        )
        shown = np.where(
            names.part.test(tails.is_known_part),
            # A gate proves premises, but a department may be a stray point of premises that are listed.
            gates[orphans] | ~is_known,
            names.unit.present | ~self._membership.take(orphans).test(attrgetter("by_name_alone")),
        )
        shown &= self._is_in[orphans] & ~names.status.present & ~names.part.test(tails.is_office)
        if self._context.profile.name_endings:
            # A hall of a park is no sight where the park itself is none.
            named = self._institutions[~self._names.part.present & ~entries.generic]
            shown &= gates[orphans] | ~np.isin(self._institutions[orphans], named)
        return shown

    def _attach(self, row: int, neighbours: Iterable[int]) -> bool:
        """Put a part under its parent's site, or the neighbours' site that fits it best, if there is one."""
        finding = self._by_parent(row)
        if (
            not finding
            and (site := self._premises.best_holder(self._sites_of(row, neighbours), row)) is not None
        ):
            finding = self._part_of(row, site)
        return self._record(row, finding)

    def _part_of(self, row: int, site: int) -> _Finding:
        part = self._names.part[row] or self._names.unit[row]
        return _Finding("part", site, self._cite(template("a part ({part}) of {site}"), row, site, part=part))

    def _cite(self, wording: str, row: int, site: int, **arguments: str) -> Message:
        """A reason that names the site, and says how far away it is."""
        reason = Message(wording, site=self._entries.written[site], **arguments)
        metres = self._entries.metres(row, site)
        return reason if math.isnan(metres) else phrases(reason, apart(metres))


def _rows_of(wanted: Coded[str], ids: pa.Array) -> Ints:
    """Where each stands among `ids`, or `_NOWHERE`. Few are wanted, so it is the ids that are looked up."""
    found = pc.index_in(ids, pa.array(wanted.values, ids.type)).fill_null(_NOWHERE).to_numpy()
    rows = np.full(len(wanted.values), _NOWHERE)
    rows[found[found >= 0]] = np.flatnonzero(found >= 0)
    return rows[wanted.codes]


def _as_registered(entries: Entries, listed: dict[int, Registration]) -> Entries:
    """With the register's codes. A college that it lists only under its university is a part of that."""
    codes = {row: it.code for row, it in listed.items() if it.verdict is Verdict.MATCH}
    rows = np.array([row for row, it in listed.items() if not it.as_written], dtype=np.int64)
    rows = rows[entries.name.unit.take(rows).present]
    if not codes and not len(rows):
        return entries
    faculties = Coded.of([it._replace(part=it.unit) for it in entries.name.take(rows).tolist()])
    return replace(
        entries,
        name=entries.name.with_names(rows, faculties),
        register_id=entries.register_id.with_cells(list(codes), codes.values()),
    )
