"""Layer definitions: one definition yields the table, the quality suite and the documentation."""

from seisync.layers.definition import Authority, Field, Layer, Mode, Policy
from seisync.layers.registry import builtin_layers, find_layer

__all__ = ["Authority", "Field", "Layer", "Mode", "Policy", "builtin_layers", "find_layer"]
