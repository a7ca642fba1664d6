"""Stand-ins for earthquake feeds, on loopback. Every event that they serve is synthetic."""

import datetime as dt
import json

from seisync import clock
from tests.sources.fake_servers import Server

_PARAMETERS = {
    "format", "orderby", "limit", "starttime", "endtime", "updatedafter", "includedeleted", "minmagnitude",
    "minlongitude", "maxlongitude", "minlatitude", "maxlatitude",
}  # fmt: skip
_TEXT_HEADER = (
    "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID|MagType|Magnitude|"
    "MagAuthor|EventLocationName"
)


def utc(text):
    return dt.datetime.fromisoformat(text).replace(tzinfo=dt.UTC)


class FdsnServer(Server):
    """Keeps the service's quirks: inclusive bounds, a cap, a default start, and hidden deletions.

    `like_isc` and `like_seiscomp` give it the quirks of those services.
    """

    def __init__(self, cap=20_000):
        super().__init__()
        self.cap, self.events, self.script = cap, {}, []
        self.parameters, self.formats = set(_PARAMETERS), {"geojson", "text"}
        self.header, self.footer, self.refusal_status, self.no_data_status = _TEXT_HEADER, [], 400, 204
        self.silent_cap = self.most_matches = None

    def like_isc(self):
        self.formats, self.refusal_status = {"text"}, 200
        self.footer = ["", "# Agencies whose data contributed to this search:", "# ZZ   Synthetic, Network"]

    def like_seiscomp(self):
        self.formats = {"text"}
        self.parameters -= {"updatedafter", "includedeleted"}

    def put(self, id, time=None, **values):
        known = self.events.get(id, {"id": id, "lon": 112.5, "lat": 37.5, "mag": 4.0, "status": "reviewed"})
        self.events[id] = known | values | {"updated": clock.now()} | ({"time": utc(time)} if time else {})

    def answer(self, request):
        query = request.query
        if self.script:
            return self.script.pop(0)
        if request.path == "/fdsnws/event/1/version":
            return 200, {}, b"1.2.4"
        if not request.path.startswith(("/fdsnws/event/1/query?", "/query?")):
            return 404, {}, b"Not found"
        as_text = query["format"] == "text"
        unknown = set(query) - self.parameters or (as_text and "includedeleted" in query)
        if unknown or query["format"] not in self.formats:
            refusal = f"Error 400: Bad Request\n\ninvalid param\n\nRequest:\n{request.path}\n"
            return self.refusal_status, {}, refusal.encode()
        limit = int(query.get("limit", self.cap))
        if limit > self.cap:
            return 400, {}, f"Bad limit value. Valid values are 0 <= limit <= {self.cap}".encode()
        start = utc(query["starttime"]) if "starttime" in query else clock.now() - dt.timedelta(days=30)
        found = [
            event
            for event in sorted(self.events.values(), key=lambda event: event["time"])
            if start <= event["time"] <= utc(query.get("endtime", "2999-01-01"))
            and event["updated"] >= utc(query.get("updatedafter", "1900-01-01"))
            and (event["status"] != "deleted" or query.get("includedeleted") == "true")
        ]
        if self.most_matches and len(found) > self.most_matches:
            return 413, {}, b"Error 413: Request Entity Too Large"
        found = (found if query.get("orderby") == "time-asc" else found[::-1])[:limit][: self.silent_cap]
        if not as_text:
            return (
                200,
                {},
                json.dumps({"type": "FeatureCollection", "features": [*map(_feature, found)]}).encode(),
            )
        lines = [
            f"{e['id']}|{e['time']:%Y-%m-%dT%H:%M:%S.%f}|{e['lat']}|{e['lon']}|10|zz|zz|zz|1|mb|{e['mag']}|zz|Synthetic"
            for e in found
        ]
        if not found:
            return self.no_data_status, {}, b""
        return 200, {}, "\n".join([self.header, *lines, *self.footer, ""]).encode()


def _feature(event):
    properties = {name: round(event[name].timestamp() * 1000) for name in ("time", "updated")}
    properties |= {"mag": event["mag"], "magType": "mb", "place": "Synthetic", "status": event["status"]}
    properties |= {"net": "zz", "ids": f",{event.get('ids', event['id'])},", "type": "earthquake"}
    point = {"type": "Point", "coordinates": [event["lon"], event["lat"], 10]}
    geometry = None if event["status"] == "deleted" else point
    return {"type": "Feature", "id": event["id"], "properties": properties, "geometry": geometry}


class CencServer(Server):
    def __init__(self):
        super().__init__()
        self.events = {}

    def put(self, serial, time, **values):
        place = {
            "latitude": 37.52,
            "longitude": 112.53,
            "depth": 12,
            "magnitude": 4.3,
            "location": "合成地点",
        }
        self.events[serial] = {"id": f"CC.20260101000000.{serial}", "time": time} | place | values

    def answer(self, request):
        return 200, {}, json.dumps(list(self.events.values())).encode()
