"""`audit`: a report for a period, made on request or for each month that has ended."""

import calendar
import datetime as dt
from collections.abc import Callable, Sequence

from seisync import __version__, clock
from seisync.errors import InputError, SeisyncError, TransientError
from seisync.language import Message
from seisync.pipeline.audit.period import describe_period
from seisync.pipeline.runs import current_user
from seisync.pipeline.verify import Verification, verify_workspace
from seisync.reports.audit import AuditReport, Period, Proof, list_audits, write_audit
from seisync.reports.index import refresh_index
from seisync.workspace import Workspace

Span = tuple[dt.date, dt.date]
Verifier = Callable[[Workspace, Sequence[str]], Verification]
"""Given the hashes to expect. The one in `evaluation` checks the projects too."""

_MONTHS_CAUGHT_UP = 12


def make_audit(
    workspace: Workspace,
    first: dt.date,
    last: dt.date,
    *,
    actor: str | None = None,
    verify: Verifier = verify_workspace,
) -> AuditReport:
    """Write the report for the days from `first` to `last`. The database is not changed.

    A broken audit trail raises nothing: the report says so, and its `sound` is false.
    """
    if first > last:
        raise InputError(
            Message(
                "The period ends on {last}, before it begins on {first}. Swap them.", first=first, last=last
            )
        )
    if first > clock.business_date():
        raise InputError(Message("The period begins on {first}, which is still to come.", first=first))
    return make_audits(workspace, [(first, last)], actor, verify)[0]


def make_audits(
    workspace: Workspace, spans: Sequence[Span], actor: str | None, verify: Verifier
) -> list[AuditReport]:
    """Several periods share one verification, which reads every snapshot."""
    if not spans:
        return []
    # Read first, so that the head hash seals all that the reports say.
    periods: list[Period | Exception] = []
    for first, last in spans:
        try:
            periods.append(describe_period(workspace, first, last))
        except TransientError:
            raise
        except (SeisyncError, ValueError, TypeError, KeyError) as error:
            periods.append(error)
    proof, settings, reports = _prove(workspace, verify), workspace.settings, []
    for (first, last), period in zip(spans, periods, strict=True):
        # Only a damaged history excuses a period that cannot be read.
        if isinstance(period, Exception) and not proof.faults:
            raise period
        report = AuditReport(
            title=settings.title,
            synthetic=settings.synthetic,
            first=first,
            last=last,
            made_at=clock.now(),
            actor=actor or current_user(),
            code_version=__version__,
            labels={name: {"en": it.label, "zh": it.label_zh} for name, it in workspace.layers.items()},
            proof=proof,
            period=None if isinstance(period, Exception) else period,
        )
        reports.append(write_audit(report, workspace.reports))
    refresh_index(workspace.reports, settings.title, settings.synthetic)
    return reports


def _prove(workspace: Workspace, verify: Verifier) -> Proof:
    sound = (it for it in list_audits(workspace.reports) if it.status != "failed" and it.head)
    earlier = next(sound, None)
    found = verify(workspace, [earlier.head] if earlier and earlier.head else [])
    return Proof(
        head=found.head,
        checked=found.checked,
        faults=[fault.message for fault in found.faults],
        remedies=list(dict.fromkeys(fault.remedy for fault in found.faults)),
        project_heads=found.project_heads,
        unchecked_projects=[name for name in workspace.project_names() if name not in found.project_heads],
        dropped_snapshots=found.dropped_snapshots,
        earlier_audit=earlier.id if earlier else None,
    )


def months_due(workspace: Workspace) -> list[Span]:
    """The months that have ended since the first run was made and have no audit yet, a year of them at most.

    A report that was made before its month was over does not count.
    """
    runs, today = workspace.store.runs(), clock.business_date()
    begun = min((clock.business_date(run.started_at) for run in runs), default=today)
    done = {
        (it.first, it.last)
        for it in list_audits(workspace.reports)
        if clock.business_date(it.made_at) > it.last
    }
    this_month = today.year * 12 + today.month - 1
    months = (_month(serial) for serial in range(this_month - _MONTHS_CAUGHT_UP, this_month))
    return [month for month in months if month[1] >= begun and month not in done]


def last_month() -> Span:
    last = clock.business_date().replace(day=1) - dt.timedelta(1)
    return last.replace(day=1), last


def _month(serial: int) -> Span:
    year, month = serial // 12, serial % 12 + 1
    return dt.date(year, month, 1), dt.date(year, month, calendar.monthrange(year, month)[1])
