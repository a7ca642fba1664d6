"""Changes in words, for reports and the terminal."""

from seisync.update.changes import Change, Row


def position_in_words(row: Row) -> str:
    return f"{row['lon']:.6f}, {row['lat']:.6f}" if row.get("lon") is not None else ""


def values_in_words(row: Row) -> str:
    hidden = ("lon", "lat", "confirmed_by")
    parts = [
        f"{name}: {value}"
        for name, value in row.items()
        if name not in hidden and name[0] != "_" and value is not None
    ]
    return "; ".join(filter(None, [*parts, position_in_words(row)]))


def change_in_words(change: Change) -> str:
    """What a change does to its record, in a phrase."""
    source_name = (change.source_record or {}).get("name")
    if change.kind == "move":
        return f"move {change.distance_m:,.0f} m to {position_in_words(change.new)}"
    if change.kind == "rename":
        return f"rename to {change.new['name']}"
    if change.kind == "merge":
        return f"merge into {change.new['merged_into']}"
    if change.kind == "match":
        others = f" (1 of {len(change.candidates)} candidates)" if len(change.candidates) > 1 else ""
        return f"pair with {source_name}{others}"
    if change.kind in ("add", "import", "restore", "locate"):
        place = position_in_words(change.new)
        return f"{change.kind} at {place}" if place else f"{change.kind}, with no position"
    if change.kind == "retire" or not change.new:
        return "retire" if change.kind == "retire" else "withdraw"
    before = values_in_words(change.old)
    return f"{change.kind} {values_in_words(change.new)}" + (f" (was {before})" if before else "")
