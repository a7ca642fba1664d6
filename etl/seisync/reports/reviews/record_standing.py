"""Where a record came from, who has confirmed it, and which sources list it."""

import datetime as dt
from typing import NamedTuple

from seisync.language import Message, sentences
from seisync.records.record import Record


class Listing(NamedTuple):
    """One source's word on a record."""

    source: str
    authority: str
    name: str
    since: dt.date
    until: dt.date | None
    """The day on which the source was found to have dropped it."""
    as_of: dt.date | None = None
    """For a register, the date of its newest delivery."""


class Standing(NamedTuple):
    record: Record
    is_active: bool
    since: dt.date
    listings: tuple[Listing, ...]


def source_in_words(source: str) -> str:
    """A source goes by its configured name, but the one that seisync makes up for a file means nothing."""
    return Message("A delivered file") if source.startswith("file-") else source


def standing_in_words(standing: Standing, *, says_if_unlisted: bool = True) -> list[str]:
    record = standing.record
    origin = (
        # An import without a date holds from the beginning of time.
        Message("It came with the imported table.")
        if standing.since == dt.date.min
        else Message(
            "It came with the imported table, and has been in the database since {date}.", date=standing.since
        )
        if record.creator.authority == "baseline"
        else Message(
            "{origin} added it on {date}.", origin=source_in_words(record["origin"]), date=standing.since
        )
    )
    confirmed = {
        "operator": Message("A person has confirmed it."),
        "register": Message("A register has confirmed it."),
    }.get(record.get("confirmed_by", ""), Message("No register or person has confirmed it."))
    listed = [
        Message("{source} has listed it as {name}.", source=source_in_words(each.source), name=each.name)
        if each.since == dt.date.min and not each.until
        else Message(
            "{source} listed it as {name} from {since} until {until}."
            if each.until
            else "{source} has listed it as {name} since {since}.",
            **{name: value for name, value in each._asdict().items() if value is not None}
            | {"source": source_in_words(each.source)},
        )
        for each in standing.listings
    ]
    if says_if_unlisted and not listed:
        listed = [Message("No source's row has been paired with it.")]
    return [sentences(origin, confirmed), *listed]
