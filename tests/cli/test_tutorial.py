"""The tutorial prints what it promises on the samples, and a session in Chinese shows no English."""

import re
import shlex
import shutil
from pathlib import Path

import geopandas as gpd
import lxml.html
import pandas as pd
import pytest
import shapely

from seisync.demo import files
from seisync.demo.samples import build_samples
from seisync.geo.region import Region
from seisync.language import bilingual
from seisync.reading import read_tables
from seisync.workspace import Workspace
from tests.agency import schools, shifted, write_rows
from tests.wording import english_in

START = Path(__file__).parents[2] / "docs/start"
COUNTY = {"district": "110108"}
# What an agency does next, with its own boundaries, faulty rows and other kinds of data.
OWN_FILES = """
```sh
seisync init beijing --region 110000
cd beijing
cp ../counties.geojson ../divisions.csv .
rm seisync.toml
```
```toml
[region]
code = "110000"
divisions = "divisions.csv"
boundaries = "counties.geojson"
boundaries_crs = "gcj02"
[sources.pois]
crs = "gcj02"
layers.middle_school.mode = "change-detection"
[sources.census]
year = 2020
layers.population = {}
[sources.cenc]
layers.earthquake = {}
[sources.faults]
crs = "wgs84"
layers.fault = {}
```
```sh
seisync import ../schools.xlsx --layer middle_school --crs gcj02
mkdir inbox/pois inbox/census inbox/cenc inbox/faults
cp ../pois.csv inbox/pois/2026-03-01.csv
cp ../census.xlsx inbox/census/2026-03-01.xlsx
cp ../catalogue.xls inbox/cenc/2026-03-01.xls
cp ../faults.gmt inbox/faults/2026-03-01.gmt
seisync run --date 2026-03-01 --dry-run
seisync run --date 2026-03-01
seisync run --date 2026-03-02
seisync review list --kind move
seisync review export --out reviews.zip
seisync review import reviews.zip
seisync status
seisync history S1
seisync grid --out ../grid.gpkg
seisync backup
seisync risk --check
```
"""


def write_stand_ins(folder):
    table = [
        row | COUNTY | {"lon": 116.2 + n % 6 * 0.025, "lat": 39.95 + n // 6 * 0.02}
        for n, row in enumerate(schools(34))
    ]
    table[29] |= {"district": "110105"}  # Not where it lies, so a check has a failing row.
    pd.DataFrame(table[:30]).to_excel(folder / "schools.xlsx", index=False)
    pois = [row | {"id": f"P{row['id']}"} for row in table]
    pois[:3] = [shifted(row, east_m=700) for row in pois[:3]]
    write_rows(folder / "pois.csv", [*pois[:32], pois[33] | {"lon": "东"}])
    counties = {"adcode": ["110108", "110105"], "name": ["海淀区", "朝阳区"]}
    areas = [shapely.box(116.15, 39.9, 116.4, 40.1), shapely.box(116.4, 39.9, 116.5, 40.1)]
    gpd.GeoDataFrame(counties, geometry=areas, crs=4326).to_file(folder / "counties.geojson")
    write_rows(
        folder / "divisions.csv",
        [
            {"code": "110000", "name": "北京市"},
            {"code": "110108", "name": "海淀区"},
            {"code": "110105", "name": "朝阳区"},
        ],
    )
    pd.DataFrame({"地区": ["海淀区"], "常住人口(人)": [3_000_000]}).to_excel(
        folder / "census.xlsx", index=False
    )
    event = {
        "发震时刻(UTC+8)": "2020-05-26 00:54:00",
        "经度": 116.2,
        "纬度": 40.0,
        "深度(千米)": 18,
        "震级": 3.6,
        "参考位置": "北京海淀区",
    }
    pd.DataFrame([event]).to_excel(folder / "catalogue.xlsx", index=False)
    (folder / "catalogue.xlsx").rename(folder / "catalogue.xls")
    (folder / "faults.gmt").write_text('> -L"青溪断裂"\n116.2 39.95\n116.3 40.05\n', encoding="utf-8")


def steps(page):
    """Each command as words, with the lines that the page shows as its output."""
    for kind, body in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page):
        if kind == "toml":
            yield ["configure", body], []
            continue
        for step in body.splitlines() if kind == "sh" else re.split(r"(?m)^\$ ", body)[1:]:
            command, *shown = step.splitlines()
            yield shlex.split(command), shown


def is_printed(shown, printed):
    pattern = ".*".join(map(re.escape, " ".join(shown.split()).split("…")))
    return any(re.fullmatch(pattern, " ".join(line.split())) for line in printed.splitlines())


