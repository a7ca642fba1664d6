"""What the change gate measures of names and values, and of the questions that a night would ask."""

from collections.abc import Mapping, Sequence

from seisync.geo.divisions import Divisions
from seisync.language import Message, template
from seisync.layers import Layer
from seisync.layers.definition import Field
from seisync.quality import mix_ups
from seisync.quality.measures import Measure, Summary, measure_share, tolerant
from seisync.quality.proposals import Overwrite, Proposals
from seisync.quality.rewording import bare, is_reworded

_SHARES = ("renamed_share", "overwritten_share", "replaced_share", "mixed_up_share")
_COLUMNS = (*_SHARES, "jumps", "tolerated_jumps", "new_reviews")
# From 1 ambulance to 6, or from 2 to none, is no leap.
_SMALL_COUNT = 10
# So few records may well all get new telephones, or one switchboard. As with volumes, ten are needed to tell.
_FEWEST_TEXTS = 10
_RENAMED = template("{part:,} of {whole:,} matched records would get another {field} ({share:.0%})")
_MIXED_UP = template(
    "{part:,} of {whole:,} records would take each other's {field}, or all the same one ({share:.0%})"
)

ByField = Mapping[str, Sequence[Overwrite]]


def unmeasured_values(reason: str) -> Summary:
    limits = {f"max_{column}": 0 for column in _COLUMNS}
    return Summary("change_values", dict.fromkeys(_COLUMNS, Measure(None, reason)), limits)


def measure_values(proposals: Proposals, divisions: Divisions) -> Summary:
    """For `change_values`."""
    layer, held = proposals.state.layer, proposals.held
    gates = layer.gates
    fields = [name for name in held if name not in layer.key and not layer.fields[name].derived]
    changed = {name: _real(proposals.overwrites.get(name, ()), layer, divisions) for name in fields}
    far = {name: _far(changed[name], layer.fields[name], layer) for name in fields if name != "name"}
    own = {name: [it for it in far[name] if _may_block(it, held[name])] for name in far}
    first = {name: [it for it in far[name] if not _may_block(it, held[name])] for name in far}
    mixed_up = {name: _mixed_up(changed[name], layer.fields[name], held[name]) for name in fields}

    measures, limits = {}, dict[str, float]()
    for column, by_field, share, wording in (
        ("renamed_share", {n: changed[n] for n in fields if n == "name"}, gates.max_renamed_share, _RENAMED),
        ("overwritten_share", own, gates.max_overwritten_share, _RENAMED),
        ("replaced_share", first, gates.max_overwritten_share, _RENAMED),
        ("mixed_up_share", mixed_up, gates.max_mixed_up_share, _MIXED_UP),
    ):
        measures[column], limits[f"max_{column}"] = _worst_field(by_field, held, share, wording, layer)

    numbers = [name for name in fields if is_amount(layer.fields[name])]
    leaps = [
        it
        for name in numbers
        for it in changed[name]
        if leaps_by(it, gates.max_jump_ratio, layer.fields[name])
    ]
    compared = max((held[name] for name in numbers), default=0)
    measures["jumps"] = measure_jumps(leaps, sum(held[name] for name in numbers), layer)
    limits["max_jumps"] = max(gates.tolerated_rows, int(gates.max_jump_share * compared))
    measures["tolerated_jumps"] = (
        measures["jumps"]
        if (measures["jumps"].value or 0) <= limits["max_jumps"]
        else Measure(None, Message("see change.jumps"))
    )
    measures["new_reviews"], limits["max_new_reviews"] = _measure_reviews(proposals)
    if "update" not in proposals.plan.rules.kinds:
        idle = Measure(None, Message("this mode overwrites nothing"))
        measures |= {column: idle for column in _COLUMNS if column != "new_reviews"}
    return Summary("change_values", measures, limits)


def is_amount(field: Field) -> bool:
    """Whether twice the number means twice as much, as it does not for an elevation or a bearing."""
    return field.type in ("integer", "real") and (field.minimum or 0) >= 0 and field.maximum != 360


def leaps_by(overwrite: Overwrite, ratio: float, field: Field) -> bool:
    """Whether a number rises or falls more than `ratio` times. A zero that gives way was often a blank."""
    low, high = sorted((abs(overwrite.old), abs(overwrite.new)))
    small = field.type == "integer" and high - low < _SMALL_COUNT
    return bool(overwrite.old and not small and high > ratio * low)


