"""A night's work on an Amap source: go on with the crawl, and take a snapshot once it is whole."""

import datetime as dt
import hashlib
import json
import logging
from collections import Counter
from collections.abc import Mapping

from seisync.errors import SeisyncError, TransientError
from seisync.files import write_text
from seisync.geo.coverage import Coverage
from seisync.geo.region import Region
from seisync.language import Message
from seisync.layers import Layer
from seisync.sources import origins
from seisync.sources.amap.client import Client, Paused, QueryFailed
from seisync.sources.amap.grid import CELL_DEG, Page, Search, Square, SquareFailed
from seisync.sources.amap.journal import Journal
from seisync.sources.amap.plan import POIS_FILE, CrawlPlan, plan_crawl
from seisync.sources.manifest import Snapshot
from seisync.sources.network import PassingFault, new_session
from seisync.sources.pulled import Pulled, Secrets, find_secret, recall
from seisync.sources.settings import AmapSource
from seisync.sources.snapshots import SnapshotStore

# So many squares failing one after another is the service's fault, or ours, and not the squares'.
_FAILURES_IN_A_ROW = 5
_log = logging.getLogger(__name__)


def pull_amap(
    name: str,
    source: AmapSource,
    snapshots: SnapshotStore,
    region: Region,
    layers: Mapping[str, Layer],
    today: dt.date,
    secret: Secrets | None,
) -> Pulled:
    plan = plan_crawl(name, source, region, layers)
    journal, note_path = plan.journal(name, snapshots), snapshots.state_path(name, "amap.json")
    note, history = recall(note_path), snapshots.list(name)
    scope = hashlib.sha256(json.dumps([plan.query, sorted(plan.cells)]).encode()).hexdigest()
    is_recent = history and (today - history[-1].date).days < source.every_days
    if is_recent and journal.started is None and note.get("finished", scope) == scope:
        return Pulled()

    key = find_secret(name, source.key_env, source.connection, secret)
    signing_key = source.signing_key_env and find_secret(name, source.signing_key_env, None, None)
    pulled = Pulled()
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
            "Crawling {cells} cells of Amap for {source}, with {pages} pages at hand.",
            cells=len(plan.cells),
            source=name,
            pages=len(journal.pages),
        )
    )
    with new_session() as session:
        client = Client(name, source, session, key, signing_key)
        client.calls = note.get("calls", {}).get(str(today), 0)
        try:
            search = _search(plan, client, journal)
            pulled.taken.append(_take(name, source, search, snapshots, journal, today))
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
            write_text(note_path, json.dumps(note | {"calls": {str(today): client.calls}}))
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
                polygon=example.polygon,
            )
        )
    return pulled


def _search(plan: CrawlPlan, client: Client, journal: Journal) -> Search:
    failures: list[SeisyncError] = []

    def fetch(square: Square, number: int) -> Page:
        if (square, number) not in journal.pages:
            try:
                journal.record(square, number, client.page(plan.types, square, number))
            except QueryFailed as failure:
                failures.append(failure)
                if len(failures) >= _FAILURES_IN_A_ROW:
                    raise
                raise SquareFailed(failure.cause) from None
            if len(journal.pages) % 100 == 0:
                _log.info(Message("Fetched {pages} pages from Amap.", pages=len(journal.pages)))
        failures.clear()
        return journal.pages[square, number]

    search = Search(plan.cells, fetch)
    search.run(plan.squares)
    if failures and not search.pois:
        raise failures[-1]
    return search


def _take(
    name: str, source: AmapSource, search: Search, snapshots: SnapshotStore, journal: Journal, today: dt.date
) -> Snapshot:
    # Sorted, so that the same places give the same bytes in whatever order Amap served them.
    texts = ((poi.get("id"), json.dumps(poi, ensure_ascii=False, sort_keys=True)) for poi in search.pois)
    by_id = {poi_id if poi_id and isinstance(poi_id, str) else text: text for poi_id, text in texts}
    with snapshots.scratch() as folder:
        rows = ",\n".join(by_id[poi_id] for poi_id in sorted(by_id))
        (folder / POIS_FILE).write_bytes(f"[\n{rows}\n]\n".encode(errors="backslashreplace"))
        return snapshots.add(
            name,
            today,
            folder / POIS_FILE,
            coverage=Coverage(cells=tuple(sorted(search.complete)), cell_deg=CELL_DEG),
            origin=Message(
                origins.CRAWL,
                api=source.api,
                started=journal.started,
                places=len(by_id),
                pages=len(journal.pages),
                complete=len(search.complete),
                cells=len(search.cells),
            ),
        )
