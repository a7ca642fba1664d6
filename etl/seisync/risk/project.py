"""An evaluation project's hazard model, read from its database."""

from dataclasses import dataclass

import pandas as pd

from seisync.errors import InputError
from seisync.evaluation.hazard_model import MODEL_TABLES, Relation, pga_of, project_relations, project_sources
from seisync.evaluation.projects import open_project
from seisync.evaluation.projects.records import layer_of, to_frame
from seisync.hazard import Source
from seisync.language import Message, listing
from seisync.records.state import natural_order
from seisync.store import Run
from seisync.workspace import Workspace

_CONTROL_POINTS = 42


@dataclass(frozen=True)
class ProjectModel:
    run: Run
    """The last that changed the project's tables 38 to 42."""
    step_id: int
    approved: bool
    sources: list[Source]
    relation: Relation
    control_points: pd.DataFrame
    """`code`, `lon` and `lat`."""


def read_project_model(workspace: Workspace, name: str) -> ProjectModel:
    """Raises InputError naming the table and row that cannot be used."""
    project, settings = open_project(workspace, name), workspace.settings.risk
    project.required_load()
    layers = {number: layer_of(number) for number in (*MODEL_TABLES, _CONTROL_POINTS)}
    names = {layer.name for layer in layers.values()}
    steps = [step for step in project.store.steps() if step.altered_state and step.layer in names]
    rows = {}
    for number, layer in layers.items():
        held = project.store.state(layer, steps[-1].id if steps else 0).active
        rows[number] = [held[id_] for id_ in sorted(held, key=natural_order)]
    tables = {number: to_frame(number, rows[number], (), {}) for number in MODEL_TABLES}
    sources = project_sources(tables, settings.directions_from)
    relation = _chosen(project_relations(tables), settings.relation)
    points = [(row["DrillHoleID"], row["lon"], row["lat"]) for row in rows[_CONTROL_POINTS] if "lon" in row]
    places = pd.DataFrame(points, columns=["code", "lon", "lat"]).astype({"lon": float, "lat": float})
    run = project.store.run(steps[-1].run_id)
    return ProjectModel(run, steps[-1].id, bool(project.approval()), sources, relation, places)


def _chosen(relations: dict[str, Relation], name: str | None) -> Relation:
    if name is None and len(relations) == 1:
        name = next(iter(relations))
    if name not in relations:
        known = listing(f'"{each}"' for each in relations)
        raise InputError(
            Message("Set relation in [risk] to one of the project's relations: {relations}.", relations=known)
        )
    pga_of(relations[name])  # Raises if there is none.
    return relations[name]
