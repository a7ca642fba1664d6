"""The briefs of a workspace, as `risk/briefs/EVENT/0001/brief.json` records them. Light to import."""

import datetime as dt
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pydantic
import shapely

from seisync.errors import InputError
from seisync.language import Message
from seisync.language.storing import Text, Worded
from seisync.model import Model
from seisync.risk.earthquake import Earthquake

FOLDER = Path("risk", "briefs")
MANIFEST = "brief.json"


class StatedFields(Model):
    """The fields of an `Earthquake` that the page's form sends and a filed brief stores in the same way."""

    lon: float
    lat: float
    magnitude: float
    strike_deg: float | None = None
    attenuation: str | None = None
    depth_km: float | None = None
    place: str = ""
    is_drill: bool = False


class Origin(StatedFields, Worded):
    """An `Earthquake` as JSON, with the surveyed zones as hex WKB.

    It makes none of that class's checks, so that a filed brief stays readable if they become stricter.
    """

    time: dt.datetime | None = None
    surveyed: dict[int, str] = {}
    magnitude_type: str = ""

    @classmethod
    def of(cls, earthquake: Earthquake) -> "Origin":
        surveyed = {degree: shape.wkb_hex for degree, shape in earthquake.surveyed.items()}
        return cls(**vars(earthquake) | {"surveyed": surveyed})

    def earthquake(self, **changes: Any) -> Earthquake:
        """The earthquake, with each of `changes` that is not None in place of the stored value."""
        own = {name: getattr(self, name) for name in Origin.model_fields}
        own["surveyed"] = {degree: shapely.from_wkb(text) for degree, text in self.surveyed.items()}
        if changes.get("magnitude") is not None:
            own["magnitude_type"] = ""
        return Earthquake(**own | {name: value for name, value in changes.items() if value is not None})


class Filed(Worded):
    """One version of one earthquake's brief."""

    event: str
    version: int
    reason: Text = ""
    made_at: dt.datetime
    actor: str = ""
    feed: str | None = None
    """The source whose report this version follows. None if a person asked for it."""
    feed_id: str | None = None
    origin: Origin
    place: Text
    method: dict[str, Any]
    zones: list[dict[str, Any]]
    deaths: tuple[int, int] | None = None
    deaths_are_lower_bound: bool = False
    response: str | None = None
    summary: list[Text] = []
    notes: list[Text] = []
    runs: dict[str, str] = {}
    """By layer, the run whose records were used."""
    files: list[str]

    def folder(self, root: Path) -> Path:
        return root / FOLDER / self.event / f"{self.version:04d}"

    def paths(self, root: Path) -> list[Path]:
        return [self.folder(root) / name for name in self.files]


def filed_briefs(root: Path) -> dict[str, list[Filed]]:
    """Each earthquake's versions, oldest first. The earthquake with the newest version comes first."""
    events: dict[str, list[Filed]] = {}
    for filed in _read(root):
        events.setdefault(filed.event, []).append(filed)
    return dict(sorted(events.items(), key=lambda item: (item[1][-1].made_at, item[0]), reverse=True))


def latest_of(root: Path, event: str) -> Filed:
    if event not in (events := filed_briefs(root)):
        raise InputError(
            Message("There is no brief of an event {event}. `seisync brief --list` names them.", event=event)
        )
    return events[event][-1]


def _read(root: Path) -> Iterator[Filed]:
    for path in sorted((root / FOLDER).glob(f"*/[0-9]*/{MANIFEST}")):
        # A damaged record of an old earthquake must not hold up the brief of a new one.
        with suppress(OSError, pydantic.ValidationError):
            filed = Filed.model_validate_json(path.read_bytes())
            if filed.folder(root) == path.parent:
                yield filed
