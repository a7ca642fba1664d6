"""The everyday operations for Python programs. `seisync` offers each of them under the same name.

None is named like a subpackage: importing `seisync.update` would overwrite a function called `update`.
Each imports what it needs when it is called, so that reading a file does not load the database's libraries.
"""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from seisync.clock import date_from
from seisync.errors import InputError, SeisyncError
from seisync.language import Message, listing

if TYPE_CHECKING:
    import datetime as dt
    from collections.abc import Collection, Sequence

    import pandas as pd

    from seisync.language import Language
    from seisync.pipeline import Decision, RecordEdit, Request
    from seisync.pipeline.reviews.rules import RulePreview, RuleSummary
    from seisync.pipeline.verify import Verification
    from seisync.reading import Reading, ReadOptions
    from seisync.records.changes import Review
    from seisync.records.rules import Conditions
    from seisync.reports import RunReport
    from seisync.reports.audit import AuditReport
    from seisync.reports.completeness import Completeness
    from seisync.risk.brief.archive import Filed
    from seisync.risk.earthquake import Earthquake
    from seisync.store import Run
    from seisync.workspace import Workspace


def open_workspace(folder: Path | str = ".") -> Workspace:
    """Open the workspace in `folder`, by default the current one.

        workspace = seisync.open_workspace("shanxi")

    Returns:
        The workspace, which most of the other functions take first.

    Raises:
        InputError: The folder has no `seisync.toml`, or that file has a mistake.
    """
    from seisync.workspace import Workspace

    return Workspace.open(folder)


def _opened(workspace: Workspace | Path | str) -> Workspace:
    return open_workspace(workspace) if isinstance(workspace, Path | str) else workspace


def _as_date(given: dt.date | str, argument: str) -> dt.date:
    return date_from(given, argument) if isinstance(given, str) else given


def create_workspace(
    folder: Path | str, region: str, *, database: str | None = None, schema: str = "seisync"
) -> Workspace:
    """Make a workspace with a commented configuration, as `seisync init` does.

        workspace = seisync.create_workspace("shanxi", "140000")

    Args:
        folder: Where to make it. Only its owner will be able to read it.
        region: The six-digit code of a province, prefecture or county.
        database: `postgresql://USER@HOST/DATABASE` for PostGIS. By default the data is in a GeoPackage.
        schema: The PostGIS schema to keep the data in.

    Returns:
        The new, empty workspace.

    Raises:
        InputError: The folder is already a workspace, or the code or the address cannot be used.
    """
    from seisync.workspace import Workspace

    return Workspace.create(folder, region, database, schema)


def run_night(
    workspace: Workspace | Path | str, request: Request | None = None, *, workers: int = 1
) -> RunReport:
    """Update every layer from its configured sources, then sync the evaluation projects.

        report = seisync.run_night(workspace, seisync.Request(dry_run=True))

    Unlike `seisync run`, it calls no webhook and makes no earthquake brief.

    Args:
        workspace: The workspace to update, or its folder.
        request: The date, layers, mode, county and waivers. By default today, and every layer.
        workers: How many layers to refresh at once. Above 1 it forks, so the caller must have no threads.

    Returns:
        The run's report. A source that fails or a layer that is blocked raises nothing, and stops no other:
        look at `status` and `exit_status`.

    Raises:
        InputError: No source is configured, or the request names an unknown layer, check or county.
    """
    from seisync import pipeline

    return pipeline.run_night(_opened(workspace), request, then=_sync_projects, workers=workers)


def _sync_projects(workspace: Workspace, night: Run) -> None:
    """The evaluation package is slow to load, and many workspaces have no project."""
    # `follow_night` will meet the same fault, and report it.
    with suppress(SeisyncError):
        if not workspace.project_names():
            return
    from seisync.evaluation.projects import follow_night

    follow_night(workspace, night)


def update_layer(
    workspace: Workspace | Path | str,
    file: Path | str,
    layer: str,
    request: Request | None = None,
    options: ReadOptions | None = None,
    *,
    source: str | None = None,
) -> RunReport:
    """Update one layer from one file, as `seisync update` does. It publishes everything or nothing.

        report = seisync.update_layer(workspace, "pois.csv", "hospital", options=ReadOptions(crs="gcj02"))

    Args:
        workspace: The workspace to update, or its folder.
        file: A file, a zip or a folder of tiles.
        layer: The layer's name or Chinese label.
        request: The mode, date, county and waivers, and whether it is a dry run.
        options: How to read the file, above all its coordinate system.
        source: The source that the file counts as. By default all the files of a layer count as one.

    Returns:
        The run's report. Its `status` is `blocked` if a quality gate refused the data.

    Raises:
        InputError: The layer is unknown, or the file or the request cannot be used.
    """
    from seisync import pipeline

    request = request or pipeline.Request()
    return pipeline.update_from_file(_opened(workspace), Path(file), layer, request, options, source=source)


