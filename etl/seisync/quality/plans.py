"""What the change gate measures of a plan: a common offset, and the shares that go missing or move."""

from collections.abc import Collection

from seisync.columns import among
from seisync.language import Message, template
from seisync.layers import Layer
from seisync.quality.measures import Measure, Measures, Summary, measure_share, tolerant
from seisync.quality.offset import measure_offset
from seisync.records.changes import Change
from seisync.update.events.plan import EventPlan
from seisync.update.plan import Plan

_NOT_IN_THIS_MODE = {
    "retire": template("this mode does not retire records"),
    "move": template("this mode does not move records"),
}


def measure_plan(plan: Plan, approved: Collection[Change], layer: Layer) -> Summary:
    """For `change_summary`. `approved` are the changes that would be published with no review."""
    positions = plan.positions
    unreviewed = among(
        positions["record_id"],
        [change.record_id for change in approved if change.kind in ("move", "reshape")],
    )
    known = positions["source_moved_m"].notna() | unreviewed
    moved = (positions["source_moved_m"] > layer.move_m) | unreviewed
    first = ~known & positions["distance_m"].notna()
    displaced = first & (positions["distance_m"] > layer.move_m)
    measures, limits = _measure_offsets(plan, layer), {}
    for column, kind, part, whole, wording, arguments in (
        (
            "missing_share",
            "retire",
            len(plan.newly_missing_ids),
            len(plan.judged_ids),
            template("{part:,} of {whole:,} covered records are newly missing ({share:.0%})"),
            {},
        ),
        (
            "moved_share",
            "move",
            moved.sum(),
            known.sum(),
            template("{part:,} of {whole:,} places seen before have moved ({share:.0%})"),
            {},
        ),
        (
            "displaced_share",
            "move",
            displaced.sum(),
            first.sum(),
            template(
                "{part:,} of {whole:,} newly matched records are over {move_m:g} m "
                "from the source's position ({share:.0%})"
            ),
            {"move_m": layer.move_m},
        ),
    ):
        if kind in plan.rules.kinds:
            measures[column] = measure_share(part, whole, wording, **arguments)
        else:
            measures[column] = Measure(None, Message(_NOT_IN_THIS_MODE[kind]))
        limits[f"max_{column}"] = tolerant(getattr(layer.gates, f"max_{column}"), whole, layer)
    return Summary("change_summary", measures, limits)


def measure_event_plan(plan: EventPlan, layer: Layer, *, is_first: bool = False) -> Summary:
    """For `change_events`: are the new events known ones, with their times read in the wrong zone?"""
    wording = template("{part:,} of {whole:,} new events are known ones, 8 hours out ({share:.0%})")
    shifted = measure_share(plan.zone_shifted, plan.unmatched, wording)
    if is_first:
        shifted = Measure(None, Message("the layer has no events to compare with"))
    # Any share of a large catalogue may overlap the layer, and chance gives under 1 in 100.
    limit = tolerant(layer.gates.max_zone_shifted_share, plan.unmatched, layer)
    return Summary("change_events", {"zone_shifted_share": shifted}, {"max_zone_shifted_share": limit})


def _measure_offsets(plan: Plan, layer: Layer) -> Measures:
    columns = ("common_offset_m", "offset_pairs")
    if layer.geometry == "none":
        return dict.fromkeys(columns, Measure(None, Message("this layer has no positions")))
    if not plan.has_positions:
        return dict.fromkeys(columns, Measure(None, Message("this delivery has no positions")))
    limits = layer.gates.min_offset_pairs, layer.gates.max_offset_m
    of_all = measure_offset(plan.positions, *limits)
    # Positions that the source itself gave can show that its datum has changed, but not that it is right.
    independent = plan.positions["independent"]
    witnessed = of_all if independent.all() else measure_offset(plan.positions[independent], *limits)
    offset = max(of_all, witnessed, key=lambda found: found.common_m or 0)
    words = witnessed.words
    if witnessed.common_m is not None:
        words = Message("{pairs:,} pairs", pairs=witnessed.pairs)
    elif of_all.pairs > witnessed.pairs:
        words = Message(
            "datum unverified: {own:,} of {pairs:,} matched records have their position from this source, "
            "so only another source or a surveyed table can confirm it",
            own=of_all.pairs - witnessed.pairs,
            pairs=of_all.pairs,
        )
    return {
        "common_offset_m": Measure(offset.common_m, offset.words),
        "offset_pairs": Measure(witnessed.pairs, words),
    }
