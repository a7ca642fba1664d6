"""The user's parameter files, and their gate. There are no built-in values."""

import hashlib
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from seisync.errors import BlockedError, InputError
from seisync.geo.distance import Floats
from seisync.language import Message, clauses, listing
from seisync.layers import Layer, builtin_layers
from seisync.quality import Check
from seisync.quality.suite_files import load_suite
from seisync.quality.suites import validate
from seisync.reading import read_tables
from seisync.reading.cells.values import ANY_NUMBER, parse_number, uses_decimal_commas
from seisync.risk.structures import structure_spellings, structure_types

STRUCTURES = ("high_rise", "frame", "masonry", "single_storey", "other")
"""The five types of the national emergency database. Parameter files may name others."""
DAMAGE = ("intact", "slight", "moderate", "severe", "destroyed")
INTENSITIES = (6, 7, 8, 9, 10)
CONSEQUENCES = ("death_rate", "injury_rate", "structural_loss_ratio", "contents_loss_ratio")
PRICES = ("cost_yuan_m2", "contents_yuan_m2")
REQUIRED = ("vulnerability.csv", "consequences.csv", "adjustments.csv")
COSTS, DENSITIES, FAULT_RATES = "costs.csv", "densities.csv", "fault_rates.csv"
_SPELLINGS = {
    **dict(zip(("基本完好", "轻微破坏", "中等破坏", "严重破坏", "毁坏"), DAMAGE, strict=True)),
    **dict(zip(("死亡率", "受伤率", "房屋损失比", "室内财产损失比"), CONSEQUENCES, strict=True)),
    **dict(zip(("vi", "vii", "viii", "ix", "x"), map(str, INTENSITIES), strict=True)),
    "结构类型": "structure",
    "室内人员密度": "people_per_m2",
    "烈度": "intensity",
    "破坏等级": "damage",
    "备注": "remark",
}


@dataclass(frozen=True)
class Parameters:
    vulnerability: Floats
    """By structure, intensity and damage."""
    consequences: Floats
    """By structure, damage and consequence."""
    adjustments: Floats
    """By intensity."""
    costs: pd.DataFrame | None
    fault_rates: pd.DataFrame | None
    illustrative: bool
    sha256: dict[str, str]
    structures: tuple[str, ...] = STRUCTURES
    """The types that the files describe, in the order of the arrays."""
    densities: Floats | None = None
    """People indoors per m², by structure. Without them, residents are spread by floor area."""


def load_parameters(folder: Path, suites: Path | None = None, buildings: Layer | None = None) -> Parameters:
    """`buildings` is the layer that defines the structure types, by default the built-in one.

    Raises InputError for a file that cannot be read, and BlockedError for values that fail the gate.
    """
    buildings = buildings or builtin_layers()["buildings"]
    spellings = {_plain(word): name for word, name in structure_spellings(buildings).items()}
    complete = partial(_complete, spellings=spellings)
    names = _structures_in(folder / REQUIRED[0], list(structure_types(buildings)), spellings)
    structures: dict[str, Sequence[str]] = {"structure": names}
    intensities: dict[str, Sequence[str]] = {"intensity": [str(i) for i in INTENSITIES]}
    matrix = complete(folder / REQUIRED[0], structures | intensities, DAMAGE)
    effects = complete(folder / REQUIRED[1], structures | {"damage": DAMAGE}, CONSEQUENCES)
    factors = complete(folder / REQUIRED[2], intensities, ["factor"])
    costs = complete(folder / COSTS, structures, PRICES) if (folder / COSTS).exists() else None
    has_densities = (folder / DENSITIES).exists()
    densities = complete(folder / DENSITIES, structures, ["people_per_m2"]) if has_densities else None
    faults = None
    if (folder / FAULT_RATES).exists():
        faults = _read(folder / FAULT_RATES, ["fault"], ["magnitude", "rate_per_year"])
    vulnerability = matrix[list(DAMAGE)].to_numpy().reshape(len(names), len(INTENSITIES), -1)
    consequences = effects[list(CONSEQUENCES)].to_numpy().reshape(len(names), len(DAMAGE), -1)

    at_least = vulnerability[..., ::-1].cumsum(axis=2)[..., :-1]
    measures = [
        matrix.assign(total=vulnerability.sum(axis=2).ravel().round(9), damage_rise=_least_rise(at_least)),
        effects.assign(greatest_rate=consequences.max(axis=2).ravel(), rate_rise=_least_rise(consequences)),
    ]
    checks = validate(pd.concat(measures, ignore_index=True), load_suite("risk_parameters", suites), {})
    if causes := [_refusal(check) for check in checks if check.blocks]:
        heading = Message("The parameters in {folder} were refused:", folder=folder)
        raise BlockedError(with_causes(heading, causes))

    tables = [table for table in (matrix, effects, factors, costs, densities, faults) if table is not None]
    files = [folder / table["source_file"].iloc[0] for table in tables]
    return Parameters(
        vulnerability,
        consequences,
        factors["factor"].to_numpy(),
        None if costs is None else costs.set_index("structure"),
        faults,
        any(table["illustrative"].any() for table in tables),
        {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in files},
        names,
        None if densities is None else densities["people_per_m2"].to_numpy(),
    )


