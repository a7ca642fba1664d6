"""What both the page and the Word report say of an assessment."""

import pandas as pd

from seisync.language import Message
from seisync.risk.assessment import Assessment
from seisync.risk.inputs import Inputs
from seisync.risk.losses import DAMAGED, damage_by_structure
from seisync.risk.structures import structure_types


def area_name(inputs: Inputs) -> str:
    region = inputs.workspace.region
    return (inputs.county and region.divisions.name_of(inputs.county)) or region.name


def level_name(key: str) -> Message:
    years, percent = key.split("a")
    return Message("{percent}% in {years} years", percent=percent, years=years)


def structure_names(inputs: Inputs) -> list[Message]:
    types = structure_types(inputs.workspace.layer("buildings"))
    return [types[name] for name in inputs.require().structures]


def damage_table(assessment: Assessment) -> pd.DataFrame:
    """Floor area in each damage grade, by level and by each structure type that the area has."""
    inputs, tables = assessment.inputs, []
    for level, cells in assessment.cells.items():
        area = damage_by_structure(inputs.cells, cells["intensity"].to_numpy(), inputs.require()).sum(axis=0)
        table = pd.DataFrame(area, columns=DAMAGED)
        table.insert(0, "structure", pd.Series(structure_names(inputs), dtype=object))
        table.insert(0, "level", level)
        tables.append(table[area.sum(axis=1) > 0])
    return pd.concat(tables, ignore_index=True)


def grade_basis(inputs: Inputs) -> list[str]:
    """What the grades are measured against. A town's changes with the area assessed."""
    by_gdp = inputs.workspace.settings.risk.loss_ratio_of == "gdp"
    return [
        Message(
            "A district's grades IV to I begin at 20, 50, 150 and 300 deaths, and at a direct loss of 15, "
            "25, 45 and 75% of {base}.",
            base=Message("its GDP") if by_gdp else Message("the value of its buildings and their contents"),
        ),
        Message(
            "The standard gives a city no bounds, so a district's are used. A city that was assessed only "
            "in part has no grade."
        ),
        Message(
            "A town's bounds of deaths are a district's, times its share of the {people:,.0f} residents of "
            "{area}. An assessment of another area can give the same town another grade.",
            people=inputs.cells["population"].sum(),
            area=area_name(inputs),
        ),
    ]
