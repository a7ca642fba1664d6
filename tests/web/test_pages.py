import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
import shapely
from fastapi.testclient import TestClient
from lxml import html

import seisync.web
from seisync.errors import InputError
from seisync.language import catalogue
from seisync.pipeline import Decision, decide, publish_decisions
from seisync.pipeline.queries.review_context import records_to_choose
from seisync.records.changes import Change, Neighbour, Review
from seisync.web import review_item
from seisync.web.comparison import displayed, mark_differences
from seisync.web.layer_groups import GROUPS, grouped
from tests.review_desk import HOSTILE, LAYER, NEW_NAME, SCHOOLS, move, question, raise_reviews


def page(client, path, **query):
    response = client.get(path, params=query)
    assert response.status_code == 200, response.text
    return html.fromstring(response.text)


def listed(client, path="/review", **query):
    return page(client, path, **query).xpath("//li/@data-id")


def words(element):
    return " ".join(" ".join(element.itertext()).split())


def test_the_overview_gives_size_freshness_outcome_and_reviews(visit):
    (row,) = page(visit("viewer"), "/").xpath("//tbody/tr[th/a[contains(@href, 'layer=middle_school')]]")
    _, active, retired, fresh, outcome, pending, waiting = map(words, row)
    assert (active, retired, pending, waiting) == ("60", "0", "9", "3")
    assert "in 2 of 117 counties" in fresh
    assert "today" not in fresh
    assert outcome.startswith("Unchanged")


def test_the_language_is_the_chosen_one_or_else_the_browsers(visit):
    client = visit("viewer", "zh-CN,zh;q=0.9,en;q=0.8")
    assert "人工审核" in client.get("/").text
    client.cookies["seisync_language"] = "en"
    assert "人工审核" not in client.get("/").text


def test_all_fixed_wording_has_chinese():
    templates = Path(seisync.web.__file__).with_name("templates").glob("*.html")
    calls = r"""\bt\((["'])(.+?)\1[,)]"""
    used = {found[2] for path in templates for found in re.finditer(calls, path.read_text(encoding="utf-8"))}
    assert len(used) > 80
    assert used - catalogue().keys() == set()


def queued(desk):
    """The pending reviews as they were raised, with those for the county last."""
    return sorted(desk.with_status("pending"), key=lambda review: review.question == "unlisted")


def test_filters_narrow_and_order_the_queue(desk, visit):
    client, far = visit("viewer"), desk.review("S9").id
    assert len(listed(client)) == 9
    assert listed(client, kind="rename") == [desk.review("S10").id]
    assert listed(client, q=SCHOOLS[8]["name"][:2]) == listed(client, q="s9") == [far]
    assert listed(client, order="distance")[0] == far
    assert len(listed(client, status="", batch=desk.review("S1").batch)) == 8
    ours = [r.id for r in queued(desk) if r.change.county_code == "141102"]
    assert listed(client, county="141102") == ours
    assert listed(client, layer="hospital") == listed(client, q="%") == []


def test_paging_misses_nothing_while_reviews_are_decided(desk, visit):
    raise_reviews(desk.workspace, [move(row) for row in SCHOOLS[11:59]])
    client, expected = visit("viewer"), [review.id for review in queued(desk)]
    first = listed(client)
    decisions = [Decision(review_id=review_id, verdict="reject") for review_id in first[-5:]]
    decide(desk.workspace, decisions, publish=False)
    assert len(first) == 50
    assert first + listed(client, "/review/rows", after=first[-1]) == expected


def test_the_queue_follows_a_restored_backup(desk, visit, tmp_path):
    client, database = visit("viewer"), desk.root / "emergency.gpkg"
    shutil.copy(database, tmp_path / "backup")
    one, other = desk.review("S9").id, desk.review("S10").id
    decide(desk.workspace, [Decision(review_id=one, verdict="reject")])
    assert listed(client, status="rejected") == [one]
    shutil.copy(tmp_path / "backup", database)
    decide(desk.workspace, [Decision(review_id=other, verdict="reject")])
    assert listed(client, status="rejected") == [other]


