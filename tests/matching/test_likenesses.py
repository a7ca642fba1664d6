"""Pairs are compared a case at a time. Each must come out as if it had been compared alone."""

import itertools
import random

import numpy as np
import pytest

from seisync.layers import find_layer
from seisync.matching.entries import Context
from seisync.matching.likenesses import likenesses, relations
from seisync.matching.pairs import Pairs
from tests.matching.frames import frame

PIECES = (
    ["", "", "太原市", "清徐县", "阳曲县"],
    ["", "", "", "鹤溪镇", "鹿泉乡", "云岭大学附属", "枫桐学院附属"],
    [
        "",
        "青禾",
        "青禾",
        "青禾",
        "青苗",
        "松柏",
        "东青禾",
        "青禾三村",
        "青禾五村",
        "青禾桐溪峪泉坪",
        "青禾桐溪峪泉洼",
    ],
    ["", "", "", "第一", "第二"],
    ["", "", "", "实验", "初级"],
    ["中学", "中学", "中学", "小学", "学校", ""],
    ["", "", "", "", "槐树分校", "槐树校区", "(南区)", "(原雁峪中学)"],
)


def near_misses(seed):
    """Some names, each with all those that differ from it in one piece."""
    draw, names = random.Random(seed), set()
    for _ in range(5):
        pieces = [draw.choice(it) for it in PIECES]
        for at, others in enumerate(PIECES):
            names |= {"".join([*pieces[:at], other, *pieces[at + 1 :]]) for other in others}
    return sorted(names)


@pytest.fixture(params=range(3))
def every_pair(request):
    context = Context(find_layer("middle_school"), None)
    entries = context.prepare(frame(*near_misses(request.param)))
    rows = np.array(list(itertools.product(range(len(entries)), repeat=2)))
    return Pairs(entries, entries, rows), context.comparer


def test_a_likeness_does_not_depend_on_the_other_pairs(every_pair):
    pairs, comparer = every_pair
    alone = [comparer.best(pairs.left.forms_of(a), pairs.right.forms_of(b)) for a, b in pairs.rows.tolist()]
    assert likenesses(pairs, comparer).tolist() == alone


def test_nor_does_that_of_names_with_no_core():
    pieces = (
        ["", "清徐县", "阳曲县", "清徐县云岭大学附属"],
        ["", "第一", "第二"],
        ["", "人民", "中医"],
        ["医院", "保健院", "医院槐树分院"],
    )
    context = Context(find_layer("hospital"), None)
    entries = context.prepare(frame(*map("".join, itertools.product(*pieces))))
    rows = list(itertools.product(range(len(entries)), repeat=2))
    alone = [context.comparer.best(entries.forms_of(a), entries.forms_of(b)) for a, b in rows]
    assert likenesses(Pairs(entries, entries, np.array(rows)), context.comparer).tolist() == alone


def test_nor_does_a_relation(every_pair):
    pairs, comparer = every_pair
    old, new = pairs.left.name.take(pairs.a), pairs.right.name.take(pairs.b)
    together, some = relations(old, new, comparer), np.arange(len(pairs))[:: len(pairs) // 100, None]
    assert [together[row] for (row,) in some] == [
        relations(old.take(it), new.take(it), comparer)[0] for it in some
    ]
