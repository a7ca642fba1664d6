"""Finds the registered institution that each POI belongs to."""

from typing import NamedTuple

import pandas as pd

from seisync.matching.comparison import Tier
from seisync.matching.entries import Context, Entries
from seisync.matching.evidence import Edge
from seisync.matching.linking import weigh_pairs
from seisync.matching.names import Name


class Registration(NamedTuple):
    code: str
    """Empty if the register only has a like name."""
    name: str
    as_written: bool
    """Whether the register lists the POI's own name, and not just the parent of its branch or faculty."""


def look_up(pois: Entries, register: pd.DataFrame, context: Context) -> dict[int, Registration]:
    """Many sites may belong to one institution, so each POI takes its best fit with no assignment."""
    listed = context.prepare(register)
    # The name as it stands comes first, since a college or a branch may be registered in its own right.
    found = _best_fits(pois, listed, context, list(range(len(pois.rows))), as_written=True)
    owned = [row for row, it in enumerate(pois.rows) if row not in found and (it.name.unit or it.name.branch)]
    return found | _best_fits(pois, listed, context, owned, as_written=False)


def _best_fits(
    pois: Entries, listed: Entries, context: Context, rows: list[int], *, as_written: bool
) -> dict[int, Registration]:
    rows = [row for row in rows if pois.rows[row].name.whole]
    entries = [pois.rows[row] for row in rows]
    # A campus may lie anywhere, so the register's address and position say nothing against it.
    asked = pd.DataFrame(
        {
            "id": [str(row) for row in rows],
            "name": [_institution(it.name, as_written) for it in entries],
            "county_code": [it.code for it in entries],
            "district": [it.county for it in entries],
            "address": [it.address.text for it in entries],
            "register_id": [it.register_id for it in entries],
        }
    )
    institutions = context.prepare(asked)
    choices: dict[int, list[Edge]] = {}
    for edge in weigh_pairs(institutions, listed, context):
        choices.setdefault(int(institutions.rows[edge.left].id), []).append(edge)
    found = {}
    for row, edges in choices.items():
        edges.sort(key=lambda it: (not it.sure, -it.points, it.right))
        best, name = edges[0], pois.rows[row].name
        tied = len(edges) > 1 and edges[1].sure == best.sure and best.points - edges[1].points < 0.25
        entry = listed.rows[best.right]
        sure = best.sure or (best.tier == Tier.EQUAL and entry.namesakes_anywhere == 1 and entry.name.places)
        if best.tier >= Tier.CLOSE and (sure or not (name.unit or name.branch) or not as_written):
            code = (entry.register_id or entry.id) if sure and not tied else ""
            found[row] = Registration(code, entry.written, as_written)
    return found


def _institution(name: Name, as_written: bool) -> str:
    return name.whole + (name.branch and name.branch + "校") + name.unit if as_written else name.whole
