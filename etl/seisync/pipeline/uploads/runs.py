"""An upload's dry run, and the run that publishes exactly what the dry run showed."""

import datetime as dt
import hashlib
import json
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path

from seisync import __version__, clock
from seisync.errors import ConflictError
from seisync.geo.coverage import Coverage
from seisync.language import Message
from seisync.language.storing import Text, Worded
from seisync.model import Model
from seisync.pipeline.ledger import Vet
from seisync.pipeline.night.baseline import import_file
from seisync.pipeline.night.from_file import update_from_file
from seisync.pipeline.night.rehearsal import rehearsing
from seisync.pipeline.request import Request
from seisync.pipeline.uploads.choices import Choices
from seisync.quality import Check
from seisync.records.changes import Change
from seisync.reports import Outcome, RunReport
from seisync.store.journal import Status
from seisync.workspace import Workspace

_SHOWN_OF_A_KIND = 4


class Basis(Model):
    """What a plan stands on, apart from the file and the choices."""

    layer: str
    settings: str
    day: dt.date

    @classmethod
    def of(cls, workspace: Workspace, layer: str) -> "Basis":
        alteration = workspace.store.last_alterations().get(layer, "")
        return cls(
            layer=alteration, settings=f"{__version__} {workspace.config_hash}", day=clock.business_date()
        )


class RunDigest(Worded):
    """As much of a run's report as the page shows."""

    run_id: str
    status: Status
    verdict: Text
    messages: list[Text]
    """Why a step failed or was only replayed."""
    counts: dict[str, int]
    records_before: int | None
    records_after: int | None
    checks_passed: int
    failed_checks: list[Check]
    warnings: list[Text]
    changes: list[Change]
    """The first few of each kind. So are `questions`, which go to review."""
    questions: list[Change]


class DryRun(Worded):
    choices: Choices
    basis: Basis
    plan: str
    """A hash of all that the delivery would change and ask."""
    digest: RunDigest

    @property
    def may_be_published(self) -> bool:
        return self.digest.status == "planned"

    def why_outdated(self, workspace: Workspace) -> Message | None:
        now = Basis.of(workspace, self.choices.layer)
        if now.layer != self.basis.layer:
            return Message(
                "The layer has changed since this dry run. Do the dry run again before publishing."
            )
        if now.settings != self.basis.settings:
            return Message(
                "The settings have changed since this dry run. Do the dry run again before publishing."
            )
        if now.day != self.basis.day:
            return Message("This dry run is of an earlier day. Do the dry run again before publishing.")
        return None


def rehearse(workspace: Workspace, path: Path, choices: Choices, actor: str) -> DryRun:
    """Do a dry run of the delivery, and note its plan so that `publish` can insist on the same."""
    basis, plans = Basis.of(workspace, choices.layer), [""]

    def note(outcome: Outcome) -> None:
        if outcome.step.snapshot:
            plans.append(_hash_of_plan(outcome))

    with rehearsing(workspace, True) as rehearsal:
        report = _deliver(rehearsal, path, choices, actor, note, dry_run=True)
    return DryRun(choices=choices, basis=basis, plan=plans[-1], digest=digest_of(report))


def publish(
    workspace: Workspace, path: Path, dry_run: DryRun, actor: str, announce: Callable[[str], None]
) -> RunDigest:
    """Publish what was rehearsed, or else nothing. `announce` gets the run's id before anything changes."""
    if outdated := dry_run.why_outdated(workspace):
        raise ConflictError(outdated)

    # Another run may get in after that check, and the ledger would then plan again unseen.
    def insist(outcome: Outcome) -> None:
        if outcome.step.snapshot and _hash_of_plan(outcome) != dry_run.plan:
            raise ConflictError(
                Message(
                    "The delivery would no longer do what its dry run showed, so it was not published. "
                    "Do the dry run again."
                )
            )
        announce(outcome.step.run_id)

    return digest_of(_deliver(workspace, path, dry_run.choices, actor, insist, dry_run=False))


def _deliver(
    workspace: Workspace, path: Path, choices: Choices, actor: str, vet: Vet, *, dry_run: bool
) -> RunReport:
    options = choices.read_options()
    if choices.kind == "baseline":
        return import_file(
            workspace,
            path,
            choices.layer,
            options,
            date=choices.date,
            data_date=choices.data_date,
            new_ids=choices.new_ids,
            waivers=choices.waivers,
            actor=actor,
            vet=vet,
        )
    request = Request(
        date=choices.date,
        data_date=choices.data_date,
        mode=choices.mode,
        dry_run=dry_run,
        waivers=choices.waivers,
        actor=actor,
    )
    coverage = Coverage(divisions=choices.coverage) if choices.coverage else None
    return update_from_file(
        workspace, path, choices.layer, request, options, authority=choices.kind, coverage=coverage, vet=vet
    )


def _hash_of_plan(outcome: Outcome) -> str:
    def effect(change: Change) -> str:
        return json.dumps(
            [change.kind, change.record_id, change.old, change.new], sort_keys=True, default=str
        )

    stopped = outcome.step.status if outcome.step.status in ("blocked", "replayed") else ""
    questions = (f"{review.status} {effect(review.change)}" for review in outcome.reviews)
    lines = [stopped, *sorted(map(effect, outcome.changes)), *sorted(questions)]
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()


def digest_of(report: RunReport) -> RunDigest:
    outcomes = report.outcomes
    checks = [check for outcome in outcomes for check in outcome.checks]
    failed = {check.name: check for check in reversed(checks) if check.result == "failed"}
    sized = [outcome for outcome in outcomes if outcome.records_before is not None]
    return RunDigest(
        run_id=report.run.id,
        status=report.status,
        verdict=report.verdict,
        messages=[o.step.message for o in outcomes if o.step.message and o.step.status != "blocked"],
        counts=report.counts,
        records_before=sized[0].records_before if sized else None,
        records_after=sized[-1].records_after if sized else None,
        checks_passed=len({check.name for check in checks if check.result == "passed"} - failed.keys()),
        failed_checks=[
            check.model_copy(update={"failing_rows": ()})
            for check in sorted(failed.values(), key=lambda check: (not check.blocks, check.name))
        ],
        warnings=[warning for outcome in outcomes for warning in outcome.warnings],
        changes=_few_of_each(change for outcome in outcomes for change in outcome.changes),
        questions=_few_of_each(review.change for outcome in outcomes for review in outcome.reviews),
    )


def _few_of_each(changes: Iterable[Change]) -> list[Change]:
    seen, few = Counter[str](), []
    for change in changes:
        seen[change.kind] += 1
        if seen[change.kind] <= _SHOWN_OF_A_KIND:
            few.append(change)
    return few
