"""The settings of the online geocoders."""

from typing import Annotated, Any, Literal

import pydantic

from seisync.language import Message, listing
from seisync.sources.settings import AmapAccess, TiandituAccess

GEOCODING = "geocoding"
"""The source of the positions that come from addresses."""


class AmapGeocoder(AmapAccess):
    """Amap's geocoder."""

    kind: Literal["amap"] = "amap"
    """The service to ask."""


class TiandituGeocoder(TiandituAccess):
    """Tianditu's geocoder."""

    kind: Literal["tianditu"] = "tianditu"
    """The service to ask."""


_KINDS: dict[str, type[AmapGeocoder | TiandituGeocoder]] = {
    "amap": AmapGeocoder,
    "tianditu": TiandituGeocoder,
}


def _by_kind(value: Any) -> Any:
    # Chosen here and not by a tagged union, which would put the tag into the key of every mistake.
    if isinstance(value, AmapGeocoder | TiandituGeocoder):
        return value
    model = _KINDS.get(str(value.get("kind"))) if isinstance(value, dict) else None
    if model is None:
        raise ValueError(Message("kind is one of {kinds}", kinds=listing(_KINDS)))
    return model.model_validate(value)


Geocoder = Annotated[AmapGeocoder | TiandituGeocoder, pydantic.BeforeValidator(_by_kind)]
