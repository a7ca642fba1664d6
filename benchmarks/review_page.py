"""Time the review page in Chromium with 50,000 open reviews of 60,000 synthetic records.

Run from the project's root: python -m benchmarks.review_page
"""

import shutil
import socket
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import uvicorn
from playwright.sync_api import sync_playwright

from seisync.web import Visitor, create_app
from tests.agency import CORES, Agency
from tests.browser import FLAGS
from tests.review_desk import move, raise_reviews, run_cli

RECORDS, REVIEWS = 60_000, 50_000


def build(folder):
    rows = [
        {
            "id": f"S{n}",
            "name": f"{CORES[n % len(CORES)]}第{n}中学",
            "district": ("140105", "141102")[n % 2],
            "lon": round(111 + n % 250 * 0.008, 6),
            "lat": round(36 + n // 250 * 0.008, 6),
        }
        for n in range(RECORDS)
    ]
    agency = Agency(run_cli, folder)
    agency.load(rows)
    raise_reviews(agency.workspace, [move(row) for row in rows[:REVIEWS]])
    return agency.root


@contextmanager
def timed(what):
    start = time.perf_counter()
    yield
    print(f"{time.perf_counter() - start:6.2f} s  {what}", flush=True)


def measure(page):
    for what, query in {
        "first visit": "",
        "filter by county, farthest first": "?county=141102&order=distance",
        "search by name": "?q=第4999",
        "later visit": "",
    }.items():
        with timed(what):
            page.goto(f"/review{query}")
            page.wait_for_selector("#item article")
    page.wait_for_load_state("networkidle")
    following = page.get_attribute("#rows li:nth-child(2)", "data-id")
    with timed("key press to the database"):
        with timed("key press to recorded"):
            with timed("key press to the next review"):
                page.keyboard.press("a")
                page.wait_for_selector(f"#item article[data-id={following}]")
            page.wait_for_selector("li[data-state=publishing]")
        page.wait_for_selector("li[data-state=published]")


def main():
    with tempfile.TemporaryDirectory() as scratch, socket.create_server(("127.0.0.1", 0)) as listener:
        root = build(Path(scratch))
        with timed("reading the queue, once, as the server starts"):
            app = create_app(root, lambda: Visitor("operator", may_decide=True), "/")
        server = uvicorn.Server(uvicorn.Config(app, log_config=None))
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
                page = browser.new_page(base_url=f"http://127.0.0.1:{listener.getsockname()[1]}")
                page.set_default_timeout(300_000)
                measure(page)
        finally:
            server.should_exit = True
            thread.join()


if __name__ == "__main__":
    main()
