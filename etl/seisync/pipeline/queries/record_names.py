"""Finding records by name, in every layer."""

from seisync.model import Model
from seisync.pipeline.queries.layer_rows import NO_COUNTY, layer_rows
from seisync.workspace import Workspace


class NamedRecord(Model):
    layer: str
    record_id: str
    name: str
    county_code: str | None
    status: str
    is_whole_name: bool
    """Whether the words are the whole of its name, or of a former one."""


def records_named(workspace: Workspace, name: str, layer_name: str | None = None) -> list[NamedRecord]:
    """The records whose name, or a former one, holds each word of `name`. Whole names come first."""
    used = {layer for layer, _ in workspace.store.tallies()}
    found = []
    for layer in [layer_name] if layer_name else [layer for layer in workspace.layers if layer in used]:
        rows = layer_rows(workspace, layer)
        if (hits := rows.named(name)).empty:
            continue
        hits = hits.assign(
            name=rows.records["name"].fillna(""), county=rows.counties, is_retired=rows.is_retired
        )
        found += [
            NamedRecord(
                layer=rows.layer.name,
                record_id=hit["id"],
                name=hit["name"],
                county_code=None if hit["county"] == NO_COUNTY else hit["county"],
                status="retired" if hit["is_retired"] else "active",
                is_whole_name=hit["is_whole"],
            )
            for hit in hits.to_dict("records")
        ]
    return sorted(found, key=lambda record: (not record.is_whole_name, record.status))
