"""Stand-ins for Amap's and Tianditu's geocoders, on loopback. Every answer is synthetic.

with FakeAmapGeocoder() as fake:
    fake.replies["青禾路8号"] = fake.found(112.55, 37.85, county_code="140105")
    settings = fake.settings  # The key is KEY, in AMAP_KEY or TIANDITU_KEY.
"""

import json
from urllib.parse import urlsplit

from seisync.geo.datum import cgcs2000_to_gcj02
from tests.sources.fake_servers import KEY, Server, amap_key_refusal, refusal, tianditu_key_refusal

__all__ = ["KEY", "FakeAmapGeocoder", "FakeTiandituGeocoder"]


class _FakeGeocoder(Server):
    """`calls` lists the addresses asked. `replies` maps an address to a dict, or to (status, headers, body).

    Any other address gets the service's "no match".
    """

    def __init__(self):
        super().__init__()
        self.calls, self.replies = [], {}
        self.settings = {"kind": self.kind, "url": self.url, "calls_per_second": 1e4, "backoff_s": 0}

    def _reply(self, address):
        self.calls.append(address)
        reply = self.replies.get(address, self.NO_MATCH)
        return (200, {}, json.dumps(reply, ensure_ascii=False).encode()) if isinstance(reply, dict) else reply


class FakeAmapGeocoder(_FakeGeocoder):
    kind, signing_key = "amap", None
    NO_MATCH = refusal("30001", "ENGINE_RESPONSE_DATA_ERROR")

    @staticmethod
    def found(lon, lat, level="门牌号", county_code="140105", address=""):
        """The reply for a position given in CGCS2000. It is served in GCJ-02."""
        lon, lat = (degrees.item() for degrees in cgcs2000_to_gcj02(lon, lat))
        candidate = {
            "formatted_address": address or [],
            "city": [],
            "township": [],
            "adcode": county_code or [],
            "location": f"{lon:.6f},{lat:.6f}",
            "level": level,
        }
        return {"status": "1", "info": "OK", "infocode": "10000", "count": "1", "geocodes": [candidate]}

    def answer(self, request):
        if urlsplit(request.path).path != "/v3/geocode/geo":
            return refusal("10002", "SERVICE_NOT_AVAILABLE")
        if refused := amap_key_refusal(request.query, self.signing_key):
            return refused
        if "address" not in request.query or not request.query.get("city", "00").endswith("00"):
            return refusal("20000", "INVALID_PARAMS")
        return self._reply(request.query["address"])


class FakeTiandituGeocoder(_FakeGeocoder):
    kind = "tianditu"
    NO_MATCH = (200, {}, '{"msg": "无结果", "searchVersion": "6.4.6V", "status": "101"}'.encode())

    @staticmethod
    def found(lon, lat, level="门址", address=""):
        """The reply for a position in CGCS2000. It names no county."""
        location = {"score": 90, "level": level, "lon": lon, "lat": lat, "keyWord": address}
        return {"msg": "ok", "location": location, "searchVersion": "6.4.6V", "status": "0"}

    def answer(self, request):
        if urlsplit(request.path).path != "/geocoder":
            return 404, {}, b""
        return tianditu_key_refusal(request.query) or self._reply(json.loads(request.query["ds"])["keyWord"])
