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
    """Keeps the service's quirks: inclusive bounds, a cap, a default start, and hidden deletions."""

    def __init__(self, cap=20_000):
        super().__init__()
        self.cap, self.events, self.script = cap, {}, []

    def put(self, id, time=None, **values):
        known = self.events.get(id, {"id": id, "lon": 112.5, "lat": 37.5, "mag": 4.0, "status": "reviewed"})
        self.events[id] = known | values | {"updated": clock.now()} | ({"time": utc(time)} if time else {})

    def answer(self, request):
        query = request.query
        if self.script:
            return self.script.pop(0)
        as_text = query["format"] == "text"
        if set(query) - _PARAMETERS or (as_text and "includedeleted" in query):
            return 400, {}, b"Unknown parameter"
        if int(query["limit"]) > self.cap:
            return 400, {}, f"Bad limit value. Valid values are 0 <= limit <= {self.cap}".encode()
        start = utc(query["starttime"]) if "starttime" in query else clock.now() - dt.timedelta(days=30)
        found = [
            event
            for event in sorted(self.events.values(), key=lambda event: event["time"])
            if start <= event["time"] <= utc(query.get("endtime", "2999-01-01"))
            and event["updated"] >= utc(query.get("updatedafter", "1900-01-01"))
            and (event["status"] != "deleted" or query.get("includedeleted") == "true")
        ]
        found = (found if query.get("orderby") == "time-asc" else found[::-1])[: int(query["limit"])]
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
        return (200, {}, "\n".join([_TEXT_HEADER, *lines, ""]).encode()) if found else (204, {}, b"")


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
