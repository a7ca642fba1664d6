"""When a delivery last covered each county, worked out from the history alone."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from seisync.geo.coverage import Coverage
from seisync.geo.covered_counties import Cell, CountyCover
from seisync.geo.place_names import within
from seisync.layers import Layer
from seisync.pipeline.timeline import IN_PART, applied_steps, undone_step_ids, went_back_in_time
from seisync.sources.settings import STALE_AFTER_DAYS
from seisync.store import Step
from seisync.update.reach import Reach
from seisync.workspace import Workspace

_LOCAL_LEVELS = {"county", "town", "village"}
_TILE = re.compile(r"(-?\d+)°E (-?\d+)°N")
_NOT_COVERED = re.compile(r"not covered this time: (.*?)(?: and (\d+) more)?")


class Dates(NamedTuple):
    """What deliveries say of one place. `date.min` stands for never."""

    covered: dt.date = dt.date.min
    """The delivery's date. An import has none."""
    data: dt.date = dt.date.min
    """The day that the data describes: as stated, or else the delivery's."""
    fresh_until: dt.date = dt.date.min

    def or_newer(self, other: "Dates") -> "Dates":
        return Dates(*map(max, self, other))

    def set_back_to(self, older: "Dates") -> "Dates":
        """As they stand once that data has replaced this."""
        if older == NEVER:
            return self
        return Dates(self.covered, min(self.data, older.data), min(self.fresh_until, older.fresh_until))


NEVER = Dates()


@dataclass(frozen=True)
class Cover:
    """How deliveries have covered one county."""

    whole: Dates = NEVER
    in_part: Dates = NEVER


@dataclass(frozen=True)
class _Area:
    coverage: Coverage
    only: frozenset[str] | None = None
    """The counties that the step was kept to, if it was."""
    in_part: tuple[str, ...] = ()
    """The counties in which it had only stray rows."""


