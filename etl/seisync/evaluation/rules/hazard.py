"""R54 to R58, and R77: sources, attenuation and bedrock motion."""

import numpy as np
import pandas as pd
import shapely

from seisync.errors import InputError
from seisync.evaluation.database import GEOMETRY
from seisync.evaluation.dictionary import tables
from seisync.evaluation.hazard_model import (
    AXES,
    MODEL_TABLES,
    recomputed_pga_gal,
    relations_are_named,
)
from seisync.evaluation.rules.levels import LEVELS, PGA_CONTOURS, SLOTS, at_level, spare_levels, yearly_rate
from seisync.evaluation.rules.project import HOLE, Breaches, ProjectTables, joined
from seisync.evaluation.rules.rule import rule
from seisync.evaluation.tolerances import ACCELERATION, CONTOUR, JUMP, RECOMPUTED, SAME_RATE, SLIVER
from seisync.hazard.attenuation import LARGE_ABOVE_MS, REGIONS, regional_pga
from seisync.language import Message, template

_MOTIONS = (
    (42, "BedrockPGA"), (43, "BedrockRS"), (48, "BedrockRS"), (49, "BedrockRS"),
    (50, "Amax"), (50, "AlphaMax"), (51, "Amax"), (51, "AlphaMax"),
)  # fmt: skip
# Pairs of levels whose contours are no lower in the second. 5% in 50 years is about 10% in 100.
_CONTOUR_ORDER = (
    ("50a5", "100a10"),
    ("100a10", "50a5"),
    ("50a5", "100a5"),
    ("100a10", "100a5"),
    ("100a5", "50a2"),
)
_FROM_THE_REPORT = Message("Copy the values again from the hazard analysis.")


@rule(
    "R54",
    "implied",
    (38, 39),
    Message("A statistical zone has usable rates, and holds its source zones in extent and in magnitude."),
    _FROM_THE_REPORT,
    SLIVER,
)
def source_zones(project: ProjectTables) -> Breaches:
    belts = project[38]
    yield from project.not_below(38, "Mo", "Mu")
    for field in ("bvalue", "V4"):
        yield from project.not_positive(38, field)
    outlines, sources = project.shapes(38), project.shapes(39)
    if len(outlines) == len(belts) > 0 and len(sources):
        shared = shapely.area(shapely.intersection(sources.to_numpy()[:, None], outlines.to_numpy()[None, :]))
        share = pd.Series(shared.max(axis=1) / shapely.area(sources.to_numpy()), index=sources.index)
        wording = template("No statistical zone holds more than {n}% of it.")
        yield from project.flag(39, GEOMETRY, share < 1 - SLIVER.share, wording, n=(100 * share).round(1))
        upper = pd.Series(belts["Mu"].to_numpy()[shared.argmax(axis=1)], index=sources.index).where(share > 0)
        mask = project[39]["Mu"][sources.index] > upper
        yield from project.flag(
            39, "Mu", mask, template("Its statistical zone goes up to only {n}."), n=upper
        )
    elif len(outlines) and len(sources):
        project.skipped.append(Message("a shape in table 38 or 39 cannot be measured"))


@rule(
    "R55",
    "implied",
    (39,),
    Message("A rupture direction is an angle, and its probability a fraction."),
    Message("Give the direction in degrees and the probability as a fraction of 1."),
)
def rupture_directions(project: ProjectTables) -> Breaches:
    yield from project.outside(39, "Direct1P", 0, 1)
    yield from project.outside(39, "Direction1", 0, 360)


