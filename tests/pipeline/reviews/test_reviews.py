import pytest

from seisync.errors import TransientError
from seisync.pipeline import decided_pairs, report_path, run_summaries
from seisync.store import Store
from tests.agency import TILE_SOURCE, schools, shifted

pytestmark = pytest.mark.both_stores

SCHOOLS = schools(60)
WAYS = [(400, 0), (-400, 0), (0, 400), (0, -400)]
MOVED = [*(shifted(row, *WAYS[number % 4]) for number, row in enumerate(SCHOOLS[:12])), *SCHOOLS[12:]]
RENAMED = [SCHOOLS[0] | {"name": "鹤汀实验中学"}, *SCHOOLS[1:]]


def ids(reviews):
    return [review["id"] for review in reviews]


def positions(rows):
    return [(float(row["lon"]), float(row["lat"])) for row in rows]


def test_a_batch_of_moves_follows_its_sample(agency):
    agency.load(SCHOOLS)
    assert agency.update(MOVED)["status"] == "unchanged"
    sample = agency.reviews("move", ["pending"])
    assert (len(sample), len(agency.reviews("move", ["waiting"]))) == (5, 7)
    assert agency.accept(*ids(sample[:4]))["counts"]["moved"] == 4
    assert agency.accept(sample[4]["id"])["counts"]["moved"] == 8
    records = agency.records()
    assert positions(records.values()) == positions(MOVED)
    assert {key for key, row in records.items() if row["confirmed_by"]} == {r["record_id"] for r in sample}


def test_one_rejection_sends_the_batch_to_review(agency):
    agency.load(SCHOOLS)
    agency.update(MOVED)
    sample = agency.reviews("move", ["pending"])
    agency("review", "reject", sample[0]["id"])
    assert agency.accept(*ids(sample[1:]))["counts"]["moved"] == 4
    assert (len(agency.reviews("move", ["pending"])), agency.reviews("move", ["waiting"])) == (7, [])


def test_a_withdrawn_sample_member_is_replaced(agency):
    agency.load(SCHOOLS)
    agency.update(MOVED)
    settled = agency.reviews("move", ["pending"])[0]["record_id"]
    agency.update([old if old["id"] == settled else new for old, new in zip(SCHOOLS, MOVED, strict=True)])
    assert (len(agency.reviews("move", ["pending"])), len(agency.reviews("move", ["waiting"]))) == (5, 6)


def test_a_long_move_is_reviewed_singly_even_when_moves_are_automatic(agency):
    agency.configure('[layers.middle_school.approval]\nmove = "auto"')
    agency.load(SCHOOLS)
    assert agency.update([shifted(SCHOOLS[0], 0, -1500), *MOVED[1:2], *SCHOOLS[2:]])["counts"]["moved"] == 1
    (question,) = agency.reviews()
    assert (question["record_id"], question["batch"]) == ("S1", None)


def test_a_rejection_stands_until_its_evidence_changes(agency):
    agency.load(SCHOOLS)
    agency.update([shifted(SCHOOLS[0], 400), *SCHOOLS[2:]])
    agency("review", "reject", "--all", "--reason", "checked on imagery")
    agency.update([shifted(SCHOOLS[0], 410), *SCHOOLS[2:]])
    assert agency.reviews() == []
    agency.update([shifted(SCHOOLS[0], -400), *SCHOOLS[1:]])
    assert [review["kind"] for review in agency.reviews()] == ["move"]
    agency.update([shifted(SCHOOLS[0], -400), *SCHOOLS[2:]])
    assert [review["kind"] for review in agency.reviews()] == ["move", "retire"]


def test_a_candidate_in_an_open_review_is_not_added_until_the_pair_is_refused(agency):
    agency.load(SCHOOLS)
    assert agency.update(RENAMED)["counts"]["added"] == 0
    agency("review", "reject", *ids(agency.reviews("rename")))
    assert agency.update(RENAMED)["counts"]["added"] == 1
    assert [(review["kind"], review["record_id"]) for review in agency.reviews()] == [("retire", "S1")]
    left, right, labels = decided_pairs(agency.workspace, "middle_school")
    assert (left["name"][0], right["name"][0], list(labels["same"])) == (
        SCHOOLS[0]["name"],
        "鹤汀实验中学",
        [False],
    )


