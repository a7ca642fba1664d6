"""Statuses, kinds and changes in words, for reports, pages and the terminal.

Each table gives the message for a value as it is stored: `STATUSES[step.status]`.
"""

from collections.abc import Mapping

from seisync.language import Language, Message, clauses, show, template
from seisync.layers import Layer
from seisync.reading.table import file_in_words as file_in_words
from seisync.records.changes import Change, Row


def _by_english(*words: Message) -> dict[str, Message]:
    return {word.english: word for word in words}


STATUSES = _by_english(
    Message("published"),
    Message("unchanged"),
    Message("blocked"),
    Message("replayed"),
    Message("planned"),
    Message("failed"),
)
"""Of a step or a run."""
REVIEW_STATUSES = _by_english(
    Message("pending"),
    Message("waiting"),
    Message("accepted"),
    Message("published"),
    Message("corrected"),
    Message("rejected"),
    Message("reverted"),
    Message("withdrawn"),
)
CHANGE_KINDS = _by_english(
    Message("import"),
    Message("add"),
    Message("restore"),
    Message("locate"),
    Message("fill"),
    Message("update"),
    Message("rename"),
    Message("move"),
    Message("reshape"),
    Message("retire"),
    Message("merge"),
    Message("match"),
    Message("edit"),
    Message("revert"),
)
CHECK_RESULTS = _by_english(
    Message("failed"),
    Message("waived"),
    Message("warning"),
    Message("passed"),
    Message("not applicable"),
)
"""The gravest first."""
STANDINGS = _by_english(
    Message("published"),
    Message("in review"),
    Message("not published"),
)
"""How far a change has got."""
MODES = _by_english(
    Message("full-load"),
    Message("change-detection"),
    Message("gap-fill"),
)
RUN_KINDS = {
    "nightly": Message("nightly run"),
    "update": Message("update run"),
    "import": Message("import run"),
    "decision": Message("decision run"),
    "rollback": Message("rollback run"),
    "adoption": Message("adoption run"),
}
COUNTS = {
    "imported": template("{n:,} imported"),
    "added": template("{n:,} added"),
    "restored": template("{n:,} restored"),
    "located": template("{n:,} located"),
    "filled": template("{n:,} filled"),
    "updated": template("{n:,} updated"),
    "renamed": template("{n:,} renamed"),
    "moved": template("{n:,} moved"),
    "reshaped": template("{n:,} reshaped"),
    "retired": template("{n:,} retired"),
    "merged": template("{n:,} merged"),
    "paired": template("{n:,} paired"),
    "edited": template("{n:,} edited"),
    "reverted": template("{n:,} reverted"),
}
"""Templates, by the name that a kind of change is counted under."""

_NOT_LISTED = ("lon", "lat", "geometry", "confirmed_by")


_OWN_COLUMNS = {
    "id": Message("Id"),
    "imported_id": Message("Imported id"),
    "origin": Message("Origin"),
    "merged_into": Message("Merged into"),
    "lon": Message("Longitude"),
    "lat": Message("Latitude"),
    "source_file": Message("File"),
    "source_row": Message("Row"),
    "county_doubt": Message("Doubt"),
}


def chinese_labels(layer: Layer | None) -> dict[str, str]:
    """What to call each column of a record, or of a source's row."""
    own = {column: show(wording, "zh") for column, wording in _OWN_COLUMNS.items()}
    return own | ({name: about.label_zh for name, about in layer.fields.items()} if layer else {})


def position_in_words(row: Row) -> str:
    return f"{row['lon']:.6f}, {row['lat']:.6f}" if None not in (row.get("lon"), row.get("lat")) else ""


def values_in_words(row: Row, labels: Mapping[str, str] | None = None) -> str:
    """A row's values and position. `labels` replace the names of its columns."""
    parts = [
        f"{(labels or {}).get(name, name)}: {value}"
        for name, value in row.items()
        if name not in _NOT_LISTED and not name.startswith("_") and value is not None
    ]
    return "; ".join(filter(None, [*parts, position_in_words(row)]))


def change_in_words(
    change: Change, language: Language = "en", labels: Mapping[str, str] | None = None
) -> str:
    """What a change does to its record, in a phrase. In English it is a message, which `show` translates."""
    phrase = _phrase(change, labels or {})
    return phrase if language == "en" else phrase.in_language(language)


def _phrase(change: Change, labels: Mapping[str, str]) -> Message:
    kind, position = change.kind, position_in_words(change.new)
    if kind == "move" and change.distance_m is not None:
        return Message("move {metres:,.0f} m to {position}", metres=change.distance_m, position=position)
    if kind == "rename":
        return Message("rename to {name}", name=change.new["name"])
    if kind == "merge":
        return Message("merge into {record}", record=change.new["merged_into"])
    if kind == "reshape":
        return Message("change the shape")
    if kind == "match":
        name = (change.source_record or {}).get("name")
        if len(change.candidates) > 1:
            return Message("pair with {name} (1 of {n} candidates)", name=name, n=len(change.candidates))
        return Message("pair with {name}", name=name)
    if kind in ("add", "import", "restore", "locate"):
        if position:
            return Message("{action} at {position}", action=CHANGE_KINDS[kind], position=position)
        return Message("{action}, with no position", action=CHANGE_KINDS[kind])
    if kind == "retire" or not change.new:
        return Message("retire" if kind == "retire" else "withdraw")
    return _new_values(change, labels)


def _new_values(change: Change, labels: Mapping[str, str]) -> Message:
    emptied = [
        Message("{field}: (empty)", field=labels.get(name, name))
        for name, value in change.new.items()
        if value is None and name != "lat" and not name.startswith("_")
    ]
    shape = Message("the shape") if change.new.get("geometry") else None
    action, now = CHANGE_KINDS[change.kind], clauses(shape, values_in_words(change.new, labels), *emptied)
    if before := values_in_words(change.old, labels):
        return Message("{action} {values} (was {before})", action=action, values=now, before=before)
    return Message("{action} {values}", action=action, values=now)
