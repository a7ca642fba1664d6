"""Regional seismic safety evaluation databases (DB15/T 3688-2024)."""

from seisync.evaluation.database import ProjectDatabase
from seisync.evaluation.findings import Finding
from seisync.evaluation.intake.check import check_database, check_delivery
from seisync.evaluation.intake.delivery import open_delivery
from seisync.evaluation.intake.report import CheckReport, write_check_report
from seisync.evaluation.writing import write_database, write_template

__all__ = [
    "CheckReport",
    "Finding",
    "ProjectDatabase",
    "check_database",
    "check_delivery",
    "open_delivery",
    "write_check_report",
    "write_database",
    "write_template",
]
