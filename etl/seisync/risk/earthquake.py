"""An earthquake as it was reported, checked before any work is done for it."""

import datetime as dt
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import pandas as pd
import shapely

from seisync import clock
from seisync.errors import InputError
from seisync.hazard import REGIONS
from seisync.language import Message, listing
from seisync.reading.cells.event_times import in_utc, parse_written
from seisync.reading.cells.time_zones import BEIJING_MIN

LEAST_MAGNITUDE, GREATEST_MAGNITUDE = 3, 9
LONGEST_PLACE = 60
BEIJING = dt.timezone(dt.timedelta(minutes=BEIJING_MIN))
"""Unlike Asia/Shanghai, it had no summer time in 1986 to 1991."""
_CLOCK_ERROR = dt.timedelta(minutes=10)
_SURVEY_WITHIN_DEG = 0.5


def is_in_china(lon: float, lat: float) -> bool:
    return 73 <= lon <= 136 and 3 <= lat <= 54


@dataclass(frozen=True)
class Earthquake:
    """The event that `make_brief` assesses. Values that no earthquake in China has raise InputError."""

    lon: float
    """The epicentre's longitude in CGCS2000."""
    lat: float
    """The epicentre's latitude in CGCS2000."""
    magnitude: float
    """The surface-wave magnitude Ms, from 3 to 9."""
    strike_deg: float | None = None
    """Clockwise from north. Without it, the nearest active fault's is taken."""
    attenuation: str | None = None
    """The attenuation relation: 东部, 中强, 新疆 or 青藏. By default the one in `[risk]`, or else by
    place."""
    depth_km: float | None = None
    """The depth. It is only shown, since the relations have no term for it."""
    time: dt.datetime | None = None
    """The origin time, with its time zone."""
    place: str = ""
    """The name to show in place of the county's."""
    is_drill: bool = False
    """Whether this is an exercise. Its time may then be in the future."""
    surveyed: Mapping[int, shapely.Geometry] = field(default_factory=dict)
    """By intensity, the surveyed area of that intensity and above, which replaces the ellipses."""
    magnitude_type: str = ""
    """As a feed states it. Whatever it is, the magnitude is taken as Ms."""

    def __post_init__(self) -> None:
        # Each test is written so that NaN fails it.
        if not is_in_china(self.lon, self.lat):
            raise InputError(
                Message(
                    "Longitude {lon} and latitude {lat} are not in China. Check that they are not swapped.",
                    lon=self.lon,
                    lat=self.lat,
                )
            )
        if not LEAST_MAGNITUDE <= self.magnitude <= GREATEST_MAGNITUDE:
            raise InputError(
                Message("The magnitude {magnitude} is not from 3 to 9. Give Ms.", magnitude=self.magnitude)
            )
        if self.strike_deg is not None and not 0 <= self.strike_deg <= 360:
            raise InputError(
                Message(
                    "The strike {strike} is not from 0 to 360. Give degrees clockwise from north.",
                    strike=self.strike_deg,
                )
            )
        if self.attenuation is not None and self.attenuation not in REGIONS:
            raise InputError(
                Message(
                    "There is no attenuation relation {name!r}. Choose from {choices}.",
                    name=self.attenuation,
                    choices=listing(REGIONS),
                )
            )
        if self.depth_km is not None and not 0 <= self.depth_km <= 700:
            raise InputError(
                Message("The depth {depth} is not from 0 to 700. Give kilometres.", depth=self.depth_km)
            )
        if self.time is not None and self.time.tzinfo is None:
            raise InputError(Message("The origin time has no time zone. Give it one."))
        if self.time is not None and not self.is_drill and self.time > clock.now() + _CLOCK_ERROR:
            raise InputError(
                Message("The origin time is in the future. Correct it, or mark this as a drill.")
            )
        if sorted(self.surveyed) != list(range(6, 6 + len(self.surveyed))):
            raise InputError(Message("Give a surveyed area for every intensity from VI to the highest."))
        epicentre = shapely.Point(self.lon, self.lat)
        if (
            self.surveyed
            and not shapely.dwithin(epicentre, [*self.surveyed.values()], _SURVEY_WITHIN_DEG).any()
        ):
            raise InputError(
                Message(
                    "The surveyed isoseismals are far from the epicentre. Check the file and its coordinates."
                )
            )
        if len(self.place) > LONGEST_PLACE or not self.place.isprintable():
            raise InputError(
                Message("The place must be one line of at most {most} characters.", most=LONGEST_PLACE)
            )


def origin_time(text: str) -> dt.datetime:
    """A time as a catalogue or a person writes it, in Beijing time unless it names its zone."""
    times = parse_written(pd.Series([text], dtype="str", name="time"))
    stated = in_utc(times, BEIJING_MIN).iloc[0]
    if times.parts["minute"].notna().all() and not any(fault.notna().any() for fault in times.faults):
        with suppress(ValueError):
            return dt.datetime.fromisoformat(stated["time"]).astimezone(BEIJING)
    raise InputError(
        Message("{text} is no origin time. Write it as in 2026-03-01 14:28, in Beijing time.", text=text)
    )
