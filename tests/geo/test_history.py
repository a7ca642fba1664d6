from collections import Counter

import pytest

from seisync.geo.divisions import builtin_divisions
from seisync.geo.history.__main__ import derive
from seisync.geo.history.succession import Fate, Listed, fates
from seisync.geo.history.table import TABLE, known_divisions
from seisync.region.division_tables import read_entries


def test_the_shipped_table_is_what_the_packages_and_the_stated_changes_give():
    assert TABLE.read_text(encoding="utf-8") == derive()


@pytest.mark.parametrize(
    ("code", "heirs"),
    [
        ("140726", ("140703",)),  # 太谷县, by its stem
        ("142429", ("140703",)),  # the same before 晋中 was a city
        ("610125", ("610118",)),  # 户县, the only one to go as the only new one came
        ("110103", ("110101",)),  # 崇文区, as stated
        ("360427", ("360483",)),  # 星子县 became 庐山市, and 庐山区 did not
        ("360402", ("360402",)),
        ("130521", ("130502", "130503")),
        ("140102", ("140102",)),  # 太原 was redrawn, and the lists do not say how
    ],
)
def test_heirs(code, heirs):
    assert builtin_divisions().heirs(code) == heirs


def test_two_counties_that_go_as_two_come_are_not_paired():
    old = [Listed("990121", "云岭县"), Listed("990122", "青禾县")]
    new = [Listed("990103", "松柏区"), Listed("990104", "白石区")]
    assert fates(set(old), set(new), {}) == {}
    assert fates({old[0]}, {new[0]}, {}) == {old[0]: Fate((new[0],), renamed=True)}


def test_the_succession_agrees_with_an_independent_history(shared):
    entries = read_entries(shared("data/divisions/result.csv"))
    in_use = {it.code: it.name for it in entries if not it.ended}
    assert {it.code: it.name for it in known_divisions() if not it.ended} == in_use
    ended = sorted((it for it in entries if it.ended), key=lambda it: it.ended)
    steps = {it.code: it.successors for it in ended}

    def heirs(code, seen=()):
        if code in in_use:
            return {code}
        return {
            heir for step in steps.get(code, ()) if step not in seen for heir in heirs(step, (*seen, code))
        }

    outcomes = Counter()
    for code in {it.code for it in ended if it.ended > 1995 and it.code[4:] != "00"} - in_use.keys():
        ours, theirs = set(builtin_divisions().successors.get(code, ())), heirs(code)
        if not ours:
            outcomes["none"] += 1
        elif ours == theirs:
            outcomes["same"] += 1
        else:
            outcomes["in part" if ours & theirs else "wrong"] += 1
    print(outcomes)
    assert not outcomes["wrong"]
    assert outcomes["same"] >= 0.9 * outcomes.total()