@pytest.fixture
def follow(cli, tmp_path, monkeypatch):
    """Follow a page, checking the output that it shows, and return all that seisync printed."""

    def refuse(text):
        raise AssertionError(f"Only format 1 history may be translated by pattern: {text!r}")

    monkeypatch.setattr("seisync.language.earlier.match_chinese", refuse)
    monkeypatch.chdir(tmp_path)

    def run(page, language):
        lines = []
        for (program, *words), shown in steps(page):
            if program == "configure":
                # No copy is in progress, so the inbox need not be watched for two seconds.
                text = re.sub(r"(?m)^\[sources\.\w+\]$", r"\g<0>\nsettle_s = 0", words[0])
                with Path("seisync.toml").open("a", encoding="utf-8") as file:
                    file.write(text)
            elif program == "cd":
                monkeypatch.chdir(words[0])
            elif program == "rm":
                Path(words[0]).unlink()
            elif program == "mkdir":
                for folder in words:
                    Path(folder).mkdir()
            elif program == "cp":
                for source in words[:-1]:
                    shutil.copy(source, words[-1])
            elif words != ["serve"]:
                assert program == "seisync"
                finished = cli("--lang", language, *words)
                printed = finished.out + finished.err
                assert finished.status == (2 if words[0] == "risk" else 0), (words, printed)
                assert [line for line in shown if not is_printed(line, printed)] == [], printed
                lines += printed.splitlines()
        return lines

    return run


def chinese_in_files(workspace):
    """Each text that the reports and their workbooks give to a Chinese reader, with its file."""
    pages, books = (sorted(workspace.glob(f"reports/**/*.{suffix}")) for suffix in ("html", "xlsx"))
    assert len(pages) > 4 and len(books) > 2
    for page in pages:
        [body] = lxml.html.fromstring(page.read_bytes()).xpath('//main[@lang="zh"]')
        yield from ((page, text) for text in body.xpath(".//text()[not(ancestor::code)]"))
    for book in [*books, *workspace.glob("reviews.zip")]:
        for table in read_tables(book):
            for header, cells in table.cells.items():
                # One column keeps the stored English, and a cell may give its Chinese and then its English.
                for text in () if "As recorded" in header else cells.dropna():
                    yield from () if is_bilingual(text) else [(book, text)]


def is_bilingual(text):
    return bilingual(text.partition(" ")[2]) == text


def english_shown(lines, texts):
    in_files = {f"{file.name}: {text}" for file, text in texts if english_in(text)}
    return [*filter(english_in, lines), *sorted(in_files)]


def assert_the_promised_schools():
    table = set(pd.read_excel("samples/synthetic-schools.xlsx", engine="calamine")["名称"])
    before = gpd.read_file("before.gpkg")
    assert set(before["name"]) == table | {"荷塘中学"}
    [now] = read_tables(Path("schools.xlsx"))
    names = set(now.cells.stack().dropna())
    assert names >= table - {"桃溪中学", "杏湾中学"} | {"荷塘中学", "杏湾实验中学"}
    assert names.isdisjoint({"桃溪中学", "梅坞中学", "青禾一中", "柳浦实验学校", "云岭便利店"})
    assert not Workspace.open(".").store.reviews("middle_school", ["pending"])


def test_the_chinese_tutorial_prints_what_it_shows_and_no_english(follow):
    lines = follow((START / "tutorial.zh.md").read_text(encoding="utf-8"), "zh")
    assert_the_promised_schools()
    texts = list(chinese_in_files(Path.cwd()))
    assert {"云岭中学(东门)", "云岭中学教学楼"} <= {text for _, text in texts}
    assert english_shown(lines, texts) == []


def test_the_english_tutorial_prints_what_it_shows_in_another_region(follow):
    page = (START / "tutorial.md").read_text(encoding="utf-8")
    follow(page.replace("140100", "310000").replace("太原市", "上海市"), "en")
    assert_the_promised_schools()


def test_a_session_on_an_agencys_own_files_shows_no_english(follow, tmp_path):
    write_stand_ins(tmp_path)
    lines = follow(OWN_FILES, "zh")
    texts = list(chinese_in_files(Path.cwd()))
    assert any(file.name == "lists.xlsx" and "疑点：标称" in text for file, text in texts)
    assert any(file.name == "reviews.zip" for file, _ in texts)
    assert english_shown(lines, texts) == []


@pytest.mark.parametrize("code", ["650000", "110000", "140100", "441900", "120101"])
def test_the_samples_lie_in_the_regions_counties_and_never_vary(code):
    region = Region(code)
    world = build_samples(region)
    places = [place for place, _ in world.pois] + [record.place for record in world.baseline]
    assert all(place.county in region.counties and place.lies_in_county for place in places)
    assert files.poi_table(world, 2).equals(files.poi_table(build_samples(region), 2))


def test_samples_replace_no_file_and_a_refusal_leaves_no_workspace(cli, tmp_path, monkeypatch):
    own = tmp_path / "samples/synthetic-map-1.csv"
    own.parent.mkdir()
    own.write_text("mine")
    refused = cli("init", tmp_path, "--region", "140100", "--samples")
    assert refused.status and "exists already" in refused.err
    monkeypatch.setattr("seisync.demo.samples.outlined_counties", dict)
    refused = cli("init", tmp_path / "new", "--region", "140100", "--samples")
    assert refused.status and "leave out --samples" in refused.err
    assert own.read_text() == "mine" and list(tmp_path.iterdir()) == [own.parent]
