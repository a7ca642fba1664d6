"""Tianditu's web service: its refusals, and its search within a polygon."""

import re

import requests

from seisync.errors import InputError
from seisync.language import Message
from seisync.sources.crawl.calls import Caller, RequestRefused
from seisync.sources.network import PassingFault

_BROWSER_KEY = "301012"


def _code(value: object) -> str:
    """Only what looks like a code is repeated, in case a server quotes the request."""
    return str(value) if re.fullmatch("[0-9]{1,6}", str(value)) else "?"


class TiandituCaller(Caller):
    def _with_key(self, parameters: dict[str, str]) -> dict[str, str]:
        return parameters | {"tk": self._key}

    def _check_status(self, response: requests.Response) -> None:
        match response.status_code:
            case 400:
                raise RequestRefused(
                    self.where, Message("Tianditu refused a query ({said})", said="HTTP 400")
                )
            case 403:
                code = _code(self._reply(response).fields.get("code"))
                remedy = (
                    Message("It is a key for browsers. Create one for servers in Tianditu's console.")
                    if code == _BROWSER_KEY
                    else Message(
                        "Check in Tianditu's console that it is a key for servers, allowed from this address "
                        "and for this service."
                    )
                )
                raise InputError(
                    Message(
                        "{where}: Tianditu refused the key (HTTP 403, code {code}). {remedy}",
                        where=self.where,
                        code=code,
                        remedy=remedy,
                    )
                )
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
            raise PassingFault(
                Message(
                    "{where}: Tianditu asks for fewer calls (HTTP 429). Lower calls_per_second; if that does "
                    "not help, the key's quota for the day may be spent.",
                    where=self.where,
                ),
                fault.wait_s,
            ) from None

    def foreign_answer(self) -> PassingFault:
        return PassingFault(
            Message("{where}: the answer is not Tianditu's. A proxy may stand in the way.", where=self.where)
        )
