"""Amap's web service: signing, what each infocode means, and its polygon search."""

import hashlib
import re
from collections.abc import Mapping
from typing import Any

from seisync.errors import InputError, SeisyncError
from seisync.language import Message
from seisync.layers import Layer
from seisync.sources import origins
from seisync.sources.crawl.calls import Caller, Paused, Reply, RequestRefused, ServerTrouble
from seisync.sources.crawl.grid import Page, Paging, Poi, Square
from seisync.sources.crawl.paging import KnownCap
from seisync.sources.crawl.provider import Provider, count_in
from seisync.sources.network import PassingFault
from seisync.sources.pulled import Secrets, secret_for
from seisync.sources.settings import AmapAccess, AmapSource

_PAGE_ROWS = 25
# Amap stops serving rows at about 200 without an error, so a nearly full square may be truncated.
_SERVED_AT_MOST, _FULL_ROWS = 200, 180
# Amap does not promise that a group's code brings its members, so they are named one by one.
# These are the last two digits of the codes in each group, the group's own 00 among them.
_MEMBERS = {
    "0101": (*range(6), *range(7, 13)),
    "0601": range(3),
    "0901": range(3),
    "0902": range(12),
    "1101": range(7),
    "1102": range(11),
    "1301": range(8),
    "1412": range(8),
    "1502": range(11),
    "1504": range(4),
}
# Written in six digits, only these stand for their whole group. 150200, a station, leaves out its parts.
_WHOLE_GROUPS = ("010100", "060100", "090100", "090200")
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


def signature(parameters: Mapping[str, str], signing_key: str) -> str:
    """Amap's `sig`: over the raw values sorted by name, before any URL encoding."""
    text = "&".join(f"{name}={value}" for name, value in sorted(parameters.items())) + signing_key
    return hashlib.md5(text.encode(), usedforsecurity=False).hexdigest()


class AmapCaller(Caller):
    def __init__(self, where: str, access: AmapAccess, secret: Secrets | None) -> None:
        ways = access.signing_key_env, access.signing_connection
        super().__init__(where, access, secret)
        self._signing_key = secret_for(where, *ways, secret) if any(ways) else None

    def _with_key(self, parameters: dict[str, str]) -> dict[str, str]:
        keyed = {"key": self._key, **parameters}
        return keyed | {"sig": signature(keyed, self._signing_key)} if self._signing_key else keyed

    def accepted(self, reply: Reply) -> dict[str, Any]:
        """The answer, if it reports success. Amap's refusals come as HTTP 200."""
        answer = reply.fields
        if "infocode" not in answer:
            raise PassingFault(
                Message("{where}: the answer is not Amap's. A proxy may stand in the way.", where=self.where)
            )
        if (str(answer.get("status")), str(answer["infocode"])) != ("1", "10000"):
            raise self._refusal(answer)
        return answer

    def _refusal(self, answer: dict[str, Any]) -> Exception:
        # Only what looks like a code and its name is repeated, in case a server quotes the request.
        code = str(answer["infocode"]) if re.fullmatch("[0-9]{5}", str(answer["infocode"])) else "?"
        words = str(answer.get("info"))
        said = f"{code} {words}" if re.fullmatch("[A-Z_]{1,60}", words) and self._key not in words else code
        match "trouble" if code.startswith("3") else _CLASS_OF.get(code):
            case "throttled":
                return PassingFault(
                    Message(
                        "{where}: Amap asks for fewer calls a second ({said}).", where=self.where, said=said
                    )
                )
            case "minute":
                return PassingFault(
                    Message("{where}: Amap asks for a minute's rest ({said}).", where=self.where, said=said),
                    wait_s=60,
                )
            case "trouble":
                return ServerTrouble(self.where, Message("Amap had trouble with a query ({said})", said=said))
            case "quota":
                return Paused(Message("Amap's quota is spent ({said})", said=said))
            case "money":
                return SeisyncError(
                    Message(
                        "{where}: the paid plan has run out ({said}). Renew it with Amap.",
                        where=self.where,
                        said=said,
                    )
                )
            case "account":
                return InputError(
                    Message(
                        "{where}: Amap refused the key ({said}). Check in Amap's console that it is a "
                        "Web Service key, allowed from this address, and whether it needs signing.",
                        where=self.where,
                        said=said,
                    )
                )
            case "blocked":
                return SeisyncError(
                    Message(
                        "{where}: Amap has blocked this caller ({said}). Ask its support.",
                        where=self.where,
                        said=said,
                    )
                )
            case "request":
                return RequestRefused(self.where, Message("Amap refused a query ({said})", said=said))
        return SeisyncError(
            Message(
                "{where}: Amap gave an unknown answer ({said}). Look it up in Amap's table.",
                where=self.where,
                said=said,
            )
        )


