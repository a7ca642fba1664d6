"""The reports page's form, which makes the audit report for a period."""

from fastapi import APIRouter

from seisync import clock
from seisync.evaluation.projects.verifying import verify_everything
from seisync.model import Model
from seisync.pipeline.audit.making import make_audit
from seisync.web.visits import Visiting, link

router = APIRouter()


class AuditForm(Model):
    first: str
    last: str


@router.post("/audit")
def audit(visit: Visiting, form: AuditForm) -> dict[str, str]:
    first, last = clock.date_from(form.first, "--from"), clock.date_from(form.last, "--to")
    report = make_audit(visit.workspace, first, last, actor=visit.visitor.name, verify=verify_everything)
    return {"audit": report.id, "address": link(visit.request, "report", audit=report.id)}
