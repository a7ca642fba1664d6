"""Changes in words, for reports, pages and the terminal."""

from collections.abc import Mapping
from functools import partial

from seisync.language import Language, template, translate
from seisync.records.changes import Change, Row

_NOT_LISTED = ("lon", "lat", "geometry", "confirmed_by")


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
    """What a change does to its record, in a phrase."""
    say = partial(translate, language=language)
    kind: str = change.kind
    position = position_in_words(change.new)
    if kind == "move" and change.distance_m is not None:
        return say("move {n} m to {position}", n=f"{change.distance_m:,.0f}", position=position)
    if kind == "rename":
        return say("rename to {name}", name=change.new["name"])
    if kind == "merge":
        return say("merge into {record}", record=change.new["merged_into"])
    if kind == "reshape":
        return say("change the shape")
    if kind == "match":
        several = " (1 of {n} candidates)" if len(change.candidates) > 1 else ""
        name = (change.source_record or {}).get("name")
        return say(template("pair with {name}") + several, name=name, n=len(change.candidates))
    if kind in ("add", "import", "restore", "locate"):
        wording = "{words} at {position}" if position else template("{words}, with no position")
        return say(wording, words=say(kind), position=position)
    if kind == "retire" or not change.new:
        return say("retire" if kind == "retire" else "withdraw")
    emptied = [
        f"{(labels or {}).get(name, name)}: {say('(empty)')}"
        for name, value in change.new.items()
        if value is None and name != "lat" and not name.startswith("_")
    ]
    shape = say("the shape") if change.new.get("geometry") else ""
    now = "; ".join(filter(None, [shape, values_in_words(change.new, labels), *emptied]))
    before = values_in_words(change.old, labels)
    return f"{say(kind)} {now}" + (" " + say("(was {values})", values=before) if before else "")
