"""Earthquakes for tables 10, 11, 18 and 19. The emergency layer is in UTC, and the tables in Beijing time."""

import datetime as dt
from collections.abc import Mapping, Sequence

import pandas as pd
import shapely

from seisync.evaluation.dictionary import EARTHQUAKE_PREFIXES
from seisync.evaluation.projects.area import Area
from seisync.evaluation.projects.magnitudes import delivered_magnitude, magnitude_of, may_be_alike
from seisync.evaluation.projects.offers import Offer, Offers, fit_to_table
from seisync.evaluation.projects.records import SYNCED_FROM, is_synced
from seisync.evaluation.tolerances import EPICENTRE, MAGNITUDE
from seisync.language import Message, clauses, sentences
from seisync.layers.definition import EventRules
from seisync.reading.cells.event_times import in_utc, parse_written
from seisync.reading.cells.time_zones import BEIJING_MIN, FIRST_INSTRUMENTS, parts_in_beijing
from seisync.records.changes import Row, rows_of
from seisync.records.state import LayerState
from seisync.update.events.association import choose_pairs, find_candidates, in_words, spans
from seisync.update.modes import MODES
from seisync.workspace.evaluation import EvaluationSettings

_DESTRUCTIVE, _NEAR_DESTRUCTIVE = (10, 18), 18
_BEIJING_S, _DAY_S = 60 * BEIJING_MIN, 86_400
_COLUMNS = ["id", "time", "lon", "lat", "magnitude"]


def offer_earthquakes(
    events: Sequence[Row],
    states: Mapping[int, LayerState],
    area: Area,
    settings: EvaluationSettings,
    rules: EventRules,
    approved_on: dt.date,
) -> dict[int, Offers]:
    events = [e for e in events if "lon" in e and e.get("event_type", "earthquake") == "earthquake"]
    frame = pd.DataFrame(events, columns=_COLUMNS).astype({"id": "str", "time": "str"})
    frame = frame.astype(dict.fromkeys(_COLUMNS[2:], float))
    frame["km"] = area.distance_km(shapely.points(frame[["lon", "lat"]].to_numpy()))
    # A delivered row near the edge may stand for an event that the catalogue puts outside it.
    frame = frame[frame["km"] <= settings.region_km + rules.within_km]
    by_id = {events[at]["id"]: events[at] | {"km": km} for at, km in frame["km"].items()}
    offers = {number: Offers() for number in EARTHQUAKE_PREFIXES}

    for major, minor, reach_km in ((10, 11, settings.region_km), (18, 19, settings.near_field_km)):
        delivered = {
            record_id: (number, row)
            for number in (major, minor)
            for record_id, row in states[number].active.items()
            if not is_synced(row)
        }
        # A mode that retires nothing must not list a revised event in both tables.
        stays = {
            row[SYNCED_FROM]: number
            for number in (major, minor)
            for row in states[number].active.values()
            if is_synced(row) and "retire" not in MODES[settings.earthquake_mode].kinds
        }
        pairs = _associate(delivered, frame, rules)
        for source_id, event in by_id.items():
            pair, inside = pairs.get(source_id), event["km"] <= reach_km
            magnitude = magnitude_of(event)
            destructive = magnitude.is_destructive(settings.destructive_magnitude)
            number = stays.get(source_id, major if destructive else minor)
            if pair and pair["certain"]:
                _compare(*delivered[pair["record_id"]], event, pair, offers)
            elif inside and (note := _why_not_synced(event, number)):
                offers[number].notes.append(note)
            elif inside:
                evidence = Message(
                    "{record} is {km:.1f} km from the target area", record=source_id, km=event["km"]
                )
                doubt = pair and Message(
                    "it may be the delivered row {record}; accept if it is another",
                    record=pair["record_id"],
                )
                if magnitude.scale is None:
                    evidence = clauses(evidence, Message("its magnitude scale is unknown"))
                values = _values(event, number)
                offers[number].rows.append(Offer(event, values, evidence, doubt or None, magnitude.scale))
            if inside and not destructive and magnitude.value >= settings.destructive_magnitude:
                offers[minor].remarks.append(
                    Message(
                        "{record} is {magnitude}, which is not Ms and likely below Ms{least:g}, so it does "
                        "not count as destructive. Check its Ms.",
                        record=source_id,
                        magnitude=str(magnitude),
                        least=settings.destructive_magnitude,
                    )
                )
            if inside and destructive and major == _NEAR_DESTRUCTIVE and _is_after(event, approved_on):
                alarm = Message(
                    "A destructive earthquake struck the near field after {approved_on}: {magnitude} at "
                    "{time}, {km:.1f} km from the target area ({record}). The evaluation may need to be "
                    "reviewed.",
                    approved_on=approved_on,
                    magnitude=str(magnitude),
                    time=_written(event, major),
                    km=event["km"],
                    record=source_id,
                )
                offers[major].warnings.append(sentences(alarm, magnitude.caveat))
    return offers


