import hashlib

from hypothesis import given
from hypothesis import strategies as st

from seisync.store.journal import SealedRows, chain_hash, each_to_json, to_json

AWKWARD = st.text('},{"\x1f\x1ea云￥𠮷', max_size=4)
VALUES = st.recursive(
    AWKWARD | st.floats(-1e20, 1e20), lambda it: st.lists(st.dictionaries(AWKWARD, it)), max_leaves=3
)


@given(st.lists(st.dictionaries(AWKWARD, VALUES | st.just("},{"), max_size=2), min_size=1, max_size=3))
def test_rows_encoded_together_are_as_each_by_itself(rows):
    assert each_to_json(rows) == [to_json(row) for row in rows]


@given(st.lists(st.tuples(AWKWARD, st.just("active"), AWKWARD.map(to_json))))
def test_sealed_rows_come_back_whole_and_are_hashed_in_the_order_of_their_characters(rows):
    sealed = SealedRows.of(["表", "opened"], rows)
    assert list(map(tuple, sealed)) == rows
    lines = sorted("\x1f".join(["表", "opened", *row]) for row in rows)
    sealed_text = '["",[],[]]' + "".join(f"{line}\x1e" for line in lines)
    assert chain_hash("", [], [], sealed.lines) == hashlib.sha256(sealed_text.encode()).hexdigest()
