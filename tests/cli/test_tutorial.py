"""The tutorial, followed in Chinese on small invented files, shows no English."""

import re
import shlex
import shutil
from pathlib import Path

import geopandas as gpd
import lxml.html
import pandas as pd
import shapely

from seisync.language import bilingual
from seisync.reading import read_tables
from seisync.workspace import Workspace
from tests.agency import schools, shifted, write_rows
from tests.wording import english_in

TUTORIAL = Path(__file__).parents[2] / "docs/start/tutorial.md"
COUNTY = {"district": "110108"}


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
    write_rows(folder / "pois-new.csv", pois[:33])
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


def steps():
    for kind, body in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", TUTORIAL.read_text(encoding="utf-8")):
        if kind == "toml":
            yield ["configure", body]
        else:
            lines = body.splitlines() if kind == "sh" else re.findall(r"(?m)^\$ (.*)", body)
            yield from filter(None, (shlex.split(line, comments=True) for line in lines))


def with_real_id(word):
    """The tutorial's ids are those of its own files."""
    if re.fullmatch(r"MID-R\d+", word):
        return Workspace.open(".").store.reviews("middle_school", ["pending"])[0].id
    return "S1" if re.fullmatch(r"MID-\d+", word) else word


def chinese_in_files(workspace):
    """Each text that the reports and their workbooks give to a Chinese reader, with its file."""
    pages, books = (sorted(workspace.glob(f"reports/**/*.{suffix}")) for suffix in ("html", "xlsx"))
    assert len(pages) > 5 and len(books) > 2
    for page in pages:
        [body] = lxml.html.fromstring(page.read_bytes()).xpath('//main[@lang="zh"]')
        yield from ((page, text) for text in body.xpath(".//text()[not(ancestor::code)]"))
    for book in [*books, workspace.parent / "reviews.zip"]:
        for table in read_tables(book):
            for header, cells in table.cells.items():
                # One column keeps the stored English, and a cell may give its Chinese and then its English.
                for text in () if "As recorded" in header else cells.dropna():
                    yield from () if is_bilingual(text) else [(book, text)]


def is_bilingual(text):
    return bilingual(text.partition(" ")[2]) == text


def test_the_tutorial_shows_no_english(cli, tmp_path, monkeypatch):
    def refuse(text):
        raise AssertionError(f"Only format 1 history may be translated by pattern: {text!r}")

    monkeypatch.setattr("seisync.language.earlier.match_chinese", refuse)
    write_stand_ins(tmp_path)
    monkeypatch.chdir(tmp_path)
    english, commands = [], 0
    for program, *words in steps():
        if program == "configure":
            with Path("seisync.toml").open("w" if "[region]" in words[0] else "a", encoding="utf-8") as file:
                file.write(words[0])
        elif program == "cd":
            monkeypatch.chdir(words[0])
        elif program == "mkdir":
            for folder in words:
                Path(folder).mkdir()
        elif program == "cp":
            for source in words[:-1]:
                shutil.copy(source, words[-1])
        elif words[0] != "serve":
            assert program == "seisync"
            finished = cli("--lang", "zh", *map(with_real_id, words))
            printed = finished.out + finished.err
            assert finished.status == (2 if words[0] == "risk" else 0), (words, printed)
            english += [f"{words[0]}: {line}" for line in printed.splitlines() if english_in(line)]
            commands += 1
    assert commands > 20
    texts = list(chinese_in_files(Path.cwd()))
    assert any(file.name == "lists.xlsx" and "疑点：标称" in text for file, text in texts)
    english += sorted({f"{file.name}: {text}" for file, text in texts if english_in(text)})
    assert not english, "\n".join(english)
