"""The layers as a read-only OGC API - Features service, with a feed of their changes."""

from seisync.web.ogc.refusals import refusal, serves
from seisync.web.ogc.routes import router

__all__ = ["refusal", "router", "serves"]
