"""Whether the database is fit for use: what each county has of each layer, and how old that is."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any

from seisync import clock
from seisync.layers import Layer
from seisync.libraries import pd
from seisync.reports.completeness import Age, ApartTally, Completeness, CountyTally, Shortage, Tally
from seisync.reports.standing import Standing
from seisync.store import Step
from seisync.workspace import Workspace

if TYPE_CHECKING:
    from seisync.pipeline.queries.freshness import Cover

_SCHOOLS = ("primary_school", "middle_school")
_IN_EVERY_COUNTY = ("hospital", *_SCHOOLS)
# Even the largest cities have about one school of each stage for so many people. It sets a floor, so that a
# layer which is thin everywhere does not pass by being evenly thin.
_MOST_PEOPLE_PER_SCHOOL = 40_000
# Schools are larger in cities than in the hills, so a county may well have half the region's rate.
_FEW_SHARE = 1 / 3
_LEAST_EXPECTED = 4


def completeness(
    workspace: Workspace,
    layers: Sequence[str] = (),
    as_of: dt.date | None = None,
    *,
    reviews: pd.DataFrame | None = None,
) -> Completeness:
    """Count every county of the region, for `layers` or else all those in use, now or at the end of `as_of`.

    `reviews` is the frame of `CurrentRows.of_reviews`, which spares reading the open reviews again.

        completeness(workspace, ["hospital"]).rows[0].last_covered
    """
    from seisync.pipeline.queries.county_counts import NO_COUNTY, OUTSIDE

    survey = _Survey(workspace, as_of)
    rows, apart, totals, standings = [], [], [], []
    for layer in _chosen_layers(workspace, survey.steps, layers):
        counted = survey.counts.records(layer).join(survey.counts.reviews(layer, reviews))
        by_place = {place: survey.figures(layer, own) for place, own in counted.to_dict("index").items()}
        judged = survey.judged(layer)
        rows += [CountyTally(**by_place[code], **facts) for code, facts in judged.items()]
        apart += [
            ApartTally(place=place, **by_place[place])
            for place in (NO_COUNTY, OUTSIDE)
            if by_place[place]["records"] or by_place[place]["open_reviews"]
        ]
        summed = counted.drop(columns="oldest").sum().to_dict()
        totals.append(Tally(**survey.figures(layer, summed | {"oldest": counted["oldest"].dropna().min()})))
        standings.append(_standing(layer, judged.values()))
    return Completeness(as_of=survey.day, rows=rows, apart=apart, totals=totals, standings=standings)


def standings(workspace: Workspace, layers: Sequence[str] = (), day: dt.date | None = None) -> list[Standing]:
    """The present `standings` alone, which need few layers' records and no review. Ages count up to `day`."""
    steps, today = workspace.store.steps(), (day or clock.business_date()).isoformat()
    survey = cache(partial(_Survey, workspace, None, dt.date.min))
    # A step's hash stands for all before it. One that only reused an earlier result changes no standing.
    telling = (it.hash for it in reversed(steps) if it.checks or it.altered_state or it.kind != "nightly")
    depends_on = [next(telling, None), workspace.config_hash, workspace.region_digest]

    def of(layer: Layer) -> Standing:
        kept = workspace.cache.value("standing", [layer.name, *depends_on], lambda: survey().timeless(layer))
        stale = sum(until < today for until in kept["fresh_until"])
        ages = {"fresh": len(kept["fresh_until"]) - stale, "stale": stale}
        return Standing.model_validate(kept["standing"] | ages)

    return [of(layer) for layer in _chosen_layers(workspace, steps, layers)]


def _chosen_layers(workspace: Workspace, steps: Sequence[Step], names: Sequence[str]) -> list[Layer]:
    """Those named, or else each that a run has met or a source feeds."""
    if names:
        return list({layer.name: layer for layer in map(workspace.layer, names)}.values())
    used = {step.layer for step in steps}
    used.update(name for source in workspace.settings.sources.values() for name in source.layers)
    return [layer for name, layer in workspace.layers.items() if name in used]


