"""R64 to R66: time histories and site spectra, recomputed from the workbooks."""

import logging
from itertools import combinations

import numpy as np
import pandas as pd

from seisync.evaluation.motion import correlation, residuals
from seisync.evaluation.rules.levels import LEVEL, level_of
from seisync.evaluation.rules.project import HOLE, Breaches, ProjectTables, unlike
from seisync.evaluation.rules.rule import rule
from seisync.evaluation.rules.targets import at_control_points, misfit, targets_by_row
from seisync.evaluation.rules.workbooks import POINTERS, folders_within, measured, read_columns
from seisync.evaluation.tolerances import (
    CORRELATION,
    END_DISPLACEMENT,
    END_VELOCITY,
    EXACT,
    FIT,
    FIT_BETWEEN,
    FIT_DENSE,
    SCALE,
)
from seisync.geo.distance import Floats
from seisync.language import Message, template

_log = logging.getLogger(__name__)

_PHASES = {45: "BAccRandomPhaseID", 52: "SAccRandomPhaseID"}
_FITS, _DRIFTS, _INDEPENDENT = "SuitableFittingError", "BaselineDrift", "SuitableCorrelation"
_ENGLISH = "[ -~]*"

Histories = dict[int, tuple[Floats, float]]
"""By row, the accelerations and their time step."""


@rule(
    "R64",
    "stated",
    (45, 49, 52, 43, 48, 50, 51),
    Message(
        "Series are in English-named workbooks in the archive, in cm/s2, and bear out their rows' flags."
    ),
    Message("Correct the name, folder, unit or flag, or generate the series again."),
    FIT,
    FIT_BETWEEN,
    FIT_DENSE,
    END_VELOCITY,
    END_DISPLACEMENT,
    CORRELATION,
    SCALE,
)
def claims(project: ProjectTables) -> Breaches:
    for table in project.filled(*POINTERS):
        yield from _addresses(project, table)
    for table in project.filled(*_PHASES):
        steps = project[table][POINTERS[table].abscissa]
        read, _ = read_columns(project, table, POINTERS[table].column)
        histories = {at: (numbers, steps[at]) for at, numbers in read.items() if steps[at] > 0}
        if project.archive.folder and (unread := len(steps) - len(histories)):
            project.skipped.append(
                Message(
                    "{histories} time histories of table {table} could not be read",
                    histories=unread,
                    table=table,
                )
            )
        _log.info(
            Message(
                "Recomputing {histories} time histories of table {table}.",
                histories=len(histories),
                table=table,
            )
        )
        yield from _fits(project, table, histories)
        yield from _drifts(project, table, histories)
        yield from _correlations(project, table, histories)
    yield from _spectrum_units(project)


def _addresses(project: ProjectTables, table: int) -> Breaches:
    frame, pointer = project[table], POINTERS[table]
    mask = unlike(frame[pointer.file], rf"[A-Za-z]{_ENGLISH}\.(?i:xlsx)")
    yield from project.flag(
        table,
        pointer.file,
        mask,
        Message("It is not an English name that starts with a letter and ends in .xlsx."),
    )
    for field in (pointer.route, pointer.sheet):
        yield from project.flag(
            table, field, unlike(frame[field], _ENGLISH), Message("The name is not in English.")
        )
    routes = frame[pointer.route]
    mask = routes.isin(
        [route for route in routes.dropna().unique() if folders_within(project, route) is None]
    )
    wording = Message("It is not a relative path that begins with the archive folder and stays in it.")
    yield from project.flag(table, pointer.route, mask, wording)


def _fits(project: ProjectTables, table: int, histories: Histories) -> Breaches:
    claimed, targets, unchecked = project[table][_FITS] == 1, targets_by_row(project, table), 0
    for at, (history, step_s) in histories.items():
        if not claimed[at]:
            continue
        if (worst := misfit(history, step_s, targets.get(at, ()))) is None:
            unchecked += 1
        elif worst[0] >= FIT.share:
            wording = template(
                "Recomputed, the spectrum misses its target by {n}% at a period of {n_period} s."
            )
            # No table holds the periods at which a design spectrum was matched, and ours may lie between.
            doubtful = table == 52 and worst[0] < FIT_BETWEEN.share
            percent, period_s = round(100 * worst[0], 1), worst[1]
            yield project.breach(table, at, _FITS, wording, doubtful=doubtful, n=percent, n_period=period_s)
        elif (dense := misfit(history, step_s, at_control_points(targets[at]))) and dense[
            0
        ] >= FIT_DENSE.share:
            wording = template(
                "It fits at the listed periods, but between them misses its target by {n}% at {n_period} s, "
                "one of the 72 control points of GB 17741."
            )
            percent, period_s = round(100 * dense[0], 1), round(dense[1], 3)
            yield project.breach(table, at, _FITS, wording, doubtful=True, n=percent, n_period=period_s)
    if unchecked:
        project.skipped.append(
            Message(
                "the fit of {histories} time histories of table {table} has no target spectrum to go by",
                histories=unchecked,
                table=table,
            )
        )


