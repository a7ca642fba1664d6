"""The pages of an unfinished crawl, so that going on with it repeats no call."""

import datetime as dt
import json
from pathlib import Path

from seisync.files import write_text
from seisync.sources.crawl.grid import Page, Square

_FORMAT = 1


class Journal:
    """One line of JSON for the crawl, then one for each page. It holds answers only, never a request."""

    def __init__(self, path: Path, query: str) -> None:
        self._path, self._query = path, query
        self.started: dt.date | None = None
        """None unless a crawl of this very query is under way."""
        self.is_of_another_query = False
        self.pages: dict[tuple[int, Square, int], Page] = {}
        """By the query's place in the plan, the square and the page's number."""
        head, *lines = path.read_bytes().split(b"\n") if path.exists() else [b""]
        try:
            crawl = json.loads(head)
            if (crawl["format"], crawl["query"]) != (_FORMAT, query):
                self.is_of_another_query = True
                return
            self.started = dt.date.fromisoformat(crawl["started"])
        except (ValueError, KeyError, TypeError):
            return
        for line in lines:
            try:
                square, number, pois, matches, *more = json.loads(line)
                # Earlier versions made one query, and their lines end at `matches`.
                is_withheld, part = more or (False, 0)
                self.pages[part, Square(*square), number] = Page(pois, matches, is_withheld)
            except (ValueError, TypeError):
                continue  # Torn by a crash; that page is asked for again.

    def start(self, today: dt.date) -> None:
        self.started, self.pages = today, {}
        write_text(self._path, json.dumps({"format": _FORMAT, "query": self._query, "started": str(today)}))

    def record(self, part: int, square: Square, number: int, page: Page) -> None:
        self.pages[part, square, number] = page
        with self._path.open("ab") as file:
            # The break comes first, so that a torn line cannot spoil the one after it.
            file.write(b"\n" + json.dumps([square, number, *page, part]).encode())

    def discard(self) -> None:
        self._path.unlink(missing_ok=True)
