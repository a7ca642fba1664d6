"""The risk report as a Word file, in the outline of Appendix A of Beijing's draft standard.

The figures, tables and maps are filled in. What only an author can say is marked for one.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import pandas as pd

from seisync.language import Message, listing
from seisync.risk.assessment import Assessment
from seisync.risk.losses import DAMAGED, GRADES
from seisync.risk.printing.content import PrintedMap
from seisync.risk.printing.figures import NO_DATA, people, rounded, square_metres, yuan
from seisync.risk.printing.outline import Column, Outline
from seisync.risk.printing.sheet import as_picture
from seisync.risk.printing.word import fill_template
from seisync.risk.summaries import area_name, damage_table, grade_basis, level_name

_LEVEL: Column = "level", Message("Probability level"), 6
_NAME: Column = "name", Message("Division assessed"), 4
_DAMAGE = (
    Message("Intact"),
    Message("Slightly damaged"),
    Message("Moderately damaged"),
    Message("Severely damaged"),
    Message("Destroyed"),
)


def word_report(
    assessment: Assessment, maps: Sequence[PrintedMap], manifest: dict[str, Any], marks: str
) -> bytes:
    inputs, divisions = assessment.inputs, assessment.divisions
    level, cells = inputs.workspace.settings.risk.map_level, inputs.cells
    mapped, damage = divisions[divisions["level"] == level], damage_table(assessment)
    districts = mapped[mapped["kind"] == "district"]
    values = {
        "area_name": area_name(inputs),
        "issue": Message(
            "Version {version}, made at {time}",
            version=manifest["version"],
            time=manifest["made_at"][:16].replace("T", " "),
        ),
        "warnings": [
            Message("This is a screening, not a certified assessment."),
            *[Message("The parameters are illustrative. Do not act on these losses.")]
            * manifest["illustrative"],
            *inputs.warnings,
        ],
        "area": Message(
            "The assessed area is about {area} km², with about {people} residents. It takes in {districts}.",
            area=rounded(cells["area_km2"].sum(), 3),
            people=people(cells["population"].sum()),
            districts=listing(districts["name"]),
        ),
        "sources": [{"name": it.name, "rate": rounded(it.rates_per_year.sum())} for it in inputs.sources],
        "inputs": [_input(item, assessment) for item in manifest["inputs"]],
        "notes": inputs.notes,
        "hazard": [
            {
                "level": level_name(key),
                "least": rounded(it["pga_gal"].min(), 3),
                "greatest": rounded(it["pga_gal"].max(), 3),
            }
            for key, it in assessment.cells.items()
        ],
        "damage": [
            {"level": level_name(row["level"]), "name": row["structure"]}
            | {it: square_metres(row[it]) for it in DAMAGED}
            for row in damage.to_dict("records")
        ],
        "basis": grade_basis(inputs),
        "divisions": _graded(divisions[divisions["kind"] != "town"]),
        "towns": _graded(mapped[mapped["kind"] == "town"]),
        "findings": _findings(districts, level),
        "maps": [as_picture(it, "zh") for it in maps],
    }
    return fill_template(_template(), values, "zh", marks)


def _input(item: dict[str, Any], assessment: Assessment) -> dict[str, str]:
    layers, name = assessment.inputs.workspace.layers, item["name"]
    source = (
        item["run_id"] or (item["sha256"] or assessment.inputs.workspace.settings.risk.attenuation or "")[:12]
    )
    return {
        "name": layers[name].shown_label
        if name in layers
        else Message("attenuation")
        if name == "attenuation"
        else name,
        "run": source if item["present"] else NO_DATA,
        "age": "—" if item["age_days"] is None else str(item["age_days"]),
        "year": str(item["year"] or "—"),
    }


def _graded(divisions: pd.DataFrame) -> list[dict[str, str]]:
    return [
        {
            "level": level_name(row.level),
            "name": row.name,
            # Rounding up could carry the figure past the bound of the grade beside it.
            "deaths": f"{int(row.deaths):,}",
            "injuries": rounded(round(row.injuries)),
            "loss": yuan(row.direct_loss_yuan),
            "death_grade": row.death_grade,
            "loss_grade": row.loss_grade,
        }
        for row in divisions.fillna({"death_grade": "—", "loss_grade": "—"}).itertuples()
    ]


def _findings(districts: pd.DataFrame, level: str) -> list[str]:
    return [
        Message(
            "{measure} at {level}: the gravest is {grade}, in {districts}.",
            measure=measure,
            level=level_name(level),
            grade=gravest,
            districts=listing(districts.loc[districts[column] == gravest, "name"]),
        )
        for column, measure in (
            ("death_grade", Message("Casualty grade")),
            ("loss_grade", Message("Loss grade")),
        )
        for gravest in [it for it in GRADES if it in set(districts[column])][-1:]
    ]


@cache
def _template() -> bytes:
    page = Outline("zh")

    def chapter(number: int, title: str, *, needs_author: bool = False) -> None:
        page.heading(Message("{number} {title}", number=number, title=title))
        if needs_author:
            page.text(Message("An author must complete this chapter."), "Notice")

    page.text(Message("{area}: seismic risk assessment", area="{{ area_name }}"), "Title")
    page.text("{{ issue }}", "Subtitle")
    page.values("warnings", "Notice")
    chapter(1, Message("The area"), needs_author=True)
    page.value("area")
    chapter(2, Message("Tectonic setting"), needs_author=True)
    sources = [("name", Message("Seismic source"), 2), ("rate", Message("Earthquakes a year"), 1)]
    page.table("sources", Message("Seismic source"), sources)
    chapter(3, Message("Data used"))
    ages = [("age", Message("Age (days)"), 1), ("year", Message("Year of figures"), 1)]
    page.table(
        "inputs", Message("Inputs"), [("name", Message("Input"), 2), ("run", Message("Run"), 2), *ages]
    )
    page.values("notes", "Note")
    chapter(4, Message("Probabilistic hazard"))
    motions = [("least", Message("Least PGA (gal)"), 4), ("greatest", Message("Greatest PGA (gal)"), 4)]
    page.table("hazard", Message("Surface PGA (gal)"), [_LEVEL, *motions])
    page.value("maps[0]", "Picture")
    chapter(5, Message("Building types and damage"), needs_author=True)
    damage = [(key, label, 4) for key, label in zip(DAMAGED, _DAMAGE, strict=True)]
    structure = "name", Message("Structure type"), 4
    page.table("damage", Message("Floor area by damage grade"), [(*_LEVEL[:2], 7), structure, *damage])
    chapter(6, Message("Risk and grades"))
    page.values("basis")
    graded = [
        _LEVEL,
        _NAME,
        ("deaths", Message("Deaths"), 3),
        ("injuries", Message("Injuries"), 3),
        ("loss", Message("Direct loss"), 3),
        ("death_grade", Message("Casualty grade"), 3),
        ("loss_grade", Message("Loss grade"), 3),
    ]
    page.table("divisions", Message("Cities and districts"), graded)
    page.table("towns", Message("Town or street"), graded)
    page.values("maps[1:]", "Picture")
    chapter(7, Message("Findings and advice"), needs_author=True)
    page.values("findings")
    return page.template()
