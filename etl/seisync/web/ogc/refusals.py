"""Which requests are the service's, and the standard's form for refusing them."""

from http import HTTPStatus

from fastapi import Request
from fastapi.responses import JSONResponse
from fastapi.routing import APIRoute

from seisync.web.ogc.links import PREFIX

# QGIS and ArcGIS ask for a password only when they are challenged.
_CHALLENGE = {"WWW-Authenticate": 'Basic realm="seisync", Bearer realm="seisync"'}


def serves(request: Request) -> bool:
    """Judged by the route that will answer. The address counts only where there is none."""
    scope = request.scope
    route = scope.get("route")
    path = (
        route.path if isinstance(route, APIRoute) else scope["path"].removeprefix(scope.get("root_path", ""))
    )
    return f"{path}/".startswith(f"{PREFIX}/")


def refusal(status: int, description: str) -> JSONResponse:
    code = "InvalidParameterValue" if status == 400 else HTTPStatus(status).phrase.replace(" ", "")
    headers = {401: _CHALLENGE, 405: {"Allow": "GET"}}.get(status)
    return JSONResponse({"code": code, "description": description}, status, headers)
