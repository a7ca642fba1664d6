"""The pages inside a real `seisync serve`, which is started once for all of these tests."""

import datetime as dt
import re

import pyogrio
import pytest
import requests
from playwright.sync_api import expect

from seisync import clock
from seisync.pipeline import layer_records
from seisync.web import create_app
from tests.agency import TILE_SOURCE, Agency
from tests.browser import chromium, open_tab  # noqa: F401
from tests.review_desk import DELIVERY, LAYER, NEW_NAME, SCHOOLS, Desk, run_cli
from tests.serving import serving, wait_until

pytestmark = pytest.mark.server

NIGHT = clock.business_date() - dt.timedelta(days=3)
RUN_PATIENCE_S, PAGE_PATIENCE_MS = 600, 120_000
OURS = {"X-Seisync": "1"}


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    agency = Agency(run_cli, tmp_path_factory.mktemp("served"), TILE_SOURCE)
    agency.load(SCHOOLS)
    agency.deliver(NIGHT.isoformat(), DELIVERY)
    return Desk(agency.root)


@pytest.fixture(scope="module")
def server(desk):
    with serving(desk.root) as running:
        yield running


@pytest.fixture(scope="module")
def routes(server):
    """Every method and address in the application's own route table. A mount has no methods, and fails."""
    table = create_app(None, lambda: None, "/login").routes
    found = [
        (method, f"{server.url}/seisync{re.sub('{.*}', 'pages.css', route.path)}")
        for route in table
        for method in route.methods
    ]
    assert {method for method, _ in found} == {"GET", "POST"}
    return found


def statuses(session, routes, **options):
    return {
        (method, url): session.request(method, url, allow_redirects=False, timeout=120, **options).status_code
        for method, url in routes
    }


def writes(routes):
    return [route for route in routes if route[0] != "GET"]


def test_every_route_refuses_anonymous_requests(routes):
    with requests.Session() as anonymous:
        anonymous.trust_env = False
        assert statuses(anonymous, routes, headers=OURS) == dict.fromkeys(routes, 401)
        forged = statuses(anonymous, routes, headers=OURS, cookies={"_token": "made-up"})
        assert set(forged.values()) <= {401, 403}


def test_a_viewer_reads_every_route_and_writes_to_none(server, routes):
    viewer = server.session("viewer")
    refused = {
        route: status
        for route, status in statuses(viewer, routes, headers=OURS).items()
        if status in (401, 403) or status >= 500
    }
    assert refused == dict.fromkeys(writes(routes), 403)
    assert viewer.get(f"{server.url}/seisync/review", timeout=120).status_code == 200


def test_an_operators_writes_count_only_from_our_own_pages(server, routes):
    operator, posts = server.session("operator"), writes(routes)
    for headers in ({}, OURS | {"Origin": "http://localhost:1"}, OURS | {"Sec-Fetch-Site": "cross-site"}):
        assert statuses(operator, posts, headers=headers) == dict.fromkeys(posts, 403)
    # 422: past the guards, and refused only for lack of a body.
    assert set(statuses(operator, posts, headers=OURS | {"Origin": server.url}).values()) == {202, 422}


def test_a_seisync_token_reads_the_layers_and_nothing_else(server, desk, routes):
    token = desk.workspace.tokens.add("command-centre", "tester")
    service = f"{server.url}/seisync/ogc"
    read = pyogrio.read_dataframe(f"OAPIF:{service}", layer=LAYER, USERPWD=f"any:{token}", PAGE_SIZE=25)
    assert list(read["id"]) == list(layer_records(desk.workspace, LAYER)["id"])
    assert server.session("viewer").get(f"{service}/collections", timeout=120).status_code == 200
    with requests.Session() as centre:
        centre.trust_env = False
        centre.headers["Authorization"] = f"Bearer {token}"
        for (_, url), status in statuses(centre, routes, headers=OURS).items():
            assert status in ((200, 404) if url.startswith(service) else (403,)), url
        desk.workspace.tokens.revoke("command-centre")
        assert centre.get(service, timeout=120).status_code == 401


def open_dialog(page, dag):
    page.goto(f"/dags/seisync_{dag}")
    page.get_by_role("button", name="Trigger").first.click()
    expect(page.get_by_text("Run Parameters")).to_be_visible()
    return page.get_by_role("dialog").first


def rehearse(page, server, desk):
    dialog = open_dialog(page, "rehearsal")
    for field, date in (("first", NIGHT), ("last", NIGHT + dt.timedelta(days=1))):
        dialog.locator(f"[name=element_{field}]").fill(date.isoformat())
    dialog.get_by_role("button", name="Trigger").click()
    api, url = server.session("viewer"), f"{server.url}/api/v2/dags/seisync_rehearsal/dagRuns"
    (run,) = wait_until(
        lambda: [run for run in api.get(url, timeout=120).json()["dag_runs"] if run["end_date"]],
        RUN_PATIENCE_S,
        "the rehearsal",
    )
    assert (run["state"], len(list(desk.root.glob("reports/*-dry-*/report.html")))) == ("success", 2)
    assert [run.kind for run in desk.workspace.store.runs()] == ["import"]
    assert desk.workspace.snapshots.list("tiles") == []


