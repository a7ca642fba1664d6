"""A column of addresses, parsed. Those of a delivery are kept in the cache for the next."""

import pyarrow as pa

from seisync.cache import current_cache
from seisync.matching.addresses import Address, parse_addresses
from seisync.matching.coded import Coded

WORTH_CACHING = 2000
# No house or street holds it.
_BETWEEN = "|"


def parsed_addresses(column: Coded[str], kept_for: str | None = None) -> Coded[Address]:
    """`kept_for` is a layer's name. No parse depends on it, but each layer has its own addresses."""
    texts = column.values.tolist()
    if kept_for is None or len(texts) < WORTH_CACHING or not current_cache():
        return Coded.of(parse_addresses(texts)).take(column.codes)
    known = _read(kept_for)
    fresh = [text for text in texts if text not in known]
    known.update(zip(fresh, parse_addresses(fresh), strict=True))
    addresses = list(map(known.__getitem__, texts))
    if fresh:
        _write(kept_for, texts, addresses)
    return Coded.of(addresses).take(column.codes)


def _read(layer: str) -> dict[str, Address]:
    if (kept := current_cache().read("addresses", layer)) is None:
        return {}
    given, texts, *joined = (it.to_numpy().tolist() for it in kept.columns)
    sets = (Coded.of(it).map(lambda text: frozenset(text.split(_BETWEEN) if text else ())) for it in joined)
    return dict(zip(given, map(Address, texts, *(it.tolist() for it in sets)), strict=True))


def _write(layer: str, given: list[str], addresses: list[Address]) -> None:
    columns = {
        "given": given,
        "text": [it.text for it in addresses],
        "houses": [_BETWEEN.join(it.houses) for it in addresses],
        "streets": [_BETWEEN.join(it.streets) for it in addresses],
        "bearings": [_BETWEEN.join(it.bearings) for it in addresses],
    }
    table = pa.table({name: pa.array(cells, pa.string()) for name, cells in columns.items()})
    current_cache().write("addresses", layer, table)
