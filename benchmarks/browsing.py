"""The pages with 60,000 records and 50,000 open reviews, and a report of 50,000 changes, in Chromium."""

import shutil
import socket
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import uvicorn
from playwright.sync_api import sync_playwright

from benchmarks.timing import row
from seisync import clock
from seisync.geo.region import Region
from seisync.pipeline import Decision, RecordEdit, decide, edit_record
from seisync.web import Visitor, create_app
from seisync.workspace import Workspace
from tests.agency import CORES, Agency
from tests.browser import FLAGS
from tests.reports import synthetic
from tests.review_desk import LAYER, move, raise_reviews, run_cli

RECORDS, REVIEWS = 60_000, 50_000
_PAINTED = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
_APPEARS = """selector => new Promise((done, fail) => {
    const look = () => (document.querySelector(selector) ? done() : setTimeout(look, 10));
    look();
    setTimeout(() => fail(new Error(`${selector} did not appear`)), 300000);
})"""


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
    agency = Agency(run_cli, Path(folder))
    agency.load(rows)
    raise_reviews(agency.workspace, [move(each) for each in rows[:REVIEWS]])


@contextmanager
def timed(what):
    start = time.perf_counter()
    yield
    row(what, f"{time.perf_counter() - start:.2f}")


def appears(page, selector):
    """Playwright's own wait soon looks only twice a second, which would be timed too."""
    page.evaluate(_APPEARS, selector)


def review(page):
    for what, query in {
        "The first visit to the review page": "",
        "A filter by county, farthest first": "?county=141102&order=distance",
        "A search by name": "?q=第4999",
        "A later visit": "",
    }.items():
        with timed(what):
            page.goto(f"/review{query}")
            appears(page, "#item article")
    page.wait_for_load_state("networkidle")
    following = page.get_attribute("#rows li:nth-child(2)", "data-id")
    with timed("From a key press to the change in the database"):
        with timed("From a key press to its record"):
            with timed("From a key press to the next review"):
                page.keyboard.press("a")
                appears(page, f"#item article[data-id={following}]")
            appears(page, "li[data-state=publishing], li[data-state=published]")
        appears(page, "li[data-state=published]")


def decisions(folder):
    """As a command makes them once it has started: each opens the workspace anew."""
    root = Path(folder, "workspace")
    prefix = Workspace.open(root).layer(LAYER).id_prefix
    for serial, (what, answer) in enumerate(
        {
            "Accepting one review, published": {"verdict": "accept"},
            "Accepting with a corrected name": {"verdict": "accept", "name": "云岭实验中学"},
            "Rejecting one review": {"verdict": "reject"},
        }.items(),
        start=REVIEWS // 2,
    ):
        with timed(what):
            decide(Workspace.open(root), [Decision(review_id=f"{prefix}-R{serial}", **answer)])
    edit = RecordEdit(action="edit", record_id="S100", values={"name": "青禾实验中学"}, reason="来函")
    with timed("Editing one record, published"):
        edit_record(Workspace.open(root), edit)
    place = {"position": "112.403,37.703", "crs": "cgcs2000", "reason": "来函", "anyway": True}
    for when, name in (("the first", "松柏实验学校"), ("a later one", "石泉实验学校")):
        addition = RecordEdit(action="add", layer=LAYER, values={"name": name}, **place)
        with timed(f"Adding one record, published: {when}"):
            edit_record(Workspace.open(root), addition)


def look_at_layer(page, when, query=""):
    with timed(f"The layer browser with its dots, {when}"):
        with page.expect_response("**/browse/dots*") as dots:
            page.goto(f"/browse?layer={LAYER}{query}")
        dots.value.finished()
        page.evaluate(_PAINTED)
    with timed(f"The completeness page, {when}"):
        page.goto(f"/completeness?{query}")
        page.evaluate(_PAINTED)


def report(page, folder):
    kinds = ("add", "move", "rename", "retire")
    changes = [synthetic.change(number, kinds[number // 45 % 4]) for number in range(REVIEWS)]
    night = synthetic.report(*(synthetic.outcome(changes[at::45], number=at + 1) for at in range(45)))
    with timed("Writing the report and its workbook"):
        written = synthetic.written(night, folder, Region("140000"))
    with timed("Opening the report"):
        page.goto(written.as_uri())
        page.evaluate(_PAINTED)


def serve(folder):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        with timed("Reading the queue and loading the gates, once, as the server starts"):
            app = create_app(Path(folder, "workspace"), lambda: Visitor("operator", may_decide=True), "/")
        server = uvicorn.Server(uvicorn.Config(app, log_config=None))
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
                page = browser.new_page(base_url=f"http://127.0.0.1:{listener.getsockname()[1]}")
                page.set_default_timeout(300_000)
                # The browser's own start is not the page's.
                page.set_content("<p>中文 English</p>")
                page.screenshot()
                look_at_layer(page, "at a first visit")
                review(page)
                decisions(folder)
                look_at_layer(page, "after a change")
                # A day on which the layer is full, and which is read from the history.
                look_at_layer(page, "on a given date", f"&as_of={clock.business_date()}")
                report(page, Path(folder, "reports"))
        finally:
            server.should_exit = True
            thread.join()
