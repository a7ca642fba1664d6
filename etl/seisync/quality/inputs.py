"""What the input gate measures of a delivery: how much of it is usable, and how much of it there is."""

from collections.abc import Mapping

import pandas as pd

from seisync.geo.coverage import Coverage
from seisync.geo.region import Region
from seisync.language import Message, clauses, template
from seisync.layers import Layer
from seisync.quality.measures import Measure, Summary, measure_share, tolerant
from seisync.quality.volumes import VOLUME_COLUMNS, measure_volumes
from seisync.reading import Reading
from seisync.reading.table import listed
from seisync.reading.unread_cells import in_rows


def measure_input(
    reading: Reading,
    coverage: Coverage,
    earlier: Mapping[str, int],
    layer: Layer,
    region: Region,
    *,
    is_baseline: bool,
) -> Summary:
    """For `input_summary`. Its limits serve `input_rows` too."""
    used, quarantined = len(reading.records), len(reading.quarantine)
    volumes, rows_before = measure_volumes(reading.records, coverage, earlier, region.divisions)
    measures = {
        "rows_used": Measure(used, _usable_rows(reading)),
        "quarantine_share": _unusable_share(reading),
        **volumes,
    }
    # A baseline may hold a site just over the border, which `input.county_position` then points out.
    prefix = "" if is_baseline or not layer.regional else region.code[:2]
    limits = {
        "min_volume_ratio": 1 - tolerant(1 - layer.gates.min_volume_ratio, rows_before, layer),
        "max_quarantine_share": tolerant(layer.gates.max_quarantine_share, used + quarantined, layer),
        "county_pattern": f"^{prefix}[0-9]{{{6 - len(prefix)}}}$",
    }
    # A baseline follows no delivery, so there are no volumes to compare.
    return Summary("input_summary", measures, limits, unchecked=VOLUME_COLUMNS if is_baseline else ())


def _unusable_share(reading: Reading) -> Measure:
    """A few bad cells cost only themselves. A mostly unreadable column is a fault of the file: it has
    slipped, or is in another unit, and then its readable cells cannot be trusted either."""
    quarantined = len(reading.quarantine)
    whole = len(reading.records) + quarantined
    cells = _in_unreadable_columns(reading)
    if cells.empty:
        return measure_share(
            quarantined, whole, template("{part:,} of {whole:,} rows are quarantined ({share:.0%})")
        )
    return measure_share(
        quarantined + len(cells.drop_duplicates(["source_file", "source_row"])),
        whole,
        template(
            "{part:,} of {whole:,} rows are quarantined or have a bad cell in {columns}, which is mostly "
            "unreadable ({share:.0%})"
        ),
        columns=listed(cells["column"].unique()),
    )


def _in_unreadable_columns(reading: Reading) -> pd.DataFrame:
    """The unread cells of each file's columns in which they outnumber the cells that were read."""
    cells, records = reading.unread_cells, reading.records
    if cells.empty:
        return cells
    cells = cells[in_rows(cells, records)]
    read = records.groupby("source_file")[list(cells["field"].unique())].count()
    return cells.groupby(["source_file", "field"]).filter(lambda own: len(own) > read.loc[own.name])


def _usable_rows(reading: Reading) -> Message:
    if not reading.rows_in:
        return Message("the delivery is empty: it has no rows")
    aside = [
        Message("{rows:,} {why_left_out}", rows=rows, why_left_out=why)
        for why, rows in reading.filtered.items()
        if rows
    ]
    if quarantined := len(reading.quarantine):
        aside.append(Message("{quarantined:,} quarantined", quarantined=quarantined))
    counts = {"used": len(reading.records), "rows_in": reading.rows_in}
    if not aside:
        return Message("{used:,} of {rows_in:,} rows are usable", **counts)
    return Message("{used:,} of {rows_in:,} rows are usable ({left_out})", left_out=clauses(*aside), **counts)
