"""A night's work on a map source: go on with the crawl, and take a snapshot once it is whole."""

import datetime as dt
import hashlib
import json
import logging
from collections import Counter
from collections.abc import Mapping
from functools import partial

from seisync.errors import SeisyncError, TransientError
from seisync.files import write_text
from seisync.geo.coverage import Coverage
from seisync.geo.region import Region
from seisync.language import Message
from seisync.layers import Layer
from seisync.sources.crawl.calls import Caller, Paused, QueryFailed
from seisync.sources.crawl.grid import CELL_DEG, Page, Search, Square, SquareFailed
from seisync.sources.crawl.journal import Journal
from seisync.sources.crawl.plan import POIS_FILE, CrawlPlan, plan_crawl
from seisync.sources.manifest import Snapshot
from seisync.sources.network import PassingFault
from seisync.sources.pulled import Pulled, Secrets, recall
from seisync.sources.settings import AmapSource, TiandituSource
from seisync.sources.snapshots import SnapshotStore

# So many squares failing one after another is the service's fault, or ours, and not the squares'.
_FAILURES_IN_A_ROW = 5
_log = logging.getLogger(__name__)


def pull_crawl(
    name: str,
    source: AmapSource | TiandituSource,
    snapshots: SnapshotStore,
    region: Region,
    layers: Mapping[str, Layer],
    today: dt.date,
    secret: Secrets | None,
) -> Pulled:
    plan = plan_crawl(name, source, region, layers)
    journal, note_path = plan.journal(name, snapshots), snapshots.state_path(name, f"{source.kind}.json")
    note, history = recall(note_path), snapshots.list(name)
    scope = hashlib.sha256(json.dumps([plan.fingerprint, sorted(plan.cells)]).encode()).hexdigest()
    is_recent = history and (today - history[-1].date).days < source.every_days
    if is_recent and journal.started is None and note.get("finished", scope) == scope:
        return Pulled()

    caller = plan.provider.caller(secret)
    pulled = Pulled(warnings=plan.provider.doubts(layers))
    if journal.is_of_another_query:
        pulled.warnings.append(
            Message(
                "Source {name}: the unfinished crawl asked for other types, or another server, so it began "
                "again.",
                name=name,
            )
        )
    too_old = journal.started and (today - journal.started).days > source.resume_within_days
    if too_old:
        pulled.warnings.append(
            Message(
                "Source {name}: the crawl begun on {started} was too old to finish and began again. "
                "Raise max_calls or resume_within_days, or crawl less.",
                name=name,
                started=journal.started,
            )
        )
    if journal.started is None or too_old:
        journal.start(today)
    _log.info(
        Message(
            "Crawling {cells} cells of {map} for {source}, with {pages} pages at hand.",
            map=plan.provider.title,
            cells=len(plan.cells),
            source=name,
            pages=len(journal.pages),
        )
    )
    with caller:
        caller.calls = note.get("calls", {}).get(str(today), 0)
        try:
            search = _search(plan, caller, journal)
            pulled.taken.append(_take(name, plan, search, snapshots, journal, today))
            note["finished"] = scope
        except Paused as pause:
            pulled.warnings.append(
                Message(
                    "Source {name}: {pause}. The crawl has saved {pages} pages, and goes on from there the "
                    "next night.",
                    name=name,
                    pause=pause,
                    pages=len(journal.pages),
                )
            )
            return pulled
        except PassingFault as fault:
            raise TransientError(
                Message("{fault} The crawl is saved, and goes on at the next try.", fault=fault)
            ) from None
        finally:
            write_text(note_path, json.dumps(note | {"calls": {str(today): caller.calls}}))
    journal.discard()
    for reason, count in Counter(search.gaps.values()).items():
        example = next(square for square, why in search.gaps.items() if why == reason)
        pulled.warnings.append(
            Message(
                "Source {name}: {count} of the squares searched are incomplete ({reason}), such as "
                "{polygon}. No record in their cells counts as missing.",
                name=name,
                count=count,
                reason=reason,
                polygon=example.corners,
            )
        )
    return pulled


def _search(plan: CrawlPlan, caller: Caller, journal: Journal) -> Search:
    failures: list[SeisyncError] = []

    def fetch(part: int, square: Square, number: int, served: int) -> Page:
        if (part, square, number) not in journal.pages:
            try:
                page = plan.provider.page(caller, plan.queries[part], square, number, served)
                journal.record(part, square, number, page)
            except QueryFailed as failure:
                failures.append(failure)
                if len(failures) >= _FAILURES_IN_A_ROW:
                    raise
                raise SquareFailed(failure.cause) from None
            if len(journal.pages) % 100 == 0:
                _log.info(
                    Message(
                        "Fetched {pages} pages from {map}.", pages=len(journal.pages), map=plan.provider.title
                    )
                )
        page = journal.pages[part, square, number]
        if not page.is_withheld:
            failures.clear()
        return page

    search = Search(plan.cells, plan.provider.paging())
    for part in range(len(plan.queries)):
        search.run(plan.squares, partial(fetch, part))
    if failures and not search.pois:
        raise failures[-1]
    return search


def _take(
    name: str, plan: CrawlPlan, search: Search, snapshots: SnapshotStore, journal: Journal, today: dt.date
) -> Snapshot:
    # Sorted, so that the same places give the same bytes in whatever order they were served.
    texts = (
        (plan.provider.identity(poi), json.dumps(poi, ensure_ascii=False, sort_keys=True))
        for poi in search.pois
    )
    places = dict(sorted((identity or text, text) for identity, text in texts))
    with snapshots.scratch() as folder:
        rows = ",\n".join(places.values())
        (folder / POIS_FILE).write_bytes(f"[\n{rows}\n]\n".encode(errors="backslashreplace"))
        return snapshots.add(
            name,
            today,
            folder / POIS_FILE,
            coverage=Coverage(cells=tuple(sorted(search.complete)), cell_deg=CELL_DEG),
            origin=plan.provider.origin(
                started=journal.started,
                places=len(places),
                pages=len(journal.pages),
                complete=len(search.complete),
                cells=len(search.cells),
            ),
        )
