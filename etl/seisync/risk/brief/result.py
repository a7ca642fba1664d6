"""What the first assessment of an earthquake finds. The files of a brief show this and compute nothing.

Throughout, an unknown figure is NaN, `<NA>` or None and never 0. Positions and shapes are in CGCS2000.
Sentences are `Message`s. A *zone* is an intensity and above; a *band* is one intensity alone.
"""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

import pandas as pd
import shapely

from seisync.risk.earthquake import Earthquake
from seisync.workspace import Workspace


@dataclass(frozen=True)
class Version:
    """Which brief of which earthquake this is."""

    event: str = ""
    """The name of the earthquake's folder. Empty until the brief is filed."""
    number: int = 1
    reason: str = ""
    """A sentence on what differs from the version before. Empty for the first."""


@dataclass(frozen=True)
class Method:
    """How the zones were drawn."""

    attenuation: str
    """东部, 中强, 新疆 or 青藏."""
    attenuation_from: Literal["given", "settings", "place"]
    strike_deg: float | None
    """Of the long axis, clockwise from north. None where the zones are circles or were surveyed."""
    strike_from: Literal["given", "fault", "circles", "survey"]
    fault: str | None
    """The name of the fault that gave the strike."""
    statements: tuple[str, ...]
    """The same in whole sentences, with what the ranges mean."""


@dataclass(frozen=True)
class Deaths:
    """An order of magnitude. Show `words`, or the bounds; there is deliberately no single figure."""

    low: int
    high: int
    """Powers of ten, such as 10 and 1,000. `low` may be 0."""
    model: Literal["pager", "vulnerability"]
    words: str
    """A phrase, such as `about 10 to 1,000`."""
    basis: str
    """Sentences on the model, how far it errs, and whom it leaves out."""
    is_lower_bound: bool = False
    """Whether much of the strong shaking is where there are no figures. `words` then says so."""


@dataclass(frozen=True)
class Response:
    """The suggested grade of the disaster, and the level of response that goes with it."""

    grade: str | None
    """Such as 重大, from `[brief]`. None for an earthquake below every grade."""
    level: str | None
    """Such as Ⅱ级."""
    basis: str
    """Sentences that give the suggestion and its reason."""


@dataclass(frozen=True)
class Brief:
    workspace: Workspace
    earthquake: Earthquake
    made_at: dt.datetime
    version: Version
    place: str
    """The place as it was given, or else the epicentre's county, or else its coordinates."""
    county_code: str | None
    """The county of the epicentre. None outside the region."""
    method: Method

    outlines: dict[int, shapely.Geometry]
    """By intensity, ascending, the polygon of that intensity and above. Only zones with an area."""
    zones: pd.DataFrame
    """A row for each zone that the top of the range reaches, ascending from VI to XI at most. May be empty.

    `intensity`; `area_km2`, which is 0 where only the range reaches it; `area_low_km2`, `area_high_km2`;
    `long_km`, `short_km`, the full axes (NaN if surveyed); `region_share`, the part of the area that lies in
    the region; `covered_share`, the part that has population figures; `population` (Int64), of that part;
    `band_area_km2` and `band_population`, of this intensity alone. The shares are NaN without an area.
    """
    counties: pd.DataFrame
    """A row for each county of the region and band in it; the most shaken county first, then by distance.

    `code`, `name`, `intensity`, `area_km2`, `population` (Int64).
    """
    towns: pd.DataFrame
    """The same for towns, with `county` (its name). Empty without town boundaries."""
    cells: pd.DataFrame
    """The region's 1 km cells around the zones: `lon`, `lat`, `area_km2`, `population`, and `intensity`,
    which is 5 outside every zone."""
    deaths: Deaths | None
    """None where population figures cover too little of the strong shaking."""
    losses: dict[str, tuple[int, int]]
    """`injuries` and `direct_loss_yuan`, each between two powers of ten. Empty without a vulnerability."""
    is_illustrative: bool
    """Whether invented parameters gave the deaths and losses."""
    response: Response

    facilities: pd.DataFrame
    """Every layer's records at VI and above, by falling intensity, then by distance.

    `layer` (its name), `id`, `name`, `county` (its name), `address`, `intensity` (the highest that a line
    or polygon reaches), `distance_km`, `direction` (a message: from the epicentre), `lon`, `lat`,
    `is_coarse` (placed only by street, village or town), `length_km` (of a line, within VI),
    `geometry` (a shapely point, line or polygon).
    """
    details: dict[str, pd.DataFrame]
    """By layer, those of its own fields (beds, dam height…) that have values, indexed by `id`, for the
    records of `facilities`, `unplaced` and `nearest`. `Layer.fields` has their labels."""
    facility_counts: pd.DataFrame
    """Indexed by the name of every layer of facilities, with a column (Int64) for each intensity of
    `outlines`: the records in that band. `<NA>` where the layer has no data for the band."""
    unplaced: pd.DataFrame
    """Records without a position, in a shaken county or in none that is known.

    `layer`, `id`, `name`, `county`, `address`, and `intensity` (Int64), the highest in their county.
    """
    nearest: pd.DataFrame
    """The few nearest of each `kind`: `county_seat`, `town`, `hospital`, `rescue_team`, `fire_station` and
    `shelter`. A kind without data has no rows.

    `kind`, `id`, `name`, `county`, `distance_km`, `direction`, `intensity` (5 outside every zone), `lon`,
    `lat`, `is_coarse`. A town is at the middle of its boundary.
    """
    past_earthquakes: pd.DataFrame | None
    """Those of M 4.7 and above within 100 km before this one, the largest first. None without a catalogue.

    `id`, `date` (text, in Beijing time, as exact as is known), `magnitude`, `magnitude_type`, `depth_km`,
    `place`, `distance_km`, `direction`, `lon`, `lat`.
    """
    faults: pd.DataFrame | None
    """Those within 100 km or the zones, the nearest first. None if the layer is empty.

    `id`, `name` (may be empty), `distance_km`, `strike_deg` (near the epicentre), `kind`, `age`,
    `is_active` (false if it last moved before the late Pleistocene), `geometry`.
    """
    layers: pd.DataFrame
    """What each layer has *there*: in the shaken counties, or else the nearest one. Every layer consulted.

    `layer`; `state`: `whole`, `partial` (some of those counties lack it) or `none`; `records` (Int64), in
    those counties; `without_position`; `coarse`; `data_date` (a date or None), the oldest among them;
    `age_days` (Int64); `may_be_older`, if some of the data is dated only by its delivery;
    `loaded_on` (a date or None), when the layer last changed; `year` (Int64), of
    statistics; `run_id`; `remark`, a sentence on what is lacking, or empty.
    """
    notes: tuple[str, ...]
    """What a reader must know to trust the figures, the gravest first."""
