import pytest

from seisync.language import Message, clauses, show
from seisync.reports.reasons import reason_to_show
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
