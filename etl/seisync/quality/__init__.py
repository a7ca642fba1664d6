"""Quality gates: Great Expectations suites over a delivery, a plan, and the layer that would result."""

from seisync.quality.checks import Check, blocking
from seisync.quality.gates import Gates

__all__ = ["Check", "Gates", "blocking"]
