"""The base of every model that a page sends as a request's body."""

from pydantic import ConfigDict

from seisync.model import Model


class Posted(Model):
    # FastAPI warns of a body whose model is not yet built.
    model_config = ConfigDict(defer_build=False)
