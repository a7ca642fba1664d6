"""Collapses the POIs of a class into one site for each premises."""

import logging
import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from seisync.columns import message_column
from seisync.language import Message, phrases, template
from seisync.layers import Layer
from seisync.matching.blocking import Keyed, Keys, distinct, keyed, pairs_by_key
from seisync.matching.company import settle_by_company
from seisync.matching.entries import Context, Entries, Entry
from seisync.matching.locators import MAY_LOCATE
from seisync.matching.names import is_gate
from seisync.matching.premises import Premises
from seisync.matching.registration import Registration, look_up
from seisync.matching.verdicts import Role, Verdict, recurring
from seisync.matching.vocabulary import Vocabulary
from seisync.matching.whereabouts import apart
from seisync.memory import without_collection

SITE_COLUMNS = ("id", "role", "site_id", "register_id", "reason", "status")
"""The columns that `consolidate_sites` returns and describes."""

_WORTH_ANNOUNCING = 20_000
_OWN_PREMISES = Message("of the class, with premises of its own")
_UNLISTED = Message(
    "the name is of the class, but the register does not list it: check whether it is new, renamed or a firm"
)
_FACULTY = Message("a faculty with no campus nearby: check whether it has premises of its own")

log = logging.getLogger(__name__)


@dataclass(slots=True)
class _Finding:
    role: Role
    site: int | None
    """The row that stands for the premises: a site, or a row under review."""
    reason: Message


def consolidate_sites(
    pois: pd.DataFrame,
    layer: Layer,
    *,
    register: pd.DataFrame | None = None,
    vocabulary: Vocabulary | None = None,
) -> pd.DataFrame:
    """Sort POIs into one site for each premises, its parts, and things of other classes.

    Args:
        pois: Records with the columns that `match_records` takes. `parent`, the id of the POI that the
            source lists one under, is used too.
        layer: Its matching profile says what is of the class, and how large premises are.
        register: A statutory list of the class's institutions, in the same columns.
        vocabulary: The words that names are made of; by default the built-in ones.

    Returns:
        One row for each POI, in order, with the `SITE_COLUMNS`:

        - `id`: the POI's.
        - `role`: `site` for one POI of each premises, `part` for its duplicates, gates and buildings,
          `other` for what is not of the class, and `review` where a person should decide.
        - `site_id`: a site's own id, or that of a part's site or of the row under review that stands for its
          premises. Missing for the rest, and for a part that has neither nearby.
        - `register_id`: the institution's code, where the POI, its site or the register gives one.
        - `reason`: a `Message`, in a column of dtype object.
        - `status`: `closed` or `unbuilt` where the name says so.

    Raises:
        InputError: An id occurs twice in `pois` or in `register`.
    """
    if len(pois) >= _WORTH_ANNOUNCING:
        log.info(Message("Sorting {pois:,} POIs into sites.", pois=len(pois)))
    with without_collection():
        context = Context(layer, vocabulary)
        has_register = register is not None and len(register) > 0
        # A register's word is written into the entries.
        entries = context.prepare(pois, keep=not has_register)
        listed = look_up(entries, register, context) if has_register else {}
        roles = _Consolidation(entries, context, listed, has_register).run()
        rows, reasons = [], []
        for row in np.argsort(entries.source_rows).tolist():
            entry, found = entries.rows[row], roles[row]
            site = None if found.site is None or found.role == "review" else entries.rows[found.site]
            code = entry.register_id or (site.register_id if site else "")
            status = entry.name.status or None
            rows.append((entry.id, found.role, site and site.id, code or None, status))
            reasons.append(found.reason)
    sites = pd.DataFrame(rows, columns=[name for name in SITE_COLUMNS if name != "reason"], dtype="str")
    sites.insert(SITE_COLUMNS.index("reason"), "reason", message_column(reasons, sites.index))
    return sites


def without_locators(names: pd.Series, layer: Layer, vocabulary: Vocabulary | None = None) -> pd.Series:
    """The names as written, less any locating suffix: 青禾小学 for 青禾小学(松柏大厦东北)."""
    locators = Context(layer, vocabulary).parser.locators
    located = names[names.str.contains(MAY_LOCATE, na=False)]
    return names.mask(names.index.isin(located.index), located.map(lambda it: locators.split(it)[0]))