def _drifts(project: ProjectTables, table: int, histories: Histories) -> Breaches:
    for at, (history, _) in histories.items():
        velocity, displacement = residuals(history)
        drifts = velocity > END_VELOCITY.share or displacement > END_DISPLACEMENT.share
        if drifts and project[table][_DRIFTS][at] == 0:
            wording = template(
                "Recomputed, velocity ends at {n}% of its peak and displacement at {n_other}%."
            )
            yield project.breach(
                table, at, _DRIFTS, wording, n=np.round(100 * velocity), n_other=np.round(100 * displacement)
            )


def _correlations(project: ProjectTables, table: int, histories: Histories) -> Breaches:
    """Among the histories for one place and level. One phase is rightly used again at others."""
    frame = project[table].loc[list(histories)]
    sets = (
        frame.reindex(columns=[HOLE, "SubregionID"])
        .assign(level=level_of(frame[LEVEL]))
        .dropna(subset="level")
    )
    phases, closest = frame[_PHASES[table]].to_dict(), dict[int, tuple[float, int]]()
    for _, rows in sets.groupby(list(sets), dropna=False):
        for at, other in combinations(rows.index, 2):
            if phases[at] != phases[other]:
                likeness = abs(correlation(*histories[at], *histories[other]))
                closest[at] = max(closest.get(at, (0, other)), (likeness, other))
                closest[other] = max(closest.get(other, (0, at)), (likeness, at))
    for at, (likeness, other) in sorted(closest.items()):
        if likeness >= CORRELATION.amount and frame[_INDEPENDENT][at] == 1:
            wording = template("Recomputed, its correlation with the history of row {n_row} is {n}.")
            yield project.breach(
                table, at, _INDEPENDENT, wording, n_row=project.row(table, other), n=round(likeness, 3)
            )


def _spectrum_units(project: ProjectTables) -> Breaches:
    column = POINTERS[49].column
    read, _ = read_columns(project, 49, column)
    peak = measured(project, 49, {at: numbers.max() for at, numbers in read.items()})
    ours, theirs = (project[table][HOLE] + " " + level_of(project[table][LEVEL]) for table in (49, 48))
    pga = project[48]["PGA"].groupby(theirs).median().reindex(ours).set_axis(peak.index)
    mask = (pga > 0) & ((peak > SCALE.amount * pga) | (peak < pga / SCALE.amount))
    wording = template("The spectrum peaks at {n} where the PGA is {n_pga}, so it is not in cm/s2.")
    yield from project.flag(49, column, mask, wording, n=peak, n_pga=pga)


@rule(
    "R65",
    "implied",
    POINTERS,
    Message(
        "Each row leads to a column with as many numbers as it says, at a positive step or at rising periods."
    ),
    Message("Make the row's folder, file, sheet, column and counts agree with the workbook."),
)
def series_exist(project: ProjectTables) -> Breaches:
    for table in project.filled(*POINTERS):
        pointer = POINTERS[table]
        yield from project.not_positive(table, pointer.points)
        read, faults = read_columns(project, table, pointer.column)
        yield from faults
        yield from _counted(
            project, table, read, template("The column holds {n} numbers below the header rows.")
        )
        if table in _PHASES:
            yield from project.not_positive(table, pointer.abscissa)
        else:
            periods, more = read_columns(project, table, pointer.abscissa)
            yield from (fault for fault in more if fault.field == pointer.abscissa)
            yield from _periods(project, periods, read)


def _counted(project: ProjectTables, table: int, read: dict[int, Floats], wording: str) -> Breaches:
    field = POINTERS[table].points
    count = measured(project, table, {at: len(numbers) for at, numbers in read.items()})
    mask = EXACT.differs(count, project[table][field]) & (project[table][field] > 0)
    yield from project.flag(table, field, mask, wording, n=count)


def _periods(project: ProjectTables, periods: dict[int, Floats], amplitudes: dict[int, Floats]) -> Breaches:
    frame, field = project[49], POINTERS[49].abscissa
    same = frame[field] == frame[POINTERS[49].column]
    yield from project.flag(49, field, same, Message("Periods and amplitudes are given the same column."))
    uneven = {at: each for at, each in periods.items() if len(each) != len(amplitudes.get(at, ()))}
    yield from _counted(project, 49, uneven, template("The column of periods holds {n} numbers."))
    rising = pd.Series(
        {at: each[0] >= 0 and (np.diff(each) > 0).all() for at, each in periods.items() if not same[at]},
        dtype=bool,
    )
    yield from project.flag(49, field, ~rising, Message("The periods in this column do not rise."))


@rule(
    "R66",
    "implied",
    _PHASES,
    Message("A time history's flags say that it fits, does not drift and is independent."),
    Message("Replace the time history with one that passes."),
)
def flags(project: ProjectTables) -> Breaches:
    for table in project.filled(*_PHASES):
        for field, bad, wording in (
            (_FITS, 0, Message("The row says that the history does not fit its target.")),
            (_DRIFTS, 1, Message("The row says that the baseline drifts.")),
            (_INDEPENDENT, 0, Message("The row says that the history is too like another.")),
        ):
            yield from project.flag(table, field, project[table][field] == bad, wording)
