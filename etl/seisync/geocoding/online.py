"""Asking Amap's or Tianditu's geocoder for an address, and reading the reply that was kept.

with open_geocoder(AmapGeocoder(), None) as geocoder:
    reply = geocoder.ask("太原市小店区青禾路8号", "140105")
answers = read_answer("amap", reply)
"""

import json
import re
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Generic, Self, TypeVar

from seisync.errors import TransientError
from seisync.geo.datum import gcj02_to_cgcs2000
from seisync.geo.exactness import Exactness
from seisync.geocoding.settings import AmapGeocoder, Geocoder
from seisync.language import Message
from seisync.sources.crawl.amap import AmapCaller
from seisync.sources.crawl.calls import Caller, Paused, QueryFailed, Reply, ServerTrouble
from seisync.sources.crawl.tianditu import TiandituCaller
from seisync.sources.probing import probe_map
from seisync.sources.pulled import Secrets

__all__ = ["Answer", "GeocoderClient", "QueryFailed", "QuotaSpent", "open_geocoder", "read_answer"]

# The services add levels without notice. One that is not listed may be a whole county, so it is refused.
_LEVELS = {
    Exactness.POI: "兴趣点",
    Exactness.STREET_NUMBER: "门牌号 单元号 门址",
    Exactness.STREET: "道路 道路交叉路口 住宅区 公交站台、地铁站 公交地铁站点",
    Exactness.VILLAGE: "村庄",
    Exactness.TOWN: "乡镇 热点商圈",
}
_EXACTNESS = {level: exactness for exactness, levels in _LEVELS.items() for level in levels.split()}
# No such place, and an address with words that Amap bars. Asking again would change neither.
_AMAP_NO_MATCH = ("30001", "20012")
# Tianditu answers with its nearest guess, and scores it out of 100.
_LOWEST_SCORE = 50
_MUNICIPALITIES = ("11", "12", "31", "50")
# A public address, so that a probe sends out nothing of the user's.
_PROBED_ADDRESS = "北京市东城区东长安街1号"
_C = TypeVar("_C", bound=Caller)


@dataclass(frozen=True)
class Answer:
    """One position that a geocoder offers, in CGCS2000."""

    lon: float
    lat: float
    exactness: Exactness
    county_code: str | None
    """None if the service names no county, as Tianditu never does."""
    level: str
    """The service's own word for how exact it is."""
    address: str
    """What Amap found. Tianditu only repeats what it was asked."""


class QuotaSpent(TransientError):
    """No more addresses can be asked today."""


class GeocoderClient(ABC, Generic[_C]):
    """A session with one geocoder. Close it by using it in a `with` statement."""

    _path: str

    def __init__(self, caller: _C) -> None:
        self._caller = caller

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *raised: object) -> None:
        self._caller.__exit__(*raised)

    @property
    def calls(self) -> int:
        """The calls made today, retries included."""
        return self._caller.calls

    def ask(self, address: str, county_code: str | None) -> bytes:
        """The service's reply, to be kept and given to `read_answer`. "No match" is a reply too.

        Raises `QuotaSpent` when the day's calls are used up, `QueryFailed` when this address failed and
        others may not, and another `SeisyncError` for trouble with the key or the server.
        """
        try:
            return self._caller.call(self._path, self._query(address, county_code), self._kept)
        except Paused as pause:
            raise QuotaSpent(
                Message(
                    "{where}: {pause}. The remaining addresses are asked on a later night.",
                    where=self._caller.where,
                    pause=pause,
                )
            ) from None

    def probe(self) -> None:
        """Make exactly one call, and raise a `SeisyncError` unless the service accepts it."""
        query = self._query(_PROBED_ADDRESS, None)
        probe_map(self._caller, lambda: self._caller.call(self._path, query, self._kept))

    @abstractmethod
    def _query(self, address: str, county_code: str | None) -> dict[str, str]: ...

    @abstractmethod
    def _kept(self, reply: Reply) -> bytes:
        """The body if it settles the address. Anything else raises."""


