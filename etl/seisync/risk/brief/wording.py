"""The sentences and table rows of a brief. Their keys are the placeholders of its Word template."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd
import shapely

from seisync.hazard.intensity import ROMAN
from seisync.language import Message, clauses, either, listing, phrases, sentences
from seisync.risk.brief.result import Brief
from seisync.risk.brief.toll import lower_bound
from seisync.risk.earthquake import BEIJING
from seisync.risk.printing.figures import NO_DATA, people, residents, rounded, yuan

DRILL = "【演练】"
MOST_ROWS = 30
_MOST_OF_THE_PAST = 10
WHOLE = 0.98
_NONE = "—"
KINDS = {
    "county_seat": Message("County seat"),
    "town": Message("Town or street"),
    "hospital": either("Hospital", "医院"),
    "rescue_team": either("Rescue team", "救援队伍"),
    "fire_station": either("Fire station", "消防力量"),
    "shelter": either("Shelter", "避难场所"),
}
STATES = {"whole": Message("has data"), "partial": Message("partly lacking"), "none": NO_DATA}

Rows = list[dict[str, Any]]


def degree(intensity: int) -> str:
    if intensity not in ROMAN:
        return Message("below VI")
    return either(ROMAN[intensity], f"{ROMAN[intensity]} 度")


def marks_of(brief: Brief) -> str:
    """What every page of every file must say. Empty for a real earthquake and real data."""
    marks = {
        either(f"{DRILL} DRILL", DRILL): brief.earthquake.is_drill,
        either("Synthetic data", "【合成数据】"): brief.workspace.settings.synthetic,
        either("Illustrative parameters", "【示例参数】"): brief.is_illustrative,
    }
    found = [mark for mark, applies in marks.items() if applies]
    return sentences(*found) if found else ""


def event_name(brief: Brief) -> Message:
    return Message(
        "M {magnitude:.1f} earthquake, {place}", magnitude=brief.earthquake.magnitude, place=brief.place
    )


def event_summary(brief: Brief) -> Message:
    quake = brief.earthquake
    time = quake.time and f"{quake.time.astimezone(BEIJING):%Y-%m-%d %H:%M}"
    return clauses(
        Message("Origin time: {time} Beijing time", time=time) if time else Message("Origin time: not given"),
        Message("epicentre: {lon:.2f}°E, {lat:.2f}°N", lon=quake.lon, lat=quake.lat),
        Message("magnitude: Ms {magnitude:.1f}", magnitude=quake.magnitude),
        None if quake.depth_km is None else Message("depth: {depth:g} km", depth=quake.depth_km),
    )


def issue_line(brief: Brief) -> Message:
    return Message(
        "Version {number}, made at {time} Beijing time from {database}",
        number=brief.version.number,
        time=f"{brief.made_at.astimezone(BEIJING):%Y-%m-%d %H:%M}",
        database=brief.workspace.settings.title or Message("the emergency database"),
    )


def brief_values(brief: Brief) -> dict[str, Any]:
    """Everything but the maps."""
    counties, towns = _divisions(brief.counties), _divisions(brief.towns)
    return {
        "title": event_name(brief),
        "marks": marks_of(brief),
        "issue": issue_line(brief),
        "revision": brief.version.reason,
        "event": Message("{event}. {facts}.", event=event_name(brief), facts=event_summary(brief)),
        "summary": _summary(brief),
        "response": brief.response.basis,
        "extent": extent(brief),
        "zones": _rows(brief.zones.iloc[::-1], _zone),
        "population": sentences(_population(brief), _listed(len(counties)), _town_remark(brief, len(towns))),
        "counties": counties[:MOST_ROWS],
        "towns": towns[:MOST_ROWS],
        "casualties": sentences(
            death_toll(brief), _losses(brief), brief.deaths.basis if brief.deaths else None
        ),
        **_facilities(brief),
        **_nearest(brief),
        **_background(brief),
        **_layers(brief),
        "method": list(brief.method.statements),
        "notes": list(brief.notes),
    }


def _rows(table: pd.DataFrame | None, cells: Callable[[Any], dict[str, str]]) -> Rows:
    return [] if table is None else [cells(row) for row in table.itertuples()]


def _text(value: Any, otherwise: str = _NONE) -> str:
    return otherwise if pd.isna(value) or value == "" else str(value)


def _between(low: str, high: str) -> Message:
    return Message("{low} to {high}", low=low, high=high)


def _listed(rows: int, most: int = MOST_ROWS) -> str:
    if rows <= most:
        return ""
    return Message(
        "The table has the first {most} of {rows:,}, and the workbook has all.", most=most, rows=rows
    )


def _summary(brief: Brief) -> list[str]:
    """What a commander who reads nothing else needs."""
    response, advice = brief.response, Message("The earthquake is below every grade of response.")
    if response.grade:
        advice = Message(
            "Suggested grade of the disaster: {grade}. Suggested response: {level}.",
            grade=response.grade,
            level=response.level or _NONE,
        )
    return [advice, sentences(outside(brief), extent(brief), _population(brief)), death_toll(brief)]


def outside(brief: Brief) -> str:
    """Empty for an epicentre in the region."""
    region = brief.workspace.region
    if brief.county_code or not region.boundaries:
        return ""
    return Message(
        "The epicentre is outside {region}, and only people and facilities inside it are counted.",
        region=region.name,
    )


def extent(brief: Brief) -> Message:
    if not brief.outlines:
        if brief.zones.empty:
            return Message("The earthquake is not expected to reach intensity VI.")
        return Message(
            "Intensity VI is not expected, but may be reached over up to {area} km².",
            area=rounded(brief.zones["area_high_km2"].iloc[0]),
        )
    widest, highest = brief.zones.iloc[0], degree(max(brief.outlines))
    if brief.method.strike_from == "survey":
        return Message(
            "The highest surveyed intensity is {highest}. {lowest} and above covers about {area} km².",
            highest=highest,
            lowest=degree(int(widest["intensity"])),
            area=rounded(widest["area_km2"]),
        )
    possible = int(brief.zones["intensity"].max())
    return Message(
        "The highest intensity is estimated at {highest}. VI and above covers about {area} km², within a "
        "range of {low} to {high} km².",
        highest=highest
        if possible == max(brief.outlines)
        else Message("{likely}, and may reach {possible}", likely=highest, possible=degree(possible)),
        area=rounded(widest["area_km2"]),
        low=rounded(widest["area_low_km2"]),
        high=rounded(widest["area_high_km2"]),
    )


def _zone(zone: Any) -> dict[str, str]:
    is_drawn = zone.area_km2 > 0
    counted = residents(zone.population)
    if pd.notna(zone.population) and zone.covered_share < WHOLE:
        counted = Message(
            "{people} (in {percent:.0f}% of the area)",
            people=counted,
            percent=max(100 * zone.covered_share, 1),
        )
    has_axes, has_range = is_drawn and pd.notna(zone.long_km), zone.area_low_km2 < zone.area_high_km2
    return {
        "intensity": Message("{intensity} and above", intensity=degree(zone.intensity)),
        "area": rounded(zone.area_km2) if is_drawn else Message("possible"),
        "range": _between(rounded(zone.area_low_km2), rounded(zone.area_high_km2)) if has_range else _NONE,
        "axes": f"{rounded(zone.long_km)} × {rounded(zone.short_km)}" if has_axes else _NONE,
        "population": counted if is_drawn else _NONE,
    }


def _population(brief: Brief) -> str:
    if not brief.outlines:
        return ""
    widest = next(brief.zones.itertuples())
    if pd.isna(widest.population):
        return Message("Population of the shaken area: no data.")
    if widest.covered_share >= WHOLE:
        return Message("The shaken area has about {people} residents.", people=residents(widest.population))
    drawn = brief.zones[brief.zones["area_km2"] > 0]
    unknown = drawn["intensity"][drawn["population"].isna()]
    return sentences(
        Message(
            "Only {percent:.0f}% of the shaken area has population figures, and that part alone has about "
            "{people} residents.",
            percent=max(100 * widest.covered_share, 1),
            people=residents(widest.population),
        ),
        Message("For {intensity} and above there are none.", intensity=degree(unknown.min()))
        if len(unknown)
        else None,
    )


def _town_remark(brief: Brief, towns: int) -> str:
    if not brief.outlines:
        return Message("There is no zone in which to count people.")
    return _listed(towns) if towns else Message("Population by town: no data.")


def _by_intensity(figures: Mapping[int, str]) -> tuple[str, ...]:
    """A line for each, the strongest first."""
    return tuple(
        Message("{where}: {cause}", where=degree(intensity), cause=figures[intensity])
        for intensity in sorted(figures, reverse=True)
    )


def _divisions(bands: pd.DataFrame) -> Rows:
    return [
        {
            "name": _text(rows["name"].iloc[0]),
            "county": _text(rows["county"].iloc[0]) if "county" in rows else "",
            "intensity": degree(rows["intensity"].max()),
            "area": rounded(rows["area_km2"].sum()),
            "population": residents(rows["population"].sum(skipna=False)),
            "bands": _by_intensity(
                dict(zip(rows["intensity"], map(residents, rows["population"]), strict=True))
            )
            if rows["population"].notna().any()
            else (_NONE,),
        }
        for _, rows in (bands.groupby("code", sort=False) if len(bands) else ())
    ]


def death_toll(brief: Brief) -> Message:
    if brief.deaths:
        return Message("Deaths, as an order of magnitude: {deaths}.", deaths=brief.deaths.words)
    if not brief.outlines:
        return Message("Deaths are not estimated where no zone reaches VI.")
    if brief.zones["population"].notna().any():
        return Message("Deaths: no data, since most of the worst shaken area has no population figures.")
    return Message("Deaths: no data.")


def _losses(brief: Brief) -> Message:
    if not brief.losses:
        return Message("Injuries and direct loss: no data.")
    injuries = _between(*map(people, brief.losses["injuries"]))
    loss = _between(*map(yuan, brief.losses["direct_loss_yuan"]))
    # Unlike deaths, much of both comes from the wide outer zones.
    if brief.zones["covered_share"].min() < WHOLE:
        injuries, loss = lower_bound(injuries), lower_bound(loss)
    return Message("Injuries: {injuries}. Direct loss: {loss}.", injuries=injuries, loss=loss)


def layer_labels(brief: Brief, names: Iterable[str]) -> Message:
    return listing(brief.workspace.layers[name].shown_label for name in names)


def _place(row: Any) -> dict[str, str]:
    name = _text(row.name, Message("unnamed"))
    return {
        "name": Message("{name} (approximate position)", name=name) if row.is_coarse else name,
        "county": _text(row.county),
        "intensity": degree(row.intensity),
        "distance": rounded(row.distance_km),
        "direction": _text(row.direction),
    }


def _facilities(brief: Brief) -> dict[str, Any]:
    layers, counts = brief.workspace.layers, brief.facility_counts
    unplaced = brief.unplaced["layer"].value_counts()
    states = brief.layers.set_index("layer")["state"]
    is_known = counts.notna().any(axis=1) | counts.index.isin(unplaced.index)
    rows = [
        {
            "layer": layers[name].shown_label,
            "total": f"{bands.sum():,}" if bands.notna().any() else NO_DATA,
            "bands": _by_intensity({at: _text(count, NO_DATA) for at, count in bands.items()}),
            "remark": phrases(
                STATES["partial"] if states.get(name) == "partial" else None,
                Message("{records:,} more without a position", records=unplaced[name])
                if name in unplaced
                else None,
            ),
        }
        for name, bands in counts[is_known].iterrows()
    ]
    lacking = counts.index[~is_known]
    remark = sentences(
        Message("The shaken area holds {records:,} recorded facilities.", records=len(brief.facilities))
        if rows
        else None,
        Message("A line or an area counts once, in the highest zone that it reaches.")
        if shapely.get_dimensions(brief.facilities["geometry"].to_numpy(object)).any()
        else None,
        _listed(len(brief.facilities)),
        Message(
            "No data, which does not mean that there are none: {layers}.", layers=layer_labels(brief, lacking)
        )
        if len(lacking)
        else None,
    )
    return {
        "facilities": remark if brief.outlines else Message("There is no zone in which to count facilities."),
        "facility_counts": rows if brief.outlines else [],
        "facility_list": _rows(
            brief.facilities.head(MOST_ROWS),
            lambda row: _place(row) | {"layer": layers[row.layer].shown_label},
        ),
    }


def _nearest(brief: Brief) -> dict[str, Any]:
    lacking = [label for kind, label in KINDS.items() if kind not in set(brief.nearest["kind"])]
    return {
        "resources": sentences(
            Message("Distances are in a straight line from the epicentre."),
            Message("No data: {layers}.", layers=listing(lacking)) if lacking else None,
        ),
        "nearest": _rows(brief.nearest, lambda row: _place(row) | {"kind": KINDS[row.kind]}),
    }


def _background(brief: Brief) -> dict[str, Any]:
    past, faults = brief.past_earthquakes, brief.faults
    history: str = Message("Past earthquakes: no data.")
    if past is not None:
        history = sentences(
            Message(
                "Earthquakes of M 4.7 and above within 100 km in the catalogue: {count}.", count=len(past)
            ),
            _listed(len(past), _MOST_OF_THE_PAST),
        )
    tectonics: str = Message("Active faults: no data.")
    if faults is not None:
        # A fault is mapped in many segments, of which the nearest active one stands for it.
        faults = faults.sort_values("is_active", ascending=False, kind="stable")
        faults = faults[~faults["name"].duplicated() | (faults["name"].fillna("") == "")]
        faults, older = faults[faults["is_active"]], int((~faults["is_active"]).sum())
        tectonics = sentences(
            Message("Active faults mapped nearby: {count}.", count=len(faults)),
            _listed(len(faults), _MOST_OF_THE_PAST),
            Message(
                "Older faults: {count}. They last moved before the late Pleistocene, and are listed only in "
                "the workbook.",
                count=older,
            )
            if older
            else None,
        )
    return {
        "history": history,
        "past_earthquakes": _rows(past, _past_earthquake)[:_MOST_OF_THE_PAST],
        "tectonics": tectonics,
        "faults": _rows(faults, _fault)[:_MOST_OF_THE_PAST],
    }


def _past_earthquake(row: Any) -> dict[str, str]:
    return {
        "date": _text(row.date),
        "magnitude": f"{_text(row.magnitude_type, 'M')} {row.magnitude:.1f}",
        "place": _text(row.place, f"{row.lon:.2f}°E, {row.lat:.2f}°N"),
        "distance": rounded(row.distance_km),
        "direction": _text(row.direction),
    }


def _fault(row: Any) -> dict[str, str]:
    return {
        "name": _text(row.name, Message("unnamed")),
        "distance": rounded(row.distance_km),
        "strike": _NONE if pd.isna(row.strike_deg) else f"{row.strike_deg:.0f}°",
        "kind": _text(row.kind),
        "age": _text(row.age),
    }


def data_date(state: Any) -> str:
    """The day that the data of one row of `Brief.layers` describes."""
    if pd.isna(state.data_date):
        return Message("age unknown")
    date = str(state.data_date)
    return Message("{date} or earlier", date=date) if state.may_be_older else date


def _age(state: Any) -> str:
    if pd.isna(state.age_days):
        return _NONE
    return Message("at least {days}", days=state.age_days) if state.may_be_older else str(state.age_days)


def _layers(brief: Brief) -> dict[str, Any]:
    def cells(row: Any) -> dict[str, str]:
        return {
            "layer": brief.workspace.layers[row.layer].shown_label,
            # A census is as old as its year, however lately its file was loaded.
            "date": data_date(row) if pd.isna(row.year) else Message("figures of {year}", year=row.year),
            "age": _age(row) if pd.isna(row.year) else _NONE,
            "loaded": _text(row.loaded_on),
            "remark": _text(row.remark, STATES[row.state]),
        }

    has_data = brief.layers["state"] != "none"
    # The section on facilities has named its own.
    named = brief.layers["layer"].isin(brief.facility_counts.index if brief.outlines else [])
    lacking = ~has_data & ~named
    undated = Message("Data for which no date was stated is dated by its delivery, and may be much older.")
    absent = Message("No data: {layers}.", layers=layer_labels(brief, brief.layers["layer"][lacking]))
    return {
        "layers": _rows(brief.layers[has_data], cells),
        "lacking_layers": sentences(undated if has_data.any() else None, absent if lacking.any() else None),
    }