def _structures_in(path: Path, known: Sequence[str], spellings: Mapping[str, str]) -> tuple[str, ...]:
    """The types that the vulnerability file names, in the layer's order."""
    given = _read(path, ["structure", "intensity"], DAMAGE)["structure"].replace(spellings)
    if len(bad := given.index[~given.isin(known)]):
        choices = Message("{column} is one of {choices}", column="structure", choices=listing(known))
        raise _unknown_row(path, bad[0], choices)
    return tuple(name for name in known if name in set(given))


def _unknown_row(path: Path, row: int, choices: str) -> InputError:
    return InputError(
        Message(
            "{file}, row {row} is repeated or unknown. Give each row once: {choices}.",
            file=path,
            row=row,
            choices=choices,
        )
    )


def with_causes(heading: Message, causes: Sequence[str]) -> Message:
    """The heading, with each cause indented on a line of its own."""
    for cause in causes:
        heading = Message("{above}\n  {line}", above=heading, line=cause)
    return heading


def _refusal(check: Check) -> Message:
    rows = [
        Message("{file}, row {row}", file=row["source_file"], row=row["source_row"])
        for row in check.failing_rows
    ]
    where = clauses(*rows) or check.observed
    return Message("{check} fails at {where}. {remedy}", check=check.name, where=where, remedy=check.remedy)


def _least_rise(values: Floats) -> Floats:
    """For each row of a file, the least step from the same structure's row before it."""
    steps: Floats = np.diff(values, axis=1, prepend=values[:, :1]).min(axis=2).ravel().round(9)
    return steps


def _plain(word: str) -> str:
    """A header or a key as the method spells it: Ⅶ, 7.0 and 7度 are all 7."""
    plain = re.sub(
        r"\.0+$|(?<=[0-9ivx])度$", "", unicodedata.normalize("NFKC", word).strip().lower()
    ).replace(" ", "_")
    return _SPELLINGS.get(plain, plain)


def _read(path: Path, keys: Sequence[str], figures: Sequence[str]) -> pd.DataFrame:
    wanted = [*keys, *figures]
    first, *others = read_tables(path, is_header=lambda header: _plain(header) in wanted)
    cells = first.cells.rename(columns=_plain)
    is_in_parts = any(other.part and other.sheet == first.sheet for other in others)
    if cells.empty or is_in_parts or not set(wanted) <= set(cells) or cells.columns.duplicated().any():
        raise InputError(
            Message(
                "{file} lacks rows or columns. Give it rows under {columns}, once each.",
                file=path,
                columns=listing(wanted),
            )
        )
    table = cells[list(keys)].copy()
    for name in set(keys) - {"fault"}:
        table[name] = table[name].map(_plain, na_action="ignore")
    decimal_comma = uses_decimal_commas(cells[name] for name in figures)
    for name in figures:
        table[name] = parse_number(cells[name], ANY_NUMBER, decimal_comma)[0].astype(float)
        if len(bad := table.index[~(np.isfinite(table[name]) & (table[name] >= 0))]):
            raise InputError(
                Message(
                    "{file}, row {row}: {column} is not a number of 0 or more. Correct it.",
                    file=path,
                    row=bad[0],
                    column=name,
                )
            )
    remarks = cells["remark"] if "remark" in cells else pd.Series("", index=cells.index)
    marked = remarks.fillna("").astype(str).str.contains("illustrative|示例", case=False)
    return table.assign(source_file=path.name, source_row=cells.index, illustrative=marked)


def _complete(
    path: Path, keys: dict[str, Sequence[str]], figures: Sequence[str], spellings: Mapping[str, str]
) -> pd.DataFrame:
    """One row for each combination of the keys, in their order."""
    table = _read(path, list(keys), figures).replace({"structure": spellings})
    wanted = pd.MultiIndex.from_product(list(keys.values()), names=list(keys))
    given = pd.MultiIndex.from_frame(table[list(keys)])
    if len(bad := table.index[given.duplicated() | ~given.isin(wanted)]):
        known = [
            Message("{column} is one of {choices}", column=key, choices=listing(values))
            for key, values in keys.items()
        ]
        raise _unknown_row(path, bad[0], clauses(*known))
    if len(absent := wanted[~wanted.isin(given)]):
        raise InputError(Message("{file} has no row for {keys}. Add it.", file=path, keys=listing(absent[0])))
    return table.iloc[given.get_indexer(wanted)]
