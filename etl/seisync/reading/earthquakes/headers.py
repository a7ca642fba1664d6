"""Which column of a catalogue holds what, whose catalogue it is, and which zone its headers vouch for."""

import re
import unicodedata
from collections.abc import Mapping

from seisync.errors import InputError
from seisync.language import Message, either, listing
from seisync.layers import Layer
from seisync.reading.cells.event_times import BEIJING_MIN, zone_offset_min
from seisync.reading.headers import MissingColumnError, ambiguous_columns, normalise
from seisync.reading.table import Table, listed

_ZONE = "(utc8?|gmt|bjt|北京时间?|世界时)?"
# mb and mB are two scales, so that one stays as it is written.
_SCALES = {"mw": "Mw", "ms": "Ms", "ms7": "Ms7", "mb": None, "ml": "ML", "md": "Md", "mfa": "Mfa"}
# For each field, patterns over normalised headers, best first.
_SYNONYMS = {
    "id": ["id", "eventid|cataid|evid|(事件|地震|目录)(编号|id)"],
    "time": [f"(origin|o|date|event)?time{_ZONE}|(发震|地震)?(时刻|时间|日期时间){_ZONE}"],
    "date": [f"(origin|event)?date{_ZONE}|(发震|地震)?(日期|年月日){_ZONE}"],
    "year": ["year|yr|年份?"],
    "month": ["month|mo|mon|月份?"],
    "day": ["day|dy|日"],
    "hour": ["hour|hr|时"],
    "minute": ["minute|min|mn|分"],
    "second": ["seconds?|sec|秒"],
    "lon": ["lon|lng|long|longt?itude|epilon|(震中)?(经度|东经)|經度"],
    "lat": ["lat|latitude|epilat|(震中)?(纬度|北纬)|緯度"],
    "depth_km": ["(focal|epi)?(depth|deep|dep)(km)?|(震源)?深度(km|千米|公里)?"],
    "magnitude": ["magnitude|mag|eqprimary|m|震级m?|震級", *(f"(震级|mag)?{scale}" for scale in _SCALES)],
    "magnitude_type": ["mag(nitude)?type|震级(类型|标度|单位)"],
    "intensity": ["(epicentral)?intensity|(震中|最大)?烈度|i0"],
    "event_type": ["eventtype|(事件|地震)类型", "type|类型"],
    "name": ["place|(event)?location(name|c)?|(震中)?(参考)?(位置|地点|地名)", "name|名称|region"],
    "status": ["status|isdel"],
    "updated": ["updated"],
    "other_ids": ["ids|otherids"],
}
_COMPUTED = ("county_code", "time_precision", "catalogue", "event_id")
# The headers that only one publisher's files have, that publisher, and its zone in minutes.
_SIGNATURES: tuple[tuple[set[str], str | None, int | None], ...] = (
    ({"发震时刻", "震级(M)", "纬度(°)", "经度(°)", "深度(千米)", "参考位置"}, "cenc", BEIJING_MIN),
    ({"发震日期(北京时间)", "震中位置", "事件类型"}, "cenc", BEIJING_MIN),
    ({"O_TIME", "EPI_LAT", "EPI_LON"}, "cenc", BEIJING_MIN),
    ({"I_D", "EQ_PRIMARY", "FOCAL_DEPTH"}, "noaa", 0),
    ({"MAGTYPE", "LOCATIONSOURCE", "MAGSOURCE"}, "usgs", None),
    ({"MAGTYPE", "NET", "IDS"}, "usgs", None),
    ({"EVENTID", "DEPTH/KM", "CONTRIBUTORID"}, None, 0),
)
_CENC_ID = r"C[CD]\.?[0-9]{14}.*"


