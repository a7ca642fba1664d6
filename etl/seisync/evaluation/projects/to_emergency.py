"""Adds an approved project's boreholes, site classes and faults to the emergency database, as a gap-fill."""

import tempfile
from pathlib import Path

import geopandas as gpd
import shapely

from seisync.evaluation.dictionary import CRS
from seisync.evaluation.projects.area import area_of, borehole_collars
from seisync.evaluation.projects.faults import SAME_FAULT_M, alike_names
from seisync.evaluation.projects.project import Project
from seisync.evaluation.projects.records import shape_of
from seisync.evaluation.site_class import parse_site_class
from seisync.geo import shapes
from seisync.pipeline import Request, update_from_file
from seisync.reading import ReadOptions
from seisync.records.changes import Row
from seisync.reports import RunReport
from seisync.store.geopackage import VERSION
from seisync.workspace import Workspace

_BOREHOLE_FIELDS = {
    "name": "DrillHoleID",
    "depth_m": "DrillHoleDepth",
    "elevation_m": "DrillHoleElevation",
    "water_depth_m": "SteadyWaterLevelDepth",
    "vse_m_s": "EquivalentShearWaveVelocity",
    "overburden_m": "CoverLayerThickness",
}
_FAULT_FIELDS = {
    "name": "FaultName",
    "strike_text": "FaultStrike",
    "dip_direction_text": "FaultDip",
    "dip_text": "FaultDipAngle",
    "age_text": "LatestActiveAge",
}


def fill_emergency_layers(workspace: Workspace, project: Project, actor: str | None) -> list[RunReport]:
    """An ordinary `gap-fill` update, gates and all, for each layer that this approval has not yet reached."""
    if not (approval := project.approval()):
        return []
    step, reports = project.required_load().last_step, []
    for layer, gather in (("borehole", _boreholes), ("site_class", _site_classes), ("fault", _faults)):
        file = f"{project.name}-{approval.run_id}-{layer}.gpkg"
        passed = [s for s in workspace.store.steps(layer=layer) if s.status in ("published", "unchanged")]
        if any(s.snapshot and s.snapshot["origin"] == file for s in passed):
            continue
        if rows := gather(workspace, project, step):
            with tempfile.TemporaryDirectory() as scratch:
                gpd.GeoDataFrame(rows, crs=CRS).to_file(
                    path := Path(scratch, file), layer=layer, VERSION=VERSION
                )
                request, options = Request(mode="gap-fill", actor=actor), ReadOptions(crs="cgcs2000")
                reports.append(
                    update_from_file(workspace, path, layer, request, options, source=project.source)
                )
    return reports


def _boreholes(workspace: Workspace, project: Project, step: int) -> list[Row]:
    collars = borehole_collars(project, step)
    holes = [collars.get(row["DrillHoleID"], {}) | row for row in project.delivered_rows(30, step)]
    return [
        {ours: hole.get(theirs) for ours, theirs in _BOREHOLE_FIELDS.items()}
        | {"project": project.name, "site_class": parse_site_class(hole["SiteType"])}
        | {"geometry": shapely.Point(hole["DrillHoleLon"], hole["DrillHoleLat"])}
        for hole in holes
        if "DrillHoleLon" in hole
    ]


def _site_classes(workspace: Workspace, project: Project, step: int) -> list[Row]:
    return [
        {
            "name": f"{project.name} {row['SiteTypeSubzoneID']}",
            "site_class": parse_site_class(row["SiteType"]),
            "geometry": shape_of(row),
        }
        for row in project.delivered_rows(36, step)
    ]


def _faults(workspace: Workspace, project: Project, step: int) -> list[Row]:
    """The surveyed faults. One that the layer has by name and place would only be drawn a second time."""
    area, layer = area_of(project, project.facts()), workspace.layer("fault")
    records = workspace.store.state(layer).active.values()
    known: list[Row] = [row for row in records if row.name and "geometry" in row]
    found = []
    for number, prefix in ((13, "NearField"), (29, "TargetField")):
        for row in project.delivered_rows(number, step):
            fault = {ours: row.get(prefix + theirs) for ours, theirs in _FAULT_FIELDS.items()}
            if not fault["name"] or "geometry" not in row:
                continue
            namesakes = [other["geometry"] for other in known if alike_names(other["name"], fault["name"])]
            trace, *others = area.flatten(shapes.from_hex([row["geometry"], *namesakes]))
            if not any(trace.distance(other) <= SAME_FAULT_M for other in others):
                found.append(fault | {"reference": project.name, "geometry": shape_of(row)})
        # Only after the whole table, whose rows may be segments of one fault.
        known += [fault | {"geometry": fault["geometry"].wkb_hex} for fault in found]
    return found
