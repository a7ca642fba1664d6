"""R59 to R63: how probability levels are named, and what each needs."""

import pandas as pd

from seisync.evaluation.rules import levels
from seisync.evaluation.rules.levels import (
    LEVEL,
    LEVELS,
    PGA_CONTOURS,
    SLOTS,
    SPARE_PGA_CONTOURS,
    TG_CONTOURS_AFTER,
    level_of,
)
from seisync.evaluation.rules.project import Breach, Breaches, ProjectTables, absent, unequal, unlike, worded
from seisync.evaluation.rules.rule import rule
from seisync.evaluation.tolerances import DURATION
from seisync.language import Message, template

_SPARE_CONTOURS = {
    table + shift: slot for shift in (0, TG_CONTOURS_AFTER) for slot, table in SPARE_PGA_CONTOURS.items()
}
_WITH_SPARES = (42, 43, 50, 51)
_FORMAT = r"[1-9][0-9]{0,4}a(?:[1-9][0-9]?(?:\.[0-9]{1,6})?|0\.[0-9]{0,5}[1-9])%"


def _unnamed(project: ProjectTables, *numbers: int) -> Breaches:
    for table in project.filled(*numbers):
        remarks = project[table]["Remarks"].fillna("")
        used = (
            [1] * len(remarks)
            if table in _SPARE_CONTOURS
            else levels.spares_filled(project, table).sum(axis=1)
        )
        named = pd.Series(list(map(levels.names_levels, remarks, used)), dtype=bool)
        yield from project.flag(
            table, "Remarks", ~named, Message("It does not name the probability level of each spare value.")
        )


def _misformatted(project: ProjectTables, *numbers: int) -> Breaches:
    for table in project.filled(*numbers):
        yield from project.flag(
            table, LEVEL, unlike(project[table][LEVEL], _FORMAT), Message("It is not written like 50a2%.")
        )


@rule(
    "R59",
    "stated",
    (42, 43, 51, 74, 75, 76),
    Message("Remarks say what probability the spare fields and the spare Tg contours stand for."),
    Message("List the levels in Remarks in the order of the spare fields, as in 50a5% 100a5%."),
)
def spares_named(project: ProjectTables) -> Breaches:
    yield from _unnamed(project, 42, 43, 51, 74, 75, 76)


@rule(
    "R60",
    "implied",
    (50, 42, 43, 51, *_SPARE_CONTOURS),
    Message(
        "The same goes for table 50 and the spare PGA contours, and each spare keeps one meaning in all "
        "tables."
    ),
    Message("List the levels in Remarks, and use each spare for one level throughout."),
)
def spares_consistent(project: ProjectTables) -> Breaches:
    yield from _unnamed(project, 50, *SPARE_PGA_CONTOURS.values())
    by_table = {table: levels.spare_levels(project, table) for table in project.filled(*_WITH_SPARES)}
    for slot in SLOTS:
        named = {table: frame[slot] for table, frame in by_table.items()}
        named |= {
            table: level_of(project[table]["Remarks"])
            for table, own in _SPARE_CONTOURS.items()
            if own == slot
        }
        # Each table has one vote, or the longest would decide.
        votes = [level for each in named.values() for level in each.dropna().unique()]
        if len(set(votes)) > 1:
            common = max(votes, key=votes.count)
            for table, each in named.items():
                wording = template("Elsewhere spare level {n} is {level}%.")
                yield from project.flag(
                    table, "Remarks", unequal(each, common), wording, n=slot, level=common
                )


@rule(
    "R61",
    "stated",
    (44, 45, 49, 52),
    Message("A probability level is written as years, the letter a, and a percentage."),
    Message("Write 2% in 50 years as 50a2%."),
)
def level_format(project: ProjectTables) -> Breaches:
    yield from _misformatted(project, 44, 45, 49, 52)


@rule(
    "R62",
    "implied",
    (48, 42, 44, 45, 49, 50, 51, 52, *PGA_CONTOURS.values()),
    Message(
        "Table 48 writes levels the same way, inputs have an envelope, and each level has bedrock values."
    ),
    Message("Correct the level, or add its values to the table that lacks them."),
)
def levels_supported(project: ProjectTables) -> Breaches:
    yield from _misformatted(project, 48)
    used = {table: level_of(project[table][LEVEL]) for table in (44, 45, 48, 49, 52)}
    if used[44].notna().any():
        yield from project.flag(
            45,
            LEVEL,
            absent(used[45], used[44].dropna()),
            Message("Table 44 has no envelope for this level."),
        )
    known = {level for level in LEVELS if project[42][f"BedrockPGA{level}"].notna().any()}
    spares = levels.spare_levels(project, 42)
    known |= {level for slot in SLOTS for level in spares[slot].dropna()}
    if not known:
        return
    wording = template("Table 42 has no bedrock values for {level}%.")
    for table, level in used.items():
        yield from project.flag(table, LEVEL, absent(level, known), wording, level=level)
    for lacking in (level for level in LEVELS if level not in known):
        for table in (50, 51):
            yield from project.flag(
                table, f"Amax{lacking}", project[table][f"Amax{lacking}"].notna(), wording, level=lacking
            )
        for table in project.filled(PGA_CONTOURS[lacking]):
            yield Breach(worded(wording, level=lacking), table)


@rule(
    "R63",
    "implied",
    (44,),
    Message("An envelope's rise and plateau fit within its duration."),
    Message("Give the plateau's length, not the time at which it ends."),
    DURATION,
)
def envelopes(project: ProjectTables) -> Breaches:
    strong = project[44]["AscendingTime"] + project[44]["SteadyTime"]
    mask = DURATION.exceeds(strong, project[44]["Duration"])
    yield from project.flag(
        44, "Duration", mask, template("The rise and the plateau alone take {n} s."), n=strong.round(3)
    )
