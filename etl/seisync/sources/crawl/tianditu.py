"""Tianditu's web service: its refusals, and its search within a polygon."""

import json
import re
from collections.abc import Mapping
from typing import Any

import requests

from seisync.errors import InputError
from seisync.language import Message
from seisync.layers import Layer
from seisync.sources import origins
from seisync.sources.crawl.calls import Caller, Reply, RequestRefused, ServerTrouble
from seisync.sources.crawl.grid import Page, Paging, Poi, Square
from seisync.sources.crawl.paging import UnknownCap
from seisync.sources.crawl.provider import Provider, count_in
from seisync.sources.network import PassingFault
from seisync.sources.pulled import Secrets
from seisync.sources.settings import TiandituSource

_BROWSER_KEY, _THROTTLED = "301012", "302010"
_SUCCESS, _TOO_MANY_ROWS, _NOTHING_FOUND = "1000", "2007", "3001"
_PLACES, _STATISTICS = "1", "2"
# The bounds that the manual sets on a request. How many rows the service really gives is not known.
_PAGE_ROWS, _LAST_START, _MOST_ROWS = 300, 300, 500
# The id of one place differs from answer to answer. Kept, it would make every crawl look new.
_UNSTABLE = ("hotPointID", "distance")
_STRAY_DEG = 0.001


class _TooManyRows(RequestRefused):
    """A smaller square may be answered."""


class TiandituCaller(Caller):
    def _with_key(self, parameters: dict[str, str]) -> dict[str, str]:
        return parameters | {"tk": self._key}

    def _check_status(self, response: requests.Response) -> None:
        match response.status_code:
            case 400:
                raise self.bad_query(_infocode(self._reply(response).fields) or "HTTP 400")
            case 403:
                self.check_code(self._reply(response))
                raise self._bad_key("HTTP 403")
            case 418:
                raise InputError(
                    Message(
                        "{where}: Tianditu turned the call away (HTTP 418), as it does when no key reaches "
                        "it. Check the key, and any proxy on the way.",
                        where=self.where,
                    )
                )
        try:
            super()._check_status(response)
        except PassingFault as fault:
            if response.status_code != 429:
                raise
            raise self._throttled("HTTP 429", fault.wait_s) from None

    def check_code(self, reply: Reply) -> None:
        """Raise if the reply is the gateway's refusal, which has a `code` and no `status`."""
        if "status" not in reply.fields and re.fullmatch("30[0-9]{4}", code := str(reply.fields.get("code"))):
            raise self._throttled(code) if code == _THROTTLED else self._bad_key(code)

    def foreign_answer(self) -> PassingFault:
        return PassingFault(
            Message("{where}: the answer is not Tianditu's. A proxy may stand in the way.", where=self.where)
        )

    def bad_query(self, said: str) -> RequestRefused:
        kind = _TooManyRows if said == _TOO_MANY_ROWS else RequestRefused
        return kind(self.where, Message("Tianditu refused a query ({said})", said=said))

    def trouble(self, said: str) -> ServerTrouble:
        return ServerTrouble(self.where, Message("Tianditu had trouble with a query ({said})", said=said))

    def _throttled(self, said: str, wait_s: float = 0) -> PassingFault:
        return PassingFault(
            Message(
                "{where}: Tianditu asks for fewer calls ({said}). Lower calls_per_second; if that does not "
                "help, the key's quota for the day may be spent.",
                where=self.where,
                said=said,
            ),
            wait_s,
        )

    def _bad_key(self, said: str) -> InputError:
        remedy = (
            Message("It is a key for browsers. Create one for servers in Tianditu's console.")
            if said == _BROWSER_KEY
            else Message(
                "Check in Tianditu's console that it is a key for servers, allowed from this address and "
                "for this service."
            )
        )
        return InputError(
            Message(
                "{where}: Tianditu refused the key ({said}). {remedy}",
                where=self.where,
                said=said,
                remedy=remedy,
            )
        )


