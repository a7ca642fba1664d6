"""`verify`: is the workspace still as seisync left it? Reads everything, and changes nothing."""

import json
import logging
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress

import pydantic

from seisync.errors import InputError, SeisyncError, TransientError
from seisync.language import Message, either, translate
from seisync.model import Model
from seisync.pipeline.gis_edits.adopting import describe_edit, refusal_of
from seisync.pipeline.spliced_names import SplicedName, spliced_names
from seisync.sources import Snapshot
from seisync.sources.manifest import digest_of
from seisync.store.audit import RESTORE, Audit, Fault, audit_history
from seisync.workspace import Workspace

_RESTORE_SNAPSHOT = Message("Restore snapshots/ from a backup.")
_log = logging.getLogger(__name__)


class Verification(Model):
    head: str | None = None
    """The hash of the last step, which seals all before it."""
    checked: dict[str, int] = {}
    """How many runs, steps, snapshots, reports and layers."""
    dropped_snapshots: int = 0
    """Those whose files retention has removed, so that only their manifests were checked."""
    expected: dict[str, int] = {}
    """The step at which each expected hash was found."""
    project_heads: dict[str, str | None] = {}
    """The head of each evaluation project's own chain."""
    faults: list[Fault]

    @property
    def sound(self) -> bool:
        return not self.faults


def verify_workspace(
    workspace: Workspace, expected: Sequence[str] = (), *, hash_snapshots: bool = True
) -> Verification:
    """`expected` holds hashes that an auditor kept, whole or their first 16 digits or more."""
    expected = [_as_hash(text) for text in expected]
    # A run commits its steps before it writes its report, and takes its snapshots before that. Read in
    # the opposite order, a run that is under way cannot look like damage.
    reports, faults = _read_reports(workspace)
    _log.info(Message("Recomputing the hash chain."))
    try:
        with workspace.store.reading() as connection:
            audit = audit_history(connection)
    except TransientError:
        raise
    except SeisyncError as error:
        return Verification(faults=[Fault(kind="database", message=str(error)), *faults])

    hashes = {str(step.hash): step.id for step in audit.steps.values()}
    found = {kept: step_id for kept in expected for own, step_id in hashes.items() if own.startswith(kept)}
    faults = [
        *audit.faults,
        *(_not_in_chain(kept) for kept in expected if kept not in found),
        *faults,
        *_report_faults(reports, audit),
    ]
    history_is_sound = not faults
    _log.info(Message("Hashing the snapshots."))
    snapshots, unreadable = _read_manifests(workspace)
    dropped = _dropped_among(workspace, snapshots)
    damaged = _file_faults(workspace, snapshots, dropped) if hash_snapshots else ()
    faults += [*unreadable, *damaged, *_use_faults(audit, snapshots)]
    _log.info(Message("Comparing the layers with their history."))
    faults += _layer_faults(workspace, history_is_sound)
    return Verification(
        head=next(reversed(hashes), None),
        checked={
            "runs": len(audit.run_ids),
            "steps": len(audit.steps),
            "snapshots": len(snapshots),
            "reports": len(reports),
            "layers": len(workspace.layers),
        },
        dropped_snapshots=len(dropped),
        expected=found,
        faults=faults,
    )


def dropped_snapshot_ids(workspace: Workspace) -> set[str]:
    """The snapshots whose files retention has removed. Their manifests, with every hash, remain."""
    return _dropped_among(workspace, _read_manifests(workspace)[0])


def _dropped_among(workspace: Workspace, snapshots: dict[str, Snapshot]) -> set[str]:
    return {id_ for id_, snapshot in snapshots.items() if workspace.snapshots.is_dropped(snapshot)}


def _as_hash(text: str) -> str:
    if not re.fullmatch(r"[0-9a-f]{16,64}", digits := text.strip().lower()):
        raise InputError(
            Message(
                "--expect {text} is no chain hash. Give its 64 hexadecimal digits, or the first 16.",
                text=text,
            )
        )
    return digits


def _not_in_chain(kept: str) -> Fault:
    return Fault(
        kind="expected",
        message=Message(
            "No step has the hash {kept}. The history was cut short or rewritten since it was noted.",
            kept=kept,
        ),
        remedy=Message(
            "Check the hash, and that this is the same workspace. If both are right: {restore}",
            restore=RESTORE,
        ),
    )


class _SealedStep(pydantic.BaseModel):
    id: int = 0
    hash: str = ""


class _ReportedOutcome(pydantic.BaseModel):
    step: _SealedStep


class _Report(pydantic.BaseModel):
    """The little of a report that witnesses the chain. The rest may be large, or from another version."""

    outcomes: list[_ReportedOutcome]


def _read_reports(workspace: Workspace) -> tuple[dict[str, list[_SealedStep]], list[Fault]]:
    reports, faults = {}, []
    for path in sorted(workspace.reports.glob("*/report.json")):
        try:
            outcomes = _Report.model_validate_json(path.read_bytes()).outcomes
        except (OSError, pydantic.ValidationError):
            message = Message("reports/{run_id}/report.json cannot be read.", run_id=path.parent.name)
            faults.append(
                Fault(kind="report", message=message, remedy=Message("Restore that file from a backup."))
            )
        else:
            reports[path.parent.name] = [outcome.step for outcome in outcomes if outcome.step.hash]
    return reports, faults


