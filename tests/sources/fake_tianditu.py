"""A stand-in for Tianditu's place search, on loopback. Every place that it serves is synthetic."""

import json
import random
from urllib.parse import urlsplit

import numpy as np

from tests.sources.fake_servers import Server, tianditu_key_refusal


def place(number, lon, lat, *, category="中学"):
    return {
        "name": f"合成第{number}{category}",
        "address": "" if number % 3 else f"合成路{number}号",
        "lonlat": f"{lon:.6f},{lat:.6f}",
        "countyCode": "156140105",
        "typeCode": "990101",
        "typeName": category,
        "poiType": "101",
        "phone": "",
    }


def scattered(count, box, *, first=0, **fields):
    chance, (west, south, east, north) = random.Random(first), box
    return [
        place(first + at, chance.uniform(west, east), chance.uniform(south, north), **fields)
        for at in range(count)
    ]


def answered(infocode, status=200, **fields):
    body = {"status": {"cndesc": "合成", "infocode": infocode}} | fields
    return status, {}, json.dumps(body, ensure_ascii=False).encode()


THROTTLED = 429, {}, b'{"code": 302010, "msg": "", "resolve": ""}'


class FakeTianditu(Server):
    """Polygon search. The real service's caps are unverified, so each way of having one can be set.

    - `cap`: rows stop silently after so many. `page_cap`: a page holds no more, whatever is asked.
    - `lies`: `count` stops at the cap too.
    - `beyond`: what a page past the cap gets: "empty", "repeat" (the first again) or "refusal".
    - `summary_over`: with more matches, statistics come instead of places.

    A place has a new id in every answer, and `count` is now a number and now text.
    """

    def __init__(self):
        super().__init__()
        self.cap, self.page_cap, self.lies, self.beyond, self.summary_over = 500, 300, False, "empty", np.inf
        self.places, self.served, self.seed = [], [], 0
        self.interfere = lambda request: False

    @property
    def places(self):
        return self._places

    @places.setter
    def places(self, places):
        self._places, self._categories = places, np.array([it["typeName"] for it in places], dtype=str)
        self._positions = np.array([it["lonlat"].split(",") for it in places], dtype=float).reshape(-1, 2)

    def answer(self, request):
        if urlsplit(request.path).path != "/v2/search":
            return 404, {}, b""
        if refused := tianditu_key_refusal(request.query):
            return refused
        search = request.search = json.loads(request.query["postStr"])
        if request.query.get("type") != "query" or {"keyWord", "polygon", "start", "count"} - search.keys():
            return answered(2003, 400)
        ring = np.array(search["polygon"].split(","), dtype=float).reshape(-1, 2)
        start, size = search["start"], search["count"]
        is_closed = len(ring) > 3 and (ring[0] == ring[-1]).all()
        if not (search["queryType"] == 10 and is_closed and 0 <= start <= 300 and 1 <= size <= 300):
            return answered(2001, 400)
        if start + size > 500:
            return answered(2007, 400)
        if (instead := self.interfere(request)) is not False:
            return instead

        self.served.append((search["dataTypes"], search["polygon"], start))
        inside = ((self._positions >= ring.min(axis=0)) & (self._positions <= ring.max(axis=0))).all(axis=1)
        categories = search["dataTypes"].split(",")
        matches = np.flatnonzero(inside & np.isin(self._categories, categories))
        np.random.default_rng([self.seed, len(matches)]).shuffle(matches)
        count = min(len(matches), self.cap) if self.lies else len(matches)
        if len(matches) > self.summary_over:
            return answered(1000, resultType=2, count=0 if self.lies else count, statistics={"adminCount": 2})
        if not len(matches):
            return answered(1000, resultType=1, count=0) if len(self.served) % 2 else answered(3001)
        if start >= self.cap and self.beyond == "refusal":
            return answered(2001, 400)
        start = 0 if start >= self.cap and self.beyond == "repeat" else start
        rows = [self.places[at] for at in matches[: self.cap][start : start + min(size, self.page_cap)]]
        shown = None if search.get("show") == 2 else ("name", "address", "lonlat", "phone", "poiType")
        pois = [
            {key: row[key] for key in shown or row} | {"hotPointID": f"{len(self.requests):08X}{at:08X}"}
            for at, row in enumerate(rows)
        ]
        return answered(1000, resultType=1, count=str(count) if len(self.served) % 2 else count, pois=pois)
