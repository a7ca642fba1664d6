"""The report of a run: one offline HTML file for people, and the same as JSON for programs."""

from seisync.reports.outcome import Outcome, RunReport
from seisync.reports.page import write_page
from seisync.reports.render import write_report

__all__ = ["Outcome", "RunReport", "write_page", "write_report"]
