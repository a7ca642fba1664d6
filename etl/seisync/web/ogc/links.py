"""Whole addresses, as the client sees the server. Older GIS clients follow no relative link."""

from collections.abc import Mapping
from urllib.parse import urlencode

from fastapi import Request

PREFIX = "/ogc"
JSON, GEOJSON, SCHEMA = "application/json", "application/geo+json", "application/schema+json"
OPENAPI = "application/vnd.oai.openapi+json;version=3.0"


def service_url(request: Request) -> str:
    """The configured public address, or else the one that the client or its proxy states.

    Those headers need no trust: they shape only their sender's own answer, which is never cached.
    """

    def forwarded(what: str) -> str:
        return request.headers.get(f"x-forwarded-{what}", "").partition(",")[0].strip()

    scheme = "https" if forwarded("proto") == "https" else request.url.scheme
    origin = request.app.state.public_origin or f"{scheme}://{forwarded('host') or request.url.netloc}"
    return f"{origin}{request.scope.get('root_path', '')}{PREFIX}"


def link(
    request: Request, rel: str, path: str, media_type: str, query: Mapping[str, object] | None = None
) -> dict[str, str]:
    """`path` is under the service's address, and already quoted."""
    href = f"{service_url(request)}/{path}" + (f"?{urlencode(query)}" if query else "")
    return {"rel": rel, "type": media_type, "href": href}
