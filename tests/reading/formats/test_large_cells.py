import pytest

from seisync.errors import InputError
from seisync.reading import read_records
from tests.wording import assert_chinese

HUGE = 17_000_000


@pytest.mark.parametrize(("cell", "hints_at_quotes"), [("{}", False), ('"{}"', False), ('"a\n{}', True)])
def test_a_huge_cell_is_refused_as_too_large(tmp_path, cell, hints_at_quotes):
    path = tmp_path / "a.csv"
    path.write_text(f"id,name\n1,青溪中学\n2,{cell.format('a' * HUGE)}\n", encoding="utf-8")
    with pytest.raises(InputError, match="row 3: a cell is too large") as refusal:
        read_records(path)
    assert ("quotation mark" in str(refusal.value)) == hints_at_quotes
    assert_chinese(str(refusal.value))


def test_a_name_of_absurd_length_is_quarantined(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(f"id,name\n1,青溪中学\n2,{'长' * 5000}\n", encoding="utf-8")
    (row,) = read_records(path).quarantine.itertuples()
    assert (row.source_row, "too large" in row.reason) == (3, True)
