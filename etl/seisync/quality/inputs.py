"""What the input gate measures of a delivery: how much of it is usable, and how much of it there is."""

from collections.abc import Mapping

from seisync.geo.coverage import Coverage
from seisync.geo.region import Region
from seisync.language import Message, clauses, template
from seisync.layers import Layer
from seisync.quality.measures import Measure, Summary, measure_share, tolerant
from seisync.quality.volumes import VOLUME_COLUMNS, measure_volumes
from seisync.reading import Reading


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
        "quarantine_share": measure_share(
            quarantined,
            used + quarantined,
            template("{part:,} of {whole:,} rows are quarantined ({share:.0%})"),
        ),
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