class _Survey:
    def __init__(self, workspace: Workspace, as_of: dt.date | None, day: dt.date | None = None) -> None:
        from seisync.pipeline.queries.county_counts import CountyCounts
        from seisync.pipeline.queries.freshness import Freshness

        self._workspace, self.day = workspace, day or as_of or clock.business_date()
        self.counts = CountyCounts(workspace, as_of)
        self.steps: list[Step] = workspace.store.steps()
        self._freshness = Freshness(workspace, self.steps, as_of)
        self._covered: dict[str, dict[str, Cover]] = {}

    def timeless(self, layer: Layer) -> dict[str, Any]:
        """A layer's standing, and the day until which each dated county stays fresh, as JSON holds them."""
        dates = (cover.whole for cover in self._covers(layer).values())
        return {
            "standing": _standing(layer, self.judged(layer).values()).model_dump(mode="json"),
            "fresh_until": [it.fresh_until.isoformat() for it in dates if it.data != dt.date.min],
        }

    def _covers(self, layer: Layer) -> dict[str, Cover]:
        if layer.name not in self._covered:
            self._covered[layer.name] = self._freshness.of(layer)
        return self._covered[layer.name]

    def figures(self, layer: Layer, counted: Mapping[str, Any]) -> dict[str, Any]:
        """The fields of a `Tally`."""
        oldest = dt.date.fromisoformat(counted["oldest"]) if isinstance(counted["oldest"], str) else None
        kept = ("records", "without_position", "coarse", "confirmed", "incomplete")
        return {name: counted[name] for name in kept} | {
            "layer": layer.name,
            "confirmed_share": counted["confirmed"] / counted["records"] if counted["records"] else None,
            "empty_fields": {
                name.removeprefix("empty:"): n for name, n in counted.items() if name.startswith("empty:")
            },
            "open_reviews": counted["open"],
            "pending_reviews": counted["pending"],
            "oldest_review_days": self._days_since(oldest),
        }

    def judged(self, layer: Layer) -> dict[str, dict[str, Any]]:
        """By county, the fields that a `CountyTally` adds."""
        covers, region = self._covers(layer), self._workspace.region
        records: dict[str, int] = {}
        if layer.name in _IN_EVERY_COUNTY:
            records = self.counts.records(layer).loc[list(region.counties), "records"].to_dict()
        expected = expected_schools(records, self._population) if layer.name in _SCHOOLS else {}
        return {
            code: self._dated(cover)
            | {
                "county_code": code,
                "county_name": region.divisions.label_of(code),
                "population": self._population.get(code),
                "expected_records": round(expected[code]) if code in expected else None,
                "shortage": shortage_of(records[code], expected.get(code)) if records else None,
            }
            for code, cover in covers.items()
        }

    @cached_property
    def _population(self) -> dict[str, int]:
        return self.counts.population()

    def _dated(self, cover: Cover) -> dict[str, Any]:
        covered, data = (None if day == dt.date.min else day for day in cover.whole[:2])
        age: Age = "undated" if data is None else "fresh" if self.day <= cover.whole.fresh_until else "stale"
        return {
            "last_covered": covered,
            "partly_covered": cover.in_part.covered if cover.in_part.covered > cover.whole.covered else None,
            "data_date": data,
            "age_days": self._days_since(data),
            "freshness": age,
        }

    def _days_since(self, day: dt.date | None) -> int | None:
        return None if day is None else max((self.day - day).days, 0)


def expected_schools(records: Mapping[str, int], population: Mapping[str, int]) -> dict[str, float]:
    """For each county of known population, its schools at the rate of the counties that have any."""
    counted = [code for code in population if records[code]]
    rate = sum(records[code] for code in counted) / (sum(population[code] for code in counted) or 1)
    return {code: people * max(rate, 1 / _MOST_PEOPLE_PER_SCHOOL) for code, people in population.items()}


def shortage_of(records: int, expected: float | None) -> Shortage | None:
    if not records:
        return "none"
    return "few" if expected and expected >= _LEAST_EXPECTED and records < _FEW_SHARE * expected else None


def _standing(layer: Layer, judged: Iterable[Mapping[str, Any]]) -> Standing:
    counties = list(judged)
    dates = [county["data_date"] for county in counties if county["data_date"]]
    ages, newest = [county["freshness"] for county in counties], max(dates, default=None)
    return Standing(
        layer=layer.name,
        label=layer.label,
        label_zh=layer.label_zh,
        counties=len(counties),
        fresh=ages.count("fresh"),
        stale=ages.count("stale"),
        undated=ages.count("undated"),
        oldest=min(dates, default=None),
        newest=newest,
        at_newest=dates.count(newest),
        lacking=[county["county_name"] for county in counties if county["shortage"] == "none"],
        few=[county["county_name"] for county in counties if county["shortage"] == "few"],
    )
