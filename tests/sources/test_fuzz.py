"""Seeded fuzzing: whatever the text, the answer is a result or an error meant for people."""

import contextlib
import random

import pandas as pd

from seisync.errors import InputError
from seisync.geo.divisions import builtin_divisions
from seisync.geo.region import RegionSettings
from seisync.sources import load_region

NAMES = ["山西", "省", "太原", "市", "市辖区", "城区", "县", "朝阳区", "中国", "吉林", "路", "自治州"]
PIECES = [*NAMES, "140726", "156", "00", ".0", "e", "１", "/", "(", "\x00"]
HISTORY = """代码,名称,变更/弃用时间,新代码
140703,太谷区,,
140726,太谷县,2019,140703;142429[2019]
142429,太谷县,1999,140726
"""


def test_any_text_resolves_to_a_code_or_to_nothing():
    chance = random.Random(1)
    district, address = (
        pd.Series(["".join(chance.choices(PIECES, k=chance.randrange(6))) for _ in range(5000)]) for _ in "ab"
    )
    for region in (None, "140100"):
        codes = builtin_divisions().resolve(district, address=address, region=region).dropna()
        assert len(codes) > 100
        assert codes.str.fullmatch("[1-8][0-9]{5}").all()


def test_a_mangled_history_loads_or_is_refused(tmp_path):
    chance, loaded = random.Random(2), 0
    for _ in range(40):
        text = list(HISTORY)
        for _ in range(2):
            text[chance.randrange(len(text))] = chance.choice(["", *'0123,;[\n"县'])
        (tmp_path / "history.csv").write_text("".join(text), encoding="utf-8")
        with contextlib.suppress(InputError):
            divisions = load_region(
                RegionSettings(code="140000", divisions="history.csv"), tmp_path
            ).divisions
            assert all(
                divisions.heirs(heir) == (heir,) for heirs in divisions.successors.values() for heir in heirs
            )
            loaded += 1
    assert 0 < loaded < 40