@rule(
    "R56",
    "implied",
    AXES,
    Message(
        "A relation has the same periods on both axes, all coefficients, no step and no negative deviation."
    ),
    Message("Compare the coefficients with the published relation, and keep them if they are as published."),
    JUMP,
)
def attenuation(project: ProjectTables) -> Breaches:
    named = relations_are_named({table: project[table] for table in AXES})
    keys = {
        table: pd.MultiIndex.from_arrays(
            [
                project[table]["Period"],
                project[table]["Remarks"].fillna("").where(np.full(len(project[table]), named), ""),
            ]
        )
        for table in AXES
    }
    for table in project.filled(*AXES):
        frame, other = project[table], 41 if table == 40 else 40
        if project.filled(other):
            mask = frame["Period"].notna() & ~keys[table].isin(keys[other])
            yield from project.flag(
                table,
                "Period",
                mask,
                template("The other axis, in table {other}, lacks this period."),
                other=other,
            )
        fields = [f"{AXES[table]}Coefficient{name}" for name in ("C1", "C2", "C3", "C4", "C5", "C6", "C7")]
        for field in fields:
            if not tables()[table].fields[field].required:
                yield from project.flag(
                    table, field, frame[field].isna(), Message("The formulas need this coefficient.")
                )
        c1, c2, c3, c4 = (frame[field] for field in fields[:4])
        step = c3 - c1 + (c4 - c2) * LARGE_ABOVE_MS
        wording = template("The two formulas differ by {n} in lg Y at magnitude 6.5.")
        mask = JUMP.differs(step, 0) & ~_has_published_step(table, frame[fields[-2:]], step)
        yield from project.flag(table, fields[2], mask, wording, n=step.abs().round(3))
        deviation = f"{AXES[table]}StandardDeviation"
        yield from project.flag(table, deviation, frame[deviation] < 0, Message("It is negative."))


def _has_published_step(table: int, near_terms: pd.DataFrame, step: pd.Series) -> pd.Series:
    """Rows of a relation whose PGA has a step as published, as 青藏's long axis has, and that step too.

    C6 and C7 tell which relation it is, since they are the same at all its periods.
    """
    found = pd.Series(False, step.index)
    for relation in map(regional_pga, REGIONS):
        axis = relation.long if table == 40 else relation.short
        published = axis.a_large - axis.a_small + (axis.b_large - axis.b_small) * LARGE_ABOVE_MS
        is_its = ((near_terms - [axis.d, axis.e]).abs() < 5e-4).all(axis=1)
        found |= is_its & ~JUMP.differs(step, published) & (abs(published) > JUMP.amount)
    return found


@rule(
    "R57",
    "implied",
    (42, 43, 48, 49, 50, 51, 55, 57, 59, 60),
    Message("Rarer motion is no weaker, in the fields of a row and between sets of contours."),
    Message("Check that each value is under its own probability level."),
    SAME_RATE,
    CONTOUR,
)
def rarer_is_stronger(project: ProjectTables) -> Breaches:
    for table, prefix in _MOTIONS:
        levels = [level for level in LEVELS if prefix + level in tables()[table].fields]
        values = project[table][[prefix + level for level in levels]]
        before = values.ffill(axis=1).shift(axis=1)
        for field in values.columns[(values < before).any()]:
            wording = template("It is below {n}, the value at a more frequent level.")
            yield from project.flag(table, field, values[field] < before[field], wording, n=before[field])
        if table not in (48, 49):
            yield from _spares_in_order(project, table, f"Backup{prefix.removeprefix('Bedrock')}", values)
    for frequent, rare in _CONTOUR_ORDER:
        table, least = PGA_CONTOURS[rare], project[PGA_CONTOURS[frequent]]["ContourValue"].min()
        contours = project[table]["ContourValue"]
        if contours.max() < least * (1 - CONTOUR.share):
            wording = template(
                "All these contours are well below those of table {other}, which begin at {n}."
            )
            yield project.breach(
                table, contours.idxmax(), "ContourValue", wording, other=PGA_CONTOURS[frequent], n=least
            )


def _spares_in_order(project: ProjectTables, table: int, prefix: str, values: pd.DataFrame) -> Breaches:
    named, rates = spare_levels(project, table), np.array([yearly_rate(level) for level in LEVELS])
    for slot in SLOTS:
        spare = project[table][f"{prefix}{slot}"]
        rate = named[slot].map(yearly_rate, na_action="ignore").to_numpy(dtype=float)[:, None]
        excess = spare.to_numpy()[:, None] - values.to_numpy()
        rarer, commoner = rate < rates * (1 - SAME_RATE.share), rate > rates * (1 + SAME_RATE.share)
        mask = pd.Series(((rarer & (excess < 0)) | (commoner & (excess > 0))).any(axis=1), index=spare.index)
        wording = template("As the value for {level}%, it is out of order with the other levels.")
        yield from project.flag(table, f"{prefix}{slot}", mask, wording, level=named[slot])