@pytest.mark.parametrize(
    ("left", "right", "marked"),
    [
        ("原平市第一中学", "原平市第七中学", (["一"], ["七"])),
        ("太原五中", "太原市第五中学", ([], ["市第", "学"])),
        ("", "新建路", ([], [])),
    ],
)
def test_differing_characters_are_marked(left, right, marked):
    sides = mark_differences(left, right)
    assert tuple([text for text, differs in side if differs] for side in sides) == marked
    assert ["".join(text for text, _ in side) for side in sides] == [left, right]


def test_a_review_shows_both_records_and_its_batch(desk, visit):
    client = visit("viewer")
    rename = page(client, "/review/item", id=desk.review("S10").id)
    ours, theirs = rename.xpath("//tr[@class='written']/td")
    assert (ours.text_content(), theirs.text_content()) == (SCHOOLS[9]["name"], NEW_NAME)
    assert theirs.xpath("mark/text()") == ["鹤汀实验"]
    assert not rename.xpath("//*[@data-verdict]")
    batch = words(page(client, "/review/item", id=desk.review("S1").id).find_class("batch")[0])
    assert "0 of 5" in batch
    assert "follow the sample: 3" in batch


def test_a_shape_is_drawn_and_never_shown_raw(desk, visit):
    row = SCHOOLS[20]
    shape = shapely.to_wkb(shapely.Point(row["lon"], row["lat"]).buffer(0.002, 1), hex=True)
    new = {"geometry": shape, "lon": row["lon"], "lat": row["lat"]}
    (review,) = raise_reviews(desk.workspace, [question(row, "update", new=new)])
    shown = visit("operator").get("/review/item", params={"id": review.id}).text
    assert shape not in shown
    assert html.fromstring(shown).xpath("//g[@class='source']/path/@d")[0].count(",") == 5
    assert displayed(new)["geometry"] == "Polygon (5)"


def test_users_text_stays_text(desk, visit):
    client, review = visit("operator"), desk.review("S60")
    decide(desk.workspace, [Decision(review_id=review.id, verdict="reject", reason=HOSTILE)], actor=HOSTILE)
    for path, query in {
        "/review": {"status": "rejected", "q": HOSTILE},
        "/review/item": {"id": review.id},
        "/history": {"q": HOSTILE},
        "/record": {"layer": LAYER, "id": "S60"},
    }.items():
        shown = page(client, path, **query)
        assert HOSTILE in shown.text_content(), path
        assert not shown.xpath("//script[not(@src)] | //img | //*[@onerror]"), path


def test_history_names_the_source_snapshot_and_person_behind_each_value(desk, visit):
    review, client = desk.review("S9"), visit("viewer")
    decide(desk.workspace, [Decision(review_id=review.id, verdict="accept")], actor="checker", publish=False)
    publish_decisions(desk.workspace, actor="scheduler")
    (link,) = page(client, "/history", q=SCHOOLS[8]["name"]).xpath("//td/a/@href")
    table = html.fromstring(client.get(link).text).xpath("//table[1]/tbody/tr")
    rows = {words(row[0]): [words(cell) for cell in row[1:]] for row in table}
    delivered = next(step for step in desk.workspace.store.steps(layer=LAYER) if step.kind == "update")
    value, source, snapshot, _, person = rows["Position"]
    assert value.endswith(f"{review.change.new['lat']:.6f}")
    assert (source, person) == (delivered.source, "checker")
    assert snapshot.endswith(delivered.snapshot["digest"][:8])
    assert rows["Name"][:2] == [SCHOOLS[8]["name"], "import"]