class Freshness:
    """Reads the history once, for any number of layers.

    With `as_of`, only what held at the end of that day counts: a later rollback does not.
    """

    def __init__(
        self, workspace: Workspace, steps: Sequence[Step] | None = None, as_of: dt.date | None = None
    ) -> None:
        self._workspace, self._counties = workspace, CountyCover(workspace.region)
        last = as_of or dt.date.max
        held = [
            step
            for step in (workspace.store.steps() if steps is None else steps)
            if step.date <= last and (step.kind == "import" or (step.snapshot_date or last) <= last)
        ]
        undone = undone_step_ids(held)
        self._rolled_back = {step.run_id for step in held if step.id in undone}
        self._steps: dict[str, list[Step]] = defaultdict(list)
        for step in held:
            self._steps[step.layer].append(step)

    def of(self, layer: Layer) -> dict[str, Cover]:
        """When deliveries last covered each county of the region, by its code."""
        steps, stated = list(self._covering(layer)), {}
        areas: dict[_Area, Dates] = {}
        for step in steps:
            # The same bytes are as old as they were said to be, on whichever day they are loaded again.
            if step.data_date and step.snapshot:
                stated[step.snapshot["digest"]] = step.data_date
        earlier: dict[str, Cover] = {}
        for step in steps:
            area, dates = self._area(step, layer), self._dates(step, layer, stated)
            if went_back_in_time(step):
                earlier = _set_back(
                    self._by_county(areas, earlier), self._by_county({replace(area, in_part=()): dates})
                )
                areas = {}
            areas[area] = areas.get(area, NEVER).or_newer(dates)
        return self._by_county(areas, earlier)

    def _covering(self, layer: Layer) -> Iterator[Step]:
        """The steps that compared a delivery with the layer and still stand, and imports of a stated age."""
        steps = self._steps[layer.name]
        applied, refused = {step.id for step in applied_steps(steps)}, set()
        for step in steps:
            if step.run_id in self._rolled_back:
                refused.add(step.snapshot_id)
            elif step.kind == "import":
                yield from (
                    [step] if step.reach is not None and step.status in ("published", "unchanged") else []
                )
            # A step without checks reused an earlier result. After a rollback, the next night meets the
            # same snapshot again and leaves its changes out, which does not put it back in force.
            elif (
                step.id in applied
                and step.checks
                and (step.status == "published" or step.snapshot_id not in refused)
            ):
                yield step

    def _dates(self, step: Step, layer: Layer, stated: dict[str, dt.date]) -> Dates:
        delivered = step.snapshot_date or step.date
        data = min(stated.get((step.snapshot or {}).get("digest", ""), delivered), delivered)
        is_import, source = step.kind == "import", self._workspace.settings.sources.get(step.source or "")
        authority = "register" if is_import else step.authority or layer.source_authority or "poi"
        days = source.days_until_stale if source else STALE_AFTER_DAYS[authority]
        until = data + dt.timedelta(min(days, (dt.date.max - data).days))
        return Dates(dt.date.min if is_import else delivered, data, until)

    def _area(self, step: Step, layer: Layer) -> _Area:
        if step.reach is None:
            area = self._area_of_format_1(step, layer)
        else:
            reach = Reach.model_validate(step.reach)
            area = _Area(self._spoken_for(reach.delivered or reach.coverage, reach, step, layer))
            area = replace(area, in_part=reach.in_part)
            if reach.delivered:
                area = replace(area, only=self._kept_to(reach.coverage.divisions or ()))
        if step.settings_hash != IN_PART:
            return area
        # It was not applied where newer data stood, even if that has since been rolled back.
        earlier = applied_steps([other for other in self._steps[layer.name] if other.id < step.id])
        newer = (
            it
            for it in earlier
            if it.checks and (it.snapshot_date or it.date) > (step.snapshot_date or it.date)
        )
        reached = self._by_county({self._area(it, layer): Dates(dt.date.max) for it in newer})
        gap = frozenset(code for code, cover in reached.items() if cover.whole == NEVER)
        return replace(area, only=gap if area.only is None else gap & area.only)

    def _spoken_for(self, coverage: Coverage, reach: Reach, step: Step, layer: Layer) -> Coverage:
        """The part of the stated coverage for which the delivery really has rows."""
        if layer.kind.has_totals and coverage.divisions:
            # A province's total is listed beside its counties, and says nothing of one that is left out.
            own = tuple(code for code in coverage.divisions if self._is_a_countys(code))
            is_local = _LOCAL_LEVELS.intersection(reach.values.get("level", _LOCAL_LEVELS))
            return coverage if is_local and not own else Coverage(divisions=own)
        if coverage == Coverage() and layer.regional:
            # Most of its rows named no county, so it is known to cover only those that some row did.
            return Coverage(divisions=tuple(filter(self._is_a_countys, step.volumes)))
        return coverage

    def _is_a_countys(self, code: str) -> bool:
        return code in self._workspace.region.counties or bool(re.fullmatch(r"\d{6}(?<!00)", code))

    def _kept_to(self, codes: Iterable[str]) -> frozenset[str]:
        region = self._workspace.region
        heirs = (region.divisions.heirs(code) for code in codes)
        return within(region.counties, [own[0] for own in heirs if len(own) == 1])

    def _area_of_format_1(self, step: Step, layer: Layer) -> _Area:
        """Format 1 did not record a delivery's reach. Its run, its manifest and its volumes tell."""
        asked = self._workspace.store.run(step.run_id).parameters
        # `--county` applied to a source's newest snapshot. Assuming it of the others can only understate.
        only = self._kept_to([asked["county"]]) if asked.get("county") else None
        snapshots = self._workspace.snapshots.list((step.snapshot or {})["source"])
        declared = next((it.coverage for it in snapshots if it.id == step.snapshot_id), None)
        if declared := Coverage(divisions=asked["coverage"]) if asked.get("coverage") else declared:
            return _Area(declared, only)
        if layer.kind.has_totals:
            units = [change.county_code or "" for _, change in self._workspace.store.changes(step_id=step.id)]
        else:
            units = list(step.volumes)[_units_carried_over(step) :]
        if tiles := [(int(found[1]), int(found[2])) for found in map(_TILE.fullmatch, units) if found]:
            return _Area(Coverage(cells=tuple(tiles)), only)
        counties = Coverage(divisions=tuple(dict.fromkeys(filter(self._is_a_countys, units))))
        return _Area(counties if layer.regional else Coverage(), only)

    def _by_county(
        self, areas: dict[_Area, Dates], earlier: dict[str, Cover] | None = None
    ) -> dict[str, Cover]:
        counties = self._workspace.region.counties
        whole, in_part = dict.fromkeys(counties, NEVER), dict.fromkeys(counties, NEVER)
        for code, cover in (earlier or {}).items():
            whole[code], in_part[code] = cover.whole, cover.in_part

        def note(dates_by_county: dict[str, Dates], codes: Iterable[str], dates: Dates) -> None:
            dates_by_county.update({code: dates_by_county[code].or_newer(dates) for code in codes})

        grids: dict[float, list[tuple[frozenset[Cell], frozenset[str] | None, Dates]]] = defaultdict(list)
        for area, dates in areas.items():
            coverage, allowed = area.coverage, frozenset(counties) if area.only is None else area.only
            if coverage.cells is not None:
                grids[coverage.cell_deg].append((frozenset(coverage.cells), area.only, dates))
                continue
            codes = counties if coverage.divisions is None else coverage.divisions
            wholly, partly = self._counties.of_divisions(codes)
            note(whole, wholly & allowed, dates)
            note(in_part, partly.union(*self._counties.of_divisions(area.in_part)) & allowed, dates)
        for cell_deg, deliveries in grids.items():
            for code, needed in self._counties.cells_needed(cell_deg).items():
                own = [(cells, dates) for cells, only, dates in deliveries if only is None or code in only]
                by_cell = [_newest(dates for cells, dates in own if cell in cells) for cell in needed]
                # Tiles that came on different days cover a county together, as of the oldest of them.
                note(whole, [code], Dates(*map(min, zip(*by_cell, strict=True))))
                note(in_part, [code], _newest(by_cell))
        return {code: Cover(whole[code], in_part[code]) for code in counties}


def _set_back(covers: dict[str, Cover], older: dict[str, Cover]) -> dict[str, Cover]:
    """A county is as old as the data that has overwritten it, even in part."""
    dates = {code: cover.whole.or_newer(cover.in_part) for code, cover in older.items()}
    return {
        code: Cover(cover.whole.set_back_to(dates[code]), cover.in_part.set_back_to(dates[code]))
        for code, cover in covers.items()
    }


def _newest(dates: Iterable[Dates]) -> Dates:
    return Dates(*map(max, zip(NEVER, *dates, strict=True)))


def _units_carried_over(step: Step) -> int:
    """How many of a step's volumes are an earlier delivery's. They stand first, and a check counted them."""
    observed = (check["observed"] for check in step.checks if check["name"] == "input.coverage")
    found = _NOT_COVERED.fullmatch(next(observed, ""))
    return len(found[1].split(", ")) + int(found[2] or 0) if found else 0