def test_an_accepted_rename_keeps_the_id_and_records_who_and_why(agency):
    agency.load(SCHOOLS)
    agency.update(RENAMED)
    agency.accept(*ids(agency.reviews()), "--by", "duty-officer", "--reason", "教育局文件")
    record = agency.records()["S1"]
    assert (record["name"], record["confirmed_by"]) == ("鹤汀实验中学", "operator")
    assert "accepted by duty-officer: 教育局文件" in agency("history", "S1").out
    assert (agency.update(RENAMED)["status"], agency.reviews()) == ("unchanged", [])


def test_the_pair_can_be_accepted_without_the_name(agency):
    agency.load(SCHOOLS)
    agency.update(RENAMED)
    agency.accept(*ids(agency.reviews()), "--keep-name")
    assert (agency.update(RENAMED)["status"], agency.reviews()) == ("unchanged", [])
    assert agency.records()["S1"]["name"] == SCHOOLS[0]["name"]


def test_a_corrected_position_is_published_and_not_questioned_again(agency):
    agency.load(SCHOOLS)
    delivery = [shifted(SCHOOLS[0], 400), *SCHOOLS[1:]]
    agency.update(delivery)
    (question,) = ids(agency.reviews())
    assert "--crs" in agency.accept(question, "--position", "112.56,37.735", status=2)["error"]
    assert (
        "longitude first"
        in agency.accept(question, "--position", "37.7,72.5", "--crs", "cgcs2000", status=2)["error"]
    )
    agency.accept(question, "--position", "112.56，37.735", "--crs", "cgcs2000")
    assert (agency.update(delivery)["status"], agency.reviews()) == ("unchanged", [])
    assert positions([agency.records()["S1"]]) == [(112.56, 37.735)]


def test_another_candidate_can_be_chosen(agency):
    agency.load([SCHOOLS[0] | {"lon": "", "lat": ""}, *SCHOOLS[1:]])
    rivals = [shifted(SCHOOLS[0], 0, -5000) | {"id": "A"}, shifted(SCHOOLS[0], 3000, 4000) | {"id": "B"}]
    assert agency.update([*rivals, *SCHOOLS[1:]], mode="gap-fill")["counts"]["added"] == 0
    (question,) = agency.reviews("match")
    assert "Candidate 2" in agency("review", "show", question["id"]).out
    agency.accept(question["id"], "--candidate", "3", status=2)
    agency.accept(question["id"], "--candidate", "2")
    assert positions([agency.records()["S1"]]) == positions([question["candidates"][1]["source_record"]])
    assert agency.update([*rivals, *SCHOOLS[1:]], mode="gap-fill")["counts"]["added"] == 1


def test_the_second_person_to_decide_gets_a_conflict(agency):
    agency.load(SCHOOLS)
    agency.update(SCHOOLS[2:])
    first, second = ids(agency.reviews())
    agency("review", "reject", first, "--by", "day-shift")
    assert "already rejected by day-shift" in agency.accept(second, first, status=1)["error"]
    assert len(agency.records()) == 60
    agency("review", "reopen", first)
    assert agency.accept(first)["counts"]["retired"] == 1


def test_a_decision_left_for_later_is_published_by_the_next_night(agency):
    agency.configure(TILE_SOURCE)
    agency.load(SCHOOLS)
    agency.deliver("2026-03-01", SCHOOLS[2:])
    agency.night("2026-03-01")
    first, second = ids(agency.reviews())
    assert agency.accept(first, "--later")["status"] == "unchanged"
    assert agency.night("2026-03-02")["counts"]["retired"] == 1
    agency.accept(second, "--later")
    agency("review", "reopen", second)
    assert agency("review", "publish", "--json").json["status"] == "unchanged"
    agency.accept(second, "--later")
    assert agency("review", "publish", "--json").json["counts"]["retired"] == 1
    assert (len(agency.records()), agency.reviews()) == (58, [])


def test_a_publication_that_fails_at_its_second_layer_reports_the_first(agency, monkeypatch):
    for layer in ("middle_school", "square"):
        agency.load(SCHOOLS, layer=layer)
        agency.update(MOVED[:1] + SCHOOLS[1:], "--types", "all", layer=layer)
    agency.accept("--all", "--later")
    publish, reached = Store.publish, []

    def failing(store, step, *more):
        reached.append(step.layer)
        if len(reached) > 1:
            raise TransientError("The database is busy.")
        return publish(store, step, *more)

    monkeypatch.setattr(Store, "publish", failing)
    agency("review", "publish", status=1)
    last = run_summaries(agency.workspace)[-1]
    assert (last.unfinished, last.counts) == (False, {"moved": 1})
    assert report_path(agency.workspace, last.run.id).is_file()
