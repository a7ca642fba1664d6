"""Synthetic pairs that nobody would be asked about: plainly one institution, or plainly two.

A review holds only doubtful pairs, so decisions say nothing of these. They are measured afresh by the
matcher itself, and so always have the features that it has.
"""

from functools import cache
from itertools import product

import pandas as pd

from seisync.layers import find_layer
from seisync.matching.entries import Context
from seisync.matching.evidence import gather_evidence

_CORES = ["".join(it) for it in product("楠栎桦榕槿棠杉梧", "汀屿岫坞浦澜岚陂")]
_COUNTY, _LON, _LAT = "141102", 111.1, 37.5
_DEGREES_PER_M = 1 / 111_000
_SPACING_M = 2000
_OWN_SITE_M = (0, 15, 40, 90)
_NEIGHBOUR_M = (5, 40, 150, 600)
_LEFT_OUT = ((), ("address",), ("lon", "lat"), ("lon", "lat", "address"))


@cache
def easy_pairs() -> pd.DataFrame:
    """The features of each pair, and `same`. Shared: never alter it."""
    left, right = _county()
    return pd.concat([_measured(left.drop(columns=list(it)), right) for it in _LEFT_OUT], ignore_index=True)


def _county() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Two lists of one county's schools. A quarter of the first are gone, and a stranger stands near each."""
    left, right = [], []
    for number, core in enumerate(_CORES):
        east, north = divmod(number, 8)
        ours = {
            "id": str(number),
            "name": f"{core}中学",
            "address": f"{core}路{number + 1}号",
            "county_code": _COUNTY,
            "lon": _LON + east * _SPACING_M * _DEGREES_PER_M,
            "lat": _LAT + north * _SPACING_M * _DEGREES_PER_M,
        }
        theirs, apart_m = dict(ours), _OWN_SITE_M[east % 4]
        if (east + north) % 4 == 0:
            # Some strangers share a character with the record, as neighbours do.
            other = (core[0] if east >= 4 else "甲乙丙丁"[east]) + "戊己庚辛壬癸子丑"[north]
            theirs |= {
                "id": f"other-{number}",
                "name": f"{other}中学",
                "address": f"{other}街{number + 90}号",
            }
            apart_m = _NEIGHBOUR_M[east % 4]
        left.append(ours)
        right.append(theirs | {"lat": _LAT + (north * _SPACING_M + apart_m) * _DEGREES_PER_M})
    return pd.DataFrame(left), pd.DataFrame(right)


def _measured(left: pd.DataFrame, right: pd.DataFrame) -> pd.DataFrame:
    context = Context(find_layer("middle_school"), None)
    ours, theirs = context.prepare(left), context.prepare(right)
    evidence = gather_evidence(ours, theirs, context)
    same = ours.id[evidence.pairs.a] == theirs.id[evidence.pairs.b]
    pairs = pd.DataFrame(evidence.features.columns).astype(float).round(2).assign(same=same)
    return pairs[~evidence.rulings.vetoed].drop_duplicates()