def read_file(file: Path | str, layer: str | None = None, options: ReadOptions | None = None) -> Reading:
    """Read any supported file into records in CGCS2000. It needs no workspace.

        schools = seisync.read_file("schools.xlsx", "middle_school", ReadOptions(crs="gcj02")).records

    Args:
        file: A file, a folder or a zip.
        layer: A built-in layer whose fields and types apply. Without one, the rows are read as places.
        options: The coordinate system, encoding, sheet, columns and so on.

    Returns:
        `records` as a data frame, `quarantine` with the reason for each unusable row, and the row balance.

    Raises:
        InputError: The file as a whole is unusable or ambiguous.
    """
    from seisync.layers import find_layer
    from seisync.reading import ReadOptions, read_records
    from seisync.reading.places.exactness import with_exactness

    definition = find_layer(layer) if layer else None
    reading = read_records(file, definition, options or ReadOptions())
    return with_exactness(reading, definition) if not definition or definition.has_exactness else reading


def match_records(
    left: pd.DataFrame, right: pd.DataFrame, layer: str, *, vocabulary: Sequence[Path | str] = ()
) -> pd.DataFrame:
    """Find each record of `left` among those of `right`, with the nightly run's matcher.

        links = seisync.match_records(schools.records, pois.records, "middle_school")

    Args:
        left: The records to find, as `read_file` gives them.
        right: The records to look among.
        layer: The built-in layer that they belong to.
        vocabulary: TOML files of further words.

    Returns:
        `left_id`, `right_id`, `decision`, `score` and `reason`. Each left record has one `match` row, up to
        five `review` rows, or one `none` row.

    Raises:
        InputError: The layer is unknown, or a vocabulary file has a mistake.
    """
    from seisync import matching
    from seisync.layers import find_layer

    words = matching.load_vocabulary([Path(file) for file in vocabulary])
    return matching.match_records(left, right, find_layer(layer), vocabulary=words)


def list_reviews(
    workspace: Workspace | Path | str,
    layers: Sequence[str] | None = None,
    kind: str | None = None,
    statuses: Collection[str] | None = ("pending",),
    *,
    question: str | None = None,
) -> list[tuple[str, Review]]:
    """List the doubtful changes that wait for a person.

        for layer, review in seisync.list_reviews(workspace, kind="move"):
            print(layer, review.id)

    Args:
        workspace: The workspace to look in, or its folder.
        layers: Only these layers. By default, all.
        kind: Only this kind of change, such as `move` or `retire`.
        statuses: Those to list. None lists the decided reviews too.
        question: Only those that put this question, such as `same-place` or `closed`.

    Returns:
        Each review with the name of its layer. `review.id` is what a `Decision` names.

    Raises:
        InputError: A layer, the kind or the question is unknown.
    """
    from seisync.records.questions import Question
    from seisync.reports.outcome import COUNTED_AS

    if question and question not in list(Question):
        raise InputError(
            Message(
                "--question {question} is unknown. The questions are: {questions}.",
                question=question,
                questions=listing(Question),
            )
        )
    if kind and kind not in COUNTED_AS:
        wording = Message(
            "--kind {kind} is no kind of change. The kinds are: {kinds}.",
            kind=kind,
            kinds=listing(COUNTED_AS),
        )
        raise InputError(wording)
    workspace = _opened(workspace)
    names = [workspace.layer(name).name for name in layers or workspace.layers]
    found = [(name, item) for name in names for item in workspace.store.reviews(name, statuses)]
    found = [(name, item) for name, item in found if not question or item.question == question]
    return [(name, item) for name, item in found if kind in (None, item.change.kind)]


def preview_rule(workspace: Workspace | Path | str, layer: str, conditions: Conditions) -> RulePreview:
    """Say what a standing rule would do. Nothing is recorded.

        seisync.preview_rule(workspace, "hospital", seisync.Conditions(words=("口腔",))).reviews

    Args:
        workspace: The workspace to look in, or its folder.
        layer: The layer that the sites are to be kept out of.
        conditions: What a site must be for the rule to keep it out.

    Returns:
        The open `reviews` that it would close, and the `records` that look alike and stay as they are.

    Raises:
        InputError: The layer takes no rules, or the conditions are empty or name something unknown.
    """
    from seisync.pipeline.reviews import rules

    return rules.preview_rule(_opened(workspace), layer, conditions)


