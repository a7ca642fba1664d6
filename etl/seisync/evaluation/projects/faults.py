"""Faults for tables 3 and 13. A report lists a fault once, where a fault map has its segments."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import shapely
from rapidfuzz import fuzz

from seisync.evaluation.dictionary import FAULT_PREFIXES
from seisync.evaluation.projects.area import Area
from seisync.evaluation.projects.offers import Offer, Offers, fit_to_table
from seisync.evaluation.projects.records import is_synced
from seisync.geo import shapes
from seisync.hazard.sources import mean_strike_deg
from seisync.language import Message
from seisync.layers import find_layer
from seisync.reading.cells.free_text import derive, plain
from seisync.records.changes import Row
from seisync.records.state import LayerState
from seisync.workspace.evaluation import EvaluationSettings

_AGES = {3: "RgnFaultLatestActiveAge", 13: "NearFieldLatestActiveAge"}
SAME_FAULT_M = 5000
_ALIKE_NAME = 80
_CORRIDOR_M, _ALONG_SHARE = 1000, 0.6


def alike_names(ours: str, theirs: str) -> bool:
    """大青山山前断裂带 is 大青山前断裂, but a mountain's north and south faults differ by one character."""
    bare = [
        re.sub(r"\(.*?\)|(?:活动|隐伏)?(?:断裂|断层)带?.*|[\W_]", "", plain(name)) for name in (ours, theirs)
    ]
    sides = [re.findall("[东南西北后0-9一二三四五六七八九]", name) for name in bare]
    if not all(bare):
        return plain(ours) == plain(theirs)
    return sides[0] == sides[1] and fuzz.ratio(*bare) >= _ALIKE_NAME


def offer_faults(
    faults: Sequence[Row], states: Mapping[int, LayerState], area: Area, settings: EvaluationSettings
) -> dict[int, Offers]:
    faults = [fault for fault in faults if "geometry" in fault]
    traces = area.flatten(shapes.from_hex(fault["geometry"] for fault in faults))
    apart_km = shapely.distance(traces, area.flat) / 1000
    found = {}
    for number, reach_km in ((3, settings.region_km), (13, settings.near_field_km)):
        found[number] = offers = Offers()
        delivered = [
            row for row in states[number].active.values() if not is_synced(row) and "geometry" in row
        ]
        lines = area.flatten(shapes.from_hex(row["geometry"] for row in delivered))
        corridors = shapely.buffer(lines, _CORRIDOR_M)
        zone, segments = area.flat.buffer(1000 * reach_km, quad_segs=64), defaultdict[int, list[Row]](list)
        for at in np.flatnonzero(apart_km <= reach_km):
            fault, trace = faults[at], traces[at]
            if not fault["name"]:
                offers.notes.append(
                    Message("{record} was not synced: the fault has no name.", record=fault["id"])
                )
                continue
            gaps_m = shapely.distance(lines, trace)
            named = [i for i in np.argsort(gaps_m) if alike_names(delivered[i]["name"], fault["name"])]
            if named and gaps_m[named[0]] <= SAME_FAULT_M:
                segments[named[0]].append(fault)
                continue
            along = shapely.length(shapely.intersection(corridors, trace)) >= _ALONG_SHARE * trace.length
            rivals = [delivered[i]["id"] for i in (*named, *np.flatnonzero(along))]
            values = _values(fault, number) | {
                f"{FAULT_PREFIXES[number]}Length": _km(trace.length),
                "RgnFaultLengthInside": _km(trace.intersection(zone).length),
                "DistanceToTargetArea": _km(1000 * apart_km[at]),
            }
            evidence = Message(
                "{record} is {km:.1f} km from the target area", record=fault["id"], km=apart_km[at]
            )
            doubt = (
                Message("it may be the delivered row {record}; accept if it is another", record=rivals[0])
                if rivals
                else None
            )
            offers.rows.append(Offer(fault, fit_to_table(number, values), evidence, doubt))
        for index, own in segments.items():
            _compare(number, delivered[index], own, offers)
    return found


def _km(metres: float) -> float | None:
    """The standard wants lengths and distances above 0, or left empty."""
    return round(float(metres) / 1000, 2) or None


def _values(fault: Row, number: int) -> Row:
    prefix, angles = FAULT_PREFIXES[number], [fault[n] for n in ("dip_min_deg", "dip_max_deg") if n in fault]
    strike_deg = fault.get("strike_deg", mean_strike_deg(shapely.from_wkb(fault["geometry"])))
    return {name: fault[name] for name in ("lon", "lat", "geometry")} | {
        f"{prefix}Name": fault["name"],
        f"{prefix}Strike": _compass(strike_deg),
        f"{prefix}Dip": fault.get("dip_direction"),
        f"{prefix}DipAngle": "-".join(f"{angle:g}" for angle in dict.fromkeys(angles)) or None,
        f"{prefix}Feature": fault.get("slip_kind"),
        _AGES[number]: fault.get("last_active"),
    }


def _compass(azimuth_deg: float) -> str:
    """A strike has no sense, and is named by its northern end."""
    points = list(find_layer("fault").fields["dip_direction"].codes)
    step = round(azimuth_deg % 180 / 22.5) % 8
    return points[step if step <= 4 else step + 8]


def _compare(number: int, row: Row, segments: list[Row], offers: Offers) -> None:
    """Only what all the segments agree on is held against the delivered row, and by meaning, not spelling."""
    fields, prefix = find_layer("fault").fields, FAULT_PREFIXES[number]
    compared = {
        _AGES[number]: "last_active",
        f"{prefix}Dip": "dip_direction",
        f"{prefix}Feature": "slip_kind",
    }
    disputed, lacking = {}, {}
    for column, name in compared.items():
        said = {segment[name] for segment in segments if name in segment}
        if len(said) != 1 or not fit_to_table(number, {column: None}):
            continue
        if column not in row:
            lacking[column] = said.pop()
        elif derive(row[column], fields[name]) not in (None, *said):
            disputed[column] = said.pop()
    evidence = Message("{record} is the same fault, by name and place", record=segments[0]["id"])
    for by_record, values in ((offers.disputes, disputed), (offers.fills, lacking)):
        if values:
            by_record[row["id"]] = Offer(segments[0], values, evidence)
