import pytest

from seisync.language import Message, catalogue, clauses, show
from seisync.reports.reviews.reasons import TEMPLATES, lacking_in_county, reason_to_show
from tests.wording import assert_chinese

OURS = {"name": "云岭红十字会医院", "address": "青禾东路1号", "county_code": "140105"}


@pytest.mark.parametrize(
    ("stored", "address", "shown"),
    [
        ("same street number", "青禾东路1号", "same street number"),
        ("same street number", "青禾东路甲1号", "same street"),
        ("same street", "青禾西路2号", None),
        ("both names hold 红10字会", "", "the names differ in part"),
        ("both names hold 红十字会", "", "both names hold 红十字会"),
        ("one name has 会医 where the other has 卫生", "", "the names differ in part"),
        (
            "no longer listed, and an unknown site stands 47 m away",
            "",
            "not in this delivery, which has an unknown site 47 m away",
        ),
    ],
)
def test_a_reason_claims_only_what_the_rows_show(stored, address, shown):
    theirs = {"name": "红十字会卫生院", "address": address}
    for evidence in (f"{stored}; same county", clauses(stored, Message("same county"))):
        found = reason_to_show(evidence, OURS, theirs)
        assert found == clauses(shown, "same county")
        assert show(found, "zh").endswith("同一区县")
        assert_chinese(found)


def test_every_template_is_still_written_somewhere():
    assert not set(TEMPLATES) - set(catalogue())


def test_a_clause_is_known_by_its_template_however_deep_it_lies():
    respelt = Message("both names hold {words}", words="红10字会")
    nested = Message("{likeness}, by the name in brackets", likeness=respelt)
    for evidence in (nested, nested.english):
        assert reason_to_show(evidence, OURS, OURS) == "the names differ in part, by the name in brackets"
    quoted = Message("{name} is closer", name="both names hold 红10字会")
    assert reason_to_show(quoted, OURS, OURS) == quoted


def test_counts_are_read_from_a_reason_of_any_age():
    lacks = Message(
        "the source lacks {absent:,} of our {records:,} records in this county", absent=3, records=1200
    )
    assert lacking_in_county(clauses("absent", lacks)) == lacking_in_county(f"absent; {lacks}") == (3, 1200)
