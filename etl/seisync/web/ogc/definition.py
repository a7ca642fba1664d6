"""The service's OpenAPI 3.0 definition. FastAPI writes only 3.1, and the standard asks for 3.0."""

from typing import Any

from seisync import __version__
from seisync.language import Language, Message, show
from seisync.web.ogc.links import GEOJSON, JSON, OPENAPI, SCHEMA
from seisync.web.ogc.parameters import COMMON, OF_CHANGES, OF_ITEMS, PARAMETERS

ABOUT = Message(
    "The layers of the emergency database, read-only. Coordinates are CGCS2000, served unchanged as CRS84: "
    "the two differ by centimetres."
)
# Under the usual name, `collectionId`, GDAL sends a condition on any column that is named like a parameter to
# the server: a fault's `offset = 3` would skip three records. Under another it applies the condition itself.
_LAYER = "/collections/{layer}"
_OPERATIONS = {
    "/": ("getLandingPage", Message("Links to the rest of the service."), JSON, COMMON),
    "/conformance": ("getConformance", Message("The parts of the standard that are met."), JSON, COMMON),
    "/api": ("getApi", Message("This definition."), OPENAPI, COMMON),
    "/collections": ("getCollections", Message("The layers in use."), JSON, COMMON),
    _LAYER: ("describeCollection", Message("One layer, with its extent."), JSON, COMMON),
    f"{_LAYER}/schema": ("getSchema", Message("The layer's properties and their types."), SCHEMA, COMMON),
    f"{_LAYER}/feature-schema": (
        "getFeatureSchema",
        Message("The same for a whole feature."),
        SCHEMA,
        COMMON,
    ),
    f"{_LAYER}/queryables": ("getQueryables", Message("The properties to filter by."), SCHEMA, COMMON),
    f"{_LAYER}/items": ("getFeatures", Message("The active records, in order of id."), GEOJSON, OF_ITEMS),
    f"{_LAYER}/items/{{featureId}}": ("getFeature", Message("One active record."), GEOJSON, COMMON),
    f"{_LAYER}/changes": (
        "getChanges",
        Message("Records to add or replace in `features`, and records to delete in `removed`."),
        GEOJSON,
        OF_CHANGES,
    ),
}
_REFUSALS = {
    "400": Message("A parameter is unknown or cannot be used."),
    "401": Message("A login or a token is needed."),
    "403": Message("Your account may not see these pages."),
    "404": Message("There is no such layer or record."),
    "410": Message("The cursor cannot be used any more. Load the whole layer again."),
    "503": Message("The workspace cannot be read now."),
}
_TEXT = {"type": "string"}
_EXCEPTION = {"type": "object", "required": ["code"], "properties": {"code": _TEXT, "description": _TEXT}}
_IN_PATH = ("layer", "featureId")


def api_definition(url: str, title: str, language: Language) -> dict[str, Any]:
    def answer(about: str, media_type: str, schema: dict[str, Any]) -> dict[str, Any]:
        return {"description": show(about, language), "content": {media_type: {"schema": schema}}}

    parameters: dict[str, dict[str, Any]] = {
        name: {"name": name, "in": "query", "required": False, "style": "form", "explode": False}
        | {"description": show(parameter.about, language), "schema": parameter.schema}
        for name, parameter in PARAMETERS.items()
    }
    parameters |= {name: {"name": name, "in": "path", "required": True, "schema": _TEXT} for name in _IN_PATH}
    refusals: dict[str, Any] = {status: {"$ref": f"#/components/responses/{status}"} for status in _REFUSALS}
    paths: dict[str, Any] = {}
    for path, (operation, about, media_type, accepted) in _OPERATIONS.items():
        names = [*(name for name in _IN_PATH if name in path), *accepted]
        paths[path] = {
            "get": {
                "operationId": operation,
                "summary": show(about, language),
                "parameters": [{"$ref": f"#/components/parameters/{name}"} for name in names],
                "responses": {"200": answer(about, media_type, {"type": "object"}), **refusals},
            }
        }
    return {
        "openapi": "3.0.3",
        "info": {"title": title, "description": show(ABOUT, language), "version": __version__},
        "servers": [{"url": url}],
        "security": [{"bearer": []}, {"basic": []}],
        "paths": paths,
        "components": {
            "parameters": parameters,
            "responses": {status: answer(about, JSON, _EXCEPTION) for status, about in _REFUSALS.items()},
            "securitySchemes": {scheme: {"type": "http", "scheme": scheme} for scheme in ("bearer", "basic")},
        },
    }
