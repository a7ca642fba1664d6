import pytest

from seisync.errors import InputError


def names(reading):
    return reading.records["name"].tolist()


@pytest.mark.parametrize("declared", [None, "gb2312", "gbk"])
def test_rare_characters_at_the_end_survive(read, declared):
    rows = [f"第{number}中学" for number in range(5000)] + ["硚口区", "㙟头村"]
    assert names(read("\n".join(["name", *rows]).encode("gb18030"), encoding=declared)) == rows


@pytest.mark.parametrize("encoding", ["utf-8", "gbk"])
def test_text_that_is_valid_in_the_wrong_codec_too(read, encoding):
    assert names(read("name\n医院\n学校\n".encode(encoding))) == ["医院", "学校"]


@pytest.mark.parametrize("name", ["Café Müller", "Улаанбаатар сургууль", "ئۈرۈمچى"])
def test_other_scripts_in_utf8_are_left_alone(read, name):
    reading = read(f"name\n{name}\n")
    assert names(reading) == [name]
    assert "No name holds a Chinese character" in reading.notes[0]


def test_a_declared_encoding_wins(read):
    assert names(read("name\n医院\n", encoding="gb18030")) == ["鍖婚櫌"]
    assert names(read("name\n臺北榮民總醫院\n".encode("big5"), encoding="big5")) == ["臺北榮民總醫院"]


@pytest.mark.parametrize(
    ("content", "line"),
    [
        ("name\n雲嶺縣立大同國民小學\n".encode("gbk") * 40 + "青禾市仁心綜合醫院\n".encode("big5"), 81),
        ("name\n雲嶺縣立大同國民小學\n".encode("big5") * 40 + "青禾市第三实验中学\n".encode("gbk"), 81),
        ("name\nRégion 37°N\n".encode("cp1252"), 2),
        ("name\nHôpital Général\n".encode("cp1252"), 2),
        ("name\n太原市中心医院院\n".encode() + "汾阳医院\n".encode("gbk"), 3),
        ("name\n太原市中心医院院\n汾阳医".encode()[:-1], 3),
    ],
    ids=["big5 in gbk", "gbk in big5", "degrees", "western", "mixed", "cut"],
)
def test_other_and_mixed_encodings_are_refused(read, content, line):
    with pytest.raises(InputError, match=f"line {line}: .*UTF-8"):
        read(content)


@pytest.mark.parametrize("encoding", ["cp950", "gbk"])
@pytest.mark.parametrize("rows", [["規模"], ["雲嶺醫院", "宏碁大學", "許功蓋紀念館"]])
def test_traditional_characters_are_read_in_either_encoding(read, rows, encoding):
    assert names(read("\n".join(["name", *rows]).encode(encoding))) == rows


def test_a_shapefile_in_big5(read, write_layer):
    path = write_layer("a.shp", {"名稱": ["雲嶺醫院"]}, [(121.5, 25.0)], encoding="CP950")
    path.with_suffix(".cpg").unlink()
    assert names(read(path)) == ["雲嶺醫院"]


def test_names_garbled_earlier_are_quarantined(read):
    assert read("name\n????\n锟斤拷医院\n汾阳医院\n").quarantine["source_row"].tolist() == [2, 3]


@pytest.mark.parametrize("cpg", [None, "UTF-8", "936", "ISO-8859-1"])
@pytest.mark.parametrize("encoding", ["CP936", "UTF-8"])
def test_shapefile_with_no_or_a_wrong_cpg(read, write_layer, encoding, cpg):
    # The last byte of 堠 in UTF-8 is a no-break space in Latin-1.
    path = write_layer(
        "市.shp", {"名称": ["成都", "石堠"]}, [(104.06, 30.67), (104.1, 30.7)], encoding=encoding
    )
    path.with_suffix(".cpg").unlink()
    if cpg:
        path.with_suffix(".cpg").write_text(cpg)
    reading = read(path)
    assert names(reading) == ["成都", "石堠"]
    assert reading.records["source_row"].tolist() == [1, 2]


def test_shapefile_text_cut_inside_a_character(read, write_layer):
    path = write_layer("a.shp", {"name": ["成都市第一中学"]}, [(104.06, 30.67)], encoding="UTF-8")
    table = path.with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace("学".encode(), "学".encode()[:2] + b" "))
    assert names(read(path)) == ["成都市第一中"]