def test_only_the_configured_tile_server_is_allowed(desk, visit):
    client, review_id = visit("viewer"), desk.review("S9").id
    assert client.get("/review").headers["content-security-policy"].endswith("img-src 'self'")
    assert not page(client, "/review/map", id=review_id).xpath("//image")
    desk.configure('[pages]\ntile_url = "http://127.0.0.1:81/{z}/{x}/{y}.png"\ntile_crs = "wgs84"')
    assert client.get("/review").headers["content-security-policy"].endswith("'self' http://127.0.0.1:81")
    # 112.66 E, 37.73 N lies in this tile.
    assert "http://127.0.0.1:81/10/832/395.png" in page(client, "/review/map", id=review_id, zoom=10).xpath(
        "//image/@href"
    )


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ('tile_url = "http://127.0.0.1/{z}/{x}/{y}.png"', "needs tile_crs"),
        ('tile_url = "http://127.0.0.1/map.png"\ntile_crs = "wgs84"', "pages.tile_url"),
        ('tile_url = "http://127.0.0.1; script-src */{z}/{x}/{y}"\ntile_crs = "wgs84"', "pages.tile_url"),
    ],
)
def test_a_tile_setting_is_checked(desk, visit, settings, complaint):
    desk.configure(f"[pages]\n{settings}")
    with pytest.raises(InputError, match=complaint):
        _ = desk.workspace
    assert complaint in visit("viewer").get("/", headers={"Accept": "text/html"}).text


def test_reports_are_served_and_nothing_beside_them(desk, visit):
    client, run = visit("viewer"), desk.workspace.store.runs()[0].id
    report = client.get(f"/reports/{run}/report.html")
    assert report.content == (desk.root / "reports" / run / "report.html").read_bytes()
    assert "default-src 'none'" in report.headers["content-security-policy"]
    (desk.root / "private.json").write_text("{}")
    for name in ("%2e%2e/private.json", f"{desk.root}/private.json", run, "a%00.html", "absent.html"):
        assert client.get(f"/reports/{name}").status_code == 404, name


@pytest.mark.parametrize(
    ("path", "status"),
    [("/review?status=odd", 422), ("/review/item?id=MID-R999", 400), (f"/record?layer={LAYER}&id=S0", 400)],
)
def test_a_wrong_address_is_explained(visit, path, status):
    response = visit("viewer").get(path, headers={"Accept": "text/html"})
    assert response.status_code == status
    assert words(html.fromstring(response.text).find_class("notice")[0])


def test_the_queue_is_filtered_by_question_and_each_review_puts_its_own(desk, visit):
    client, gone = visit("viewer"), desk.review("S60")
    assert listed(client, question="unlisted") == [gone.id]
    (asked,) = page(client, "/review/item", id=gone.id).xpath("//div[@class='question']")
    assert words(asked).startswith(
        f"No row of this map is paired with {HOSTILE}. Should it be retired? Accept:"
    )


def test_a_site_that_may_be_another_stands_beside_it(desk, visit):
    other = {"id": "P2", "name": "青禾中学", "address": "松柏路1号", "lon": 112.56, "lat": 37.73}
    site = other | {"id": "P1", "name": "云岭中学"}
    change = question(SCHOOLS[0], "add", record_id=None, name="云岭中学", new=site, source_record=site)
    nearby = [Neighbour(why="named", side="source", values=other, distance_m=0)]
    [review] = raise_reviews(desk.workspace, [change.with_doubt("it may be 青禾中学")], nearby=nearby)
    shown = page(visit("viewer"), "/review/item", id=review.id)
    cells = shown.xpath("//table[@class='comparison']/tbody/tr[1]/td")
    assert [cell.text_content() for cell in cells] == ["青禾中学", "云岭中学"]
    assert "松柏路1号" in words(shown.xpath("//ul[@class='nearby']")[0])
    assert shown.xpath("//g[@class='named']")


def test_a_record_shows_its_kind(desk, visit):
    desk.configure(f'[layers.{LAYER}.kinds.ours]\nlabel = "Our own"\nlabel_zh = "本局"\nwords = ["中学"]')
    assert "Our own" in words(page(visit("viewer"), "/record", layer=LAYER, id="S1"))