def _report_faults(reports: dict[str, list[_SealedStep]], audit: Audit) -> Iterator[Fault]:
    """A chain that was cut short, or rewritten and hashed again, is sound in itself. The reports tell."""
    for run_id, steps in reports.items():
        for step in steps:
            stored = audit.steps.get(step.id)
            if stored is None or stored.hash != step.hash:
                yield Fault(
                    kind="report",
                    step=step.id,
                    message=Message(
                        "The report of run {run_id} holds step {step}, which the database lacks. The chain "
                        "was cut short, or an older database was put back."
                        if stored is None
                        else "The report of run {run_id} holds step {step}, with another hash than the "
                        "database. One of the two was rewritten.",
                        run_id=run_id,
                        step=step.id,
                    ),
                    remedy=Message(
                        "{restore} If an older database was put back on purpose, move the later runs' "
                        "folders out of reports/.",
                        restore=RESTORE,
                    ),
                )
                break


def _read_manifests(workspace: Workspace) -> tuple[dict[str, Snapshot], list[Fault]]:
    snapshots, faults = {}, []
    for path in sorted(workspace.snapshots.root.glob("manifests/*/[0-9]*.json")):
        try:
            snapshot = Snapshot.model_validate_json(path.read_bytes())
        except (OSError, pydantic.ValidationError):
            faults.append(_snapshot_fault(Message("{path} is no longer a snapshot's manifest.", path=path)))
        else:
            snapshots[snapshot.id] = snapshot
    return snapshots, faults


def _snapshot_fault(message: str, step: int | None = None) -> Fault:
    return Fault(kind="snapshot", message=message, remedy=_RESTORE_SNAPSHOT, step=step)


def _file_faults(
    workspace: Workspace, snapshots: dict[str, Snapshot], dropped: Collection[str]
) -> Iterator[Fault]:
    sound: set[str] = set()
    for snapshot in snapshots.values():
        if digest_of(snapshot.files) != snapshot.digest:
            yield _snapshot_fault(
                Message("Snapshot {snapshot}: its list of files was altered.", snapshot=snapshot.id)
            )
        # A tile that a year of deliveries share is stored once, and need be read only once.
        files = [file for file in snapshot.files if file.sha256 not in sound and snapshot.id not in dropped]
        unread = snapshot.model_copy(update={"files": files, "digest": digest_of(files)})
        faults = workspace.snapshots.check(unread) if files else []
        yield from map(_snapshot_fault, faults)
        sound.update(() if faults else (file.sha256 for file in files))


def _use_faults(audit: Audit, snapshots: dict[str, Snapshot]) -> Iterator[Fault]:
    """The chain seals each snapshot's digest, which seals its manifest's files."""
    first_use: dict[tuple[str, str], int] = {}
    for step in audit.steps.values():
        # A step that cannot be parsed has already failed its hash.
        with suppress(ValueError, TypeError, KeyError):
            used = json.loads(step.data)["snapshot"]
            first_use.setdefault((used["id"], used["digest"]), step.id)
    for (snapshot_id, digest), step_id in first_use.items():
        if snapshot_id not in snapshots:
            yield _snapshot_fault(
                Message(
                    "Snapshot {snapshot_id}, which step {step_id} used, is missing.",
                    snapshot_id=snapshot_id,
                    step_id=step_id,
                ),
                step_id,
            )
        elif snapshots[snapshot_id].digest != digest:
            yield _snapshot_fault(
                Message(
                    "Snapshot {snapshot_id} is not the one that step {step_id} used.",
                    snapshot_id=snapshot_id,
                    step_id=step_id,
                ),
                step_id,
            )


def _layer_faults(workspace: Workspace, history_is_sound: bool) -> Iterator[Fault]:
    for layer in workspace.layers.values():
        try:
            state, edits = workspace.store.state_with_edits(layer)
            described = [describe_edit(edit, state) for edit in edits]
            refusal = refusal_of(edits, state)
            spliced = list(spliced_names(workspace.store, state))
        except TransientError:
            raise
        except (SeisyncError, ValueError, TypeError, KeyError) as error:
            message = Message(
                "{layer} cannot be compared with its history: {error}",
                layer=layer.name,
                error=_cause_of(error),
            )
            yield Fault(kind="database", layer=layer.name, message=message)
            continue
        adopt = f"seisync adopt --layer {layer.name}"
        remedy = (
            refusal
            or Message("Keep the edits with `{adopt}`, or undo them with `{adopt} --discard`.", adopt=adopt)
            if history_is_sound
            # Discarding would write a forged history's values over the true ones.
            else Message(
                "The row or its history may be the altered one. Mend the history before `seisync adopt`."
            )
        )
        for edit, words in zip(edits, described, strict=True):
            message = Message(
                "Edited outside seisync, in {layer}: {edit}.", layer=layer.shown_name, edit=words
            )
            yield Fault(
                kind="edit", layer=layer.name, record_id=edit.record_id, message=message, remedy=remedy
            )
        yield from (_name_fault(layer.name, name) for name in spliced)


def _name_fault(layer: str, spliced: SplicedName) -> Fault:
    return Fault(
        kind="name",
        layer=layer,
        record_id=spliced.record_id,
        message=Message(
            "{layer} {record_id} is named {name}, which an earlier seisync composed and nobody gave. It was "
            "{before}, and {source} gave {given}.",
            layer=layer,
            **spliced._asdict(),
        ),
        remedy=Message(
            "Correct the name in a GIS and run `seisync adopt`, or accept the rename that the register's "
            "next delivery proposes for review. If the present name is right, reject that rename."
        ),
    )


def _cause_of(error: Exception) -> str:
    """A parser speaks only English, so the Chinese says what its words mean."""
    if isinstance(error, SeisyncError):
        return str(error)
    return either(str(error), translate("the stored data is damaged (`{detail}`)", "zh", detail=str(error)))
