"""A snapshot's `origin`: where its files came from, in words.

Manifests and the hash chain hold only the English, so these templates are a stored format: never reword one.
"""

import re

from seisync.language import Message, template

CRAWL = template(
    "Amap {api} crawl begun on {started}: {places} places in {pages} pages, {complete} of {cells} cells "
    "complete"
)
TIANDITU_CRAWL = template(
    "Tianditu crawl begun on {started}: {places} places in {pages} pages, {complete} of {cells} cells "
    "complete"
)
DOWNLOAD = template("{file} from {host}")
EVENTS = template("events from {host}")
UNDATED = template("undated {delivery}")
SEVERAL = template("{files} and {others} more")

# Narrow, so that a person's own "schools from county.csv" is not taken for a download.
_FIELDS = {
    "api": r"v\d",
    "started": r"[\d-]+",
    "file": r".+\.\w+|download",
    "host": r"\S+",
    "delivery": "inbox/.+",
    "files": "inbox/.+",
}
_PATTERNS = {
    form: re.compile(
        re.sub(r"\{(\w+)\}", lambda field: f"(?P<{field[1]}>{_FIELDS.get(field[1], '[0-9]+')})", form)
    )
    for form in (UNDATED, SEVERAL, CRAWL, TIANDITU_CRAWL, EVENTS, DOWNLOAD)
}


def origin_in_words(stored: str) -> str:
    """The message that a stored origin was made from. One that is only a file's name stays as it is."""
    for form, pattern in _PATTERNS.items():
        if found := pattern.fullmatch(stored):
            return Message(form, **{name: origin_in_words(text) for name, text in found.groupdict().items()})
    return stored


def is_undated(stored: str) -> bool:
    """Whether the origin is that of an inbox's delivery with no date in its name."""
    return stored.startswith(UNDATED.format(delivery=""))
