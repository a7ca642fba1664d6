"""`housekeeping`: a backup, retention, and the monthly audit. Runs, history and reports are never dropped."""

import datetime as dt
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from seisync import clock
from seisync.language import Message
from seisync.pipeline.audit.making import Span, Verifier, make_audits, months_due
from seisync.pipeline.locks import taking_turns
from seisync.pipeline.maintenance.backup import back_up, list_backups, remove_backup
from seisync.pipeline.maintenance.backup_format import Backup
from seisync.pipeline.runs import current_user
from seisync.pipeline.timeline import applied_steps
from seisync.pipeline.uploads.staging import remove_abandoned_uploads
from seisync.pipeline.verify import verify_workspace
from seisync.reports.audit import AuditReport
from seisync.sources import Snapshot
from seisync.sources.overlay import remove_abandoned
from seisync.workspace import Workspace

_UNUSED_DAYS = 60
"""Longer than the gap between monthly deliveries, which share much of their work."""


@dataclass(frozen=True)
class Tidying:
    """What housekeeping did. A dry run makes no backup, and lists what it would drop."""

    backup: Backup | None
    backups: list[Backup]
    snapshots: list[Snapshot]
    freed_bytes: int = 0
    audits: list[AuditReport] = field(default_factory=list)
    months_due: list[Span] = field(default_factory=list)
    """In a dry run, those that would be audited."""

    @property
    def is_sound(self) -> bool:
        """False if a monthly audit found the audit trail broken."""
        return all(audit.sound for audit in self.audits)

    def lines(self) -> Iterator[str]:
        if self.backup:
            yield Message("Backed up to {backup}.", backup=self.backup.describe())
            yield from (
                Message("Warning: {warning} No older backup was dropped.", warning=warning)
                for warning in self.backup.manifest.warnings
            )
        yield from (
            Message(
                "Dropped the backup {backup}." if self.backup else "Would drop the backup {backup}.",
                backup=backup.path.name,
            )
            for backup in self.backups
        )
        yield from (
            Message(
                "Dropped the snapshot {snapshot}." if self.backup else "Would drop the snapshot {snapshot}.",
                snapshot=snapshot.id,
            )
            for snapshot in self.snapshots
        )
        if self.freed_bytes:
            yield Message(
                "The snapshots now take {megabytes:,.1f} MB less.", megabytes=self.freed_bytes / 1e6
            )
        if not (self.backups or self.snapshots):
            yield Message("Nothing is due to be dropped.")
        for audit in self.audits:
            yield Message("Audit {audit}. {verdict}", audit=audit.id, verdict=audit.verdict)
        for first, last in self.months_due:
            yield Message("Would make the audit report for {first} to {last}.", first=first, last=last)


def run_housekeeping(
    workspace: Workspace,
    *,
    dry_run: bool = False,
    actor: str | None = None,
    verify: Verifier = verify_workspace,
) -> Tidying:
    """Back up first, so that nothing is dropped unless the newest backup holds it.

    Each month that has ended gets its audit report, once. `verify` checks the audit trail for it.
    """
    keep = workspace.settings.housekeeping.keep_backups
    if dry_run:
        return Tidying(
            None,
            _surplus_backups(workspace, keep - 1),
            expired_snapshots(workspace),
            months_due=months_due(workspace),
        )
    remove_abandoned(workspace.snapshots)
    remove_abandoned_uploads(workspace)
    backup = back_up(workspace, routine=True)
    with taking_turns(workspace, "housekeeping"):
        # An older backup may hold the last sound copy of what this one found damaged.
        backups = [] if backup.manifest.warnings else _surplus_backups(workspace, keep)
        for old in backups:
            remove_backup(old)
        snapshots = expired_snapshots(workspace)
        freed_bytes = workspace.snapshots.drop(snapshots, actor or current_user())
        _trim_cache(workspace)
        audits = make_audits(workspace, months_due(workspace), actor, verify)
    return Tidying(backup, backups, snapshots, freed_bytes, audits)


keep_house = run_housekeeping
"""The name under which `run_housekeeping` was first released."""


def _trim_cache(workspace: Workspace) -> None:
    """It holds copies of deliveries' rows, which must not outlast the snapshots that they came from."""
    days = min(workspace.settings.housekeeping.keep_days or _UNUSED_DAYS, _UNUSED_DAYS)
    workspace.cache.trim(unused_since=time.time() - days * 86_400)


def expired_snapshots(workspace: Workspace) -> list[Snapshot]:
    """The snapshots that no rule keeps."""
    if (days := workspace.settings.housekeeping.keep_days) is None:
        return []
    today = clock.business_date()
    since = today - dt.timedelta(min(days, (today - dt.date.min).days))
    steps, store = workspace.store.steps(), workspace.snapshots
    kept_runs = {run.id for run in workspace.store.runs() if _is_recent(run.date, run.started_at, since)}
    # What the agency imported may exist nowhere else.
    needed = {s.snapshot["id"] for s in steps if s.snapshot and (s.run_id in kept_runs or s.kind == "import")}
    # What a layer now stands on is older than the source's newest while that one is blocked.
    standing = {(s.layer, s.source): s.snapshot["id"] for s in applied_steps(steps) if s.snapshot}
    needed |= set(standing.values())
    processed_by = defaultdict(set)
    for step in steps:
        if step.snapshot and not step.retry:
            processed_by[step.snapshot["id"]].add(step.layer)

    # A step does not record which register it was reconciled with, so any of them may be needed.
    registers = {layer.register_source for layer in workspace.layers.values()}
    expired = []
    for source in store.sources():
        configured = workspace.settings.sources.get(source)
        fed_layers = set(configured.layers if configured else ())
        snapshots = [] if source in registers else store.list(source)
        # The snapshot in force on the first kept day lets every kept day be replayed.
        for snapshot in [it for it in snapshots if it.date <= since][:-1]:
            processed = processed_by[snapshot.id] and processed_by[snapshot.id] >= fed_layers
            recent = _is_recent(snapshot.date, snapshot.taken_at, since)
            if processed and not recent and snapshot.id not in needed and not store.is_dropped(snapshot):
                expired.append(snapshot)
    return expired


def _is_recent(date: dt.date, moment: dt.datetime, since: dt.date) -> bool:
    return max(date, clock.business_date(moment)) >= since


def _surplus_backups(workspace: Workspace, keep: int) -> list[Backup]:
    routine = [backup for backup in list_backups(workspace) if backup.manifest.routine]
    return routine[: max(len(routine) - keep, 0)]
