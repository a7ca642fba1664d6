"""Choosing another record, standing rules, and the projects' reviews, on the pages."""

import openpyxl
import pytest
from playwright.sync_api import expect

from seisync.cli.review import show as show_review
from seisync.evaluation.projects import Project
from seisync.evaluation.projects.records import layer_of
from seisync.language import Message, show
from seisync.pipeline.queries.known_places import KnownPlaces
from seisync.pipeline.queries.review_evidence import EvidenceFinder
from seisync.pipeline.reviews import sheets
from seisync.pipeline.reviews.returns import read_returns
from seisync.records.changes import Change, Neighbour
from seisync.records.questions import Question
from tests.agency import shifted
from tests.browser import chromium  # noqa: F401
from tests.review_desk import HOSTILE, LAYER, SCHOOLS, question, raise_reviews
from tests.serving import wait_until
from tests.web.test_in_browser import page, url  # noqa: F401
from tests.web.test_pages import listed, words
from tests.web.test_pages import page as read

PROJECT = "1501022020SY0120200920"


@pytest.fixture
def addition(desk):
    """A site 100 m from S60, whose name is hostile too."""
    new = {"name": f"{HOSTILE}分部"} | {axis: shifted(SCHOOLS[-1], 100)[axis] for axis in ("lon", "lat")}
    change = question(
        SCHOOLS[-1], "add", record_id=None, name=new["name"], new=new, source_record=new | {"id": "P1"}
    )
    return raise_reviews(desk.workspace, [change])[0]


def test_any_record_can_be_set_beside_a_site(visit, addition):
    client = visit("operator")
    shown = read(client, "/review/item", id=addition.id)
    assert shown.xpath("//ul[@class='nearby']//@data-record") == ["S60"]
    assert read(client, "/review/records", id=addition.id).xpath("//@data-record")[0] == "S60"
    found = read(client, "/review/records", id=addition.id, q=SCHOOLS[2]["name"])
    assert found.xpath("//@data-record") == ["S3"]
    beside = read(client, "/review/item", id=addition.id, same_as="S60")
    assert words(beside.xpath("//h2")[0]) == f"Is {HOSTILE}分部 the same as our {HOSTILE}?"
    assert "imported table" in words(beside.find_class("standing")[0])
    assert not beside.xpath("//script | //img") + shown.xpath("//script | //img")
    assert client.get("/review/item", params={"id": addition.id, "same_as": "S99"}).status_code == 400
    assert not read(visit("viewer"), "/review/item", id=addition.id).xpath("//@data-record")


def test_a_workbook_may_name_the_record_and_its_name(desk, addition, tmp_path):
    sheets.export_reviews(desk.workspace, [addition], path := tmp_path / "reviews.xlsx")
    book = openpyxl.load_workbook(path)
    for header, text in {sheets.VERDICT: "接受", sheets.SAME_AS: "S60", sheets.NAME: "云岭中学"}.items():
        book.active.cell(3, sheets.HEADERS.index(header) + 1, text)
    book.save(path)
    [decision] = read_returns(desk.workspace, path).decisions
    assert (decision.same_as, decision.name) == ("S60", "云岭中学")


def test_a_rule_is_previewed_made_and_revoked(desk, visit, addition):
    client, form = visit("operator"), {"layer": LAYER, "words": "<script>"}
    preview = read(client, "/review/rules", preview=True, **form)
    assert [len(preview.get_element_by_id(it)) for it in ("closed", "untouched")] == [1, 1]
    rule = {"form": form, "reason": HOSTILE, "previewed": []}
    assert client.post("/review/rules", json=rule).status_code == 409
    assert client.post("/review/rules", json=rule | {"previewed": [addition.id]}).status_code == 200
    assert addition.id not in listed(client)
    assert "MID-RULE1" in words(read(client, "/review/item", id=addition.id))
    assert (
        client.post("/review/rules/revoke", json={"rule_id": "MID-RULE1", "reason": "改"}).status_code == 200
    )
    shown = read(client, "/review/rules")
    assert f"{HOSTILE} (revoked by operator" in words(shown.get_element_by_id("rules"))
    assert not (shown.xpath("//main//script | //img") + preview.xpath("//main//script | //img"))


def test_a_projects_reviews_join_the_queue(desk, visit):
    project, layer, client = Project.of(desk.workspace, PROJECT), layer_of(11), visit("operator")
    new = {"name": "合成地震", "lon": 111.7, "lat": 40.8, "ModernRgnMagnitude": 3.4}
    raise_reviews(project, [Change(kind="add", name="合成地震", new=new, evidence="")] * 2, layer.name)
    first, second = f"{PROJECT}/T11-R1", f"{PROJECT}/T11-R2"
    assert (listed(client, settled="desk")[-2:], len(listed(client, database="emergency"))) == (
        [first, second],
        9,
    )
    assert words(read(client, "/").xpath("//a[@href='/review']/b")[0]) == "11"
    assert read(client, "/review/item", id=first).xpath("//@data-id") == [first]
    assert client.get("/review/item", params={"id": "../T11-R1"}).status_code == 400

    answers = {"answers": [{"review_id": first, "verdict": "accept"}]}
    assert client.post("/review/decisions", json=answers).json()["recorded"] == 1
    wait_until(lambda: project.store.size(layer.name) == 1, 60, "the project's publication")
    assert list(client.post("/review/decisions", json=answers).json()["refused"]) == [first]
    sweep = {"wanted": {"database": PROJECT}, "verdict": "reject", "as_of": 99}
    assert client.post("/review/sweep", json=sweep).json()["recorded"] == 0
    assert client.post("/review/sweep", json=sweep | {"projects_as_of": {PROJECT: 1}}).json()["recorded"] == 1

    (desk.root / "evaluation" / f"{PROJECT[:-1]}1.gpkg").write_text("no database" * 99)
    assert "are not shown" in words(read(client, "/review"))


