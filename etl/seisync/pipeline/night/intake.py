"""Reads a job's snapshot, and settles what the job left to the file: its coverage and its authority."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd

from seisync.errors import InputError
from seisync.geo.coverage import Coverage
from seisync.language import Message, replacing_in_arguments
from seisync.layers import Authority
from seisync.pipeline import timeline
from seisync.pipeline.ledger import Ledger
from seisync.pipeline.night.jobs import Job, SnapshotInput
from seisync.pipeline.night.lineage import predecessors, source_name
from seisync.quality.volumes import under_todays_codes
from seisync.reading import Reading, read_records
from seisync.reading.options import ReadContext
from seisync.reading.places.exactness import with_exactness
from seisync.reading.places.reader import survey_tiles
from seisync.records.state import LayerState
from seisync.region.fitting import fit_to_region
from seisync.sources.origins import origin_in_words
from seisync.store import Step
from seisync.update.delivery import Delivery, sort_into_sites

_log = logging.getLogger(__name__)
_STRAY_ROWS = 5
_STRAY_SHARE = 0.01
"""Of the rows that the delivery has in its median county."""


@dataclass(frozen=True)
class Intake:
    reading: Reading
    coverage: Coverage
    earlier_volumes: dict[str, int]
    """Those of the source's last snapshot that passed."""
    authority: Authority
    in_part: tuple[str, ...] = ()
    """The counties that it has only stray rows in, and so does not cover."""


@dataclass(frozen=True)
class Sorted:
    delivery: Delivery
    register: pd.DataFrame | None
    """The institutions that the sites were held against, if the job has a register."""


def take_in(ledger: Ledger, job: Job, steps: Sequence[Step]) -> Intake:
    reading = read_input(ledger, job.input, misfiled=_is_from_a_map(ledger, job))
    coverage = job.coverage or job.input.snapshot.coverage or evident_coverage(ledger, reading)
    _log.info(
        Message(
            "{layer}: checking {rows:,} usable rows.",
            layer=ledger.layer.shown_name,
            rows=len(reading.records),
        )
    )
    divisions = ledger.workspace.region.divisions
    volumes = under_todays_codes(_last_volumes(job, steps), reading, divisions)
    authority = job.authority or ledger.layer.source_authority or _evident_authority(reading)
    return Intake(reading, coverage.renamed(divisions), volumes, authority)


def survey_input(jobs: Sequence[tuple[Ledger, Job]]) -> None:
    """Leave in the cache the rows that `take_in` will want of one snapshot's GeoPackages, for each job."""
    snapshots, snapshot = jobs[0][1].input.snapshots, jobs[0][1].input.snapshot
    names = [file.name for file in snapshot.files if file.name.lower().endswith(".gpkg")]
    context = ReadContext(None, None, snapshots.surveys(snapshot), False, snapshot.hash_of)
    readers = [
        (ledger.layer, job.input.options, replace(context, misfiled=_is_from_a_map(ledger, job)))
        for ledger, job in jobs
        if ledger.layer.kind.reader == "places"
    ]
    if names and readers:
        with snapshots.open(snapshot) as path:
            folder = path.parent if snapshot.entry else path
            survey_tiles({name: folder / name for name in names}, readers)


def _is_from_a_map(ledger: Ledger, job: Job) -> bool:
    return (job.authority or ledger.layer.source_authority) != "register"


def _last_volumes(job: Job, steps: Sequence[Step]) -> dict[str, int]:
    """Those of the source's newest snapshot that passed, with what late ones have added beyond its reach."""
    passed = [step for step in timeline.applied_steps(steps) if step.source == job.source and step.checks]
    if not passed:
        return {}
    newest = max(reversed(passed), key=lambda step: step.snapshot_date or job.night)
    late = passed[passed.index(newest) + 1 :]
    return {unit: rows for step in (*late, newest) for unit, rows in step.volumes.items()}