def start_backfill(page):
    # A backfill drops what its form holds, so no form that can backfill may offer a choice.
    expect(open_dialog(page, "housekeeping").get_by_role("radio", name="Backfill")).to_be_disabled()
    dialog = open_dialog(page, "nightly")
    page.get_by_text("Run this Dag for a range of dates").click()
    expect(dialog.get_by_text("Override parameters on existing runs")).to_be_visible()
    expect(dialog).to_contain_text("For real, all layers")
    expect(dialog).not_to_contain_text(re.compile("Dry run|Layers|County"))
    for time in ("00:00", "23:00"):
        page.get_by_text("Select date and time").first.click()
        page.locator("[placeholder='YYYY/MM/DD']:visible").fill(f"{NIGHT:%Y/%m/%d}")
        page.locator("[placeholder='HH:mm']:visible").fill(time)
        page.get_by_text(re.compile("Run Backfill - .*seisync_nightly")).click()
        expect(page.locator("[placeholder='HH:mm']:visible")).to_have_count(0)
    expect(page.get_by_text("1 run will be triggered")).to_be_visible()
    page.get_by_role("button", name="Run Backfill").click()


def test_from_a_backfill_in_airflows_dialog_to_a_change_in_the_database(chromium, server, desk):  # noqa: F811
    tab = open_tab(chromium, base_url=server.url, locale="en", timezone_id="Asia/Shanghai")
    page = tab.page
    page.set_default_timeout(PAGE_PATIENCE_MS)
    expect.set_options(timeout=PAGE_PATIENCE_MS)

    # A link to our pages leads through Airflow's login, and back.
    page.goto("/seisync/review")
    page.fill("[name=username]", "operator")
    page.fill("[name=password]", server.passwords["operator"])
    page.keyboard.press("Enter")
    expect(page.get_by_text("No review matches")).to_be_visible()

    rehearse(page, server, desk)
    start_backfill(page)
    api = server.session("viewer")

    def ended():
        runs = api.get(f"{server.url}/api/v2/dags/seisync_nightly/dagRuns", timeout=120).json()["dag_runs"]
        return all(run["end_date"] for run in runs) and [run for run in runs if run["run_type"] == "backfill"]

    # With the box for overriding ticked, or in a single run, the unshown fields are sent as they stand.
    dialog = open_dialog(page, "nightly")
    with page.expect_response(lambda answer: answer.request.method == "POST") as posted:
        dialog.get_by_role("button", name="Trigger").click()
    assert posted.value.json()["conf"].items() >= {"dry_run": False, "layers": None, "county": None}.items()

    wait_until(ended, RUN_PATIENCE_S, "the backfill")
    page.goto("/dags/seisync_nightly/runs")
    expect(page.get_by_role("row").filter(has_text="backfill")).to_contain_text("Success")

    page.get_by_role("link", name="seisync", exact=True).first.click()
    pages = page.frame_locator("iframe")
    expect(pages.get_by_role("link", name=f"{NIGHT:%Y%m%d}-01").last).to_be_visible()
    # The dialog also switches the schedule on, whose run may reach the delivery before the backfill does.
    (run_id,) = [s.run_id for s in desk.workspace.store.steps() if s.kind == "nightly" and s.altered_state]
    pages.get_by_role("link", name=run_id).last.click()
    report = pages.frame_locator("iframe")
    expect(report.locator("#read-en")).to_be_checked()
    expect(report.locator("body")).to_contain_text(run_id)
    expect(report.locator("body")).to_contain_text(NEW_NAME)

    review = desk.review("S10")
    pages.get_by_role("link", name="Review queue").click()
    pages.locator(f"li[data-id={review.id}] b").click()
    expect(pages.locator("#item article")).to_have_attribute("data-id", review.id)
    page.keyboard.press("a")
    expect(pages.locator(f"li[data-id={review.id}] .tag")).to_have_text("In the database")

    table = pyogrio.read_dataframe(desk.root / "emergency.gpkg", layer=LAYER).set_index("id")
    assert tuple(table.loc["S10", ["name", "confirmed_by"]]) == (NEW_NAME, "operator")
    assert desk.review("S10").decided_by == "operator"

    # Airflow's language menu writes this key, and the pages follow it.
    page.evaluate("localStorage.setItem('i18nextLng', 'zh-CN')")
    expect(pages.get_by_role("link", name="人工审核")).to_be_visible()

    own = (f"{server.url}/", f"blob:{server.url}/", "data:")
    assert [url for url in tab.requests if not url.startswith(own)] == []
    assert (tab.dialogs, [error for error in tab.errors if "Content Security" in error]) == ([], [])