def test_a_site_is_declared_a_record_in_the_browser(desk, addition, page):  # noqa: F811
    page.goto(f"/review?q={addition.id}")
    page.locator("#map [data-record=S60] circle").click()
    expect(page.locator("#item article")).to_have_attribute("data-same-as", "S60")
    page.keyboard.press("s")
    page.fill("#choose input", "S30")
    page.click("#choose [data-record=S30]")
    expect(page.locator("#item article")).to_have_attribute("data-same-as", "S30")
    page.fill("[name=name]", "云岭中学")
    page.click("[data-verdict=accept]")
    wait_until(lambda: desk.record("S30").name == "云岭中学", 60, "the publication")
    assert desk.workspace.store.size(LAYER) == 60


def test_the_page_the_command_and_the_workbook_give_one_reason_and_advice(desk, visit, capsys):
    row = SCHOOLS[0] | {"id": "P1", "name": "红十字会学校"}
    respelt = Message("both names hold {words}", words="红10字会")
    change = question(SCHOOLS[0], "move", source_record=row, distance_m=150)
    change = change.model_copy(update={"evidence": respelt})
    [review] = raise_reviews(desk.workspace, [change])
    finder = EvidenceFinder(desk.workspace)
    found = finder.of(review, desk.workspace.layer(LAYER))
    show_review(review.id, folder=desk.workspace.root)
    printed, shown = (
        " ".join(capsys.readouterr().out.split()),
        words(read(visit("operator"), "/review/item", id=review.id)),
    )
    cell = sheets.shown_cells(desk.workspace, review, finder)[sheets.EVIDENCE]
    assert found.reason == "the names differ in part"
    for line in (found.reason, found.advice):
        assert line in printed
        assert line in shown
        assert show(line, "zh") in cell
    assert "未列要点和建议" in sheets.shown_cells(desk.workspace, review, None)[sheets.EVIDENCE]


def test_a_group_holds_only_records_of_which_the_map_has_no_trace(desk, visit, monkeypatch):
    absent, client = desk.review("S60"), visit("operator")
    with monkeypatch.context() as patched:
        patched.setattr(KnownPlaces, "has_rows_of", lambda *_: False)
        assert not read(client, "/review/item", id=absent.id).xpath("//a[@id='alike']")
    [present] = raise_reviews(desk.workspace, [question(SCHOOLS[11], "retire", asks=Question.UNLISTED)])
    assert "still on the map" in words(read(client, "/review/item", id=present.id))
    shown = read(client, "/review/item", id=absent.id)
    assert not shown.xpath("//script | //img")
    [address] = shown.xpath("//a[@id='alike']/@href")
    group = read(client, address.partition("?")[0], id=absent.id)
    assert group.xpath("//ol[@id='rows']/li/@data-id") == [absent.id]


def test_the_pages_name_an_icon_that_is_served(visit):
    client = visit("viewer")
    [icon] = read(client, "/review").xpath("//link[@rel='icon']/@href")
    assert client.get(icon).headers["content-type"] == "image/svg+xml"


def test_the_counties_workbook_holds_only_what_a_desk_cannot_settle(desk, visit, tmp_path):
    client = visit("operator")
    assert listed(client, settled="county") == [desk.review("S60").id]
    [address] = read(client, "/review", settled="county").xpath("//a[@id='county-workbook']/@href")
    (path := tmp_path / "counties.xlsx").write_bytes(client.get(address).content)
    cells = {row[0] for sheet in openpyxl.load_workbook(path) for row in sheet.iter_rows(values_only=True)}
    assert cells & set(listed(client)) == {desk.review("S60").id}


def test_none_of_several_like_candidates_is_chosen_or_put_forward(desk, visit):
    client, review = visit("operator"), desk.review("S11")
    shown = read(client, "/review/item", id=review.id)
    assert len(shown.xpath("//input[@name='candidate']")) == 2
    assert not shown.xpath(
        "//input[@name='candidate'][@checked] | //*[@data-verdict='accept'][@class='primary']"
    )
    assert "several candidates" in client.get("/review/item", params={"id": review.id, "same_as": "S60"}).text


def test_the_table_the_map_and_the_list_compare_one_record(desk, visit):
    host, namesake = SCHOOLS[-1], SCHOOLS[0]
    new = {"name": "云岭松柏中学-东门"} | {axis: shifted(host, 16)[axis] for axis in ("lon", "lat")}
    change = question(
        host, "add", record_id=None, name=new["name"], new=new, source_record=new | {"id": "P1"}
    )
    part = Message("only a part of {whole}", whole="云岭松柏中学")
    [review] = raise_reviews(
        desk.workspace, [change.model_copy(update={"evidence": part, "asks": Question.PREMISES})]
    )
    named = Neighbour(why="named", side="record", values=namesake, record_id=namesake["id"])
    found = EvidenceFinder(desk.workspace).of(
        review.model_copy(update={"nearby": (named,)}), desk.workspace.layer(LAYER)
    )
    assert [it.record_id for it in found.review.nearby if it.why == "named"] == ["S60"]
    shown = read(visit("operator"), "/review/item", id=review.id)
    assert "S60" in words(shown.find_class("comparison")[0])
    assert shown.xpath("//li[@class='named']//@data-record") == ["S60"]
    assert len(shown.xpath("//g[@class='named']")) == 1
