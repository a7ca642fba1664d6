"""The files of a version: its report, workbook, GeoPackage and manifest."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from seisync.clock import now
from seisync.files import write_text
from seisync.geo.shapes import Shapes, conform
from seisync.hazard.intensity import ROMAN
from seisync.language import Message, bilingual, clauses, either, show
from seisync.language.storing import add_wording
from seisync.pipeline.export.vector_files import VectorTable, write_vector
from seisync.reports.page import write_page
from seisync.risk.assessment import Assessment
from seisync.risk.chart import spectra_chart
from seisync.risk.headers import aliases, headed
from seisync.risk.inputs import Inputs
from seisync.risk.losses import stock
from seisync.risk.maps import assessment_maps, assessment_themes, districts_of, printed_maps, scenario_map
from seisync.risk.scenario import Scenario
from seisync.risk.summaries import area_name, damage_table, grade_basis, structure_names
from seisync.risk.versions import DIVISIONS, MANIFEST, changed_grades, new_version, previous_version
from seisync.tables import write_csv, write_xlsx

_PLACE = ["cell_id", "county_code", "town_code", "lon", "lat", "area_km2", "population", "site_class"]


def write_assessment(assessment: Assessment) -> Path:
    """Returns the new version's folder."""
    # It loads matplotlib and docxtpl, which take a second that a check of the inputs should not wait for.
    from seisync.risk.report import word_report

    inputs, damage = assessment.inputs, damage_table(assessment)
    themes, districts = assessment_themes(assessment), districts_of(inputs)
    with new_version(inputs, "results") as (draft, folder):
        previous = previous_version(folder.parent, inputs)
        changes = changed_grades(previous, assessment.divisions)
        manifest = _manifest(
            inputs,
            draft,
            folder,
            previous=previous.name if previous else None,
            notes=[*inputs.warnings, *inputs.notes, *grade_basis(inputs)],
        )
        remark = manifest["remark"]
        write_csv(assessment.divisions.assign(remark=remark), draft / DIVISIONS, bom=True)
        sheets = {bilingual("By division"): assessment.divisions, bilingual("Grade changes"): changes}
        in_chinese = [show(name, "zh") for name in damage["structure"]]
        sheets[bilingual("Damage")] = damage.assign(structure=in_chinese)
        if assessment.spectra is not None:
            write_csv(assessment.spectra.assign(remark=remark), draft / "spectra.csv", bom=True)
            sheets[bilingual("Spectra")] = assessment.spectra
        _workbook(draft / "risk.xlsx", sheets, manifest)
        _geopackage(draft / "risk.gpkg", assessment, manifest)
        maps = printed_maps(themes, inputs, districts, remark_of(inputs))
        (draft / "report.docx").write_bytes(word_report(assessment, maps, manifest, remark_of(inputs)))
        rows = assessment.divisions
        _page(
            draft,
            "risk.html",
            manifest,
            inputs,
            sheets=assessment_maps(themes, inputs, districts),
            spectra=None if assessment.spectra is None else spectra_chart(assessment.spectra),
            warnings=inputs.warnings,
            changes=changes.to_dict("records"),
            districts=rows_of(rows[rows["kind"] == "district"]),
            cities=rows_of(rows[rows["kind"] == "city"]),
            hazard=[
                (level, cells["pga_gal"].min(), cells["pga_gal"].max())
                for level, cells in assessment.cells.items()
            ],
            floor=list(
                zip(
                    structure_names(inputs),
                    stock(inputs.cells, inputs.require().structures)[0].sum(axis=0),
                    strict=True,
                )
            ),
            damage=damage.to_dict("records"),
            basis=grade_basis(inputs),
            area_km2=round(inputs.cells["area_km2"].sum()),
            population=round(inputs.cells["population"].sum()),
            sources=[(s.name, s.rates_per_year.sum()) for s in inputs.sources],
        )
    return folder


