"""Saved answers of the place searches of Baidu, Tencent and Tianditu."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from seisync.errors import InputError
from seisync.language import Message
from seisync.reading.cells.text import as_text
from seisync.reading.formats.json_objects import as_cells, flatten
from seisync.reading.table import Table, listed, shown

Item = dict[str, Any]

# These describe the query or other places, not the place itself.
_ASIDES = re.compile(r"(.*\.)?(_?distance|children|sub_pois|photos)")
_ENVELOPE = {
    "status",
    "message",
    "request_id",
    "results",
    "data",
    "count",
    "total",
    "result_type",
    "query_type",
}
_ADDED_COORDINATE = re.compile(r"(?i)(.*_)?(lon|lng|longitude|经度|x)(_.*)?")
_TENCENT_FOUND_NOTHING = "347"


@dataclass(frozen=True)
class _Service:
    format: str
    name: Message
    crs: str | None
    places: str
    """The key of an answer's list of places."""
    is_place: Callable[[Item], bool]
    columns: Mapping[str, tuple[str, ...]]
    """Our header -> the service's keys for it, best first, where the reader would not know them."""


def _is_located(item: Item) -> bool:
    return isinstance(item.get("location"), dict) and "lng" in item["location"]


# Baidu answers in BD-09 or GCJ-02, as it was asked to, and does not say which.
_BAIDU = _Service(
    "baidu",
    Message("Baidu"),
    None,
    "results",
    lambda item: {"uid", "name"} <= item.keys() and _is_located(item),
    {"district": ("area",), "category": ("detail_info.classified_poi_tag", "detail_info.tag", "tag")},
)
_TENCENT = _Service(
    "tencent",
    Message("Tencent"),
    "gcj02",
    "data",
    lambda item: (
        "title" in item and _is_located(item) and ("ad_info" in item or {"category", "type"} <= item.keys())
    ),
    {name: (f"ad_info.{name}",) for name in ("adcode", "district", "city", "province")},
)
# Its type codes have six digits, as Amap's do, and mean other things. So the category is the type's name.
_TIANDITU = _Service(
    "tianditu",
    Message("Tianditu"),
    "cgcs2000",
    "pois",
    lambda item: "lonlat" in item and bool(item.keys() & {"hotPointID", "poiType", "typeName"}),
    {"id": ("hotPointID",), "category": ("typeName",), "county_code": ("countyCode",)},
)
_SERVICES = (_BAIDU, _TENCENT, _TIANDITU)


def read_map_answers(items: list[Item], file: str) -> Table | None:
    """The places in some answers, or in a list of places taken from them. None for any other JSON."""
    if items and all("searchVersion" in item and "status" in item for item in items):
        return _geocoded(items, file)
    services = [service for service in _SERVICES if any(_is_answer(item, service) for item in items)]
    if len(services) > 1:
        raise InputError(
            Message(
                "{file} mixes answers of {services}. Save each service's answers in a file of their own.",
                file=file,
                services=listed(service.name for service in services),
            )
        )
    if services:
        (service,) = services
        places = [place for item in items for place in _places(item, service, file)]
        table = _table(places, service, file, max(map(_counted, items)))
        return replace(table, crs=None) if _has_own_coordinates(places) else table
    if items and all(map(_is_refusal, items)):
        raise refusal(file, _refuser(items[0]), items[0])
    return read_places_of_a_map(items, file)


def read_places_of_a_map(items: list[Item], file: str) -> Table | None:
    """Places that were taken out of one service's answers. None for other records."""
    if not _has_own_coordinates(items):
        for service in _SERVICES:
            if 2 * sum(map(service.is_place, items)) > len(items):
                return _table(items, service, file, 0)
    return None


def _has_own_coordinates(places: list[Item]) -> bool:
    """A script that added coordinates may have converted them, so the service's datum cannot be assumed."""
    return any(_ADDED_COORDINATE.fullmatch(key) for place in places[:1] for key in place)


def _found(answer: Item, service: _Service) -> list[Any]:
    found = answer.get(service.places, answer.get("result") if service is _BAIDU else None)
    return found if isinstance(found, list) else [found] if found else []


def _status(answer: Item) -> Item:
    """Tianditu's is an object, or a list of one."""
    status = answer.get("status")
    status = status[0] if isinstance(status, list) and status else status
    return status if isinstance(status, dict) else {}


def _is_answer(item: Item, service: _Service) -> bool:
    marked = {
        "baidu": "result_type" in item and "status" in item,
        "tencent": {"request_id", "status", "message"} <= item.keys()
        and ("cluster" in item or str(item["status"]) == _TENCENT_FOUND_NOTHING),
        "tianditu": "infocode" in _status(item) or {"resultType", "pois"} <= item.keys(),
    }
    return marked[service.format] or any(
        isinstance(place, dict) and service.is_place(place) for place in _found(item, service)
    )


