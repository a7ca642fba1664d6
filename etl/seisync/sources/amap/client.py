"""One call to Amap: signing, pacing, the day's budget, and what each infocode means."""

import hashlib
import json
import re
import time
from collections.abc import Mapping
from typing import Any

import requests

from seisync.errors import InputError, SeisyncError
from seisync.language import Message
from seisync.sources.amap.grid import PAGE_ROWS, Page, Square
from seisync.sources.network import PassingFault, check_status, limited_body, with_retries
from seisync.sources.settings import AmapSource

_MOST_BYTES = 8_000_000
_CLASSES = {
    "throttled": "10014 10015 10019 10020 10021 10022",
    "minute": "10004",
    "trouble": "10016 10017 20003",
    "quota": "10003 10029 10044 10045",
    "money": "40000 40002 40003",
    "account": "10001 10002 10005 10006 10007 10008 10009 10011 10012 10013 10041",
    "blocked": "10010 10026",
    "request": "20000 20001 20002 20011 20012",
}
_CLASS_OF = {code: kind for kind, codes in _CLASSES.items() for code in codes.split()}


class Paused(Exception):
    """No more calls today. The crawl goes on from here on a later night."""


class QueryFailed(SeisyncError):
    """One query failed, and others may not. `cause` says why in a phrase."""

    cause: str


class ServerTrouble(QueryFailed, PassingFault):
    """Amap could not answer this query, though it is up."""

    def __init__(self, where: str, cause: str) -> None:
        super().__init__(Message("{where}: {cause}.", where=where, cause=cause))
        self.cause = cause


class RequestRefused(QueryFailed):
    """Amap will never answer this query."""

    def __init__(self, where: str, cause: str) -> None:
        super().__init__(Message("{where}: {cause}. Check the type codes.", where=where, cause=cause))
        self.cause = cause


def signature(parameters: Mapping[str, str], signing_key: str) -> str:
    """Amap's `sig`: over the raw values sorted by name, before any URL encoding."""
    text = "&".join(f"{name}={value}" for name, value in sorted(parameters.items())) + signing_key
    return hashlib.md5(text.encode(), usedforsecurity=False).hexdigest()


class Client:
    def __init__(
        self, name: str, source: AmapSource, session: requests.Session, key: str, signing_key: str | None
    ) -> None:
        self.calls = 0
        """Made today, retries included."""
        self._where = Message("Source {source}", source=name)
        self._source, self._session = source, session
        self._key, self._signing_key = key, signing_key
        self._next_call_at = 0.0

    def page(self, types: str, square: Square, number: int) -> Page:
        parameters = {"key": self._key, "polygon": square.polygon, "types": types}
        if self._source.api == "v3":
            # Without extensions=all, v3 leaves out the county's code.
            parameters |= {"offset": str(PAGE_ROWS), "page": str(number), "extensions": "all"}
        else:
            parameters |= {"page_size": str(PAGE_ROWS), "page_num": str(number), "show_fields": "business"}
        if self._signing_key:
            parameters["sig"] = signature(parameters, self._signing_key)
        return with_retries(
            lambda: self._page_of(self._call(parameters)),
            place=self._where,
            retries=self._source.retries,
            backoff_s=self._source.backoff_s,
        )

    def _call(self, parameters: dict[str, str]) -> Any:
        if self.calls >= self._source.max_calls:
            raise Paused(
                Message(
                    "today's budget of {max_calls} calls (max_calls) is spent",
                    max_calls=self._source.max_calls,
                )
            )
        time.sleep(max(self._next_call_at - time.monotonic(), 0))
        self._next_call_at = time.monotonic() + 1 / self._source.calls_per_second
        self.calls += 1
        with self._session.get(
            f"{self._source.url.rstrip('/')}/{self._source.api}/place/polygon",
            params=parameters,
            timeout=self._source.timeout_s,
            stream=True,
            # A redirect would hand the key to another server.
            allow_redirects=False,
        ) as response:
            check_status(response, self._where)
            too_large = PassingFault(
                Message("{where}: the answer is far too large to be a page of places.", where=self._where)
            )
            body = b"".join(limited_body(response, _MOST_BYTES, too_large))
        try:
            return json.loads(body)
        except (ValueError, RecursionError):
            return None

    def _page_of(self, answer: Any) -> Page:
        if not isinstance(answer, dict) or "infocode" not in answer:
            raise PassingFault(
                Message("{where}: the answer is not Amap's. A proxy may stand in the way.", where=self._where)
            )
        if (str(answer.get("status")), str(answer["infocode"])) != ("1", "10000"):
            raise self._refusal(answer)
        pois, count = answer.get("pois"), str(answer.get("count"))
        if pois is None and count == "0":
            pois = []
        if not isinstance(pois, list) or not all(isinstance(poi, dict) for poi in pois):
            raise ServerTrouble(self._where, Message("Amap reported success but sent no list of places"))
        return Page(
            pois, int(count) if self._source.api == "v3" and re.fullmatch("[0-9]{1,9}", count) else None
        )

    def _refusal(self, answer: dict[str, Any]) -> Exception:
        # Only what looks like a code and its name is repeated, in case a server quotes the request.
        code = str(answer["infocode"]) if re.fullmatch("[0-9]{5}", str(answer["infocode"])) else "?"
        words = str(answer.get("info"))
        said = f"{code} {words}" if re.fullmatch("[A-Z_]{1,60}", words) and self._key not in words else code
        match "trouble" if code.startswith("3") else _CLASS_OF.get(code):
            case "throttled":
                return PassingFault(
                    Message(
                        "{where}: Amap asks for fewer calls a second ({said}).", where=self._where, said=said
                    )
                )
            case "minute":
                return PassingFault(
                    Message("{where}: Amap asks for a minute's rest ({said}).", where=self._where, said=said),
                    wait_s=60,
                )
            case "trouble":
                return ServerTrouble(
                    self._where, Message("Amap had trouble with a query ({said})", said=said)
                )
            case "quota":
                return Paused(Message("Amap's quota is spent ({said})", said=said))
            case "money":
                return SeisyncError(
                    Message(
                        "{where}: the paid plan has run out ({said}). Renew it with Amap.",
                        where=self._where,
                        said=said,
                    )
                )
            case "account":
                return InputError(
                    Message(
                        "{where}: Amap refused the key ({said}). Check in Amap's console that it is a "
                        "Web Service key, allowed from this address, and whether it needs signing.",
                        where=self._where,
                        said=said,
                    )
                )
            case "blocked":
                return SeisyncError(
                    Message(
                        "{where}: Amap has blocked this caller ({said}). Ask its support.",
                        where=self._where,
                        said=said,
                    )
                )
            case "request":
                return RequestRefused(self._where, Message("Amap refused a query ({said})", said=said))
        return SeisyncError(
            Message(
                "{where}: Amap gave an unknown answer ({said}). Look it up in Amap's table.",
                where=self._where,
                said=said,
            )
        )
