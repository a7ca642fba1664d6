"""Statuses, kinds and changes in words, for reports, pages and the terminal.

Each table gives the message for a value as it is stored: `STATUSES[step.status]`.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from seisync.geo.exactness import COLUMN as EXACTNESS
from seisync.geo.exactness import LABELS_ZH, Exactness
from seisync.language import Language, Message, clauses, either, show, template, translate_stored
from seisync.layers import Layer
from seisync.reading.table import file_in_words as file_in_words
from seisync.records.changes import Change, Row
from seisync.records.record import is_from_address

if TYPE_CHECKING:
    from seisync.geo.divisions import Divisions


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
ROLES = {
    "part": Message("part or duplicate"),
    "other": Message("not of this class"),
    "unchosen": Message("of a kind not chosen"),
    "ruled_out": Message("kept out by a rule"),
    "listed_again": Message("a record's second listing"),
}
"""Of a row that was set aside."""
RUN_KINDS = {
    "nightly": Message("nightly run"),
    "update": Message("update run"),
    "import": Message("import run"),
    "decision": Message("decision run"),
    "rollback": Message("rollback run"),
    "adoption": Message("adoption run"),
    "edit": Message("editing run"),
    "geocoding": Message("geocoding run"),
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
    "geocoded": template("{n:,} placed from an address"),
    "unplaced": template("{n:,} taken off the map"),
}
"""Templates, by the name that a kind of change is counted under."""

_NOT_LISTED = ("lon", "lat", "geometry", "confirmed_by")


_OWN_COLUMNS = {
    "id": Message("Id"),
    "imported_id": Message("Imported id"),
    "origin": Message("Origin"),
    "merged_into": Message("Merged into"),
    EXACTNESS: Message("Position exactness"),
    "lon": Message("Longitude"),
    "lat": Message("Latitude"),
    "source_file": Message("File"),
    "source_row": Message("Row"),
    "county_doubt": Message("Doubt"),
    "doubt": Message("Doubt"),
}
# The codes that seisync itself writes into a field. No layer's definition lists them.
_OWN_CODES = {
    "time_precision": {
        "year": "年",
        "month": "月",
        "day": "日",
        "hour": "时",
        "minute": "分",
        "second": "秒",
    },
    "event_type": {
        "earthquake": "天然地震",
        "suspected collapse": "疑似塌陷",
        "suspected blast": "疑似爆破",
        "collapse": "塌陷",
        "rock burst": "矿震",
        "blast": "爆破",
        "other": "其他非天然地震",
    },
    "level": {
        "province": "省级",
        "prefecture": "地市级",
        "county": "县级",
        "zone": "功能区",
        "town": "乡镇级",
        "village": "村级",
    },
    "origin": {"import": "导入"},
    EXACTNESS: {each.value: label for each, label in LABELS_ZH.items()},
}


def chinese_labels(layer: Layer | None) -> dict[str, str]:
    """What to call each column of a record or of a source's row, and each code, under `column=code`."""
    labels = {column: show(wording, "zh") for column, wording in _OWN_COLUMNS.items()}
    for column, codes in _OWN_CODES.items():
        labels |= {f"{column}={code}": word for code, word in codes.items()}
    for name, field in layer.fields.items() if layer else ():
        labels[name] = field.label_zh
        for code, spellings in field.codes.items():
            # A code such as II is a numeral, which needs no translation.
            if code.islower() and (word := next((it for it in spellings if not it.isascii()), None)):
                labels[f"{name}={code}"] = word
    return labels


def value_in_chinese(column: str, value: object, labels: Mapping[str, str]) -> object:
    """A code or wording of ours in Chinese. Any other value stays as it is."""
    if not isinstance(value, str):
        return value
    if column == "county_doubt":
        return translate_stored(value, "zh")
    return labels.get(f"{column}={value}") or show(
        file_in_words(value) if column == "source_file" else value, "zh"
    )


def with_county_name(row: Row, divisions: Divisions) -> Row:
    """A row for showing, with its county's name after the code."""
    code = row.get("county_code")
    name = code and (divisions.name_of(code) or divisions.label_of(code).removesuffix(code).strip())
    return row | {"county_code": f"{code} {name}"} if name else row


def position_in_words(row: Row) -> str:
    return f"{row['lon']:.6f}, {row['lat']:.6f}" if None not in (row.get("lon"), row.get("lat")) else ""


def cell_in_words(value: object, labels: Mapping[str, str] | None, language: Language) -> object:
    """One side of a disagreement, which may be a position or several values."""
    if isinstance(value, dict):
        return show(values_in_words(value, labels), language)
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else value


def values_in_words(row: Row, labels: Mapping[str, str] | None = None) -> str:
    """A row's values and position. `labels` replace the names of its columns."""
    labels, english, chinese = labels or {}, [], []
    # Written out in both languages, since a message for each value of a province's changes would be slow.
    for name, value in row.items():
        if name not in _NOT_LISTED and not name.startswith("_") and value is not None:
            label = labels.get(name, name)
            english.append(f"{label}: {value}")
            chinese.append(f"{label}：{value_in_chinese(name, value, labels)}")
    position = [words] if (words := position_in_words(row)) else []
    return either("; ".join(english + position), "；".join(chinese + position))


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
    if kind == "rename" and position and change.distance_m is not None:
        return Message(
            "rename to {name}, and move {metres:,.0f} m", name=change.new["name"], metres=change.distance_m
        )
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
        if position and is_from_address(change.new):
            return Message(
                "{action} at {position}, from the address ({exactness})",
                action=CHANGE_KINDS[kind],
                position=position,
                exactness=Exactness(change.new[EXACTNESS]).in_words,
            )
        if kind == "locate" and not position:
            return Message("take away the position at {position}", position=position_in_words(change.old))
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
    if change.kind == "revert":
        action = either(action, show(Message("revert to"), "zh"))
    if before := values_in_words(change.old, labels):
        return Message("{action} {values} (was {before})", action=action, values=now, before=before)
    return Message("{action} {values}", action=action, values=now)
