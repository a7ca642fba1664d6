"""The database: current layers for a GIS, and every version of everything behind them."""

from seisync.store.journal import Run, Step
from seisync.store.schema import FORMAT_VERSION
from seisync.store.store import Store

__all__ = ["FORMAT_VERSION", "Run", "Step", "Store"]