class _Consolidation:
    def __init__(
        self, entries: Entries, context: Context, listed: dict[int, Registration], has_register: bool
    ) -> None:
        self._entries, self._rows = entries, entries.rows
        self._context, self._listed = context, listed
        self._must_be_listed = has_register and context.profile.register_is_complete
        self._premises = Premises(entries, context)
        self._radius_m = context.profile.site_radius_m
        self._roles: dict[int, _Finding] = {}
        self._keyed: dict[Keys, Keyed] = {}
        self._row_of = {entry.id: row for row, entry in enumerate(entries.rows)}
        self._mentions = Counter((entry.identity, entry.county) for entry in entries.rows if entry.name.part)
        self._membership = settle_by_company(entries.rows, self._mentions, context.profile)
        for row, registration in listed.items():
            entry = self._rows[row]
            if registration.verdict is Verdict.MATCH:
                entry.register_id = registration.code
            if entry.name.unit and not registration.as_written:
                entry.name = replace(entry.name, part=entry.name.unit)

    def run(self) -> dict[int, _Finding]:
        wholes, parts = [], []
        for row, entry in enumerate(self._rows):
            if not entry.name.whole:
                self._roles[row] = _Finding("other", None, recurring(template("it has no name")))
            elif (found := self._membership[row]).verdict == "out" and not (
                (found.appealable or found is not entry.membership) and self._is_listed(row)
            ):
                self._roles[row] = _Finding("other", None, found.reason)
            elif entry.name.part or (entry.name.unit and not self._is_listed(row)):
                parts.append(row)
            else:
                wholes.append(row)
        wholes.sort(key=self._precedence)
        self._found_sites(wholes)
        self._attach_parts(parts, wholes)
        # 外科楼 says nothing by its name, but its parent does.
        for row, entry in enumerate(self._rows):
            if entry.parent and not entry.name.kind and self._roles[row].role == "other":
                self._roles[row] = self._by_parent(row) or self._roles[row]
        return self._roles

    def _is_listed(self, row: int) -> bool:
        listed = self._listed.get(row)
        return listed is not None and listed.verdict is Verdict.MATCH and listed.as_written

    def _precedence(self, row: int) -> tuple[object, ...]:
        """The POI that best stands for its premises comes first."""
        entry = self._rows[row]
        name = entry.name
        # Gates and departments are named after the institution that really stands there.
        mentions = self._mentions.get((entry.identity, entry.county), 0)
        has_free_names = bool(self._context.profile.name_endings)
        return (
            bool(name.status),
            not entry.register_id,
            self._membership[row].verdict != "in",
            entry.parent in self._row_of,
            math.isnan(self._entries.lon.item(row)),
            entry.generic,
            # A famous sight has no type word, while the museum in its grounds has one.
            -mentions if has_free_names else 0,
            self._context.classifier.standing(name),
            -mentions,
            self._membership[row].by_name_alone,
            bool(name.zone),
            bool(name.locator),
            bool(name.note),
            bool(name.campus),
            not entry.address.houses,
            # An institution's longer name is its official one, but a park's is that of a corner of it.
            len(name.whole) if has_free_names else -len(name.whole),
            row,
        )

    def _neighbours(self, rows: list[int], wholes: list[int]) -> dict[int, list[int]]:
        """For each of `rows`, those of `wholes` that could share its premises."""
        searches: tuple[tuple[Keys, int, float, bool], ...] = (
            (_institution, 6, 3 * self._radius_m, True),
            (_label, 2, 3 * self._radius_m, True),
            (_houses, 4, 2 * self._radius_m, True),
            (_anywhere, 6, self._radius_m, False),
        )
        found = []
        for keys, limit, within_m, unplaced in searches:
            if keys not in self._keyed:
                self._keyed[keys] = keyed(self._entries, np.array(wholes, dtype=np.int64), keys)
            theirs = self._keyed[keys]
            ours = theirs if rows is wholes else keyed(self._entries, np.array(rows, dtype=np.int64), keys)
            found.append(pairs_by_key(ours, theirs, limit, within_m, unplaced=unplaced))
        pairs = distinct(np.concatenate(found), len(self._rows))
        neighbours = defaultdict(list)
        for row, other in zip(*pairs[pairs[:, 0] != pairs[:, 1]].T.tolist(), strict=True):
            neighbours[row].append(other)
        return neighbours

    def _sites_of(self, row: int, neighbours: Iterable[int]) -> list[int]:
        found = {self._roles[it].site for it in neighbours if it in self._roles}
        sites = [site for site in found if site is not None]
        if len(sites) > 1:
            apart_m = {site: self._entries.metres(row, site) for site in sites}
            sites.sort(key=lambda site: (math.inf if math.isnan(apart_m[site]) else apart_m[site], site))
        return sites

    def _found_sites(self, wholes: list[int]) -> None:
        neighbours = self._neighbours(wholes, wholes)
        for row in wholes:
            sites = self._sites_of(row, neighbours[row]) if row in neighbours else []
            self._roles[row] = self._by_parent(row) or self._join(row, sites) or self._found(row)

    def _by_parent(self, row: int) -> _Finding | None:
        parent = self._row_of.get(self._rows[row].parent)
        site = self._roles[parent].site if parent in self._roles else None
        if site is None or not self._premises.may_be_child(row, site):
            return None
        return _Finding(
            "part", site, Message("the source lists it under {site}", site=self._rows[site].written)
        )

    def _join(self, row: int, sites: list[int]) -> _Finding | None:
        doubt = None
        for site in sites:
            verdict, wording = self._premises.shared(row, site)
            if verdict is Verdict.MATCH:
                return _Finding("part", site, self._cite(wording, row, site))
            if verdict is Verdict.REVIEW and doubt is None and self._roles[site].role == "site":
                doubt = _Finding("review", row, self._cite(wording, row, site))
        return doubt

    def _found(self, row: int) -> _Finding:
        membership, listed = self._membership[row], self._listed.get(row)
        if listed is not None and listed.verdict is Verdict.MATCH:
            return _Finding(
                "site", row, Message("a site of {listed}, which is in the register", listed=listed.name)
            )
        if membership.verdict == "doubtful":
            return _Finding("review", row, membership.reason)
        if listed is not None:
            return _Finding(
                "site", row, Message("a site, perhaps of {listed} in the register", listed=listed.name)
            )
        if self._must_be_listed:
            return _Finding("review", row, _UNLISTED)
        return _Finding("site", row, _OWN_PREMISES)

    def _attach_parts(self, parts: list[int], wholes: list[int]) -> None:
        neighbours = self._neighbours(parts, wholes)
        orphans = []
        for row in parts:
            sites = self._sites_of(row, neighbours.get(row, ()))
            if role := self._by_parent(row) or self._attach(row, sites):
                self._roles[row] = role
            else:
                orphans.append(row)
        if orphans:
            self._gather_orphans(orphans, wholes)

    def _gather_orphans(self, orphans: list[int], wholes: list[int]) -> None:
        """Parts with no site: the most telling of each premises goes to review, and the rest point to it."""
        known = {_campus(self._rows[row]) for row in wholes}
        known |= {(*campus[:2], "", "") for campus in known}
        witnesses = [row for row in orphans if self._shows_premises(row, known)]
        if self._context.profile.name_endings:
            # A hall of a park is no sight where the park itself is none.
            named = {(it.identity, it.county) for it in self._rows if not it.name.part and not it.generic}
            witnesses = [
                row
                for row in witnesses
                if is_gate((it := self._rows[row]).name.part) or (it.identity, it.county) not in named
            ]
        witnesses.sort(key=lambda row: (not is_gate(self._rows[row].name.part), *self._precedence(row)))
        self._keyed.clear()
        neighbours = self._neighbours(orphans, witnesses)
        shown, asked = set(witnesses), dict[Hashable, int]()
        for row in (*witnesses, *(it for it in orphans if it not in shown)):
            entry = self._rows[row]
            name, question = entry.name, (_campus(entry), entry.name.unit)
            anchors = self._sites_of(row, neighbours.get(row, ()))
            if role := self._by_parent(row) or self._attach(row, anchors):
                self._roles[row] = role
            elif question in asked and not entry.generic and not is_gate(name.part):
                self._roles[row] = self._part_of(row, asked[question])
            elif row in shown:
                asked.setdefault(question, row)
                wording = template(
                    "only a part ({part}) of these premises is listed: check that {whole} stands here"
                )
                reason = _FACULTY if name.unit else Message(wording, part=name.part, whole=name.whole)
                self._roles[row] = _Finding("review", row, reason)
            else:
                reason = recurring(
                    template("a part ({part}) with no site nearby"), part=name.part or name.unit
                )
                self._roles[row] = _Finding("part", None, reason)

    def _shows_premises(self, row: int, known: set[tuple[Hashable, ...]]) -> bool:
        """Whether a part that no site holds is reason to think that the file lacks some premises."""
        entry = self._rows[row]
        part, parser = entry.name.part, self._context.parser
        if self._membership[row].verdict != "in" or entry.name.status or parser.is_office(part):
            return False
        # A gate proves premises, but a department may be a stray point of premises that are listed.
        if parser.is_known_part(part):
            return is_gate(part) or _campus(entry) not in known
        return bool(entry.name.unit) or not self._membership[row].by_name_alone

    def _attach(self, row: int, sites: list[int]) -> _Finding | None:
        fits = [(self._premises.holds(site, row), -rank) for rank, site in enumerate(sites)]
        fit, rank = max(fits, default=(0, 0))
        return self._part_of(row, sites[-rank]) if fit else None

    def _part_of(self, row: int, site: int) -> _Finding:
        name = self._rows[row].name
        reason = self._cite(template("a part ({part}) of {site}"), row, site, part=name.part or name.unit)
        return _Finding("part", site, reason)

    def _cite(self, wording: str, row: int, site: int, **arguments: str) -> Message:
        """A reason that names the site, and says how far away it is."""
        reason = Message(wording, site=self._rows[site].written, **arguments)
        metres = self._entries.metres(row, site)
        return reason if math.isnan(metres) else phrases(reason, apart(metres))


def _institution(entry: Entry) -> Sequence[Hashable]:
    return [(stem, entry.name.ordinal, entry.name.branch) for stem in entry.stems]


def _houses(entry: Entry) -> Sequence[Hashable]:
    return sorted(entry.address.houses)


def _anywhere(entry: Entry) -> Sequence[Hashable]:
    return (0,)


def _campus(entry: Entry) -> tuple[Hashable, ...]:
    return (entry.identity[:-1], entry.county, entry.name.campus, entry.name.zone)


def _label(entry: Entry) -> Sequence[Hashable]:
    name = entry.name
    return ((entry.identity[:-1], name.campus, name.zone),)
