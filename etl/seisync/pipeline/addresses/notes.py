"""The note that a layer's search for addresses keeps, so that the next search need not repeat it."""

from seisync.language.storing import AnyWithText, Worded
from seisync.model import Model


class OfflineAnswers(Worded):
    """By a record's name, address and county. An empty answer says that the address was not found."""

    by_question: dict[str, dict[str, AnyWithText]] = {}


class Note(Model):
    """What the last search of a layer left for the next. Losing it costs only the search."""

    layer: str = ""
    """The hash of the layer's last altering step, if the search left nothing undone."""
    settings: str = ""
    witnesses: str | None = None
    """None if the layer had nothing to place."""
    offline: OfflineAnswers = OfflineAnswers()
