"""A source that lists a record twice, as it was and as it is, never doubles it unasked."""

import pytest

from seisync import pipeline
from seisync.pipeline import Decision
from seisync.records.changes import OPEN
from tests.agency import schools, shifted
from tests.pipeline.editing.conftest import ROWS
from tests.simulation.desk import LAYER

ELSEWHERE = shifted(ROWS[0], 0, 900) | {"id": "P1", "tel": ""}
ANNEXE = ELSEWHERE | {"name": "鹤汀中学教学楼"}


def only_review(office):
    (review,) = office.workspace.store.reviews(LAYER, OPEN)
    return review


@pytest.mark.parametrize("name", [ROWS[0]["name"], "鹤汀中学"])
def test_a_corrected_row_beside_the_old_one_is_one_lasting_question(office, name):
    office.do("edit", "S1", ELSEWHERE, values={"name": name})
    rows = [*ROWS, ELSEWHERE | {"name": name}, schools(14)[12]]
    office.deliver(rows)
    review = only_review(office)
    assert (review.change.kind, review.change.asks) == ("add", "duplicate")
    assert "(S1)" in review.change.doubt
    office.deliver(rows)
    assert (only_review(office).id, len(office.state().active)) == (review.id, len(ROWS) + 1)

    if name == ROWS[0]["name"]:
        office.accept(review.id, same_as="S1")
    else:
        office.accept(review.id)
    office.deliver(rows)
    assert office.asked() == []
    assert len(office.state().active) == len(ROWS) + (1 if name == ROWS[0]["name"] else 2)


def test_the_old_row_that_returns_is_asked_about_and_a_namesake_elsewhere_is_added(office):
    office.do("edit", "S1", ELSEWHERE, values={"name": "鹤汀中学"})
    corrected = [ELSEWHERE | {"name": "鹤汀中学"}, *ROWS[1:]]
    office.deliver(corrected)
    namesake = schools(14)[13] | {"name": ROWS[2]["name"]}
    office.deliver([*corrected, ROWS[0], namesake])
    assert only_review(office).change.name == ROWS[0]["name"]
    assert len(office.state().active) == len(ROWS) + 1


def test_a_record_takes_its_own_row_back_from_a_site_that_was_said_to_be_it(office):
    office.deliver([*ROWS, ANNEXE])
    office.accept(only_review(office).id, same_as="S1")
    for rows in (ROWS[1:], ROWS, ROWS):
        office.deliver([*rows, ANNEXE])
        assert (len(office.state().active), office.asked()) == (len(ROWS), [])
    assert office.state().link(f"file-{LAYER}", "S1")["name"] == ROWS[0]["name"]


def test_rolling_back_a_same_as_asks_again_though_a_night_has_linked_the_two(office):
    office.deliver([*ROWS, ANNEXE])
    answer = office.accept(only_review(office).id, same_as="S1")
    office.deliver([*ROWS[1:], ANNEXE])
    office.roll_back(answer)
    office.deliver([*ROWS, ANNEXE])
    assert (len(office.state().active), office.asked()) == (len(ROWS), [("add", None)])


def test_an_update_publishes_what_was_accepted_for_later(office):
    office.deliver([*ROWS, ANNEXE])
    decision = Decision(review_id=only_review(office).id, verdict="accept")
    pipeline.decide(office.workspace, [decision], publish=False)
    assert len(office.state().active) == len(ROWS)
    office.deliver([*ROWS, ANNEXE])
    assert (len(office.state().active), office.asked()) == (len(ROWS) + 1, [])


def test_a_retired_record_does_not_return_unasked_beside_its_like(office):
    office.deliver(ROWS[1:])
    office.accept(only_review(office).id)
    office.do("edit", "S3", ROWS[0], values={"name": ROWS[0]["name"]}, anyway=True)
    office.deliver(ROWS)
    assert (len(office.state().active), office.asked()) == (len(ROWS) - 1, [("restore", "S1")])
