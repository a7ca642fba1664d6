"""R47 to R53: samples, their dynamic curves, and the soil models."""

from collections.abc import Iterable
from itertools import groupby

import pandas as pd

from seisync.evaluation.rules.project import HOLE, Breaches, ProjectTables, absent, unequal
from seisync.evaluation.rules.rule import rule
from seisync.evaluation.tolerances import DEPTH, GRAINS, RATIO
from seisync.language import Message, template

_SAMPLE, _LAYER = "SoilSampleID", "SoilLayerID"
_AS_THE_SAMPLE = Message("Copy the sample's number, borehole and depth from table 34.")
_NUMBER = r"([0-9]{1,6}(?:\.[0-9]{1,6})?)"


def _of_sample(project: ProjectTables, table: int, field: str) -> pd.Series:
    return project.lookup(project[table][_SAMPLE], 34, _SAMPLE, field)


@rule(
    "R47",
    "implied",
    (35, 34),
    Message("A dynamic curve belongs to a listed sample from the same borehole."),
    _AS_THE_SAMPLE,
)
def curve_samples(project: ProjectTables) -> Breaches:
    yield from project.unknown(35, _SAMPLE, (34, _SAMPLE))
    hole = _of_sample(project, 35, HOLE)
    yield from project.flag(
        35, HOLE, unequal(project[35][HOLE], hole), template("The sample is from borehole {name}."), name=hole
    )


@rule(
    "R48",
    "implied",
    (34,),
    Message("A sample's grain fractions make up 100%."),
    Message("Give each fraction as a percentage of the whole sample."),
    GRAINS,
)
def grain_fractions(project: ProjectTables) -> Breaches:
    fields = [f"Particle{number}Percent" for number in range(1, 6)]
    for field in fields:
        yield from project.flag(34, field, project[34][field] > 100, Message("It is more than 100%."))
    total = project[34][fields].sum(axis=1, skipna=False)
    yield from project.flag(
        34,
        fields[0],
        GRAINS.differs(total, 100),
        template("The five fractions add up to {n}."),
        n=total.round(3),
    )


@rule(
    "R49",
    "implied",
    (35, 47),
    Message(
        "With growing strain the modulus ratio never rises and damping never falls, and both are fractions."
    ),
    Message("Check the order of the points, and give ratios as fractions of 1."),
    RATIO,
)
def curves(project: ProjectTables) -> Breaches:
    def reversal(table: int, field: str, values: pd.Series, before: pd.Series) -> Breaches:
        if "Modulus" in field:
            mask, wording = RATIO.exceeds(values, before), template("It rises from {n} at the strain before.")
        else:
            mask, wording = RATIO.exceeds(before, values), template("It falls from {n} at the strain before.")
        yield from project.flag(table, field, mask, wording, n=before)

    points = project[35].dropna(subset=[_SAMPLE, "ShearStrain"]).sort_values([_SAMPLE, "ShearStrain"])
    for field in ("DynamicShearModulusRatio", "DampingRatio"):
        given = points.dropna(subset=field)
        yield from reversal(35, field, given[field], given.groupby(_SAMPLE)[field].shift())
    for prefix in ("DynamicShearModulusRatio", "SoilDampingRatio"):
        curve = project[47][[f"{prefix}{number}" for number in range(1, 9)]]
        before = curve.ffill(axis=1).shift(axis=1)
        for field in curve:
            yield from project.outside(47, field, 0, 1)
            yield from reversal(47, field, curve[field], before[field])


@rule(
    "R50",
    "stated",
    (46, 31),
    Message("A soil model's layer numbers grow with depth."),
    Message("Renumber the layers in order of depth."),
)
def model_order(project: ProjectTables) -> Breaches:
    # The table holds no depths, and the order of its rows proves nothing by itself.
    def soils(names: Iterable[object]) -> list[object]:
        return [name for name, _ in groupby(names)]

    model = project[46].dropna(subset=[HOLE, _LAYER])
    yield from project.flag(
        46, _LAYER, model.duplicated([HOLE, _LAYER]), Message("Another layer of the model has this number.")
    )
    logs = dict(iter(project[31].sort_values("StratumTopDepth").groupby(HOLE)["StratumName"]))
    for hole, listed in model.groupby(HOLE):
        numbered = listed.sort_values(_LAYER, kind="stable")
        open_ended, logged = numbered["LayerThickness"].isna().to_numpy(), soils(logs.get(hole, ()))
        if len(numbered) > 1 and open_ended[0] and not open_ended[1:].any():
            yield project.breach(
                46, numbered.index[0], _LAYER, Message("The half-space has the lowest number.")
            )
        elif soils(listed["SoilName"]) == logged != soils(numbered["SoilName"]):
            at = listed.index[listed.index != numbered.index][0]
            yield project.breach(
                46,
                at,
                _LAYER,
                Message("The numbers put the soils in another order than the log in table 31."),
            )


@rule(
    "R51",
    "implied",
    (46,),
    Message("Only the half-space under a soil model lacks a thickness."),
    Message("Fill in the layer's thickness."),
)
def model_thicknesses(project: ProjectTables) -> Breaches:
    model = project[46]
    mask = model["LayerThickness"].isna() & (model[_LAYER] < model.groupby(HOLE)[_LAYER].transform("max"))
    yield from project.flag(
        46, "LayerThickness", mask, Message("It is empty, though this is not the last layer.")
    )


@rule(
    "R52",
    "implied",
    (46, 47),
    Message("Each soil type in a model has its curves in table 47."),
    Message("Correct the soil type, or add its curves."),
)
def model_soils(project: ProjectTables) -> Breaches:
    yield from project.unknown(46, "SoilTypeID", (47, "SoilTypeID"))


@rule(
    "R53",
    "implied",
    (47, 34),
    Message("The curves of a tested soil cite a listed sample, at its depth and in its borehole."),
    _AS_THE_SAMPLE,
    DEPTH,
)
def soil_samples(project: ProjectTables) -> Breaches:
    types = project[47]
    ends = types["Depth"].str.extract(rf"{_NUMBER}(?:[^0-9.]+{_NUMBER})?").astype(float)
    shallowest, deepest = ends.min(axis=1), ends.max(axis=1)
    # These fields are mandatory, so borrowed curves carry some placeholder in them.
    tested = (deepest > 0) & types[_SAMPLE].str.contains("[1-9]", na=False) & bool(project.filled(34))
    mask = tested & absent(types[_SAMPLE], project[34][_SAMPLE].dropna())
    yield from project.flag(47, _SAMPLE, mask, template("It is not in table {other}."), other=34)
    depth, hole, label = (_of_sample(project, 47, field) for field in ("SampleDepth", HOLE, "FieldID"))
    mask = DEPTH.exceeds(depth, deepest) | DEPTH.exceeds(shallowest, depth)
    yield from project.flag(47, "Depth", mask, template("The sample was taken at {n} m."), n=depth)
    mask = unequal(types["DrillFieldID"], hole) & (types["DrillFieldID"] != label)
    yield from project.flag(
        47, "DrillFieldID", mask, template("The sample is from borehole {name}."), name=hole
    )
