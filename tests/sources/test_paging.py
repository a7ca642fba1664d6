"""Finding an unknown cap, against a service that is a plain function."""

import random

import numpy as np
import pytest

from seisync.sources.crawl.grid import Page, Search, Square
from seisync.sources.crawl.paging import UnknownCap

BLOCK = Square(17984, 6016, 64)


def crawl(positions, cap, count, page_cap=300):
    """The places found, the search and its calls, for a service with this `cap` and `count`."""
    calls, (lon, lat) = [], positions.T

    def fetch(square, number, served):
        calls.append(square)
        west, south, east, north = square.bounds
        matches = np.flatnonzero((lon >= west) & (lon <= east) & (lat >= south) & (lat <= north))
        rows = matches[: cap(square)][served : served + page_cap]
        return Page([{"name": str(row)} for row in rows], count(len(matches), cap(square)))

    search = Search(frozenset(BLOCK.cells()), UnknownCap(lambda poi: poi["name"], 300, 500))
    search.run([BLOCK], fetch)
    return {poi["name"] for poi in search.pois}, search, calls


def spread(count):
    return np.random.default_rng(0).uniform((112.4, 37.6), (112.8, 38.0), (count, 2))


COUNTS = {"honest": lambda matches, cap: matches, "capped": min, "absent": lambda matches, cap: None}


@pytest.mark.parametrize("count", COUNTS.values(), ids=COUNTS)
@pytest.mark.parametrize(("cap", "page_cap"), [(50, 300), (177, 40), (301, 300), (10_000, 100)])
def test_every_place_is_found_wherever_the_cap_is(cap, page_cap, count):
    found, search, _ = crawl(spread(5000), lambda _: cap, count, page_cap)
    assert (len(found), search.gaps) == (5000, {})


def test_a_cap_that_drifts_is_found():
    found, _, _ = crawl(spread(3400), lambda square: random.Random(str(square)).randint(190, 225), min)
    assert len(found) == 3400


@pytest.mark.parametrize(("places", "calls"), [(0, 1), (4, 1), (100, 5)])
def test_proving_a_square_whole_costs_four_calls(places, calls):
    assert len(crawl(spread(places), lambda _: 600, min)[2]) == calls


@pytest.mark.parametrize("after_calls", [1, 3, 8])
def test_a_cap_that_falls_during_the_crawl_is_found(after_calls):
    asked = set()

    def cap(square):
        asked.add(square)
        return 200 if len(asked) <= after_calls else 30

    found, search, _ = crawl(spread(1500), cap, min)
    assert (len(found), search.gaps) == (1500, {})
