"""The review page in Chromium, on a plain server with a stand-in for Airflow's login."""

import re
import socket
import threading

import openpyxl
import pytest
import uvicorn
from playwright.sync_api import expect

from seisync.geo.datum import cgcs2000_to_gcj02
from seisync.pipeline import Decision, decide
from seisync.pipeline.reviews.sheets import HEADERS, VERDICT
from seisync.records.changes import metres_between
from seisync.risk.brief import orders
from seisync.risk.earthquake import Earthquake
from tests.browser import chromium, open_tab  # noqa: F401
from tests.review_desk import HOSTILE, SCHOOLS, move, raise_reviews
from tests.serving import wait_until
from tests.web.test_pages import queued

expect.set_options(timeout=90_000)


@pytest.fixture
def url(app):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = uvicorn.Server(uvicorn.Config(app, log_config=None, timeout_graceful_shutdown=30))
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        server.should_exit = True
        thread.join()


@pytest.fixture
def page(chromium, url):  # noqa: F811
    tab = open_tab(chromium, base_url=url, locale="en")
    tab.page.context.add_cookies([{"name": "who", "value": "operator", "url": url}])
    tab.page.set_default_timeout(90_000)
    yield tab.page
    tab.page.context.close()
    assert (tab.outside_requests, tab.dialogs) == ([], [])
    assert [error for error in tab.errors if "Failed to load resource" not in error] == []


def showing(page, review):
    expect(page.locator("#item article")).to_have_attribute("data-id", review.id)


def state(page, review):
    return expect(page.locator(f"li[data-id={review.id}] .tag"))


def open_review(page, review):
    page.click(f"li[data-id={review.id}] b")
    showing(page, review)


def test_a_queue_is_worked_by_keyboard(desk, page):
    queue, press = queued(desk), page.keyboard.press
    page.goto("/review")
    showing(page, queue[0])
    press("j")
    showing(page, queue[1])
    press("k")
    showing(page, queue[0])
    for review in queue:
        showing(page, review)
        if review.change.kind == "retire":
            expect(page.locator("#item h1")).to_contain_text(HOSTILE)
            page.keyboard.type("wrang and heard: a school\n")
        page.keyboard.type({"rename": "n", "retire": "r", "match": "2a"}.get(review.change.kind, "a"))
    state(page, queue[-1]).to_have_text("Rejected")
    state(page, queue[-2]).to_have_text("In the database")
    assert (desk.with_status("pending"), desk.with_status("waiting")) == ([], [])
    assert desk.record("S10")["name"] == SCHOOLS[9]["name"]
    assert desk.record("S11")["address"].endswith("西校区")
    assert desk.review("S60").reason == "rang and heard: a school"

    page.select_option("[name=status]", "rejected")
    expect(page.locator("[data-verdict=reopen]")).to_be_visible()
    press("o")
    expect(page.locator("[data-verdict=accept]")).to_be_visible()
    assert desk.review("S60").status == "pending"


def test_a_failed_sample_brings_its_batch_into_the_list(desk, page):
    batch = desk.review("S1").batch
    page.goto(f"/review?batch={batch}")
    expect(page.locator(".batch")).to_contain_text("0 of 5")
    page.check("#all")
    page.click("#bulk [value=reject]")
    page.click("#confirm [value=yes]")
    expect(page.locator("#rows li")).to_have_count(3)
    expect(page.locator(".batch")).to_contain_text("The sample failed")


def test_a_click_on_the_map_is_read_in_the_datum_of_its_tiles(desk, page, url):
    desk.configure(f'[pages]\ntile_url = "{url}/tiles/{{z}}/{{x}}/{{y}}.png"\ntile_crs = "gcj02"')
    review = desk.review("S9")
    with page.expect_request(re.compile("/tiles/")):
        page.goto(f"/review?q={review.id}")
    zoom = int(page.get_attribute("#map svg", "data-zoom"))
    page.keyboard.press("+")
    expect(page.locator("#map svg")).to_have_attribute("data-zoom", str(zoom + 1))
    ours = page.locator("#map .record circle")
    box, before = page.locator("#map svg").bounding_box(), ours.get_attribute("cy")
    page.mouse.move(box["x"] + 50, box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + 90, box["y"] + 200)
    page.mouse.up()
    expect(ours).not_to_have_attribute("cy", before)
    ours.click()
    expect(page.locator("#map .correction circle")).to_be_visible()
    expect(page.get_by_role("button", name="Accept with my position")).to_be_visible()
    typed = [float(part) for part in page.input_value("[name=position]").split(",")]
    shifted = [float(axis) for axis in cgcs2000_to_gcj02(SCHOOLS[8]["lon"], SCHOOLS[8]["lat"])]
    assert typed == pytest.approx(shifted, abs=1e-4)
    page.keyboard.press("a")
    state(page, review).to_have_text("In the database, corrected")
    assert metres_between(desk.record("S9"), SCHOOLS[8]) < 10


def test_a_conflict_and_a_lost_connection_are_shown(desk, page):
    taken, lost = desk.review("S9"), desk.review("S10")
    page.route("**/states?*", lambda route: route.abort())
    page.goto("/review")
    open_review(page, taken)
    decide(desk.workspace, [Decision(review_id=taken.id, verdict="reject")], actor="colleague")
    page.keyboard.press("a")
    expect(page.locator("#messages")).to_contain_text("already rejected by colleague")
    page.unroute("**/states?*")

    page.route("**/decisions?*", lambda route: route.abort())
    open_review(page, lost)
    page.keyboard.press("a")
    state(page, lost).to_have_text("Not saved")
    state(page, taken).to_have_text("Rejected")
    assert desk.review("S10").status == "pending"


