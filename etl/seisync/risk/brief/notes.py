"""What a reader of a brief must know in order to trust its figures."""

from collections.abc import Iterator

import pandas as pd

from seisync.grid.spreading import tells_of_spreading_over
from seisync.hazard.intensity import ROMAN
from seisync.language import Message, listing
from seisync.risk.brief.result import Brief
from seisync.risk.brief.wording import extent
from seisync.workspace import Workspace

_GREAT_MAGNITUDE = 7.5
_DEEP_KM = 40


def notes_on_findings(brief: Brief) -> list[str]:
    """The limits of the zones, the population and the facilities, the gravest first."""
    return [*_on_the_earthquake(brief), *_on_people(brief), *_on_facilities(brief)]


def notes_on_grid(notes: list[str], counties: list[str], workspace: Workspace) -> list[str]:
    """Those of the grid's `notes` that concern these counties, shortened."""
    return _in_short(_bearing_on(counties, notes, workspace))


def _bearing_on(counties: list[str], notes: list[str], workspace: Workspace) -> list[str]:
    """The grid's notes, without those that name only other parts of the region."""
    region = workspace.region
    near, anywhere = (
        {name for code in codes for it in (code, code[:4] + "00") if (name := region.divisions.name_of(it))}
        for codes in (counties, region.counties)
    )
    return [
        it for it in notes if any(name in it for name in near) or not any(name in it for name in anywhere)
    ]


def _in_short(notes: list[str]) -> list[str]:
    """The grid names every division that it could not draw, which is more than a commander needs."""
    spread = Message(
        "Figures of places without a boundary, such as development zones, are spread over their county "
        "or city."
    )
    return list(dict.fromkeys(spread if tells_of_spreading_over(note) else note for note in notes))


def _on_the_earthquake(brief: Brief) -> Iterator[str]:
    earthquake = brief.earthquake
    if earthquake.surveyed:
        return
    if earthquake.magnitude_type.casefold() not in ("", "m", "ms"):
        yield Message(
            "The magnitude was reported as {scale}, and was taken as Ms.", scale=earthquake.magnitude_type
        )
    possible = brief.zones[brief.zones["area_km2"] == 0]
    if not brief.outlines:
        yield extent(brief)
    elif len(possible):
        yield Message(
            "At the top of the range, the earthquake reaches intensity {intensity}.",
            intensity=ROMAN[possible["intensity"].max()],
        )
    if earthquake.magnitude >= _GREAT_MAGNITUDE:
        yield Message(
            "So large an earthquake breaks a long fault. Its highest zones may be far longer than these, "
            "and lie to one side of the epicentre."
        )
    if (earthquake.depth_km or 0) > _DEEP_KM:
        yield Message("The relation is for shallow earthquakes, and overstates the shaking of one this deep.")


def _on_people(brief: Brief) -> Iterator[str]:
    if not brief.outlines:
        return
    widest, region = brief.zones.iloc[0], brief.workspace.region
    inside, covered = widest["region_share"], widest["covered_share"]
    if not region.boundaries:
        yield Message("The region has no boundaries, so it is not known which counties were shaken.")
    elif inside == 0:
        yield Message("The shaken area is outside {region}, so there are no data for it.", region=region.name)
        return
    elif inside < 1:
        yield Message(
            "Only {percent:.0f}% of the shaken area is in {region}. People and facilities beyond it "
            "are not counted.",
            percent=min(max(100 * inside, 1), 99),
            region=region.name,
        )
    if pd.isna(widest["population"]):
        yield Message(
            "There are no population figures for the shaken area, so neither people nor deaths are estimated."
        )
        return
    if covered < inside - 0.005:
        yield Message(
            "Population figures cover only {percent:.0f}% of the shaken area.", percent=max(100 * covered, 1)
        )
    yield Message(
        "Residents are spread evenly over each county, or each town that has figures and a boundary, so the "
        "population of a small zone is rough."
    )
    if brief.towns.empty:
        yield Message(
            "There are no town boundaries for the shaken area, so people are counted by county only."
        )


def _on_facilities(brief: Brief) -> Iterator[str]:
    layers, states = brief.workspace.layers, brief.layers
    if partial := [layers[name].shown_label for name in states["layer"][states["state"] == "partial"]]:
        yield Message(
            "These layers lack data for some of the shaken counties: {layers}.", layers=listing(partial)
        )
    if len(brief.unplaced):
        yield Message(
            "{records:,} records that may be in the zones have no position. They are listed by county.",
            records=len(brief.unplaced),
        )
    if coarse := int(brief.facilities["is_coarse"].sum()):
        yield Message(
            "{records:,} facilities are placed only by their street, village or town, and may be in a "
            "neighbouring zone.",
            records=coarse,
        )
