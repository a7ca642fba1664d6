"""One layer from one file, with no configured source."""

import re
from pathlib import Path
from typing import Literal

from seisync import clock
from seisync.errors import InputError
from seisync.geo.coverage import Coverage
from seisync.language import Message
from seisync.pipeline.addresses.step import Geocoding
from seisync.pipeline.ledger import Ledger, Vet
from seisync.pipeline.night.jobs import Job, SnapshotInput, register_of
from seisync.pipeline.night.placing import publish_left_for_later, update_layer
from seisync.pipeline.night.rehearsal import note_queue, rehearsing
from seisync.pipeline.request import Request, check_data_date, check_request
from seisync.pipeline.runs import begin_run, finish_run, mark_unfinished
from seisync.reading import ReadOptions
from seisync.reports import RunReport
from seisync.workspace import Workspace
from seisync.workspace.settings import SOURCE_NAME


def update_from_file(
    workspace: Workspace,
    path: Path,
    layer_name: str,
    request: Request,
    options: ReadOptions | None = None,
    *,
    source: str | None = None,
    authority: Literal["poi", "register"] | None = None,
    coverage: Coverage | None = None,
    register: Path | None = None,
    vet: Vet | None = None,
) -> RunReport:
    """Update one layer from one file or folder of tiles, with no configured source.

    Files count as one source per layer, for links and volumes, unless `source` names one.
    """
    layer = workspace.layer(layer_name)
    check_request(workspace, request, [layer])
    if source is not None and (source == "import" or not re.fullmatch(SOURCE_NAME, source)):
        raise InputError(
            Message(
                "{source!r} cannot name a source. Use letters, digits, `-` and `_`, and not `import`.",
                source=source,
            )
        )
    configured = workspace.settings.sources.get(source or "")
    given = (options or ReadOptions()).model_dump(exclude_defaults=True)
    options = ReadOptions.model_validate(
        (configured.read_options(layer.name).model_dump() if configured else {}) | given
    )
    date = request.date or clock.business_date()
    check_data_date(request.data_date, date)
    parameters = request.model_dump(mode="json", exclude={"date", "actor"}) | {"layers": [layer.name]}
    parameters |= {
        "file": path.name,
        "source": source,
        "authority": authority,
        "register": register and register.name,
    }
    parameters |= {
        "coverage": coverage and coverage.divisions,
        **options.model_dump(mode="json", exclude_defaults=True),
    }

    with rehearsing(workspace, request.dry_run) as workspace:
        # Kept apart from any configured source's snapshots, or the next night would take it for a delivery.
        snapshots = workspace.snapshots
        snapshot = snapshots.add(f"file-{layer.name}", date, path).describing(request.data_date)
        delivered = SnapshotInput(snapshots, snapshot, options)
        listed = register and SnapshotInput(
            snapshots, snapshots.add(f"file-{layer.name}-register", date, register), ReadOptions()
        )
        job = Job(
            source=source or f"file-{layer.name}",
            input=delivered,
            mode=request.mode or layer.mode,
            authority=authority or (configured.authority_for(layer) if configured else None),
            night=date,
            reusable=False,
            coverage=coverage,
            register=listed or register_of(workspace, layer, date),
            county=request.county,
            waivers=request.waivers,
        )
        run = begin_run(workspace, "update", date, request.actor, parameters)
        mark_unfinished(workspace, run)
        ledger = Ledger(workspace, run, layer, vet)
        try:
            publish_left_for_later(ledger, ledger.steps())
        except Exception as error:  # as in a night, the report says why the layer was left alone
            ledger.record_failure(error)
        else:
            update_layer(ledger, job)
        Geocoding(workspace).place(ledger)
        note_queue(ledger)
        return finish_run(workspace, run)
