import pytest

from seisync.errors import InputError

ROWS = [f"云岭第{number}医院,112.{number:03},39.15\n" for number in range(300)]


def table(at, row):
    return "名称,经度,纬度\n" + "".join(ROWS[:at]) + row + "".join(ROWS[at + 1 :])


@pytest.mark.parametrize("at", [3, 250])
@pytest.mark.parametrize("encoding", ["utf-8", "gb18030", "utf-16"])
def test_a_stray_zero_byte_in_a_name_is_dropped_wherever_it_is(read, at, encoding):
    records = read(table(at, ROWS[at].replace("医院", "医\0院\0\0")).encode(encoding), crs="cgcs2000").records
    assert records["name"].tolist() == [row.split(",")[0] for row in ROWS]


@pytest.mark.parametrize("at", [3, 250])
@pytest.mark.parametrize(
    "row",
    ["云岭医院,112.\0\x005,39.15\n", "云岭医院,112.2" + "\0" * 512 + ",39.15\n", "\0" * 512],
    ids=["in a number", "a lost block", "lost rows"],
)
def test_zero_bytes_that_may_stand_for_lost_text_are_refused_with_their_line(read, at, row):
    with pytest.raises(InputError, match=f"line {at + 2}: .*zero bytes"):
        read(table(at, row).encode())


def test_a_file_may_be_padded_after_its_last_line_but_not_within_it(read):
    whole = table(0, ROWS[0]).encode()
    assert len(read(whole + bytes(2000), crs="cgcs2000").records) == len(ROWS)
    with pytest.raises(InputError, match="line 301"):
        read(whole[:-2] + bytes(2000))
