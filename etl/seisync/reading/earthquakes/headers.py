"""Which column of a catalogue holds what, whose catalogue it is, and which time zone its headers show."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

from seisync.columns import contains, is_like
from seisync.errors import InputError
from seisync.language import Message, either, listing
from seisync.layers import Layer
from seisync.reading.cells.time_zones import BEIJING_MIN, zone_offset_min
from seisync.reading.cells.values import to_floats
from seisync.reading.headers import MissingColumnError, ambiguous_columns, chosen_column, normalise
from seisync.reading.table import Table, listed

_ZONE = "(utc8?|gmt|bjt|(北京|台湾|台北)时间?|世界时)?"
_STATED_ZONE = r"(?i)(?:utc|gmt)(?:\s*[-+][0-9:]+)?|bjt|世界[时時]|(北京|[台臺][北湾灣])[时時]"
# Best first. mb and mB are two scales, so that one stays as it is written.
_SCALES = {
    "mw": "Mw", "mww": "Mww", "mwc": "Mwc", "mwb": "Mwb", "mwr": "Mwr", "mwp": "Mwp",
    "ms": "Ms", "ms20": "Ms_20", "msbb": "Ms_BB", "ms7": "Ms7", "mb": None, "mbbb": "mB_BB", "mblg": "mb_Lg",
    "ml": "ML", "mlv": "MLv", "md": "Md", "mfa": "Mfa",
}  # fmt: skip
_SCALES_IN_WORDS = {"矩": "Mw", "面波": "Ms", "体波": "mb", "近震": "ML", "地方性?": "ML", "芮氏": "ML"}
_MAGNITUDE = "(震级|规模)(值|大小)?|(eq)?mag(nitude)?"
_OF_A_SCALE = (
    f"({_MAGNITUDE})?({'|'.join(_SCALES)})({_MAGNITUDE}|值)?"
    f"|({'|'.join(_SCALES_IN_WORDS)})({_MAGNITUDE})({'|'.join(_SCALES)})?"
)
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
    "lon": ["lon|lng|long|longt?itude|epilon|(震中)?(经度|东经)"],
    "lat": ["lat|latitude|epilat|(震中)?(纬度|北纬)"],
    "depth_km": [
        "(focal|epi)?(depth|deep|dep)(in)?(k?m|(kilo)?met(er|re)s)?|(震源)?深度?(k?m|千?米|公里|公尺)?"
    ],
    "magnitude": [
        "magnitude|mag|eqprimary|m|震级m?",
        "(地震|里氏)?(震级|规模)(值|数值|大小)?m?|m震级|mag(nitude)?val(ue)?|(pref(erred)?|eq)mag(nitude)?",
    ],
    "magnitude_type": ["m(ag(nitude)?)?(type|scale)|(震级|规模)(类型|类别|种类|标度|单位)"],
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
    ({"地震時間", "經度", "緯度", "規模", "深度"}, None, BEIJING_MIN),  # Taiwan's CWA
    ({"EVENTID", "DEPTH/KM", "CONTRIBUTORID"}, None, 0),
)
BULLETINS = ("isf", "quakeml")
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
        every = [pattern for patterns in self.patterns.values() for pattern in patterns] + [_OF_A_SCALE]
        self._known = re.compile("|".join([*every, *(re.escape(normalise(h)) for h in chosen.values() if h)]))

    def is_header(self, text: str) -> bool:
        return len(text) <= 60 and bool(self._known.fullmatch(normalise(text)))

    def scales(self, table: Table) -> dict[str, str]:
        """Header -> scale, best first, for each column that holds the magnitudes of one scale."""
        if "magnitude" in self.chosen:
            return {}
        found = {}
        for header in table.cells:
            if table.format in BULLETINS and (named := re.fullmatch(r"magnitude \((.*)\)", header)):
                found[header] = _SCALES.get(named[1].casefold()) or named[1]
            elif scale := _scale_of_column(table, header):
                found[header] = scale

        def rank(header: str) -> tuple[int, bool]:
            scale = found[header].casefold()
            family = scale if scale in _SCALES else scale[:2]
            return [*_SCALES, family].index(family), scale != family or found[header] == "mB"

        return {header: found[header] for header in sorted(found, key=rank)}

    def assign(self, table: Table) -> dict[str, str]:
        """Field -> its header. Without a column of its own, `magnitude` has that of the best scale."""
        found = {
            field: chosen_column(table.place, field, header, list(table.cells))
            for field, header in self.chosen.items()
            if header
        }
        scales = self.scales(table)
        if "magnitude_type" not in self.chosen and (typed := _column_of_scales(table, found.values())):
            found["magnitude_type"] = typed
        for field, patterns in self.patterns.items():
            for pattern in patterns if field not in (*self.chosen, *found) else ():
                free = [header for header in table.cells if header not in (*found.values(), *scales)]
                alike = [header for header in free if re.fullmatch(pattern, normalise(header))]
                if len(alike) > 1 and field in ("time", "date", "lon", "lat", "magnitude"):
                    raise ambiguous_columns(table.place, field, alike)
                if alike:
                    found[field] = alike[0]
                    break
        if scales and "magnitude" not in found:
            found["magnitude"] = next(iter(scales))
            alike = [header for header, scale in scales.items() if scale == scales[found["magnitude"]]]
            if len(alike) > 1 and table.format not in BULLETINS:
                raise ambiguous_columns(table.place, "magnitude", alike)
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


def _column_of_scales(table: Table, taken: Iterable[str]) -> str | None:
    """A column headed only Type, or 震级 like its neighbour, whose cells name magnitude scales."""
    for header in table.cells.columns.difference(list(taken), sort=False):
        is_vague = re.fullmatch(f"type|scale|类型|标度|{_MAGNITUDE}", normalise(header))
        if is_vague and table.cells[header].dropna().str.casefold().isin(_SCALES).mean() > 0.5:
            return str(header)
    return None


def _scale_of_column(table: Table, header: str) -> str | None:
    """The scale of a column whose header, or the row under it, says nothing else."""
    name = re.sub("#[0-9]+$", "", header)
    for text in (name, *(f"{name} {other}" for other in table.header_cells.get(header, ()))):
        if re.fullmatch(_OF_A_SCALE, normalise(re.sub(r"[][()（）]", " ", text))):
            # ms may also head the milliseconds.
            return None if to_floats(table.cells[header]).between(11, 998).mean() > 0.5 else scale_of(text)
    return None


def recognise(table: Table, columns: Mapping[str, str]) -> tuple[str | None, int | None]:
    """The publisher and the zone, each only where the file leaves no doubt."""
    headers = {unicodedata.normalize("NFKC", h).upper().replace(" ", "").lstrip("#") for h in table.cells}
    publisher, offset_min = next(
        ((who, zone) for own, who, zone in _SIGNATURES if own <= headers), (None, None)
    )
    if "id" in columns and is_like(table.cells[columns["id"]], _CENC_ID).mean() > 0.5:
        publisher, offset_min = "cenc", BEIJING_MIN
    if table.format == "quakeml" and "public_id" in table.cells:
        is_usgs = contains(table.cells["public_id"], r"^\w+:earthquake\.usgs\.gov/").all()
        publisher = "usgs" if is_usgs else publisher
    stated_min = stated_offset_min(table, columns, ("time", "date", "hour"))
    return publisher, offset_min if stated_min is None else stated_min


def stated_offset_min(table: Table, columns: Mapping[str, str], fields: Iterable[str]) -> int | None:
    """The zone that heads the first of these fields to have one."""
    for header in (columns[name] for name in fields if name in columns):
        text = unicodedata.normalize("NFKC", " ".join([header, *table.header_cells.get(header, ())]))
        if found := re.search(_STATED_ZONE, text):
            return BEIJING_MIN if found[1] else zone_offset_min(found[0].replace("時", "时"))
    return None


def scale_of(header: str) -> str | None:
    """The one magnitude type that a header names: Ms of 震级(Ms) or 面波震级, or Mw of EQ_MAG_MW."""
    text = unicodedata.normalize("NFKC", header)
    text = re.sub(r"(?i)(?<![a-z])m[_ ](?=(?:[wsbld]|s7)\b)", lambda found: found[0][0], text)
    text = re.sub(r"(?i)(?<=m[sb])[_ (]+(?=bb|lg|20\b)", "", text)
    words = re.findall("[A-Za-z0-9]+", re.sub("(?i)mag(nitude)?", " ", text))
    found = {_SCALES[word.casefold()] or word for word in words if word.casefold() in _SCALES}
    found = found or {scale for word, scale in _SCALES_IN_WORDS.items() if re.match(word, normalise(header))}
    return found.pop() if len(found) == 1 else None
