"""A site that may be an unmatched record is neither linked nor added, but goes to one review."""

import pytest

from tests.agency import Agency, schools, shifted


@pytest.fixture
def agency(cli, tmp_path):
    return Agency(cli, tmp_path)


def pending(agency):
    state = agency.workspace.store.state(agency.workspace.layer("middle_school"))
    return [review.change for review in state.reviews.values() if review.status == "pending"]


def candidates(change):
    return [it.source_record["name"] for it in change.candidates]


@pytest.mark.parametrize("mode", ["change-detection", "gap-fill", "full-load"])
def test_a_name_in_words_that_the_vocabulary_lacks_is_not_added_beside_its_record(agency, mode):
    rows = schools(12)
    agency.load([rows[0] | {"name": "槐树湾矿区子弟中学"}, *rows[1:]])
    site = shifted(rows[0], 700) | {"name": "槐树湾矿务局育英中学"}
    agency.update([site, *rows[1:]], mode=mode)
    assert len(agency.records()) == len(rows)
    (question,) = pending(agency)
    assert (question.kind, question.record_id, candidates(question)) == ("match", "S1", [site["name"]])


def test_the_site_on_a_records_spot_is_a_candidate_beside_the_matchers(agency):
    rows = schools(12)
    agency.load([rows[0] | {"name": "槐树湾第一中学"}, *rows[1:]])
    on_its_spot = rows[0] | {"name": "槐树湾第七中学"}
    alike = shifted(rows[0], 900) | {"id": "N1", "name": "上槐树湾第一中学"}
    agency.update([on_its_spot, alike, *rows[1:]])
    assert len(agency.records()) == len(rows)
    (question,) = pending(agency)
    assert sorted(candidates(question)) == sorted([on_its_spot["name"], alike["name"]])


def test_a_former_name_is_found_though_the_new_one_has_a_faint_candidate(agency):
    rows = schools(12)
    agency.load(rows)
    agency.update([rows[0] | {"name": "槐树湾中学"}, *rows[1:]])
    agency.accept(*(review["id"] for review in agency.reviews()))
    assert "槐树湾中学" in {row["name"] for row in agency.records().values()}
    stranger = shifted(rows[0], 1500) | {"id": "N1", "name": "上槐树湾中学"}
    agency.update([shifted(rows[0], 90), stranger, *rows[1:]], "--source", "other")
    names = [row["name"] for row in agency.records().values()]
    assert rows[0]["name"] not in names
    assert stranger["name"] in names
    assert pending(agency) == []


@pytest.mark.parametrize("cuts", ["match_cut = 0.021", "match_cut = 0.99\nreview_cut = 0.98"])
def test_an_open_question_is_not_answered_by_a_change_in_its_score(agency, cuts):
    rows = schools(12)
    agency.load([rows[0] | {"name": "槐树湾矿区子弟中学"}, *rows[1:]])
    delivered = [shifted(rows[0], 700) | {"name": "槐树湾矿区中学"}, *rows[1:]]
    settings = (agency.root / "seisync.toml").read_text(encoding="utf-8")
    agency.configure("[layers.middle_school.matching]\nmatch_cut = 0.99")
    agency.update(delivered)
    asked = agency.reviews()
    assert [review["kind"] for review in asked] == ["match"]

    (agency.root / "seisync.toml").write_text(settings, encoding="utf-8")
    agency.configure(f"[layers.middle_school.matching]\n{cuts}")
    assert agency.update(delivered)["status"] == "unchanged"
    assert agency.reviews() == asked


def test_a_new_row_that_matches_settles_an_open_question(agency):
    rows = schools(12)
    record = rows[0] | {"name": "槐树湾矿区子弟中学"}
    agency.load([record, *rows[1:]])
    site = shifted(rows[0], 700) | {"id": "N1", "name": "槐树湾矿务局育英中学"}
    agency.update([site, *rows[1:]])
    assert agency.update([record, site, *rows[1:]])["counts"]["added"] == 1
    assert pending(agency) == []