def add_rule(
    workspace: Workspace | Path | str,
    layer: str,
    conditions: Conditions,
    *,
    reason: str,
    actor: str | None = None,
) -> RunReport:
    """Record a standing rule that keeps sites from being added, and close the reviews that it answers.

        seisync.add_rule(workspace, "hospital", seisync.Conditions(words=("口腔",)), reason="no beds")

    Args:
        workspace: The workspace that holds the layer, or its folder.
        layer: The layer that the sites are to be kept out of.
        conditions: What a site must be for the rule to keep it out.
        reason: Why. It is kept with the rule.
        actor: Who made it, for the audit trail. By default the account that runs the program.

    Returns:
        The report of the run that recorded it.

    Raises:
        InputError: There is no reason, or `preview_rule` would refuse the conditions.
        ConflictError: A rule in force says the same.
    """
    from seisync.pipeline.reviews import rules

    return rules.add_rule(_opened(workspace), layer, conditions, reason=reason, actor=actor)


def list_rules(workspace: Workspace | Path | str) -> list[RuleSummary]:
    """List the standing rules, revoked or not, oldest first.

        for summary in seisync.list_rules(workspace):
            print(summary.rule.id)

    Args:
        workspace: The workspace to look in, or its folder.

    Returns:
        Each `rule`, with how many sites it `kept_out` of each source's last delivery.

    Raises:
        InputError: The folder is no workspace.
    """
    from seisync.pipeline.reviews import rules

    return rules.list_rules(_opened(workspace))


def revoke_rule(
    workspace: Workspace | Path | str, rule_id: str, *, reason: str, actor: str | None = None
) -> RunReport:
    """End a standing rule. The next run asks about the sites that it kept out, or adds them.

        seisync.revoke_rule(workspace, "HOS-RULE1", reason="the province now counts them")

    Args:
        workspace: The workspace that holds the rule, or its folder.
        rule_id: As `list_rules` gives it.
        reason: Why. It is kept with the rule.
        actor: Who revoked it, for the audit trail. By default the account that runs the program.

    Returns:
        The report of the run that recorded it.

    Raises:
        InputError: There is no such rule, or no reason.
        ConflictError: It has been revoked already.
    """
    from seisync.pipeline.reviews import rules

    return rules.revoke_rule(_opened(workspace), rule_id, reason=reason, actor=actor)


def decide_reviews(
    workspace: Workspace | Path | str,
    decisions: Sequence[Decision],
    *,
    actor: str | None = None,
    publish: bool = True,
) -> RunReport:
    """Accept, reject or reopen reviews, and publish the accepted changes.

        seisync.decide_reviews(workspace, [seisync.Decision(review_id="MID-R1", verdict="accept")])

    Args:
        workspace: The workspace that holds the reviews, or its folder.
        decisions: One for each review.
        actor: Who decided, for the audit trail. By default the account that runs the program.
        publish: False records the decisions and leaves their publication to the next run.

    Returns:
        The report of the run that recorded them.

    Raises:
        InputError: A review does not exist, or a decision does not suit it.
        ConflictError: Someone else decided one of them first. Nothing is recorded.
    """
    from seisync import pipeline

    return pipeline.decide(_opened(workspace), decisions, actor=actor, publish=publish)


def edit_record(
    workspace: Workspace | Path | str, edit: RecordEdit, *, actor: str | None = None
) -> RunReport | None:
    """Change, add, retire, merge or restore one record, as `seisync record` does.

        edit = seisync.RecordEdit(action="edit", record_id="HOS-000012", values={"beds": "90"}, reason="来函")
        seisync.edit_record(workspace, edit)

    Args:
        workspace: The workspace that holds the record, or its folder.
        edit: What to do, and why.
        actor: Who did it, for the audit trail. By default the account that runs the program.

    Returns:
        The run's report, whose `status` says whether a gate blocked it. None if nothing would change.

    Raises:
        InputError: A value or position cannot be used, or the action does not suit the record.
        ConflictError: The record is no longer as `edit.seen` says. Nothing is recorded.
    """
    from seisync import pipeline

    return pipeline.edit_record(_opened(workspace), edit, actor=actor)


