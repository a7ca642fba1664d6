"""The modules that only a report with changes or reviews needs. They load the matcher and the geometry."""

from typing import TYPE_CHECKING

from seisync.lazy import Deferred

if TYPE_CHECKING:
    from seisync.reports import map as maps
    from seisync.reports.reviews import questions, reasons
else:
    maps = Deferred("seisync.reports.map")
    questions, reasons = (Deferred(f"seisync.reports.reviews.{it}") for it in ("questions", "reasons"))

__all__ = ["maps", "questions", "reasons"]