class CatalogueHeaders:
    def __init__(self, layer: Layer, chosen: Mapping[str, str]) -> None:
        self.patterns = {field: list(patterns) for field, patterns in _SYNONYMS.items()}
        for field, about in layer.fields.items():
            if field not in _COMPUTED:
                own = [re.escape(normalise(header)) for header in (field, about.label_zh, *about.headers)]
                self.patterns[field] = [*self.patterns.get(field, ()), *own]
        self.chosen = {"name" if field == "place" else field: header for field, header in chosen.items()}
        if unknown := sorted(set(self.chosen) - set(self.patterns)):
            raise InputError(
                Message(
                    "--column names the field {unknown}, which a catalogue does not have. The fields "
                    "are: {fields}.",
                    unknown=listed(unknown),
                    fields=listing(self.patterns),
                )
            )
        every = [pattern for patterns in self.patterns.values() for pattern in patterns]
        self._known = re.compile("|".join([*every, *(re.escape(normalise(h)) for h in chosen.values() if h)]))

    def is_header(self, text: str) -> bool:
        return len(text) <= 60 and bool(self._known.fullmatch(normalise(text)))

    def assign(self, table: Table) -> dict[str, str]:
        """Field -> its header."""
        found = {field: _chosen(table, field, header) for field, header in self.chosen.items() if header}
        for field, patterns in self.patterns.items():
            for pattern in patterns if field not in self.chosen else ():
                free = [header for header in table.cells if header not in found.values()]
                alike = [header for header in free if re.fullmatch(pattern, normalise(header))]
                if len(alike) > 1 and field in ("time", "date", "lon", "lat", "magnitude"):
                    raise ambiguous_columns(table.place, field, alike)
                if alike:
                    found[field] = alike[0]
                    break
        missing = [] if found.keys() & {"time", "date", "year"} else ["time"]
        missing += [] if table.geometry is not None else [f for f in ("lon", "lat") if f not in found]
        if missing:
            raise MissingColumnError(
                Message(
                    "{where}: no column for {missing} among {headers}. Add a header row, or point to the "
                    "column with --column {first}=HEADER.",
                    where=table.place,
                    missing=either(" or ".join(missing), " 或 ".join(missing)),
                    headers=listed(table.cells, 20),
                    first=missing[0],
                )
            )
        return found


def _chosen(table: Table, field: str, wanted: str) -> str:
    alike = (
        [wanted] if wanted in table.cells else [h for h in table.cells if normalise(h) == normalise(wanted)]
    )
    if len(alike) != 1:
        raise MissingColumnError(
            Message(
                "{where} has no column {header!r} for {field}. Give one of: {headers}.",
                where=table.place,
                header=wanted,
                field=field,
                headers=listed(table.cells, 30),
            )
        )
    return str(alike[0])


def recognise(table: Table, columns: Mapping[str, str]) -> tuple[str | None, int | None]:
    """The publisher and the zone, each only where the file leaves no doubt."""
    headers = {unicodedata.normalize("NFKC", h).upper().replace(" ", "").lstrip("#") for h in table.cells}
    publisher, offset_min = next(
        ((who, zone) for own, who, zone in _SIGNATURES if own <= headers), (None, None)
    )
    if "id" in columns and table.cells[columns["id"]].str.fullmatch(_CENC_ID).mean() > 0.5:
        publisher, offset_min = "cenc", BEIJING_MIN
    for header in (columns[name] for name in ("time", "date", "hour") if name in columns):
        text = unicodedata.normalize("NFKC", header)
        if found := re.search(r"(?i)(?:utc|gmt)(?:\s*[-+][0-9:]+)?|bjt|北京时|世界时", text):
            return publisher, BEIJING_MIN if found[0] == "北京时" else zone_offset_min(found[0])
    return publisher, offset_min


def scale_of(header: str) -> str | None:
    """The magnitude type that a header names: Ms of 震级(Ms), or Mw of EQ_MAG_MW."""
    words = re.findall("[A-Za-z0-9]+", unicodedata.normalize("NFKC", header))
    found = next((word for word in words if word.casefold() in _SCALES), None)
    return found and (_SCALES[found.casefold()] or found)