def write_scenario(scenario: Scenario) -> Path:
    """Returns the new version's folder."""
    inputs = scenario.inputs
    with new_version(inputs, "scenarios") as (draft, folder):
        manifest = _manifest(
            inputs, draft, folder, earthquake=scenario.earthquake, notes=[*scenario.notes, *inputs.notes]
        )
        labels = {name: layer.label_zh for name, layer in inputs.workspace.layers.items()}
        sheets = {
            bilingual("Zones"): scenario.zones,
            bilingual("By division"): scenario.divisions,
            bilingual("Facilities"): scenario.facilities.assign(
                layer=scenario.facilities["layer"].map(labels)
            ),
            bilingual("The earthquake"): pd.DataFrame([scenario.earthquake]),
        }
        _workbook(draft / "scenario.xlsx", sheets, manifest)
        _page(
            draft,
            "scenario.html",
            manifest,
            inputs,
            sheets=[scenario_map(scenario)],
            zones=rows_of(scenario.zones),
            facilities=rows_of(scenario.facilities),
            warnings=scenario.notes,
            roman=ROMAN,
        )
    return folder


def remark_of(inputs: Inputs) -> Message:
    """What every output must say of itself. Files have it in both languages at once."""
    marks = {
        "筛查结果 screening": True,
        "示例参数 illustrative parameters": inputs.parameters and inputs.parameters.illustrative,
        "合成数据 synthetic": inputs.workspace.settings.synthetic,
    }
    return clauses(*(either(mark, mark.split()[0]) for mark, applies in marks.items() if applies))


def _manifest(inputs: Inputs, draft: Path, folder: Path, **more: Any) -> dict[str, Any]:
    manifest = {
        "version": folder.name,
        "made_at": now().isoformat(timespec="seconds"),
        "county": inputs.county,
        "project": inputs.project,
        "remark": remark_of(inputs).english,
        "illustrative": bool(inputs.parameters and inputs.parameters.illustrative),
        "settings": inputs.workspace.settings.risk.model_dump(mode="json"),
        "inputs": [asdict(item) for item in inputs.items.values()],
    } | more
    write_text(draft / MANIFEST, json.dumps(add_wording(manifest), ensure_ascii=False, indent=1))
    return manifest


def _workbook(path: Path, sheets: Mapping[str, pd.DataFrame], manifest: dict[str, Any]) -> None:
    notes = pd.DataFrame({"note": [show(note, "zh") for note in manifest["notes"]]})
    tables = {**sheets, bilingual("Inputs"): _used(manifest), bilingual("Remarks"): notes}
    write_xlsx(
        {name: headed(table.assign(remark=manifest["remark"])) for name, table in tables.items()},
        path,
    )


def _geopackage(path: Path, assessment: Assessment, manifest: dict[str, Any]) -> None:
    def table(name: str, title: str, rows: pd.DataFrame, shapes: Shapes | None = None) -> VectorTable:
        rows = rows.assign(remark=manifest["remark"])
        kind = "table" if shapes is None else "polygon"
        return VectorTable(name, rows, rows.iloc[:, 0], kind, shapes, aliases(rows.columns), title=title)

    cells, polygons = assessment.inputs.cells[_PLACE], conform(assessment.inputs.shapes, "polygon")[0]
    tables = [
        table(f"cells_{level}", f"{level}% ({manifest['remark']})", cells.join(results), polygons)
        for level, results in assessment.cells.items()
    ]
    tables += [
        table("divisions", bilingual("By division"), assessment.divisions),
        table("inputs", bilingual("Inputs"), _used(manifest).astype("str")),
    ]
    write_vector(tables, path)


def _used(manifest: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(manifest["inputs"]).drop(columns="problem").convert_dtypes()


def rows_of(table: pd.DataFrame) -> list[dict[str, Any]]:
    return list(table.astype(object).where(table.notna(), None).to_dict("records"))


def _page(draft: Path, template: str, manifest: dict[str, Any], inputs: Inputs, **context: Any) -> None:
    workspace = inputs.workspace
    write_page(
        draft / "report.html",
        template,
        f"{workspace.region.name} {manifest['version']} ({manifest['remark']})",
        package="seisync.risk",
        shared="sheets.html",
        manifest=manifest,
        region=area_name(inputs),
        synthetic=workspace.settings.synthetic,
        labels={name: {"zh": layer.label_zh, "en": layer.label} for name, layer in workspace.layers.items()},
        **context,
    )
