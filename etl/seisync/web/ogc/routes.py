"""The routes of the OGC API - Features service: collections, schemas, items and changes."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from typing import Any
from urllib.parse import quote

import numpy as np
from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import JSONResponse

from seisync.errors import InputError
from seisync.language import Message, show
from seisync.pipeline.queries.change_feed import changes_since, changes_since_run
from seisync.pipeline.queries.layer_rows import Filters, LayerRows
from seisync.pipeline.queries.pinned_layer import PinnedLayer, layers_in_use, pin_layer
from seisync.web.ogc import schemas
from seisync.web.ogc.definition import ABOUT, api_definition
from seisync.web.ogc.features import as_features, select
from seisync.web.ogc.links import GEOJSON, JSON, OPENAPI, PREFIX, SCHEMA, link, service_url
from seisync.web.ogc.parameters import (
    COMMON,
    DEFAULT_LIMIT,
    MAXIMUM_LIMIT,
    OF_CHANGES,
    OF_ITEMS,
    read_query,
)
from seisync.web.visits import Visit, Visiting

router = APIRouter(prefix=PREFIX)

Query = Mapping[str, Any]
_CRS84 = "http://www.opengis.net/def/crs/OGC/1.3/CRS84"
_CONFORMANCE = "http://www.opengis.net/spec/ogcapi-features-1/1.0/conf"
_RELATIONS = "http://www.opengis.net/def/rel/ogc/1.0"
_FIRST_WRITABLE = np.datetime64("0001-01-01", "ms")


@router.get("")
@router.get("/")
def landing_page(visit: Visiting) -> Response:
    read_query(visit.request)
    links = [
        _link(visit, "self", "", JSON),
        _link(visit, "service-desc", "api", OPENAPI),
        _link(visit, "conformance", "conformance", JSON),
        _link(visit, "data", "collections", JSON),
    ]
    title = visit.workspace.settings.title
    return JSONResponse({"title": title, "description": show(ABOUT, visit.language), "links": links})


@router.get("/conformance")
def conformance(visit: Visiting) -> Response:
    read_query(visit.request)
    return JSONResponse({"conformsTo": [f"{_CONFORMANCE}/{part}" for part in ("core", "oas30", "geojson")]})


@router.get("/api")
def api(visit: Visiting) -> Response:
    read_query(visit.request)
    definition = api_definition(service_url(visit.request), visit.workspace.settings.title, visit.language)
    return JSONResponse(definition, media_type=OPENAPI)


@router.get("/collections")
def collections(visit: Visiting) -> Response:
    as_of, workspace = read_query(visit.request).get("as_of"), visit.workspace
    found = [
        _described(visit, pin_layer(workspace, layer, as_of=as_of)) for layer in layers_in_use(workspace)
    ]
    return JSONResponse({"links": [_link(visit, "self", "collections", JSON)], "collections": found})


@router.get("/collections/{layer}")
def collection(visit: Visiting, layer: str) -> Response:
    return JSONResponse(_described(visit, _asked(visit, layer)[0]))


@router.get("/collections/{layer}/schema")
def schema(visit: Visiting, layer: str) -> Response:
    return _schema(visit, layer, "schema", schemas.logical_schema)


@router.get("/collections/{layer}/feature-schema")
def feature_schema(visit: Visiting, layer: str) -> Response:
    return _schema(visit, layer, "feature-schema", schemas.feature_schema)


@router.get("/collections/{layer}/queryables")
def queryables(visit: Visiting, layer: str) -> Response:
    return _schema(visit, layer, "queryables", schemas.queryables)


@router.get("/collections/{layer}/items")
def items(visit: Visiting, layer: str) -> Response:
    pinned, query = _asked(visit, layer, OF_ITEMS)
    found, page = select(pinned.rows, query), _page(query)
    features = as_features(pinned.layer, found.iloc[page])
    return _paged(visit, pinned, "items", page, len(found), {"features": features})


@router.get("/collections/{layer}/items/{record_id:path}")
def item(visit: Visiting, layer: str, record_id: str) -> Response:
    pinned, _ = _asked(visit, layer)
    active = pinned.rows.matching(Filters())
    if not (found := as_features(pinned.layer, active[active["id"] == record_id])):
        raise HTTPException(
            404, Message("{layer} has no active record {id}.", layer=pinned.layer.shown_name, id=record_id)
        )
    links = [
        _link(visit, "self", f"collections/{layer}/items/{quote(record_id, safe='')}", GEOJSON),
        _link(visit, "collection", f"collections/{layer}", JSON),
    ]
    return JSONResponse(found[0] | {"links": links}, media_type=GEOJSON)


@router.get("/collections/{layer}/changes")
def changes(visit: Visiting, layer: str) -> Response:
    pinned, query = _asked(visit, layer, OF_CHANGES)
    if ("since" in query) == ("since_run" in query):
        raise InputError(Message("Give either since=CURSOR or since_run=RUN."))
    feed = (
        changes_since(pinned, query["since"])
        if "since" in query
        else changes_since_run(pinned, query["since_run"])
    )
    # The pages run through the upserts and then the removals, so a merger's survivor arrives first.
    page, upserts = _page(query), len(feed.upserts)
    removals = feed.removals[max(page.start - upserts, 0) : max(page.stop - upserts, 0)]
    entries = {
        "features": as_features(pinned.layer, feed.upserts.iloc[page]),
        "removed": [asdict(removal) for removal in removals],
    }
    return _paged(visit, pinned, "changes", page, upserts + len(feed.removals), entries)


def _asked(visit: Visit, name: str, accepted: Sequence[str] = COMMON) -> tuple[PinnedLayer, Query]:
    """A layer that is defined but unused is empty, so a client can follow it from its first record."""
    query = read_query(visit.request, accepted)
    if (layer := visit.workspace.layers.get(name)) is None:
        raise HTTPException(404, Message("There is no layer called {name!r}.", name=name))
    return pin_layer(visit.workspace, layer, query.get("pinned"), query.get("as_of")), query


def _link(visit: Visit, rel: str, path: str, media_type: str) -> dict[str, str]:
    """A client that came in at a past date stays at it."""
    as_of = visit.request.query_params.get("as_of")
    return link(visit.request, rel, path, media_type, {"as_of": as_of} if as_of else None)


def _described(visit: Visit, pinned: PinnedLayer) -> dict[str, Any]:
    layer, extent = pinned.layer, pinned.extent
    bounds: dict[str, Any] = {}
    if extent.box:
        bounds["spatial"] = {"bbox": [list(extent.box)], "crs": _CRS84}
    if extent.period:
        # RFC 3339 has no years before Christ, so such an end is left open.
        ends = [None if end < _FIRST_WRITABLE else f"{end}Z" for end in extent.period]
        bounds["temporal"] = {"interval": [ends]}
    path = f"collections/{layer.name}"
    return {
        "id": layer.name,
        "title": schemas.title_of(layer),
        "title_zh": layer.label_zh,
        "title_en": layer.label,
        "description": show(ABOUT, visit.language),
        "itemType": "feature",
        "crs": [_CRS84],
        **({"extent": bounds} if bounds else {}),
        "links": [
            _link(visit, "self", path, JSON),
            _link(visit, "items", f"{path}/items", GEOJSON),
            _link(visit, "describedby", f"{path}/feature-schema", SCHEMA),
            _link(visit, f"{_RELATIONS}/schema", f"{path}/schema", SCHEMA),
            _link(visit, f"{_RELATIONS}/queryables", f"{path}/queryables", SCHEMA),
        ],
    }


def _schema(
    visit: Visit, layer: str, resource: str, write: Callable[[LayerRows, str], schemas.Schema]
) -> Response:
    rows = _asked(visit, layer)[0].rows
    url = f"{service_url(visit.request)}/collections/{layer}/{resource}"
    return JSONResponse(write(rows, url), media_type=SCHEMA)


def _page(query: Query) -> slice:
    offset = query.get("offset", 0)
    return slice(offset, offset + min(query.get("limit", DEFAULT_LIMIT), MAXIMUM_LIMIT))


def _paged(
    visit: Visit,
    pinned: PinnedLayer,
    resource: str,
    page: slice,
    total: int,
    entries: Mapping[str, list[Any]],
) -> Response:
    request, path = visit.request, f"collections/{pinned.layer.name}/{resource}"
    given = dict(request.query_params)
    links = [link(request, "self", path, GEOJSON, given)]
    body = {
        "type": "FeatureCollection",
        "numberMatched": total,
        "numberReturned": sum(map(len, entries.values())),
        "timeStamp": f"{dt.datetime.now(dt.UTC):%Y-%m-%dT%H:%M:%SZ}",
        "links": links,
    }
    if page.stop < total:
        links.append(
            link(request, "next", path, GEOJSON, given | {"pinned": pinned.cursor, "offset": page.stop})
        )
    # Only a client that has reached the end has the layer as of the cursor, and one at a past date never has.
    elif pinned.as_of is None:
        body["cursor"] = str(pinned.cursor)
    return JSONResponse({**body, **entries}, media_type=GEOJSON)
