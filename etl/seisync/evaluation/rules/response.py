"""R67 to R74: surface motion, design spectra and contours."""

import pandas as pd

from seisync.evaluation.dictionary import CONTOURS, tables
from seisync.evaluation.rules.levels import (
    LEVEL,
    LEVELS,
    PGA_CONTOURS,
    SLOTS,
    SPARE_PGA_CONTOURS,
    TG_CONTOURS_AFTER,
    at_level,
    level_of,
)
from seisync.evaluation.rules.project import HOLE, Breach, Breaches, ProjectTables, absent, joined, worded
from seisync.evaluation.rules.rule import rule
from seisync.evaluation.tolerances import ACCELERATION, ALPHA, CONTOUR, DESIGN_RANGES
from seisync.language import Message, template

_PHASE = "RandomPhaseID"
_DESIGN = {50: "SubregionID", 51: HOLE}
_PARAMETER_SETS = [{name: name + level for name in DESIGN_RANGES} for level in LEVELS] + [
    {name: f"Backup{name}{slot}" for name in DESIGN_RANGES} for slot in SLOTS
]
_GRAVITY_GAL = (980, 1000)
_FROM_THE_ANALYSIS = Message("Copy the values again from the site response analysis.")


@rule(
    "R67",
    "implied",
    (48, 49, 45, 46),
    Message("Surface peaks and spectra cover the same runs, each with a soil model and a known input phase."),
    Message("Add the missing rows, or correct the borehole, level or phase."),
)
def runs(project: ProjectTables) -> Breaches:
    keys = {
        table: project[table][[HOLE, _PHASE]].assign(level=level_of(project[table][LEVEL]))
        for table in (48, 49)
    }
    # Table 48 as printed has no level.
    fields = (
        [HOLE, _PHASE, "level"]
        if all(each["level"].notna().all() for each in keys.values())
        else [HOLE, _PHASE]
    )
    for table, other in ((48, 49), (49, 48)):
        ours, theirs = keys[table][fields].dropna(), set(keys[other][fields].itertuples(index=False))
        if theirs:
            mask = pd.Series(
                [key not in theirs for key in ours.itertuples(index=False)], index=ours.index, dtype=bool
            )
            yield from project.flag(
                table,
                _PHASE,
                mask,
                template("Table {other} has no row for this borehole, level and phase."),
                other=other,
            )
        yield from project.unknown(table, HOLE, (46, HOLE))
        yield from project.unknown(table, _PHASE, (45, "BAccRandomPhaseID"))


@rule(
    "R68",
    "implied",
    (48,),
    Message("MeanPGA is the mean over the phases of one borehole and level."),
    _FROM_THE_ANALYSIS,
    ACCELERATION,
)
def mean_peaks(project: ProjectTables) -> Breaches:
    peaks = project[48]
    mean = peaks["PGA"].groupby([peaks[HOLE], level_of(peaks[LEVEL])]).transform("mean", skipna=False)
    mask = ACCELERATION.differs(peaks["MeanPGA"], mean)
    yield from project.flag(48, "MeanPGA", mask, template("The mean of the phases is {n}."), n=mean.round(2))


@rule(
    "R69",
    "implied",
    (48, 49),
    Message("A borehole's bedrock values are the same in all its rows."),
    Message("Repeat one value in all the borehole's rows."),
    ACCELERATION,
)
def bedrock_values(project: ProjectTables) -> Breaches:
    for table in project.filled(48, 49):
        for field in tables()[table].fields:
            if field.startswith("BedrockRS"):
                yield from project.varying(table, field, ACCELERATION)


@rule(
    "R70",
    "stated",
    (52, 50, 51),
    Message(
        "A surface time history names its sub-area or its borehole, whichever the design spectra are "
        "given for."
    ),
    Message("Fill in SubregionID for the spectra of table 50, or DrillHoleID for those of table 51."),
)
def history_places(project: ProjectTables) -> Breaches:
    if used := project.filled(*_DESIGN):
        fields = [_DESIGN[table] for table in used]
        mask = project[52][fields].isna().all(axis=1)
        yield from project.flag(
            52,
            fields[0],
            mask,
            template("It is empty, though the design spectra are in table {other}."),
            other=joined(used),
        )