class Amap(Provider[AmapCaller]):
    title = Message("Amap")
    position_key = "location"
    probed_query = "141202"

    def __init__(self, name: str, source: AmapSource) -> None:
        self._name, self._source, self.api = name, source, source.api

    def caller(self, secret: Secrets | None) -> AmapCaller:
        return AmapCaller(Message("Source {source}", source=self._name), self._source, secret)

    def queries(self, layers: Mapping[str, Layer]) -> list[str]:
        return ["|".join(sorted({code for given in self._types(layers) for code in _with_members(given)}))]

    def doubts(self, layers: Mapping[str, Layer]) -> list[str]:
        return [
            Message(
                "Source {name}: Amap may leave out places of the types under {code}, whose members seisync "
                "does not know. List their six-digit codes in types.",
                name=self._name,
                code=code,
            )
            for code in sorted(self._types(layers))
            if len(code) < 6 and code not in _MEMBERS
        ]

    def page(self, caller: AmapCaller, query: str, square: Square, number: int, served: int) -> Page:
        parameters = {"polygon": square.corners, "types": query}
        if self.api == "v3":
            # Without extensions=all, v3 leaves out the county's code.
            parameters |= {"offset": str(_PAGE_ROWS), "page": str(number), "extensions": "all"}
        else:
            parameters |= {"page_size": str(_PAGE_ROWS), "page_num": str(number), "show_fields": "business"}

        def read(reply: Reply) -> Page:
            answer = caller.accepted(reply)
            pois, count = answer.get("pois"), count_in(answer)
            if pois is None and count == 0:
                pois = []
            if not isinstance(pois, list) or not all(isinstance(poi, dict) for poi in pois):
                raise ServerTrouble(caller.where, Message("Amap reported success but sent no list of places"))
            # v5 counts only the rows of the page.
            return Page(pois, count if self.api == "v3" else None)

        return caller.call(f"/{self.api}/place/polygon", parameters, read)

    def likely_page(self, matches: int, served: int) -> Page:
        rows = min(min(matches, _SERVED_AT_MOST) - served, _PAGE_ROWS)
        return Page([{}] * rows, matches if self.api == "v3" else None)

    def paging(self) -> Paging:
        return KnownCap(_FULL_ROWS)

    def identity(self, poi: Poi) -> str:
        return poi["id"] if isinstance(poi.get("id"), str) else ""

    def origin(self, **figures: object) -> str:
        return Message(origins.CRAWL, api=self.api, **figures)

    def _types(self, layers: Mapping[str, Layer]) -> set[str]:
        codes: set[str] = set()
        for layer in self._source.layers:
            given = self._source.read_options(layer).types
            if given is None and layer in layers:
                given = layers[layer].types.get("amap")
            # Asked for no type, Amap silently searches for others.
            if not given or not all(re.fullmatch(r"(?:[0-9]{2}){1,3}", code) for code in given):
                raise InputError(
                    Message(
                        "Source {name}: the layer {layer} needs Amap type codes of two, four or six digits. "
                        'Set them in [sources.{name}.layers.{layer}], as in types = ["141202"].',
                        name=self._name,
                        layer=layer,
                    )
                )
            codes.update(given)
        return codes


def _with_members(given: str) -> set[str]:
    """The six-digit codes to ask for: `0901` gives 090100, 090101 and 090102."""
    prefix = given[:4] if given in _WHOLE_GROUPS else given
    groups = [group for group in _MEMBERS if group.startswith(prefix)]
    return {given.ljust(6, "0"), *(f"{group}{member:02d}" for group in groups for member in _MEMBERS[group])}