def _is_refusal(item: Item) -> bool:
    if {"code", "msg"} <= item.keys() <= {"code", "msg", "resolve"}:
        return bool(re.fullmatch("30[0-9]{4}", str(item["code"])))
    return (
        {"status", "message"} <= item.keys() <= _ENVELOPE
        and not (item.get("results") or item.get("data"))
        and bool(re.fullmatch("[1-9][0-9]{0,2}", str(item["status"])))
        and not re.search("(?i)^ok$|success|成功", str(item["message"]))
    )


def _refuser(item: Item) -> Message:
    """Baidu's and Tencent's refusals have one form, but the first calls a key AK."""
    if "code" in item:
        return _TIANDITU.name
    if "request_id" in item or re.search("(?i)key", str(item["message"])):
        return _TENCENT.name
    if "results" in item or re.search("AK|APP|SN|配额|并发", str(item["message"])):
        return _BAIDU.name
    return Message("Baidu, Tencent or another service")


def refusal(file: str, service: str, answer: Item) -> InputError:
    answer = _status(answer) or answer
    key = next((key for key in ("infocode", "code", "status") if answer.get(key) is not None), None)
    words = [shown(answer[key]) for key in ("info", "cndesc", "message", "msg") if answer.get(key)]
    # With no words beside it, a bare status would pass for one of the service's error codes.
    code = "?" if key is None else f"status={answer[key]}" if key == "status" and not words else answer[key]
    return InputError(
        Message(
            "{file} holds a refusal by {service} ({remark}), so places are missing from it. "
            "Repeat that request and save it again.",
            file=file,
            service=service,
            remark=" ".join([shown(code), *words]),
        )
    )


def _places(answer: Item, service: _Service, file: str) -> list[Item]:
    if service.is_place(answer):
        return [answer]
    status = as_text(_status(answer).get("infocode", answer.get("status", answer.get("code", 0))))
    if service is _TENCENT and status == _TENCENT_FOUND_NOTHING:
        return []
    if status != ("1000" if _status(answer) else "0") and (_status(answer) or not _found(answer, service)):
        raise refusal(file, service.name, answer)
    found = _found(answer, service)
    summarised = (
        answer.get("result_type", "poi_type") != "poi_type"
        or any(isinstance(place, dict) and "num" in place and "uid" not in place for place in found)
        or (not found and any(answer.get(key) for key in ("cluster", "statistics", "area", "lineData")))
    )
    if summarised or not all(isinstance(place, dict) for place in found):
        raise InputError(
            Message(
                "{file} holds an answer of {service} that lists areas or counts, not places. Search again "
                "within one city or county.",
                file=file,
                service=service.name,
            )
        )
    return found


def _counted(answer: Item) -> int:
    count = str(answer.get("total", answer.get("count")))
    return int(count) if re.fullmatch("[0-9]{1,9}", count) else 0


def _table(places: list[Item], service: _Service, file: str, counted: int) -> Table:
    rows = []
    for place in places:
        row = {key: value for key, value in flatten(place).items() if not _ASIDES.fullmatch(key)}
        for header, keys in service.columns.items():
            row[header] = next((row[key] for key in (header, *keys) if row.get(key)), None)
        if service is _TENCENT:
            row["category"] = (as_text(row.get("category")) or "").replace(":", ";")
        elif service is not _BAIDU:
            row["county_code"] = re.sub("^156(?=[0-9]{6}$)", "", as_text(row["county_code"]) or "")
        rows.append(row)
    table = Table(file, service.format, as_cells(rows, file), crs=service.crs)
    if counted > len(rows):
        table = table.noting(
            Message(
                "{file} holds {rows:,} of the {counted:,} places that {service} counted.",
                file=file,
                rows=len(rows),
                counted=counted,
                service=service.name,
            )
        )
    if closed := [
        row for row, place in enumerate(places, 1) if re.search("关闭|暂停", str(place.get("status")))
    ]:
        table = table.noting(
            Message(
                "{file}: {service} marks row {rows} as closed or suspended. It was read all the same.",
                file=file,
                service=service.name,
                rows=listed(closed),
            )
        )
    return table


def _geocoded(answers: list[Item], file: str) -> Table:
    """Tianditu's geocoder gives one position for the words that it was asked, which serve as the name."""
    for answer in answers:
        if str(answer["status"]) != "0" or not isinstance(answer.get("location"), dict):
            raise refusal(file, _TIANDITU.name, answer)
    rows = [
        {"name" if key == "keyWord" else key: value for key, value in each["location"].items()}
        for each in answers
    ]
    return Table(file, _TIANDITU.format, as_cells(rows, file), crs=_TIANDITU.crs)