def export_layer(
    workspace: Workspace | Path | str,
    layer: str,
    out: Path | str,
    as_of: dt.date | str | None = None,
    *,
    bom: bool = False,
    mapped: bool = False,
    headers: Language = "en",
) -> int:
    """Write a layer's active records in CGCS2000, as `seisync export` does.

        seisync.export_layer(workspace, "hospital", "hospitals.gpkg")

    Args:
        workspace: The workspace to export from, or its folder.
        layer: The layer's name or Chinese label.
        out: A .gpkg, .gdb, .shp, .geojson, .xlsx or .csv file.
        as_of: The layer as it was at the end of this day, such as "2026-03-01". By default, as it is now.
        bom: Mark a CSV file as UTF-8, for Excel and WPS.
        mapped: Use the agency's own names and codes from `seisync.toml`.
        headers: `zh` heads a table's columns with their Chinese labels.

    Returns:
        The number of records written.

    Raises:
        InputError: The layer, the date or the format is unknown, or the format cannot hold the records.
    """
    from seisync import pipeline

    day = None if as_of is None else _as_date(as_of, "as_of")
    return pipeline.export_layer(
        _opened(workspace), layer, Path(out), day, bom=bom, mapped=mapped, headers=headers
    )


def measure_completeness(
    workspace: Workspace | Path | str, layers: Sequence[str] = (), as_of: dt.date | str | None = None
) -> Completeness:
    """Count what each county has of each layer, and how old it is, as `seisync completeness` does.

        stale = [row for row in seisync.measure_completeness(workspace).rows if row.freshness != "fresh"]

    Args:
        workspace: The workspace to look in, or its folder.
        layers: Only these layers. By default, all that are in use.
        as_of: As things stood at the end of this day. By default, as they are now.

    Returns:
        `rows` for each layer and county, `apart` for records in no county, and each layer's `totals`.

    Raises:
        InputError: A layer is unknown, or the date cannot be read.
    """
    from seisync import pipeline

    day = None if as_of is None else _as_date(as_of, "as_of")
    return pipeline.completeness(_opened(workspace), layers, day)


def audit_period(
    workspace: Workspace | Path | str, first: dt.date | str, last: dt.date | str, *, actor: str | None = None
) -> AuditReport:
    """Write the audit report for a period into `reports/audits/`, as `seisync audit` does.

        assert seisync.audit_period(workspace, "2026-03-01", "2026-03-31").sound

    Args:
        workspace: The workspace to audit, or its folder.
        first: The period's first day.
        last: Its last day.
        actor: Who made the report. By default the account that runs the program.

    Returns:
        The report. Its `id` names its folder, and `sound` says whether `verify` passed.

    Raises:
        InputError: A date cannot be read, or the period is reversed or has not begun.
    """
    from seisync.evaluation.projects.verifying import verify_everything
    from seisync.pipeline.audit.making import make_audit

    start, end = _as_date(first, "first"), _as_date(last, "last")
    return make_audit(_opened(workspace), start, end, actor=actor, verify=verify_everything)


def verify_workspace(workspace: Workspace | Path | str, expected: Sequence[str] = ()) -> Verification:
    """Check the hash chains, the snapshots and the rows, in the evaluation projects too. It changes nothing.

        assert seisync.verify_workspace(workspace).sound

    Args:
        workspace: The workspace to check, or its folder.
        expected: Hashes kept from earlier checks, which the chain must still hold.

    Returns:
        `sound`, the `faults` with their remedies, and `head`, the hash to keep for next time.

    Raises:
        InputError: One of `expected` is no hash.
        TransientError: The database is busy or cannot be reached.
    """
    from seisync.evaluation.projects.verifying import verify_everything

    return verify_everything(_opened(workspace), expected)


def make_brief(
    workspace: Workspace | Path | str, earthquake: Earthquake, *, event: str | None = None
) -> Filed:
    """Assess an earthquake and write its brief, as `seisync brief` does.

        filed = seisync.make_brief(workspace, seisync.Earthquake(113.8, 39.95, 6.1))

    Args:
        workspace: The workspace, or its folder. It needs no layer.
        earthquake: The epicentre and the magnitude, with whatever else is known.
        event: The brief that this is a new version of. By default, the one that it repeats, if any.

    Returns:
        The new version's record, with its `zones`, its `notes` and its files' `paths`.

    Raises:
        InputError: There is no such event, or only one of the two is a drill.
    """
    from seisync.risk.brief import filing

    return filing.make_brief(_opened(workspace), earthquake, event=event)
