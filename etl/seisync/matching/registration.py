"""Finds the registered institution that each POI belongs to."""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from seisync.matching.coded import Ints, applied
from seisync.matching.comparison import Tier
from seisync.matching.entries import Context, Entries
from seisync.matching.linking import weigh_pairs
from seisync.matching.verdicts import Verdict
from seisync.matching.weighing import Edge

_MARGIN = 0.25


class Registration(NamedTuple):
    verdict: Verdict
    """`MATCH`, or `REVIEW` if the register only has a like name."""
    code: str
    name: str
    as_written: bool
    """Whether the register lists the POI's own name, and not just the parent of its branch or faculty."""


def look_up(pois: Entries, register: pd.DataFrame, context: Context) -> dict[int, Registration]:
    """Many sites may belong to one institution, so each POI takes its best fit with no assignment."""
    listed = context.prepare(register)
    names = pois.name
    # The name as it stands comes first, since a college or a branch may be registered in its own right.
    found = _best_fits(pois, listed, context, np.flatnonzero(names.whole.present), as_written=True)
    has_parent = names.whole.present & (names.unit.present | names.branch.present)
    has_parent[list(found)] = False
    return found | _best_fits(pois, listed, context, np.flatnonzero(has_parent), as_written=False)


def _best_fits(
    pois: Entries, listed: Entries, context: Context, rows: Ints, *, as_written: bool
) -> dict[int, Registration]:
    institutions = _institutions(pois, rows, context, as_written=as_written)
    choices: dict[int, list[Edge]] = defaultdict(list)
    for edge in weigh_pairs(institutions, listed, context):
        if edge.tier >= Tier.CLOSE:
            choices[edge.left].append(edge)
    listed_as = _full_names(listed)
    by_name, named = Counter(listed_as), {key: row for row, key in enumerate(listed_as)}

    found, names = {}, institutions.name
    has_tail = (names.unit.present | names.branch.present).tolist()
    for number, key in enumerate(_full_names(institutions)):
        if number not in choices and key not in named:
            continue
        is_generic = institutions.generic[number]
        edges = sorted(choices[number], key=lambda it: (not it.sure, -it.points, it.right))
        sure = [it for it in edges if it.sure and it.points > edges[0].points - _MARGIN]
        # A campus may lie in any city, so a full name that the register has once needs no place.
        unique = names.places[number] or context.profile.register_is_complete
        if len(sure) == 1:
            row, certain = sure[0].right, True
        elif by_name[key] == 1 and unique and not is_generic:
            row, certain = named[key], True
        elif edges and not has_tail[number]:
            row = edges[0].right
            alone = len(edges) == 1 and edges[0].tier == Tier.EQUAL
            certain = alone and bool(listed.name.places[row]) and not is_generic
        else:
            continue
        code = listed.register_id[row] or listed.id[row]
        verdict = Verdict.MATCH if certain and code else Verdict.REVIEW
        found[int(institutions.id[number])] = Registration(verdict, code, listed.written[row], as_written)
    return found


def _full_names(entries: Entries) -> list[str]:
    names = entries.name
    return list(names.whole.array() + names.branch.array() + names.unit.array())


def _institutions(pois: Entries, rows: Ints, context: Context, *, as_written: bool) -> Entries:
    """The POIs without campus, part or position, under their row numbers as ids."""
    names = pois.name.take(rows)
    columns = {
        "name": applied(_institution, names.whole, names.branch, names.unit) if as_written else names.whole,
        "county_code": pois.code.take(rows),
        "district": pois.county.take(rows),
        "address": pois.address.take(rows).map(lambda it: it.text),
        "register_id": pois.register_id.take(rows),
    }
    records = pd.DataFrame({key: it.array() for key, it in columns.items()}, dtype="str")
    institutions = context.prepare(records.assign(id=rows.astype(str)))
    # Stripped of their tails, the buildings of one university would pass for a chain.
    rows = rows[institutions.source_rows]
    return replace(
        institutions,
        generic=pois.generic[rows],
        namesakes=pois.namesakes[rows],
        namesakes_anywhere=pois.namesakes_anywhere[rows],
    )


def _institution(whole: str, branch: str, unit: str) -> str:
    return whole + (branch and branch + "校") + unit
