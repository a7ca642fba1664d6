"""The reports page: the workspace's reports in a frame, and the form that makes an audit report."""

import re

from fastapi import APIRouter, Response
from fastapi.responses import RedirectResponse

from seisync import clock
from seisync.evaluation.projects.verifying import verify_everything
from seisync.pipeline.audit.making import last_month, make_audit
from seisync.reports.audit import FOLDER as AUDITS
from seisync.reports.audit import list_audits
from seisync.web.files import XLSX, served
from seisync.web.posted import Posted
from seisync.web.visits import Visiting, link

router = APIRouter()

_REPORT_TYPES = {".html": "text/html", ".json": "application/json", ".xlsx": XLSX, ".csv": "text/csv"}
# A report is one file with its styles inside. It shares Airflow's origin, so it may run no script.
_REPORT_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
    "form-action 'none'; base-uri 'none'; frame-ancestors 'self'"
)


class AuditForm(Posted):
    first: str
    last: str


@router.post("/audit")
def audit(visit: Visiting, form: AuditForm) -> dict[str, str]:
    first, last = clock.date_from(form.first, "--from"), clock.date_from(form.last, "--to")
    report = make_audit(visit.workspace, first, last, actor=visit.visitor.name, verify=verify_everything)
    return {"audit": report.id, "address": link(visit.request, "report", audit=report.id)}


@router.get("/reports/{name:path}")
def report(visit: Visiting, name: str) -> Response:
    if not name:
        return RedirectResponse(link(visit.request, "reports/index.html"))
    return served(visit.workspace.reports, name, _REPORT_TYPES, {"Content-Security-Policy": _REPORT_POLICY})


@router.get("/risk/{name:path}")
def risk_report(visit: Visiting, name: str) -> Response:
    """The index reaches these as `../risk/`, both here and on the disk."""
    folder = visit.workspace.root / "risk"
    return served(folder, name, _REPORT_TYPES, {"Content-Security-Policy": _REPORT_POLICY})


@router.get("/report")
def framed_report(visit: Visiting, run: str = "", audit: str = "") -> Response:
    """A report under the pages' navigation, since Airflow's frame has no address bar to go back with."""
    # A dry run has a report, but is not in the database.
    if run and not re.fullmatch("[0-9]{8}-dry-[0-9a-f]+", run):
        run = visit.workspace.store.run(run).id
    name = f"{run}/report.html" if run else "index.html"
    exists = (visit.workspace.reports / name).is_file()
    period = last_month()
    if audit:
        periods = {entry.id: (entry.first, entry.last) for entry in list_audits(visit.workspace.reports)}
        name, exists, period = f"{AUDITS}/{audit}/report.html", audit in periods, periods.get(audit, period)
    return visit.render("report.html", name=name, exists=exists, period=period)
