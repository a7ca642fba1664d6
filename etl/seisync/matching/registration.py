"""Finds the registered institution that each POI belongs to."""

from collections import Counter, defaultdict
from typing import NamedTuple

import pandas as pd

from seisync.matching.comparison import Tier
from seisync.matching.entries import Context, Entries
from seisync.matching.linking import weigh_pairs
from seisync.matching.names import Name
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
    found: dict[int, Registration] = {}
    # The name as it stands comes first, since a college or a branch may be registered in its own right.
    for as_written in (True, False):
        rows = [
            row
            for row, it in enumerate(pois.rows)
            if it.name.whole and row not in found and (as_written or it.name.unit or it.name.branch)
        ]
        found |= _best_fits(pois, listed, context, rows, as_written=as_written)
    return found


def _best_fits(
    pois: Entries, listed: Entries, context: Context, rows: list[int], *, as_written: bool
) -> dict[int, Registration]:
    institutions = _institutions(pois, rows, context, as_written=as_written)
    choices: dict[int, list[Edge]] = defaultdict(list)
    for edge in weigh_pairs(institutions, listed, context):
        if edge.tier >= Tier.CLOSE:
            choices[edge.left].append(edge)
    by_name = Counter(it.name.whole + it.name.branch + it.name.unit for it in listed.rows)
    named = {it.name.whole + it.name.branch + it.name.unit: it for it in listed.rows}

    found = {}
    for number, asked in enumerate(institutions.rows):
        name = asked.name
        key = name.whole + name.branch + name.unit
        edges = sorted(choices[number], key=lambda it: (not it.sure, -it.points, it.right))
        sure = [it for it in edges if it.sure and it.points > edges[0].points - _MARGIN]
        # A campus may lie in any city, so a full name that the register has once needs no place.
        unique = name.places or context.profile.register_is_complete
        if len(sure) == 1:
            entry, certain = listed.rows[sure[0].right], True
        elif by_name[key] == 1 and unique and not asked.generic:
            entry, certain = named[key], True
        elif edges and not (name.unit or name.branch):
            entry = listed.rows[edges[0].right]
            alone = len(edges) == 1 and edges[0].tier == Tier.EQUAL
            certain = alone and bool(entry.name.places) and not asked.generic
        else:
            continue
        code = entry.register_id or entry.id
        verdict = Verdict.MATCH if certain and code else Verdict.REVIEW
        found[int(asked.id)] = Registration(verdict, code, entry.written, as_written)
    return found


def _institutions(pois: Entries, rows: list[int], context: Context, *, as_written: bool) -> Entries:
    """The POIs without campus, part or position, under their row numbers as ids."""
    entries = [pois.rows[row] for row in rows]
    columns = {
        "id": [str(row) for row in rows],
        "name": [_institution(it.name, as_written) for it in entries],
        "county_code": [it.code for it in entries],
        "district": [it.county for it in entries],
        "address": [it.address.text for it in entries],
        "register_id": [it.register_id for it in entries],
    }
    institutions = context.prepare(pd.DataFrame(columns))
    for it in institutions.rows:
        # Stripped of their tails, the buildings of one university would pass for a chain.
        poi = pois.rows[int(it.id)]
        it.generic, it.namesakes, it.namesakes_anywhere = poi.generic, poi.namesakes, poi.namesakes_anywhere
    return institutions


def _institution(name: Name, as_written: bool) -> str:
    return name.whole + (name.branch and name.branch + "校") + name.unit if as_written else name.whole
