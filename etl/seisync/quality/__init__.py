"""Quality gates: Great Expectations suites over a delivery, a plan, and the layer that would result."""

from typing import TYPE_CHECKING

from seisync.lazy import exported_from

if TYPE_CHECKING:
    from seisync.quality.checks import Check, blocking
    from seisync.quality.gates import Gates
else:
    __getattr__, __dir__ = exported_from(__name__, {".checks": ["Check", "blocking"], ".gates": ["Gates"]})


__all__ = ["Check", "Gates", "blocking"]
