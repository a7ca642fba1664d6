import io
import threading
from concurrent.futures import ThreadPoolExecutor

import openpyxl
import pytest
from lxml import html

from seisync.errors import TransientError
from seisync.geo.datum import cgcs2000_to_gcj02
from seisync.pipeline import Decision, decide
from seisync.pipeline.reviews.sheets import HEADERS, VERDICT
from seisync.web import create_app, publishing, reviewing
from tests.review_desk import NEW_NAME, SCHOOLS, move, raise_reviews
from tests.serving import wait_until
from tests.wording import english_in


def answer(client, *answers, **headers):
    return client.post("/review/decisions", json={"answers": list(answers)}, headers=headers)


def accept(review, **more):
    return {"review_id": review.id, "verdict": "accept", **more}


def news(client, review):
    return client.get("/review/states", params={"ids": review.id}).json()


def wait_for(client, review, state):
    wait_until(lambda: news(client, review)["states"][review.id] == state, 120, state)


def test_a_decision_is_recorded_before_the_gate_and_then_published(desk, visit, monkeypatch):
    gate_open, publish = threading.Event(), publishing.publish_decisions
    monkeypatch.setattr(
        publishing, "publish_decisions", lambda *a, **k: gate_open.wait(60) and publish(*a, **k)
    )
    client, review = visit("operator"), desk.review("S10")
    assert answer(client, accept(review, reason="telephoned")).json() == {"recorded": 1, "refused": {}}
    assert news(client, review)["states"] == {review.id: "publishing"}
    assert desk.record("S10")["name"] == SCHOOLS[9]["name"]
    gate_open.set()
    wait_for(client, review, "published")
    assert desk.sql("SELECT name FROM middle_school WHERE id = 'S10'") == [(NEW_NAME,)]
    assert (desk.review("S10").decided_by, desk.review("S10").reason) == ("operator", "telephoned")


def test_publishing_is_tried_again_and_says_why_it_failed(desk, visit, monkeypatch):
    def locked(*_, **__):
        raise TransientError("emergency.gpkg is locked.")

    client, review = visit("operator"), desk.review("S10")
    with monkeypatch.context() as patch:
        patch.setattr(publishing, "publish_decisions", locked)
        answer(client, accept(review))
        assert "is locked" in wait_until(lambda: news(client, review)["held"], 60)["message"]
    wait_for(client, review, "published")


def test_a_restarted_server_publishes_what_the_last_one_owed(desk, visit, monkeypatch):
    with monkeypatch.context() as stopped:
        stopped.setattr(publishing.Publisher, "resume", lambda _: None)
        answer(visit("operator"), accept(desk.review("S10")))
    assert desk.review("S10").status == "accepted"
    create_app(desk.root, lambda: None, "/login")
    wait_until(lambda: desk.record("S10")["name"] == NEW_NAME, 120)


def test_a_decision_that_the_gate_blocks_is_shown_as_held(desk, visit):
    (review,) = raise_reviews(desk.workspace, [move(SCHOOLS[20], north_m=3_000_000)])
    client = visit("operator")
    answer(client, accept(review))
    wait_until(lambda: news(client, review)["states"][review.id] != "publishing", 60)
    held = news(client, review)["held"]
    assert held["message"].startswith("Accepted, but not in the database: 1.")
    assert held["report"].endswith(desk.workspace.store.runs()[-1].id)
    assert desk.record("S21")["lat"] == SCHOOLS[20]["lat"]


def test_decisions_left_for_later_are_published_on_request(desk, visit):
    client, review = visit("operator"), desk.review("S10")
    decide(desk.workspace, [Decision(review_id=review.id, verdict="accept")], publish=False)
    assert "next run" in news(client, review)["held"]["message"]
    client.post("/review/publish")
    wait_for(client, review, "published")


def test_of_two_people_deciding_at_once_one_gets_a_conflict(desk, visit):
    review = desk.review("S9")
    rejection = {"review_id": review.id, "verdict": "reject"}
    with ThreadPoolExecutor() as pool:
        replies = dict(zip("ab", pool.map(lambda who: answer(visit(who), rejection), "ab"), strict=True))
    winner = desk.review("S9").decided_by
    assert replies.pop(winner).status_code == 200
    (lost,) = replies.values()
    assert lost.status_code == 409
    assert f"already rejected by {winner}" in lost.json()["refused"][review.id]

    mixed = answer(visit("c", "zh"), accept(review), rejection | {"review_id": desk.review("S10").id}).json()
    assert f"已由 {winner}" in mixed["refused"][review.id]
    assert (mixed["recorded"], desk.review("S10").decided_by) == (1, "c")