class _Amap(GeocoderClient[AmapCaller]):
    _path = "/v3/geocode/geo"

    def _query(self, address: str, county_code: str | None) -> dict[str, str]:
        city = _amap_city(county_code or "")
        # A bar separates the addresses of a batch.
        return {"address": address.replace("|", " ")} | ({"city": city} if city else {})

    def _kept(self, reply: Reply) -> bytes:
        if str(reply.fields.get("infocode")) not in _AMAP_NO_MATCH:
            answer = self._caller.accepted(reply)
            if not _amap_candidates(answer) and str(answer.get("count")) != "0":
                raise ServerTrouble(
                    self._caller.where, Message("Amap reported success but sent no list of places")
                )
        return reply.body


class _Tianditu(GeocoderClient[TiandituCaller]):
    _path = "/geocoder"

    def _query(self, address: str, county_code: str | None) -> dict[str, str]:
        return {"ds": json.dumps({"keyWord": address}, ensure_ascii=False)}

    def _kept(self, reply: Reply) -> bytes:
        self._caller.check_code(reply)
        status = str(reply.fields.get("status"))
        if not re.fullmatch("[0-9]{1,6}", status):
            raise self._caller.foreign_answer()
        if status == "101" or (status == "0" and isinstance(reply.fields.get("location"), dict)):
            return reply.body
        raise self._caller.trouble(status)


def open_geocoder(settings: Geocoder, secret: Secrets | None, *, calls_today: int = 0) -> GeocoderClient[Any]:
    """A client for a `with` statement. `calls_today`, made by earlier runs, count against `max_calls`.

    `secret` gives an Airflow connection's password. Raises `InputError` if the key is not found.
    """
    client: GeocoderClient[Any]
    if isinstance(settings, AmapGeocoder):
        client = _Amap(AmapCaller(Message("Amap's geocoder"), settings, secret))
    else:
        client = _Tianditu(TiandituCaller(Message("Tianditu's geocoder"), settings, secret))
    client._caller.calls = calls_today
    return client


def read_answer(kind: str, reply: bytes) -> list[Answer]:
    """The positions in a reply of the geocoder `kind`, in the service's order. Makes no call.

    Empty for no match. A position coarser than a town, or of an unknown level, is left out.
    """
    read = {"amap": _amap_answers, "tianditu": _tianditu_answers}[kind]
    return read(Reply.of(reply).fields)


def _amap_city(code: str) -> str | None:
    """The city to search, since Amap accepts no county. None for a county directly under its province."""
    if code.startswith(_MUNICIPALITIES):
        return f"{code[:2]}0000"
    return f"{code[:4]}00" if re.fullmatch("[0-9]{6}", code) and code[2:4] not in ("00", "90") else None


def _amap_candidates(fields: dict[str, Any]) -> list[dict[str, Any]]:
    found = fields.get("geocodes")
    return [each for each in found if isinstance(each, dict)] if isinstance(found, list) else []


def _amap_answers(fields: dict[str, Any]) -> list[Answer]:
    answers = []
    for found in _amap_candidates(fields):
        lon, _, lat = _text(found.get("location")).partition(",")
        if answer := _answer(lon, lat, found.get("level"), found.get("formatted_address")):
            true_lon, true_lat = gcj02_to_cgcs2000(answer.lon, answer.lat)
            code = str(found.get("adcode"))
            county = code if re.fullmatch("[0-9]{6}", code) else None
            answers.append(replace(answer, lon=true_lon.item(), lat=true_lat.item(), county_code=county))
    return answers


def _tianditu_answers(fields: dict[str, Any]) -> list[Answer]:
    found = fields.get("location")
    if str(fields.get("status")) != "0" or not isinstance(found, dict):
        return []
    with suppress(TypeError, ValueError, OverflowError):  # Not every answer has a score.
        if float(found.get("score", "")) < _LOWEST_SCORE:
            return []
    answer = _answer(found.get("lon"), found.get("lat"), found.get("level"), found.get("keyWord"))
    return [answer] if answer else []


def _answer(lon: Any, lat: Any, level: object, address: object) -> Answer | None:
    try:
        lon, lat, exactness = float(lon), float(lat), _EXACTNESS[_text(level)]
    except (KeyError, OverflowError, TypeError, ValueError):
        return None
    is_in_china = 70 <= lon <= 140 and 0 < lat <= 56
    return Answer(lon, lat, exactness, None, _text(level), _text(address)) if is_in_china else None


def _text(value: object) -> str:
    """Amap writes missing text as `[]`."""
    return value.strip() if isinstance(value, str) else ""
