"""Links left.csv to right.csv with Splink. It runs in an environment of its own: see `make bench`."""

import sys
from pathlib import Path

import splink.comparison_library as compare
from splink import DuckDBAPI, Linker, SettingsCreator, block_on

# DuckDB's string distances count bytes, so Chinese names are compared as sets of character pairs.
PREPARED = r"""
    WITH cut AS (SELECT *, regexp_replace(regexp_replace(name, '\(.*\)', ''), '^..?.?[县区市]', '') AS bare
                 FROM read_csv('{path}', types = {{'id': 'VARCHAR', 'county_code': 'VARCHAR'}}))
    SELECT id AS unique_id, name, bare, county_code, lon, lat,
        list_distinct([bare[i : i + 1] FOR i IN range(1, length(bare))]) AS pairs,
        floor(lon * 200) || '/' || floor(lat * 200) AS cell,
        floor(lon * 200 + 0.5) || '/' || floor(lat * 200 + 0.5) AS shifted_cell
    FROM cut
"""
# With `list_intersect` in its place, the whole run takes minutes.
SHARED = "len(list_filter(pairs_l, lambda pair: list_contains(pairs_r, pair)))"
SHARED += " / greatest(len(pairs_l), len(pairs_r))"
NAME_LEVELS = ["bare_l = bare_r", *(f"{SHARED} >= {share}" for share in (0.7, 0.5)), "ELSE"]


def main(folder: Path) -> None:
    database = DuckDBAPI()
    tables = []
    for side in ("left", "right"):
        database.duckdb_con.execute(
            f"CREATE TABLE {side}_rows AS {PREPARED.format(path=folder / f'{side}.csv')}"
        )
        tables.append(database.register(f"{side}_rows", dataset_display_name=side))
    by_name = block_on("bare", "county_code")
    settings = SettingsCreator(
        link_type="link_only",
        blocking_rules_to_generate_predictions=[by_name, block_on("cell"), block_on("shifted_cell")],
        comparisons=[
            compare.CustomComparison([{"sql_condition": level} for level in NAME_LEVELS], "name"),
            compare.DistanceInKMAtThresholds("lat", "lon", [0.06, 0.2, 1, 3]),
        ],
    )
    linker = Linker(tables, settings, log_level="ERROR")
    linker.training.estimate_probability_two_random_records_match([by_name], recall=0.8)
    linker.training.estimate_u_using_random_sampling(max_pairs=1e6, seed=1)
    for rule in (by_name, block_on("cell")):
        linker.training.estimate_parameters_using_expectation_maximisation(rule)
    scored = linker.inference.predict().as_duckdbpyrelation()
    best = (
        "unique_id_l AS left_id, arg_max(unique_id_r, match_weight) AS right_id, max(match_weight) AS score"
    )
    scored.aggregate(best).to_csv(str(folder / "splink.csv"))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
