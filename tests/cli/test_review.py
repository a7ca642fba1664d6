import pytest

from tests.review_desk import copy_desk


@pytest.fixture
def desk(tmp_path_factory):
    return copy_desk(tmp_path_factory)


def test_accepting_in_bulk_never_chooses_among_candidates(cli, desk):
    rivalled, other = desk.review("S11").id, desk.review("S9").id
    named = cli("review", "accept", other, rivalled, "-w", desk.root)
    assert (named.status, desk.review("S9").status) == (2, "pending")
    assert rivalled in named.err
    everything = cli("review", "accept", "--all", "--later", "-w", desk.root)
    assert f"left open, with several candidates: {rivalled}." in everything.err
    assert (desk.review("S9").status, desk.review("S11").status) == ("accepted", "pending")


def test_a_filter_beside_named_reviews_is_refused_not_ignored(cli, desk):
    finished = cli("review", "reject", desk.review("S9").id, "--layer", "hospital", "-w", desk.root)
    assert (finished.status, desk.review("S9").status) == (2, "pending")