def test_an_unforeseen_error_is_logged_and_explained_in_the_visitors_language(app, desk, monkeypatch):
    monkeypatch.setattr(review_item, "_find", lambda *_: 1 / 0)
    headers = {"Accept": "text/html", "Accept-Language": "zh"}
    client = TestClient(app, cookies={"who": "viewer"}, headers=headers, raise_server_exceptions=False)
    response = client.get("/review/records", params={"id": "MID-R1"})
    assert (response.status_code, "default-src 'none'" in response.headers["Content-Security-Policy"]) == (
        503,
        True,
    )
    assert re.search("意外.*errors.log", html.fromstring(response.text).text_content())
    assert "ZeroDivisionError" in (desk.root / "logs" / "errors.log").read_text(encoding="utf-8")


def test_the_records_to_choose_from_are_ordered_in_metres_and_not_in_degrees(desk):
    site = {"name": "云岭中学", "lon": 112.0, "lat": 40.0}
    change = Change(kind="add", name=site["name"], new=site, source_record=site, evidence="new")
    review = Review(id="MID-R1", status="pending", change=change, raised_on="2026-03-01")
    rows = [("nowhere", None, None), ("north", 112.0, 40.009), ("east", 112.01, 40.0)]
    records = pd.DataFrame(rows, columns=["id", "lon", "lat"]).assign(
        name="青禾中学",
        address="",
        county_code="140105",
        status="active",
        position_exactness="poi",
        layer=LAYER,
    )
    found = records_to_choose(review, records, desk.workspace.layer(LAYER), "")
    assert [row["id"] for row, _ in found] == ["east", "north", "nowhere"]


def test_history_credits_a_correction_to_the_reviewer_and_the_rest_to_the_source(desk, visit):
    review = desk.review("S9")
    decide(
        desk.workspace, [Decision(review_id=review.id, verdict="accept", name="云岭新校")], actor="checker"
    )
    table = page(visit("viewer"), "/record", layer=LAYER, id="S9").xpath("//table[1]/tbody/tr")
    sources = {words(row[0]): (words(row[2]), words(row[5])) for row in table}
    assert sources["Name"] == sources["Confirmed by"] == ("an operator", "checker")
    assert sources["Position"] == (review.change.source, "checker")


def test_decisions_in_a_row_are_one_line_of_the_recent_runs(desk, visit):
    for record_id, actor in (("S9", "one"), ("S10", "two")):
        decide(desk.workspace, [Decision(review_id=desk.review(record_id).id, verdict="accept")], actor=actor)
    runs = desk.workspace.store.runs()
    first, *earlier = page(visit("viewer"), "/").xpath("(//table)[last()]/tbody/tr")
    assert (words(first[0]), words(first[5])) == (f"{runs[-1].id} and 1 more", "one, two")
    assert "moved" in words(first[3]) and "renamed" in words(first[3])
    assert [words(line[0]) for line in earlier] == [run.id for run in runs[-3::-1]]


def test_layers_are_offered_by_subject(desk, visit):
    assert sorted(name for names in GROUPS.values() for name in names) == sorted(desk.workspace.layers)
    assert grouped(["ours", "road", "hospital"]) == {
        "Medical care": ["hospital"],
        "Transport and lifelines": ["road"],
        "Other layers": ["ours"],
    }
    client, group = (
        visit("operator", "zh"),
        f"//select[@name='layer']/optgroup[option/@value='{LAYER}']/@label",
    )
    for path in ("/upload", "/browse", "/review", "/review/rules", "/completeness"):
        assert page(client, path).xpath(group) == ["学校"], path


def test_the_records_to_choose_from_say_when_there_are_more(desk, visit):
    client, review_id = visit("operator"), desk.review("S60").id
    many, one = (page(client, "/review/records", id=review_id, q=q) for q in ("", "S59"))
    assert (len(many.xpath("//button")), "Only the first 12" in words(many)) == (12, True)
    assert (len(one.xpath("//button")), "Only the first" in words(one)) == (1, False)
