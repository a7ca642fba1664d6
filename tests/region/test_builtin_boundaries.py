import numpy as np
import pytest
import shapely

from seisync.geo import builtin_boundaries
from seisync.geo.history.table import known_divisions
from seisync.geo.outlines import outlined_counties, read_outlines
from seisync.geo.region import RegionSettings
from seisync.reading import ReadOptions, read_records
from seisync.region.files import read_boundaries
from seisync.sources import load_region, localise
from tests.agency import Agency, schools

TAIGU, SHIJIAZHUANG = "112.55,37.42", "114.5,38.04"


@pytest.fixture
def fit(tmp_path):
    def run(code, *rows, clip=True, **settings):
        lines = "".join(f"{at},学校{at},{row}\n" for at, row in enumerate(rows))
        (tmp_path / "rows.csv").write_text("id,name,county_code,lon,lat\n" + lines, encoding="utf-8")
        reading = read_records(tmp_path / "rows.csv", None, ReadOptions(crs="cgcs2000"))
        local = localise(reading, load_region(RegionSettings(code=code, **settings), tmp_path), clip=clip)
        assert local.quarantine.empty
        return local.records[["county_code", "county_doubt"]].fillna("").to_numpy().tolist()

    return run


def beyond(code, metres):
    """A position this far east of the easternmost point of a county."""
    corners = shapely.get_coordinates(read_outlines([code])[code])
    lon, lat = corners[corners[:, 0].argmax()]
    return f"{lon + metres / 111_320 / np.cos(np.radians(lat)):.6f},{lat:.6f}"


def test_positions_are_checked_with_no_configuration(fit):
    assert fit("140000", f",{TAIGU}", f"140726,{TAIGU}", f"140700,{TAIGU}") == [["140703", ""]] * 3
    ((code, doubt),) = fit("140000", f"140105,{TAIGU}")
    assert code == "140105" and doubt.endswith("outside it, in 太谷区 (140703)")
    assert fit("140000", f",{SHIJIAZHUANG}") == []
    assert fit("140000", f",{SHIJIAZHUANG}", clip=False) == [["", "lies outside 山西省"]]
    assert fit("140000", f",{SHIJIAZHUANG}", builtin_boundaries=False) == [["", ""]]


def test_a_position_on_a_border_is_given_no_county_and_casts_no_doubt(fit):
    assert fit("140000", f",{beyond('140105', 30)}", f"140105,{beyond('140105', 600)}") == [
        ["", ""],
        ["140105", ""],
    ]
    assert fit("140105", f",{beyond('140105', 600)}", f",{beyond('140105', 3000)}") == [["", ""]]


def test_a_position_off_the_coast_may_be_an_island_or_a_port(fit):
    near, far = beyond("371082", 8000), beyond("371082", 40_000)
    assert fit("370000", f",{near}", f"371082,{near}", f",{far}") == [["", ""], ["371082", ""]]
    assert "outside it" in fit("370000", f"371082,{far}")[0][1]


def test_a_development_zone_is_held_to_its_prefecture_and_an_exclave_is_at_home(fit):
    assert fit("140000", "140171,112.56,37.73") == [["140171", ""]]
    assert "outside it" in fit("140000", f"140171,{TAIGU}")[0][1]
    exclave = min(shapely.get_parts(read_outlines(["120102"])["120102"]), key=lambda it: it.bounds[0])
    point = exclave.point_on_surface()
    assert fit("120000", f"120102,{point.x},{point.y}") == [["120102", ""]]


def test_every_county_has_an_outline_but_the_newest(tmp_path):
    counties = {it.code for it in known_divisions() if not it.ended and not it.code.endswith("00")}
    assert counties - outlined_counties().keys() == {"653228", "653229"}
    assert not load_region(RegionSettings(code="653228"), tmp_path).has_boundaries
    assert (
        load_region(RegionSettings(code="500000"), tmp_path).boundaries.locate([106.63], [29.72])[0]
        == "500112"
    )


def test_nothing_is_read_until_a_shape_is_needed(tmp_path, monkeypatch):
    asked = []
    monkeypatch.setattr(
        builtin_boundaries, "read_outlines", lambda codes: asked.extend(codes) or read_outlines(codes)
    )
    region = load_region(RegionSettings(code="140300"), tmp_path)
    assert region.has_boundaries and not asked
    assert (
        sorted(region.boundaries.shapes)
        == sorted(asked)
        == ["140302", "140303", "140311", "140321", "140322"]
    )


def test_an_older_list_of_divisions_keeps_its_codes(fit, tmp_path):
    (tmp_path / "old.txt").write_text("140702 榆次区\n140726 太谷县\n", encoding="utf-8")
    assert fit("140000", f",{TAIGU}", f"140703,{TAIGU}", divisions="old.txt") == [["140726", ""]] * 2


def test_the_outlines_line_up_with_published_boundaries(shared):
    published = {
        it.code: shape for it, shape in read_boundaries(shared("data/boundaries/140100.json"), "gcj02")
    }
    gaps = [
        shapely.distance(shapely.points(shapely.get_coordinates(published[code])), shape.boundary)
        for code, shape in read_outlines(published).items()
    ]
    # Left in GCJ-02 they would be 0.003° apart.
    assert np.median(np.concatenate(gaps)) < 0.0001


def test_real_pois_are_placed_in_the_districts_that_they_name(shared, tmp_path):
    region = load_region(RegionSettings(code="110000"), tmp_path)
    path = shared("data/poi/amap-medical-beijing-2020.csv")
    reading = read_records(path, None, ReadOptions(crs="gcj02"), region="110000")
    records = localise(reading, region).records
    assert len(records) == len(reading.records)
    placed = region.boundaries.county_of(records["lon"], records["lat"])
    wrong, doubted = placed.notna() & (placed != records["county_code"]), records["county_doubt"].notna()
    print(len(records), placed.isna().sum(), wrong.sum(), doubted.sum())
    assert placed.notna().mean() > 0.97 and wrong.mean() < 0.001 and doubted.mean() < 0.001


@pytest.mark.parametrize("district", ["140726", "140700", ""])
def test_records_stored_before_the_table_and_outlines_are_left_alone(cli, tmp_path, district):
    rows = [
        row | {"district": district, "lon": 112.55 + at % 5 * 0.01, "lat": 37.40 + at // 5 * 0.01}
        for at, row in enumerate(schools(20))
    ]
    (tmp_path / "old.txt").write_text("140702 榆次区\n140726 太谷县\n", encoding="utf-8")
    agency = Agency(cli, tmp_path, 'builtin_boundaries = false\ndivisions = "../old.txt"')
    assert agency.update(rows, "--coverage", district or "140000")["counts"]["added"] == 20
    assert set(agency.table()["county_code"].fillna("")) == {district}
    settings = agency.root / "seisync.toml"
    settings.write_text(settings.read_text(encoding="utf-8").partition("\nbuiltin_b")[0], encoding="utf-8")

    night = agency.update(rows[::-1], "--coverage", district or "140000")
    assert night["status"] == "unchanged" and not night["counts"].get("review")
    assert agency.update(rows[1:], "--coverage", district or "140000")["counts"]["missing"] == 1
    assert len(agency.table()) == 20
