"""Stand-ins for outside web services, on loopback. Every place that they serve is synthetic."""

import hashlib
import json
import random
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

KEY = "0f1e2d3c4b5a69788796a5b4c3d2e1f0"
BROWSER_KEY = "b" * 32


class Server:
    """`answer(request)` gives (status, headers, body), or None to leave the caller waiting."""

    def __init__(self, tls=None):
        self.requests = []
        self._closing = threading.Event()
        outer = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                self.query, self.at = dict(parse_qsl(urlsplit(self.path).query)), time.monotonic()
                outer.requests.append(self)
                if (answer := outer.answer(self)) is None:
                    outer._closing.wait(30)
                    return
                status, headers, body = answer
                self.send_response(status)
                for name, value in ({"Content-Length": len(body)} | headers).items():
                    if value is not None:
                        self.send_header(name, value)
                self.end_headers()
                self.wfile.write(body)

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self._server.handle_error = lambda *_: None
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()


class FileServer(Server):
    def __init__(self, tls=None):
        super().__init__(tls)
        self.body, self.headers, self.script = b"id,name\n1,a\n", {"ETag": '"1"'}, []

    def answer(self, request):
        if self.script:
            return self.script.pop(0)
        pairs = (("ETag", "If-None-Match"), ("Last-Modified", "If-Modified-Since"))
        if any(told in self.headers and request.headers[ask] == self.headers[told] for told, ask in pairs):
            return 304, {}, b""
        return 200, self.headers, self.body


def place(number, lon, lat, *, typecode="141202", adcode="140105"):
    return {
        "id": f"B0{number:08d}",
        "name": f"合成第{number}中学",
        "typecode": typecode,
        "type": "|".join("科教文化服务;学校;中学" for _ in typecode.split("|")),
        "location": f"{lon:.6f},{lat:.6f}",
        "adcode": adcode,
        "address": "" if number % 3 else f"合成路{number}号",
        "tel": "" if number % 4 else "0351-0000001;0351-0000002",
        "parent": "",
    }


def scattered(count, box, *, first=0, **fields):
    chance, (west, south, east, north) = random.Random(first), box
    return [
        place(first + at, chance.uniform(west, east), chance.uniform(south, north), **fields)
        for at in range(count)
    ]


def refusal(infocode, info="REFUSED"):
    return 200, {}, json.dumps({"status": "0", "info": info, "infocode": infocode}).encode()


def amap_key_refusal(query, signing_key):
    if query.get("key") != KEY:
        return refusal("10001", "INVALID_USER_KEY")
    text = "&".join(f"{name}={query[name]}" for name in sorted(query) if name != "sig")
    if signing_key and query.get("sig") != hashlib.md5((text + signing_key).encode()).hexdigest():
        return refusal("10007", "INVALID_USER_SIGNATURE")
    return None


def tianditu_key_refusal(query):
    if not query.get("tk"):
        return 418, {}, b"<html>Blocked</html>"
    if query["tk"] != KEY:
        code = 301012 if query["tk"] == BROWSER_KEY else 301001
        return 403, {}, json.dumps({"code": code, "msg": "拒绝", "resolve": query["tk"]}).encode()
    return None


class FakeAmap(Server):
    """Polygon search with the service's known oddities.

    Errors come as HTTP 200. Rows stop silently at a ceiling that drifts between 200 and 225. v3's count runs
    over the rows and is no true total when capped; v5's counts one page. Ids repeat within a query, a page
    may be short without being the last, a group's code misses members, and no types means other types.
    Missing text is [] on v3 and left out on v5.
    """

    def __init__(self):
        super().__init__()
        self.places, self.served, self.signing_key, self.seed = [], [], None, 0
        self.interfere = lambda request: False

    def answer(self, request):
        query, api = dict(request.query), request.path[1:3]
        v3 = api == "v3"
        request.page = int(query.get("page" if v3 else "page_num", 1))
        if urlsplit(request.path).path not in ("/v3/place/polygon", "/v5/place/polygon"):
            return refusal("10002", "SERVICE_NOT_AVAILABLE")
        if refused := amap_key_refusal(query, self.signing_key):
            return refused
        size = int(query.get("offset", 20) if v3 else query.get("page_size", 10))
        corners = query["polygon"].replace("|", ",").split(",")
        west, north, east, south = map(float, corners)
        if size > 25 or west >= east or south >= north or any(len(c.partition(".")[2]) > 6 for c in corners):
            return refusal("20000", "INVALID_PARAMS")
        if (instead := self.interfere(request)) is not False:
            return instead

        types = set(query.get("types", "120000|150000").split("|"))
        matches = [
            poi
            for poi in self.places
            for lon, lat in [map(float, poi["location"].split(","))]
            if west <= lon <= east and south <= lat <= north and types & set(poi["typecode"].split("|"))
        ]
        chance = random.Random(f"{self.seed} {query['polygon']}")
        chance.shuffle(matches)
        ranked = (matches[:30] + matches[28:] if len(matches) > 30 else matches)[
            : chance.choice((200, 200, 225))
        ]
        ranked.insert(min(10, len(ranked)), None)
        rows = [poi for poi in ranked[(request.page - 1) * size : request.page * size] if poi]
        count = min(int(len(matches) * 1.07), 579) if v3 and rows else len(rows)
        self.served.append((query["polygon"], request.page))
        pois = [self._shaped(poi, query, v3) for poi in rows]
        body = {"status": "1", "info": "OK", "infocode": "10000", "count": str(count), "pois": pois}
        return 200, {}, json.dumps(body, ensure_ascii=False).encode()

    @staticmethod
    def _shaped(poi, query, v3):
        if v3:
            full = query.get("extensions") == "all"
            return {name: value or [] for name, value in poi.items() if full or name != "adcode"}
        shown = {name: value for name, value in poi.items() if value and name != "tel"}
        if "business" in query.get("show_fields", ""):
            shown["business"] = {"tel": poi["tel"]} if poi["tel"] else {}
        return shown
