import pytest

TABLE = """\
校名,代号,类型代码,经度,纬度
成都一中,007,141202,104.06,30.67
面馆,008,050100,104.1,30.7
二中,009,141202,0,0
"""


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "学校.csv").write_text(TABLE, encoding="gb18030")
    return lambda *arguments: cli("read", "学校.csv", "--out", "out.csv", *arguments)


def test_records_go_to_the_file_and_the_account_to_stderr(run, tmp_path):
    done = run("--crs", "wgs84", "--layer", "middle_school", "--column", "id=代号", "--quarantine", "bad.csv")
    assert (done.status, done.out) == (0, "")
    header, row = (tmp_path / "out.csv").read_text(encoding="utf-8").splitlines()
    assert header.startswith("id,name,address,district,category,lon,lat,")
    assert row.startswith("007,成都一中,,,141202,104.06,30.67,")
    assert "学校.csv, row 4: The position is 0, 0, where 0 stands for unknown. Fill it in" in done.err
    assert "3 rows in = 1 used + 1 filtered out (other types: 1) + 1 quarantined." in done.err
    assert "学校.csv,4,009,二中" in (tmp_path / "bad.csv").read_text(encoding="utf-8")


def test_all_types_and_transformation_parameters(run):
    done = run("--crs", "xian80", "--helmert=-1,2,3", "--layer", "middle_school", "--types", "all")
    assert (done.status, "2 used" in done.err) == (0, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Give --crs"),
        (["--crs", "mars"], "--crs: 'mars' is not a coordinate system"),
        (["--crs", "gcj02", "--types", "1101,1102"], "no usable rows"),
        (["--encoding", "klingon"], "--encoding: 'klingon'"),
        (["--encoding", "utf-8"], "line 1: this is not utf-8"),
        (["--helmert", "1,2"], "--helmert: Give three numbers"),
        (["--column", "name"], "names no header"),
        (["--out", "学校.csv"], "the input itself"),
        (["--kind", "rivers"], "rivers"),
    ],
)
def test_unusable_input_exits_2_and_writes_nothing(run, tmp_path, arguments, message):
    done = run(*arguments)
    assert done.status == 2
    assert message in done.err
    assert [path.name for path in tmp_path.iterdir()] == ["学校.csv"]