class Tianditu(Provider[TiandituCaller]):
    title = Message("Tianditu")
    api = "v2"
    position_key = "lonlat"
    probed_query = "公园"

    def __init__(self, name: str, source: TiandituSource) -> None:
        self._name, self._source = name, source

    def caller(self, secret: Secrets | None) -> TiandituCaller:
        return TiandituCaller(Message("Source {source}", source=self._name), self._source, secret)

    def queries(self, layers: Mapping[str, Layer]) -> list[str]:
        """One for each category, since the polygon search needs a keyword and takes only one."""
        names: set[str] = set()
        for layer in self._source.layers:
            given = self._source.read_options(layer).types
            # The places are told apart by their category's name, so a code or a pattern would keep none.
            if not given or not all(re.fullmatch(r"(?![0-9]+$)[^\s,，;|*&']+", name) for name in given):
                raise InputError(
                    Message(
                        "Source {name}: the layer {layer} needs the names of its categories in Tianditu's "
                        "table, one to an entry. Set them in [sources.{name}.layers.{layer}], as in "
                        'types = ["综合医院"].',
                        name=self._name,
                        layer=layer,
                    )
                )
            names.update(given)
        return sorted(names)

    def page(self, caller: TiandituCaller, query: str, square: Square, number: int, served: int) -> Page:
        west, south, east, north = square.bounds
        ring = (west, south, east, south, east, north, west, north, west, south)
        search = {
            "queryType": 10,
            "polygon": ",".join(f"{degrees:.6f}" for degrees in ring),
            "keyWord": query,
            "dataTypes": query,
            "start": served,
            "count": min(_PAGE_ROWS, _MOST_ROWS - served),
            # Adds the county's code and the category.
            "show": 2,
        }
        parameters = {"postStr": json.dumps(search, ensure_ascii=False), "type": "query"}
        try:
            page = caller.call(f"/{self.api}/search", parameters, lambda reply: _page(caller, reply, square))
        except RequestRefused as refused:
            if number == 1 and not isinstance(refused, _TooManyRows):
                raise
            # A refusal of a later page is a cap too, since the same query passed a page ago.
            page = Page([], is_withheld=True)
        if page.is_withheld and square.side == 1 and number == 1:
            # As a failure, so that a service which lists nothing anywhere cannot use up the quota.
            raise RequestRefused(caller.where, Message("Tianditu would not list even the smallest square"))
        return page

    def likely_page(self, matches: int, served: int) -> Page:
        last = min(matches, served + _PAGE_ROWS, _MOST_ROWS)
        return Page([{"name": row} for row in range(served, last)], matches)

    def paging(self) -> Paging:
        return UnknownCap(self.identity, _LAST_START, _MOST_ROWS)

    def identity(self, poi: Poi) -> str:
        return f"{poi.get('lonlat')} {poi.get('name')} {poi.get('typeName')}"

    def origin(self, **figures: object) -> str:
        return Message(origins.TIANDITU_CRAWL, **figures)


def _infocode(answer: dict[str, Any]) -> str | None:
    """Only what looks like a code is repeated, in case a server quotes the request."""
    status = answer.get("status")
    status = status[0] if isinstance(status, list) and status else status
    code = str(status.get("infocode")) if isinstance(status, dict) else ""
    return code if re.fullmatch("[0-9]{1,6}", code) else None


def _page(caller: TiandituCaller, reply: Reply, square: Square) -> Page:
    caller.check_code(reply)
    answer, code = reply.fields, _infocode(reply.fields)
    if code is None:
        raise caller.foreign_answer()
    if code == _NOTHING_FOUND:
        return Page([], 0)
    if code != _SUCCESS:
        raise caller.bad_query(code) if code.startswith("2") else caller.trouble(code)
    kind, pois, count = str(answer.get("resultType")), answer.get("pois"), count_in(answer)
    if kind == _STATISTICS:
        return Page([], count, is_withheld=True)
    if pois is None and count is not None:
        pois = []
    if kind != _PLACES or not isinstance(pois, list) or not all(isinstance(poi, dict) for poi in pois):
        raise ServerTrouble(caller.where, Message("Tianditu reported success but sent no list of places"))
    # If the polygon were ignored, every square would repeat the same rows and could pass for whole.
    if 2 * sum(_lies_outside(poi, square) for poi in pois) > len(pois):
        raise ServerTrouble(caller.where, Message("Tianditu sent places from outside the square asked for"))
    return Page([{key: value for key, value in poi.items() if key not in _UNSTABLE} for poi in pois], count)


def _lies_outside(poi: Poi, square: Square) -> bool:
    try:
        lon, lat = map(float, re.split("[, ]+", str(poi.get("lonlat"))))
    except ValueError:
        return False  # The reader quarantines it.
    west, south, east, north = square.bounds
    return max(west - lon, lon - east, south - lat, lat - north) > _STRAY_DEG
