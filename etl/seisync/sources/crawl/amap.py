"""Amap's web service: signing, what each infocode means, and its polygon search."""

import hashlib
import re
from collections.abc import Mapping
from typing import Any

from seisync.errors import InputError, SeisyncError
from seisync.language import Message
from seisync.sources.crawl.calls import Caller, Paused, Reply, RequestRefused, ServerTrouble
from seisync.sources.network import PassingFault
from seisync.sources.pulled import Secrets, secret_for
from seisync.sources.settings import AmapAccess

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