@rule(
    "R58",
    "implied",
    (43, 42),
    Message("Every control point's spectrum has the same periods, and begins at that point's PGA."),
    _FROM_THE_REPORT,
    ACCELERATION,
)
def bedrock_spectra(project: ProjectTables) -> Breaches:
    spectra = project[43]
    given = spectra.dropna(subset=[HOLE, "Period"])
    counts = given.drop_duplicates([HOLE, "Period"])["Period"].value_counts()
    common = set(counts.index[2 * counts >= given[HOLE].nunique()])
    yield from project.flag(
        43, "Period", ~given["Period"].isin(common), Message("Most control points lack this period.")
    )
    for _, periods in given.groupby(HOLE)["Period"]:
        if lacking := sorted(common - set(periods)):
            yield project.breach(
                43,
                periods.index[0],
                HOLE,
                template("Its spectrum lacks the periods {periods} s."),
                periods=joined(lacking),
            )

    at_zero = given[given["Period"] == 0]
    peaks = project[42].dropna(subset=HOLE).drop_duplicates(HOLE)
    fields = {f"BedrockRS{level}": at_level(project, 42, "PGA", level) for level in LEVELS}
    fields |= {f"BackupRS{slot}": project[42][f"BackupPGA{slot}"] for slot in SLOTS}
    expected = (
        pd.DataFrame(fields)
        .loc[peaks.index]
        .set_axis(peaks[HOLE])
        .reindex(at_zero[HOLE])
        .set_axis(at_zero.index)
    )
    for field in fields:
        mask = ACCELERATION.differs(at_zero[field], expected[field])
        yield from project.flag(43, field, mask, template("The PGA in table 42 is {n}."), n=expected[field])


@rule(
    "R77",
    "implied",
    (42, *MODEL_TABLES),
    Message("Bedrock PGA is near the value recomputed from the project's own sources and coefficients."),
    Message(
        "Check the unit (cm/s2), the rates in table 38 and the coefficients against the hazard analysis."
    ),
    RECOMPUTED,
)
def recomputed_pga(project: ProjectTables) -> Breaches:
    points, fields = project.shapes(42), [f"BedrockPGA{level}" for level in LEVELS]
    # R19 reports shapes that cannot be measured.
    if points.empty:
        project.gave_up = Message("no control point of table 42 has a usable position")
        return
    if any(len(project.shapes(table)) < len(project[table]) for table in (38, 39)):
        project.gave_up = Message("a shape in table 38 or 39 cannot be measured")
        return
    if unplaced := len(project[42]) - len(points):
        project.skipped.append(Message("{points} control points have no usable position", points=unplaced))
    given = project[42].loc[points.index, fields]
    model = {n: project[n].set_axis(project.database.tables.get(n, project[n]).index) for n in MODEL_TABLES}
    far, expected = given > 0, given.copy()
    try:
        # The standard leaves open which relation was used, and where directions are counted from.
        for motions in recomputed_pga_gal(model, points.to_numpy(), [*map(yearly_rate, LEVELS)]):
            if not np.isfinite(motions).all():
                project.gave_up = Message("tables 38 to 41 give no finite motion")
                return
            far &= np.abs(np.log(given / motions)) > np.log(RECOMPUTED.amount)
            expected[:] = motions.round(1)
            if not far.any(axis=None):
                return
    except InputError as error:
        project.gave_up = Message("The bedrock PGA is not recomputed. {cause}", cause=error)
        return
    for field in fields:
        yield from project.flag(
            42, field, far[field], template("Tables 38 to 41 give about {n} cm/s2 here."), n=expected[field]
        )