def test_a_bulk_action_reaches_beyond_the_rows_on_screen(desk, page):
    raise_reviews(desk.workspace, [move(row) for row in SCHOOLS[11:59]])
    page.goto("/review?kind=move")
    page.check("#all")
    page.click("#bulk [value=reject]")
    expect(page.locator("#confirm h2")).to_contain_text("(54)")
    page.keyboard.type("bad delivery\n")
    wait_until(lambda: len(desk.with_status("rejected")) == 54, 90)
    assert {review.reason for review in desk.with_status("rejected")} == {"bad delivery"}


def test_a_workbook_is_downloaded_and_uploaded_in_chinese(desk, page, tmp_path):
    page.goto("/review?kind=retire")
    page.click("#language")
    expect(page.locator("nav [aria-current]")).to_have_text("人工审核")
    showing(page, desk.review("S60"))
    page.click("[data-open=sheets]")
    with page.expect_download() as download:
        page.click("text=每县一张表")
    download.value.save_as(path := tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(path)
    book.active.cell(3, HEADERS.index(VERDICT) + 1, "不同意")
    book.save(path)
    page.set_input_files("#upload", path)
    page.click("text=记录这些结论")
    expect(page.locator("#returns")).to_contain_text("返回审核列表")
    assert (desk.review("S60").status, desk.review("S60").decided_by) == ("rejected", "operator")


def test_the_list_takes_no_click_until_it_can_answer_one(desk, page):
    second, held = desk.with_status("pending")[1], []
    page.route("**/review.js", lambda route: held.append(route))
    page.goto("/review", wait_until="commit")
    expect(page.locator("#rows")).to_have_attribute("inert", "")
    wait_until(lambda: page.title() and held)
    held[0].continue_()
    open_review(page, second)


def test_a_correction_outlives_a_comparison_a_bulk_action_and_a_failed_save(desk, page):
    review, press, name = desk.review("S11"), page.keyboard.press, page.locator("#item [name=name]")
    page.goto("/review")
    open_review(page, review)
    page.keyboard.type("2e云岭新校\n")
    press("s")
    page.click("#choose button[data-record]")
    expect(page.locator("#item article[data-same-as]")).to_be_visible()
    press("Escape")
    expect(name).to_have_value("云岭新校")
    page.keyboard.type("xa")
    expect(page.locator("#messages")).to_contain_text("a bulk action would lose")
    press("x")

    page.route("**/decisions?*", lambda route: route.abort())
    press("a")
    state(page, review).to_have_text("Not saved")
    page.unroute("**/decisions?*")
    open_review(page, review)
    press("a")
    state(page, review).to_have_text("In the database")
    assert (desk.record("S11").name, desk.record("S11")["address"][-3:]) == ("云岭新校", "西校区")


def test_a_far_position_is_warned_of_and_nothing_is_drawn_ahead_until_it_is_published(desk, page):
    review, queue, asked = desk.review("S9"), queued(desk), []
    following, _, _, fourth_after = queue[queue.index(review) + 1 :][:4]
    page.goto("/review")
    open_review(page, review)
    page.fill("[name=position]", f"{SCHOOLS[8]['lon']}, {SCHOOLS[8]['lat'] + 0.1}")
    page.select_option("[name=crs]", "cgcs2000")
    page.route("**/states?*", lambda route: route.abort())
    page.on("request", lambda request: asked.append(request.url))
    page.click("#item [data-verdict=accept]")
    expect(page.locator("#messages .warn")).to_contain_text("km from every position")
    showing(page, following)
    assert [url for url in asked if url.endswith(f"/item?id={fourth_after.id}")] == []


def test_a_sweep_waits_for_the_answers_before_it(desk, page):
    raise_reviews(desk.workspace, [move(row) for row in SCHOOLS[11:59]])
    far, held = desk.review("S9"), []
    page.route("**/decisions?*", lambda route: held.append(route))
    page.goto("/review?kind=move")
    open_review(page, far)
    page.keyboard.press("a")
    page.check("#all")
    page.click("#bulk [value=reject]")
    page.click("#confirm [value=yes]")
    state(page, desk.review("S12")).to_have_text("Saving…")
    wait_until(lambda: page.title() and held)
    held[0].continue_()
    # The store is asked, since a rejected sample reloads the list, which then lacks this review.
    wait_until(lambda: desk.review("S12").status == "rejected")
    assert desk.review("S9").status in ("accepted", "published")


def test_a_brief_that_ends_leaves_the_next_earthquake_in_the_form(desk, page, monkeypatch):
    ended = threading.Event()
    monkeypatch.setattr(orders, "run_worker", lambda _: ended.wait(90))
    orders.place_order(desk.root, Earthquake(112.5, 39.3, 6), None, "operator")
    page.goto("/briefs")
    page.fill("[name=lon]", "112.7")
    ended.set()
    expect(page.locator("#briefs")).to_contain_text("The work was interrupted")
    expect(page.locator("[name=lon]")).to_have_value("112.7")
