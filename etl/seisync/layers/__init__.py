"""Layer definitions: one definition yields the table, the quality suite and the documentation."""

import seisync.language.storing  # noqa: F401  (lets PyYAML dump the errors of reading and matching too)
from seisync.layers.definition import Authority, Field, Layer, Mode, Policy
from seisync.layers.registry import builtin_layers, find_layer

__all__ = ["Authority", "Field", "Layer", "Mode", "Policy", "builtin_layers", "find_layer"]