def measure_jumps(leaps: Sequence[Overwrite], compared: int, layer: Layer) -> Measure:
    """How many records have a number that leaps, of `compared` numbers."""
    if not compared:
        return Measure(None, Message("no number has an earlier one to compare with"))
    if not leaps:
        return Measure(0, Message("none of {compared:,} numbers jumps", compared=compared))
    records, first = len({(it.record_id, it.name) for it in leaps}), leaps[0]
    words = Message(
        "numbers jump in {records:,} records, such as {field} of {name}: {change}",
        records=records,
        field=layer.field_label(first.field),
        name=first.name,
        change=first.as_row()[first.field],
    )
    return Measure(records, words, [it.as_row() for it in leaps])


def _real(overwrites: Sequence[Overwrite], layer: Layer, divisions: Divisions) -> list[Overwrite]:
    """Without those that only write a text differently."""

    def reworded(it: Overwrite) -> bool:
        if it.field == "name" and layer.kind.known_by_name:
            return bare(it.old) == bare(it.new)  # the matcher has already told aliases from new names
        return layer.fields[it.field].type == "text" and is_reworded(it.field, it.old, it.new, divisions)

    return [it for it in overwrites if not reworded(it)]


def _far(overwrites: list[Overwrite], field: Field, layer: Layer) -> list[Overwrite]:
    """Every text counts. A number counts by how far it moves, and a date moves on by nature."""
    if field.type == "text":
        return overwrites
    ratio = layer.gates.max_revision_ratio
    return [it for it in overwrites if is_amount(field) and leaps_by(it, ratio, field)]


def _may_block(overwrite: Overwrite, held: int) -> bool:
    """Whether it counts towards the share that blocks, or only towards the one that warns."""
    # A register that meets an old table or a map corrects much of it, but moves none of it to other counties.
    if overwrite.field == "county_code":
        return True
    return not overwrite.first_meeting and (held >= _FEWEST_TEXTS or not isinstance(overwrite.new, str))


def _mixed_up(overwrites: list[Overwrite], field: Field, held: int) -> list[Overwrite]:
    exchanged = mix_ups.exchanged_texts if field.dtype == "str" else mix_ups.exchanged_numbers
    can_tell = held >= _FEWEST_TEXTS if field.type == "text" else field.type != "date"
    collapsed = mix_ups.collapsed(overwrites, held) if can_tell else []
    return max(exchanged(overwrites, held), collapsed, key=len)


def _worst_field(
    by_field: ByField, held: Mapping[str, int], share: float, wording: str, layer: Layer
) -> tuple[Measure, float]:
    """The share of the field that is furthest beyond its limit, or nearest to it, and that limit."""
    if not by_field:
        return Measure(None, Message("no matched record has a value to compare with")), share
    limits = {name: tolerant(share, held[name], layer) for name in by_field}
    worst = max(by_field, key=lambda name: len(by_field[name]) / held[name] / limits[name])
    if not by_field[worst]:
        records = max(held[name] for name in by_field)
        return Measure(0, Message("none among {records:,} matched records", records=records)), limits[worst]
    measure = measure_share(len(by_field[worst]), held[worst], wording, field=layer.field_label(worst))
    failing = [name for name in by_field if len(by_field[name]) / held[name] > limits[name]]
    rows = [it.as_row() for name in dict.fromkeys([worst, *failing]) for it in by_field[name]]
    return measure._replace(rows=rows), limits[worst]


def _measure_reviews(proposals: Proposals) -> tuple[Measure, int]:
    """The questions that doubt raises tonight, and how many a delivery of this size may raise.

    A review that the layer's approval settings ask for has no doubt, and is no sign of a bad delivery.
    """
    state, gates = proposals.state, proposals.state.layer.gates
    if proposals.routing is None:
        return Measure(None, Message("the reviews were not given")), gates.max_new_reviews
    asked = [review.change for review in proposals.raised if review.change.doubt]
    source = asked[0].source if asked else ""
    # At a first meeting every record may be in doubt, as those of a badly geocoded baseline are.
    strangers = len(proposals.plan.judged_ids.difference(state.links_of(source)["record_id"].to_numpy()))
    added = sum(change.kind == "add" and not change.doubt for change in proposals.changes)
    others = len(proposals.plan.judged_ids) - strangers + added
    allowed = gates.max_new_reviews * (1 if state.active else 2) + strangers
    allowed += int(gates.max_review_share * others)
    words = Message(
        "{reviews:,} new questions for a layer of {records:,} records",
        reviews=len(asked),
        records=len(state.active) + added,
    )
    rows = [{"name": change.name, "doubt": change.doubt} for change in asked]
    return Measure(len(asked), words, rows), allowed
