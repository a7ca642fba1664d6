from urllib.parse import urljoin

from lxml import html

from seisync.records.changes import Change
from seisync.web.county_matrix import MEASURES
from tests.review_desk import HOSTILE, LAYER, raise_reviews


def page(client, address):
    answer = client.get(address)
    assert answer.status_code == 200, answer.text
    return html.fromstring(answer.text)


def test_every_county_is_on_the_map_and_in_the_matrix_with_its_links(visit, desk):
    old_code = Change(
        kind="add", name="青禾中学", county_code="142402", new={"name": "青禾中学"}, evidence=""
    )
    raise_reviews(desk.workspace, [old_code])
    viewer = visit("viewer")
    overview = page(viewer, "/")
    rows = overview.xpath("//table[@class='matrix']//tr[@id]")
    assert len(rows) == len(overview.xpath("//figure//path")) == 117
    assert "0 / 1" in overview.find_class("figures")[0].text_content()
    (cell,) = overview.xpath("//tr[@id='county-140781']/td")
    browse, review = cell.xpath(".//a/@href")
    assert (cell.get("class"), browse) == ("bad", f"/browse?layer={LAYER}&county=140781")
    queue = page(viewer, review)
    assert "青禾中学" in queue.text_content()
    assert "142402" not in queue.xpath("//option/@value")
    for measure in MEASURES:
        assert len(page(viewer, f"/completeness?layer={LAYER}&measure={measure}").xpath("//tr[@id]")) == 117
    assert page(viewer, "/completeness?as_of=2020-01-01").xpath("//a[@class='asks']") == []
    assert viewer.get("/completeness", params={"as_of": HOSTILE}).status_code == 400


def test_an_audit_is_made_from_the_page_and_the_indexs_links_work(visit, desk):
    others = ["risk/results/0001", "risk/scenarios/0001", "reports/evaluation-checks/1"]
    for path in (*(f"{folder}/report.html" for folder in others), "reports/evaluation/青禾 #1/index.html"):
        (desk.root / path).parent.mkdir(parents=True)
        (desk.root / path).write_text("<p>made</p>")
    period = {"first": "2026-03-01", "last": "2026-03-31"}
    assert visit("viewer").post("/audit", json=period).status_code == 403
    operator = visit("operator")
    assert operator.post("/audit", json=period | {"last": "2026-02-01"}).status_code == 400
    made = page(operator, operator.post("/audit", json=period).json()["address"])
    assert made.xpath("//input[@type='date']/@value") == list(period.values())
    (framed,) = made.xpath("//iframe/@src")
    assert "by operator" in page(operator, framed).text_content()

    links = page(operator, "/reports/index.html").xpath("//main[@lang='en']//td/a/@href")
    assert sum(not link[0].isdigit() for link in links) == 5
    for link in links:
        page(operator, urljoin("/reports/index.html", link))
    assert page(operator, "/report?audit=../../seisync.toml").xpath("//iframe") == []
