"""Fitting statistics to the region: totals that reach beyond it go, and changes of code are said."""

from collections import defaultdict
from dataclasses import replace

import pandas as pd

from seisync.columns import message_column
from seisync.geo.divisions import Divisions
from seisync.geo.place_names import within
from seisync.geo.region import Region
from seisync.language import Message, listing
from seisync.reading import Reading
from seisync.reading.table import listed
from seisync.region.localising import localise

WIDER = Message("totals of a wider area than the region")


def localise_statistics(reading: Reading, region: Region) -> Reading:
    """`division` stays as published, and `county_code` becomes today's, by which years are joined."""
    reading = localise(reading, region)
    records, divisions = reading.records, region.divisions
    codes = records["county_code"]
    inside = codes.isin([code for code in codes.unique() if within(divisions.heirs(code), [region.code])])
    records = records[inside].reset_index(drop=True)
    records = records.assign(county_doubt=records["county_doubt"].fillna(_misnamed(records, divisions)))
    zones = records.loc[records["level"] == "zone", "name"].unique()
    notes = (
        [Message("Kept under their prefecture, since they are no county: {zones}.", zones=listed(zones, 20))]
        if len(zones)
        else []
    )
    return replace(
        reading,
        records=records,
        filtered=reading.filtered | ({WIDER: int((~inside).sum())} if not inside.all() else {}),
        notes=(*reading.notes, *notes, *succession_notes(records, divisions)),
    )


def _misnamed(records: pd.DataFrame, divisions: Divisions) -> pd.Series:
    """A doubt for each row that has one division's code and the name of another in the same table."""
    names = {
        code: divisions.name_of(code) for code in records["division"].dropna().unique() if len(code) == 6
    }
    known = set(names.values()) - {None}
    doubts = (
        Message("{code} is the code of {known}, not of {name}", code=code, known=names[code], name=name)
        if names.get(code) and name != names[code] and name in known
        else None
        for code, name in zip(records["division"], records["name"], strict=True)
    )
    return message_column(doubts, records.index)


def succession_notes(records: pd.DataFrame, divisions: Divisions) -> list[str]:
    """What became of the counties whose codes are no longer in use."""
    counties = records[records["level"] == "county"].drop_duplicates("division")
    labels = {
        code: f"{name or divisions.name_of(code) or ''} ({code})".strip()
        for code, name in zip(counties["division"], counties["name"], strict=True)
    }

    def today(code: str) -> str:
        return f"{divisions.name_of(code) or ''} ({code})".strip()

    notes: list[str] = []
    forebears = defaultdict(list)
    for code, label in labels.items():
        if len(heirs := divisions.heirs(code)) > 1:
            notes.append(
                Message(
                    "{county} has since been split among {heirs}.",
                    county=label,
                    heirs=listing(map(today, heirs)),
                )
            )
        else:
            forebears[heirs[0]].append(code)
    for heir, codes in forebears.items():
        if len(codes) > 1:
            notes.append(
                Message(
                    "{counties} have since merged into {heir}.",
                    counties=listing(labels[code] for code in codes),
                    heir=today(heir),
                )
            )
        elif codes != [heir]:
            notes.append(Message("{county} is now {heir}.", county=labels[codes[0]], heir=today(heir)))
    return notes