def test_a_candidate_a_kept_name_and_a_position_in_its_datum(desk, visit):
    client, place = visit("operator"), (SCHOOLS[8]["lon"] + 0.004, SCHOOLS[8]["lat"])
    typed = "{:.7f}，{:.7f}".format(*cgcs2000_to_gcj02(*place))
    answer(
        client,
        accept(desk.review("S11"), candidate=2),
        accept(desk.review("S10"), keep_name=True),
        accept(desk.review("S9"), position=typed, crs="gcj02"),
    )
    wait_for(client, desk.review("S9"), "corrected")
    assert desk.record("S11")["address"].endswith("西校区")
    assert (desk.record("S10")["name"], desk.review("S10").status) == (SCHOOLS[9]["name"], "corrected")
    assert (desk.record("S9")["lon"], desk.record("S9")["lat"]) == pytest.approx(place, abs=1e-6)


def test_an_unusable_answer_is_refused_with_its_cause(desk, visit):
    runs = len(desk.workspace.store.runs())
    for record_id, given, cause in [
        ("S9", {"position": "112.6, 37.7"}, "datum"),
        ("S9", {"position": "37.7, 112.6", "crs": "cgcs2000"}, "longitude first"),
        ("S9", {"position": "nan, nan", "crs": "gcj02"}, "longitude first"),
        ("S9", {"position": "east", "crs": "cgcs2000"}, "no position"),
        ("S9", {"keep_name": True}, "no new name"),
        ("S11", {}, "several candidates"),
        ("S11", {"candidate": 3}, "no candidate 3"),
    ]:
        review = desk.review(record_id)
        refusal = answer(visit("operator"), accept(review, **given))
        assert (refusal.status_code, cause in refusal.json()["refused"][review.id]) == (400, True), given
    assert len(desk.workspace.store.runs()) == runs


def test_a_sweep_spares_rivals_and_what_was_raised_after_the_page_was_shown(desk, visit):
    client = visit("operator")
    as_of = html.fromstring(client.get("/review").text).get_element_by_id("review").get("data-as-of")
    (later,) = raise_reviews(desk.workspace, [move(SCHOOLS[30])])
    swept = client.post("/review/sweep", json={"wanted": {}, "verdict": "accept", "as_of": as_of}).json()
    assert (swept["recorded"], list(swept["refused"])) == (8, [desk.review("S11").id])
    wait_for(client, desk.review("S1"), "published")
    assert [review.id for review in desk.with_status("pending")] == [desk.review("S11").id, later.id]
    assert len(desk.with_status("published")) == 11


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://testserver"}, 200),
        ({"Origin": "http://testserver:81"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
    ],
)
def test_a_write_must_come_from_our_own_pages(desk, visit, headers, status):
    rejection = {"review_id": desk.review("S9").id, "verdict": "reject"}
    assert answer(visit("operator"), rejection, **headers).status_code == status
    assert desk.review("S9").status == ("rejected" if status == 200 else "pending")


def test_a_workbook_goes_out_and_comes_back(desk, visit):
    client = visit("operator", "zh")
    book = openpyxl.load_workbook(io.BytesIO(client.get("/review/export?kind=move&county=140105").content))
    (sheet,) = book
    first, second = sheet["A3"].value, sheet["A4"].value
    sheet.cell(3, HEADERS.index(VERDICT) + 1, "同意")
    sheet.cell(4, HEADERS.index(VERDICT) + 1, "也许")
    book.save(filled := io.BytesIO())

    def upload(step):
        query = {"name": "../小店区.xlsx", "step": step}
        return client.post("/review/import", params=query, content=filled.getvalue()).text

    for step in ("check", "record"):
        assert "“也许”不是有效的审核结论" in upload(step)
        assert len(desk.with_status("pending")) == 9
    upload("skip-problems")
    wait_until(lambda: [review.id for review in desk.with_status("published")] == [first], 120)
    assert second in [review.id for review in desk.with_status("pending")]


def test_a_far_position_is_warned_of_and_the_states_can_wait_for_its_publication(desk, visit, monkeypatch):
    monkeypatch.setattr(reviewing, "_LONGEST_WAIT_S", 120)
    client, review = visit("operator", "zh"), desk.review("S9")
    far = f"{SCHOOLS[8]['lon']},{SCHOOLS[8]['lat'] + 0.1}"
    (warning,) = answer(client, accept(review, position=far, crs="cgcs2000")).json()["warnings"]
    assert review.id in warning
    assert not english_in(warning)
    states = client.get("/review/states", params={"ids": review.id, "wait": True}).json()["states"]
    assert states == {review.id: "corrected"}