def _associate(
    delivered: Mapping[str, tuple[int, Row]], events: pd.DataFrame, rules: EventRules
) -> dict[str, Row]:
    """By event: the delivered row that is, or may be, the same earthquake."""
    if not delivered or events.empty:
        return {}
    names = ("EarthquakeTime", "EpicenterLon", "EpicenterLat", "Magnitude")
    listed = [
        [id_, *(row[EARTHQUAKE_PREFIXES[n] + name] for name in names)] for id_, (n, row) in delivered.items()
    ]
    rows = pd.DataFrame(listed, columns=_COLUMNS)
    # A time field cannot hold a bare date, so midnight stands for one.
    text = rows["time"].str.removesuffix("T00:00:00")
    year = text.str.extract("((?:公元前|前)?[0-9]{3,4})", expand=False) + "年"
    exact, rough = (in_utc(parse_written(each.astype("str")), BEIJING_MIN)["time"] for each in (text, year))
    ours, theirs = spans(rows.assign(time=exact.fillna(rough))), spans(events)
    # A date is not shifted when it is read, but here it is a day in Beijing.
    is_date = ours["last_s"] - ours["first_s"] >= _DAY_S - 1
    ours.loc[is_date, ["first_s", "last_s"]] -= _BEIJING_S

    pairs = choose_pairs(find_candidates(ours, theirs, rules))
    # Rows that were delivered in UTC would otherwise each be synced a second time.
    late = ours[~is_date & ~ours.index.isin(pairs["record_id"])].copy()
    late[["first_s", "last_s"]] += _BEIJING_S
    shifted = choose_pairs(find_candidates(late, theirs[~theirs.index.isin(pairs["source_id"])], rules))
    shifted = shifted[shifted["is_copy"]].assign(gap_s=_BEIJING_S)
    return {pair["source_id"]: pair for found in (pairs, shifted) for pair in rows_of(found)}


def _compare(number: int, row: Row, event: Row, pair: Row, offers: Mapping[int, Offers]) -> None:
    prefix, values = EARTHQUAKE_PREFIXES[number], _values(event, number)
    position = ["lon", "lat", f"{prefix}EpicenterLon", f"{prefix}EpicenterLat"]
    moved = max(abs(values[name] - row[name]) for name in position[2:]) > EPICENTRE.amount + 1e-9
    disputed = position if moved else []
    ours = delivered_magnitude(row, f"{prefix}Magnitude", is_destructive=number in _DESTRUCTIVE)
    theirs = magnitude_of(event, ours.scale)
    apart = round(abs(ours.value - theirs.value), 3) if theirs.value > 0 else 0
    caveat = None
    if apart > MAGNITUDE.amount and may_be_alike(ours, theirs):
        values[f"{prefix}Magnitude"] = theirs.value
        disputed.append(f"{prefix}Magnitude")
        if None in (ours.scale, theirs.scale):
            caveat = Message(
                "a magnitude scale is unknown, so {delivered} and {catalogued} may both be right",
                delivered=str(ours),
                catalogued=str(theirs),
            )
    elif apart > MAGNITUDE.amount:
        offers[number].remarks.append(
            Message(
                "{row} has {delivered} and {record} has {catalogued}. The scales differ, so they were not "
                "compared.",
                row=row["id"],
                delivered=str(ours),
                record=event["id"],
                catalogued=str(theirs),
            )
        )
    disputed += [f"{prefix}EarthquakeTime"] if pair["gap_s"] > 1 else []
    gaps = in_words(pair["gap_s"], pair["km"], apart)
    evidence = Message("{record} is the same earthquake; {gaps}", record=event["id"], gaps=gaps)
    if new := {name: values[name] for name in disputed if values[name] is not None}:
        offers[number].disputes[row["id"]] = Offer(event, new, clauses(evidence, caveat))
    if new := {name: value for name, value in values.items() if value is not None and name not in row}:
        offers[number].fills[row["id"]] = Offer(event, new, evidence)


def _why_not_synced(event: Row, number: int) -> Message | None:
    if event.get("magnitude", 0) <= 0:
        return Message("{record} was not synced: it has no magnitude above 0.", record=event["id"])
    if not _written(event, number):
        return Message(
            "{record} was not synced: it is neither destructive nor dated to a day since 1900.",
            record=event["id"],
        )
    return None


def _values(event: Row, number: int) -> Row:
    lon, lat, depth_km = event["lon"], event["lat"], event.get("depth_km", 0)
    own = {
        "EarthquakeTime": _written(event, number),
        "EpicenterLon": lon,
        "EpicenterLat": lat,
        "Epicenter": event["name"] or f"北纬{lat:.2f}度 东经{lon:.2f}度",
        "Magnitude": magnitude if (magnitude := magnitude_of(event).value) > 0 else None,
        "Intensity": event.get("intensity"),
        "HypocenterDepth": depth_km if depth_km > 0 else None,
    }
    return fit_to_table(
        number, {EARTHQUAKE_PREFIXES[number] + name: v for name, v in own.items()} | {"lon": lon, "lat": lat}
    )


def _written(event: Row, number: int) -> str | None:
    """The time as the table holds it, if it can."""
    parts = parts_in_beijing(event["time"])
    if number in _DESTRUCTIVE:
        year = f"{parts[0]}年" if parts[0] > 0 else f"公元前{1 - parts[0]}年"
        day = "".join(f"{part}{unit}" for part, unit in zip(parts[1:], "月日", strict=False))
        return year + day + "".join(f"{p:02}{unit}" for p, unit in zip(parts[3:], "时分秒", strict=False))
    if len(parts) < 3 or parts[0] < FIRST_INSTRUMENTS:
        return None
    return "{:04}-{:02}-{:02}T{:02}:{:02}:{:02}".format(*parts, 0, 0, 0)


def _is_after(event: Row, date: dt.date) -> bool:
    return tuple(parts_in_beijing(event["time"])[:3]) >= (date.year, date.month, date.day)
