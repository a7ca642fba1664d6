import pytest
import shapely

from seisync.geo.boundaries import Boundaries
from seisync.geo.divisions import Divisions, builtin_divisions
from seisync.geo.region import Region, RegionSettings
from seisync.reading import ReadOptions, read_records
from seisync.sources import load_region, localise
from tests.reading.wording import assert_reading_in_chinese

OSAKA = "135.5021651,34.6937378"
# Two synthetic counties side by side, of which the eastern one has changed its code.
MAPPED = Region(
    "140700",
    Divisions(builtin_divisions().table, successors={"140726": ("140703",), "140799": ("140702", "140703")}),
    Boundaries({"140702": shapely.box(112, 37, 112.5, 38), "140703": shapely.box(112.5, 37, 113, 38)}),
)


@pytest.fixture
def fit(tmp_path):
    def run(region, *rows, **options):
        lines = [f"{at},学校{at},{row}\n" for at, row in enumerate(rows)]
        (tmp_path / "rows.csv").write_text("id,name,county_code,lon,lat\n" + "".join(lines), encoding="utf-8")
        local = localise(
            read_records(tmp_path / "rows.csv", None, ReadOptions(crs="cgcs2000")), region, **options
        )
        assert len(rows) == len(local.records) + sum(local.filtered.values()) + len(local.quarantine)
        assert local.records["county_code"].dtype == "str"
        assert_reading_in_chinese(local)
        return local

    return run


def test_without_boundaries_codes_and_the_box_decide(fit):
    rows = [
        "140703,112.5,37.4",
        "130102,114.5,38.0",
        f"140105,{OSAKA}",
        f",{OSAKA}",
        ",114.6,38.0",
        "140105,,",
        ",,",
    ]
    local = fit(Region("140000"), *rows)
    assert list(local.records["id"]) == ["0", "4", "5", "6"]
    assert local.filtered == {"in another region by its code": 1}
    assert list(local.quarantine["source_row"]) == [4, 5]
    assert "135.50217, 34.69374 is far outside 山西省" in local.quarantine["reason"][0]


@pytest.mark.parametrize(
    ("row", "code", "doubt"),
    [
        (",112.2,37.5", "140702", ""),
        ("140700,112.7,37.5", "140703", ""),
        ("140000,112.7,37.5", "140703", ""),
        ("140726,112.7,37.5", "140703", ""),
        ("140726,,", "140703", ""),
        ("140799,112.7,37.5", "140703", ""),
        ("140704,112.7,37.5", "140704", ""),
        ("140702,112.505,37.5", "140702", ""),
        ("140702,111.995,37.5", "140702", ""),
        (
            "140702,112.6,37.5",
            "140702",
            "claims 榆次区 (140702) but lies 8.8 km outside it, in 太谷区 (140703)",
        ),
        ("140702,111.9,37.5", "140702", "claims 榆次区 (140702) but lies 8.8 km outside it"),
    ],
)
def test_position_gives_a_county_but_never_replaces_a_claimed_one(fit, row, code, doubt):
    assert fit(MAPPED, row).records[["county_code", "county_doubt"]].fillna("").to_numpy().tolist() == [
        [code, doubt]
    ]


def test_rows_near_the_border_are_clipped_from_a_delivery_and_doubted_in_a_baseline(fit):
    rows = [",111.99,37.5", "140000,111.9,37.5", "140105,112.2,37.5", "140105,111.5,37.5", f",{OSAKA}"]
    delivery, baseline = fit(MAPPED, *rows), fit(MAPPED, *rows, clip=False)
    assert delivery.filtered == {"in another region by its code": 2, "outside the region's boundary": 2}
    assert list(baseline.records["county_doubt"]) == [
        *["lies outside 晋中市"] * 2,
        "claims 140105, which is not in 晋中市",
    ]
    assert len(delivery.quarantine) == len(baseline.quarantine) == 1


@pytest.mark.parametrize("region", [MAPPED, Region("140000")])
@pytest.mark.parametrize("clip", [True, False])
def test_an_empty_reading_stays_empty(fit, region, clip):
    assert fit(region, clip=clip).records.empty


def test_a_county_whose_code_may_have_changed_says_so(fit):
    assert "does not know 140704" in fit(Region("140726"), "140704,112.5,37.4").notes[-1]


def test_real_pois_fall_in_the_districts_that_they_name(shared):
    settings = RegionSettings(code="110000", boundaries="boundaries/110000.json", boundaries_crs="gcj02")
    region = load_region(settings, shared("data"))
    path = shared("data/poi/amap-medical-beijing-2020.csv")
    reading = read_records(path, None, ReadOptions(crs="gcj02"), region="110000")
    records = localise(reading, region).records
    assert len(records) == len(reading.records)
    located = region.boundaries.locate(records["lon"], records["lat"])
    assert (located == records["county_code"]).mean() > 0.99
    assert records["county_doubt"].notna().mean() < 0.001
