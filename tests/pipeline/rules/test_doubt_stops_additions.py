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
