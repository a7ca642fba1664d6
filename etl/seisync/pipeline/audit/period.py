"""What the history says of a period: its runs, what stopped them, and what was let through."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from seisync import clock
from seisync.language import Message, clauses, recalled
from seisync.pipeline.audit.changes import changes_by_word, review_times
from seisync.pipeline.queries.completeness import completeness
from seisync.pipeline.queries.overview import RunSummary, run_summaries
from seisync.pipeline.timeline import undone_step_ids
from seisync.quality import Check
from seisync.reports.audit import Deed, Period, Trouble, Waiver
from seisync.store import Run, Step
from seisync.workspace import Workspace

_DAY = dt.timedelta(1)
_ROUTINE = ("nightly", "decision")


def describe_period(workspace: Workspace, first: dt.date, last: dt.date) -> Period:
    """A run belongs to the period if it was dated or made in it, so a backdated run escapes no audit."""

    def is_inside(day: dt.date) -> bool:
        return first <= day <= last

    store, by_run = workspace.store, defaultdict(list)
    # Read before the runs, so that every step's run is among them though a night is under way.
    all_steps, summaries = store.steps(), run_summaries(workspace)
    runs = {summary.run.id: summary.run for summary in summaries}
    for step in all_steps:
        by_run[step.run_id].append(step)
    own = [
        summary
        for summary in summaries
        if is_inside(summary.run.date)
        or is_inside(_made_on(summary.run))
        # A later night that caught up has changed what held in the period.
        or any(is_inside(step.date) and step.status == "published" for step in by_run[summary.run.id])
    ]
    steps = [step for summary in own for step in by_run[summary.run.id]]
    by_layer, by_person = review_times(store, steps, first, last)
    due = _nights_due(workspace, list(runs.values()), first, last)
    nights = {run.date for run in runs.values() if run.kind == "nightly"}
    after = completeness(workspace, as_of=min(last, clock.business_date()))
    return Period(
        runs=Counter(summary.run.kind for summary in own),
        made_outside=[s.run.id for s in own if not (is_inside(s.run.date) and is_inside(_made_on(s.run)))],
        changed=changes_by_word(store, steps, runs, undone_step_ids(all_steps)),
        deeds=[
            _deed(summary, by_run[summary.run.id])
            for summary in own
            if _is_by_hand(summary.run, by_run[summary.run.id])
        ],
        troubles=_troubles(own, by_run),
        nights_due=len(due),
        nights_missed=[day for day in due if day not in nights],
        waivers=[waiver for summary in own for waiver in _waivers(summary.run, by_run[summary.run.id])],
        reviews_by_layer=by_layer,
        reviews_by_person=by_person,
        before=completeness(
            workspace, [total.layer for total in after.totals], max(first, dt.date.min + _DAY) - _DAY
        ),
        after=after,
    )


def _made_on(run: Run) -> dt.date:
    return clock.business_date(run.started_at)


def _nights_due(workspace: Workspace, runs: Sequence[Run], first: dt.date, last: dt.date) -> list[dt.date]:
    """From the first night ever run or, if sources wait and none has been, from the first run of any kind."""
    nights = [run.date for run in runs if run.kind == "nightly"]
    begun = nights or [_made_on(run) + _DAY for run in runs if workspace.settings.sources]
    today = clock.business_date()
    # Today's may be still to come.
    start, end = (
        max(first, min(begun, default=dt.date.max)),
        min(last, today if today in nights else today - _DAY),
    )
    return [start + offset * _DAY for offset in range((end - start).days + 1)]


def _is_by_hand(run: Run, steps: Sequence[Step]) -> bool:
    """Nights and decisions on reviews are many, and only counted. A standing rule is listed."""
    return run.kind not in _ROUTINE or any(step.rule for step in steps)


def _deed(summary: RunSummary, steps: Sequence[Step]) -> Deed:
    run = summary.run
    given = [str(run.parameters[name]) for name in ("file", "reason") if run.parameters.get(name)]
    said = [step.message for step in steps if step.message and step.status in ("published", "unchanged")]
    # A step's message may name what it reversed or ruled, with the reason. A delivery's says only how it ran.
    told = [] if "file" in run.parameters else said[:1]
    given = [text for text in given if not any(text in message for message in told)]
    return Deed(
        run=run.id,
        kind=run.kind,
        actor=run.actor,
        made_at=run.started_at,
        layers=summary.layers,
        subject=clauses(*map(recalled, told), *given),
        counts=summary.counts,
        rolled_back=summary.rolled_back,
    )


def _troubles(summaries: Sequence[RunSummary], by_run: Mapping[str, Sequence[Step]]) -> list[Trouble]:
    """A delivery that blocks every night for a month is one row."""
    stopped: dict[tuple[Any, str, str, str], dict[str, dt.date]] = defaultdict(dict)
    for summary in summaries:
        run = summary.run
        # A run whose task passed on a retry has not failed, though the failed step is kept.
        if summary.status in ("blocked", "failed"):
            causes = [
                (step.status, step.layer, step.source or "", step.message or "")
                for step in by_run[run.id]
                if step.status in ("blocked", "failed")
            ]
            for cause in causes or [(summary.status, "", "", Message("Its report has the cause."))]:
                stopped[cause][run.id] = run.date
        if summary.unfinished:
            stopped["unfinished", "", "", Message("The run died, or was still going.")][run.id] = run.date
    return [
        Trouble(status=status, layer=layer, source=source, cause=cause, dates=[*runs.values()], runs=[*runs])
        for (status, layer, source, cause), runs in stopped.items()
    ]


def _waivers(run: Run, steps: Sequence[Step]) -> Iterator[Waiver]:
    used = {
        (step.layer, check["name"]): check
        for step in steps
        for check in step.checks
        if check.get("waiver") and check["result"] == "failed"
    }
    by = {"run": run.id, "actor": run.actor}
    for (layer, name), check in used.items():
        yield Waiver(
            layer=layer,
            check=name,
            reason=check["waiver"],
            observed=Check.model_validate(check).observed,
            **by,
        )
    for name, reason in run.parameters.get("waivers", {}).items():
        if all(name != waived for _, waived in used):
            yield Waiver(layer="", check=name, reason=reason, observed=None, **by)