@rule(
    "R71",
    "implied",
    (52, 48, 49, 50, 51),
    Message("A site response analysis ends in design spectra, and each surface time history belongs to one."),
    Message("Supply the design spectrum in table 50 or 51, or correct the reference."),
)
def design_spectra(project: ProjectTables) -> Breaches:
    if not (used := project.filled(*_DESIGN)):
        if project.filled(48, 49, 52):
            yield Breach(
                Message("There are surface motions, but neither table 50 nor table 51 has a row."), 50
            )
        return
    places = project[52][[_DESIGN[table] for table in used]]
    unknown = pd.DataFrame(
        {table: absent(places[_DESIGN[table]], project[table][_DESIGN[table]].dropna()) for table in used}
    )
    lost = unknown.sum(axis=1) == places.notna().sum(axis=1)
    for table in used:
        yield from project.flag(
            52, _DESIGN[table], lost & unknown[table], template("It is not in table {other}."), other=table
        )


@rule(
    "R72",
    "stated",
    _DESIGN,
    Message("The parameters of a design spectrum are of the kind and size that GB 18306 uses."),
    Message("Check the unit, and that the value is in its own column."),
)
def design_ranges(project: ProjectTables) -> Breaches:
    for table in project.filled(*_DESIGN):
        for fields in _PARAMETER_SETS:
            for name, field in fields.items():
                yield from project.outside(table, field, *DESIGN_RANGES[name])


@rule(
    "R73",
    "implied",
    _DESIGN,
    Message(
        "A design spectrum has all six parameters, T0 before Tg, a consistent AlphaMax and fractional "
        "damping."
    ),
    _FROM_THE_ANALYSIS,
    ALPHA,
)
def design_parameters(project: ProjectTables) -> Breaches:
    for table in project.filled(*_DESIGN):
        frame = project[table]
        yield from project.flag(
            table,
            "RSDampingRatio",
            frame["RSDampingRatio"] >= 1,
            Message("It is not a fraction such as 0.05."),
        )
        for fields in _PARAMETER_SETS:
            yield from project.partly_filled(table, fields.values())
            yield from project.not_below(table, fields["T0"], fields["Tg"])
            first, second = (frame[fields["Amax"]] * frame[fields["BetaMax"]] / g for g in _GRAVITY_GAL)
            alpha = frame[fields["AlphaMax"]]
            mask = ALPHA.differs(alpha, first) & ALPHA.differs(alpha, second)
            yield from project.flag(
                table, fields["AlphaMax"], mask, template("Amax and BetaMax give {n}."), n=first.round(3)
            )


@rule(
    "R74",
    "implied",
    (*CONTOURS, *_DESIGN),
    Message("A level has contours of both PGA and Tg, with values like those of its design spectra."),
    Message("Supply both sets of contours, in cm/s2 and in seconds, each in the table for its level."),
    CONTOUR,
)
def contours(project: ProjectTables) -> Breaches:
    both_kinds = project.filled(*range(53, 65)) and project.filled(*range(65, 77))
    for level, pga in (*PGA_CONTOURS.items(), *SPARE_PGA_CONTOURS.items()):
        tg = pga + TG_CONTOURS_AFTER
        for table, twin, parameter in ((pga, tg, "Amax"), (tg, pga, "Tg")):
            if not project.filled(table):
                continue
            if both_kinds and not project.filled(twin):
                yield Breach(
                    worded(
                        template("It is empty, though table {other} has contours for its level."), other=table
                    ),
                    twin,
                )
            design = pd.concat(
                at_level(project, each, parameter, level)
                if isinstance(level, str)
                else project[each][f"Backup{parameter}{level}"]
                for each in _DESIGN
            )
            low, high, values = design.min(), design.max(), project[table]["ContourValue"]
            mask = (values < low * (1 - CONTOUR.share)) | (values > high * (1 + CONTOUR.share))
            wording = template("The design spectra for this level range from {n} to {n_high}.")
            yield from project.flag(table, "ContourValue", mask, wording, n=low, n_high=high)
