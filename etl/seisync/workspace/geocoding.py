"""The `[geocoding]` table of seisync.toml."""

from typing import Self

import pydantic

from seisync.geocoding.settings import Geocoder
from seisync.language import Message
from seisync.model import Model


class GeocodingSettings(Model):
    offline: bool = True
    """Whether addresses are located from the places that the workspace holds."""
    online: bool = False
    """Whether addresses may be sent to `geocoders`. Replies that were kept are used either way."""
    geocoders: tuple[Geocoder, ...] = ()
    """The online geocoders, in the order in which they are asked. Each needs a `kind`."""

    @pydantic.model_validator(mode="after")
    def _geocoders_are_usable(self) -> Self:
        if self.online and not self.geocoders:
            raise ValueError(Message("online needs a geocoder: add a [[geocoding.geocoders]] table"))
        if len({geocoder.kind for geocoder in self.geocoders}) < len(self.geocoders):
            raise ValueError(Message("name each kind of geocoder once"))
        return self