def sort_delivery(
    ledger: Ledger, job: Job, intake: Intake, state: LayerState, steps: Sequence[Step]
) -> Sorted:
    layer, reading, authority = ledger.layer, intake.reading, intake.authority
    register = _read_register(ledger, job.register) if job.register and authority == "poi" else None
    sites = sort_into_sites(reading.records, layer, authority, register, ledger.workspace.vocabulary)
    delivery = Delivery(
        source_name(ledger, job, authority, state),
        authority,
        sites,
        intake.coverage,
        quarantined=reading.quarantine,
        elsewhere=reading.elsewhere,
        succeeds=predecessors(ledger, job, authority, steps),
        placed_ids=reading.placed_ids,
        divisions=ledger.workspace.region.divisions,
        boundaries=ledger.workspace.region.boundaries,
    )
    return Sorted(delivery, register)


def without_stray_counties(job: Job, intake: Intake, sites: Sorted) -> tuple[Intake, Sorted]:
    """Where no coverage is declared, a handful of rows, none of the class, do not speak for their county."""
    codes, rows = intake.coverage.divisions, sites.delivery.records
    if not codes or job.coverage or job.input.snapshot.coverage:
        return intake, sites
    counties = rows["role"].isin(["site", "review"]).groupby(rows["county_code"]).agg(["size", "any"])
    is_few = counties["size"] <= max(_STRAY_ROWS, _STRAY_SHARE * counties["size"].median())
    strays = counties.index[is_few & ~counties["any"]]
    if not (in_part := tuple(code for code in codes if code in strays)):
        return intake, sites
    coverage = Coverage(divisions=tuple(code for code in codes if code not in in_part))
    sites = replace(sites, delivery=replace(sites.delivery, coverage=coverage))
    return replace(intake, coverage=coverage, in_part=in_part), sites


def read_input(ledger: Ledger, given: SnapshotInput, *, clip: bool = True, misfiled: bool = False) -> Reading:
    """A snapshot's records for the ledger's layer. Without `clip`, rows outside the region stay."""
    region, layer, snapshot = ledger.workspace.region, ledger.layer, given.snapshot
    _log.info(
        Message(
            "{layer}: reading {file} of {date}.",
            layer=layer.shown_name,
            file=origin_in_words(snapshot.origin),
            date=snapshot.date,
        )
    )
    with given.snapshots.open(snapshot) as path:
        try:
            reading = read_records(
                path,
                layer,
                given.options,
                region=region.code,
                divisions=region.divisions,
                surveys=given.snapshots.surveys(snapshot),
                misfiled=misfiled,
                hash_of=snapshot.hash_of,
            )
        except InputError as error:
            # The snapshot was opened in a temporary folder that means nothing to whoever reads this.
            raise InputError(replacing_in_arguments(str(error), str(path), snapshot.origin)) from error
    reading = with_exactness(reading, layer) if layer.has_exactness else reading
    return fit_to_region(reading, layer, region, clip=clip)


def evident_coverage(ledger: Ledger, reading: Reading) -> Coverage:
    """A delivery that declares no coverage covers its tiles, or else the divisions present in it."""
    if reading.tiles is not None:
        return Coverage(cells=reading.tiles)
    layer, codes = ledger.layer, reading.records["county_code"].dropna()
    if len(codes) < len(reading.records) / 2 or codes.empty or not layer.regional:
        return Coverage()
    # Among counties, a row known only by its province must not stand for the whole province.
    # In statistics it does, for the levels delivered, since a total is listed with all its parts.
    is_county = ~codes.str.endswith("00") | codes.isin(ledger.workspace.region.counties)
    counties = codes if layer.kind.has_totals else codes[is_county]
    return Coverage(
        divisions=tuple(sorted((counties if len(counties) >= len(codes) / 2 else codes).unique()))
    )


def _evident_authority(reading: Reading) -> Literal["poi", "register"]:
    records = reading.records
    return (
        "register" if records["register_id"].notna().mean() > 0.5 and records["lon"].isna().all() else "poi"
    )


def _read_register(ledger: Ledger, given: SnapshotInput) -> pd.DataFrame:
    records = read_input(
        ledger, replace(given, options=given.options.model_copy(update={"types": ()}))
    ).records
    if records.empty:
        raise InputError(
            Message(
                "The register {origin} lists no institution in this region. Check the file.",
                origin=given.snapshot.origin,
            )
        )
    return records
