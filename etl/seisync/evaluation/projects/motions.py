"""Time histories for a project's own bedrock spectra, as rows of tables 44 and 45 and a workbook."""

import shutil
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, islice
from pathlib import Path

import pandas as pd

from seisync.errors import InputError
from seisync.evaluation.database import ARCHIVE_SUFFIX, ProjectDatabase, table_frame
from seisync.evaluation.motions.envelope import Envelope
from seisync.evaluation.motions.synthesis import History, synthesise
from seisync.evaluation.motions.target import Spectrum, spectrum_of
from seisync.evaluation.rules.levels import LEVEL, at_level, level_of, levels_in
from seisync.evaluation.rules.project import HOLE, ProjectTables
from seisync.evaluation.rules.workbooks import POINTERS, read_columns
from seisync.evaluation.writing import refuse_existing, write_database
from seisync.language import Message
from seisync.reading.table import listed
from seisync.records.changes import Row
from seisync.tables import write_xlsx

_USUAL_LEVELS = ("50a63", "50a10", "50a2")
_ENVELOPE_FIELDS = {"rise_s": "AscendingTime", "plateau_s": "SteadyTime", "decay_per_s": "DecayFactor"}
_EQUIVALENTS = ("EquivalentMagnitude", "EquivalentEpicentralDistance")
_REMARK = "seisync 合成时程 synthesised"


@dataclass(frozen=True)
class MotionRequest:
    count: int
    seed: int = 0
    point: str | None = None
    """A control point of table 43. It may be left out if there is only one."""
    levels: Sequence[str] = ()
    """By default those of table 44, or else 63%, 10% and 2% in 50 years."""
    envelope: Mapping[str, float] = field(default_factory=dict)
    """Arguments of `Envelope`, in place of table 44's."""
    magnitude: float | None = None
    distance_km: float | None = None


def write_with_motions(
    database: ProjectDatabase, request: MotionRequest, path: Path
) -> dict[str, tuple[Spectrum, list[History]]]:
    """Write the project with new histories beside those that it has. Returns them by level."""
    refuse_existing(path)
    is_likely = request.magnitude is None or 0 < request.magnitude < 10
    if not (is_likely and 0 <= (request.distance_km or 0) <= 5000):
        raise InputError(Message("Give --magnitude between 0 and 10, and --distance from 0 to 5,000 km."))
    project = ProjectTables(database)
    point, levels = _point(project, request.point), _levels(project, request.levels)
    targets = {level: _target(project, point, level) for level in levels}
    envelopes = {level: _envelope(project, level, request) for level in levels}
    earlier, _ = read_columns(project, 45, POINTERS[45].column)
    rows, made = project[45], {}
    for level, target in targets.items():
        peers = rows.index[(rows[HOLE] == point) & (level_of(rows[LEVEL]) == level)]
        steps = rows[POINTERS[45].abscissa]
        unlike = [(earlier[at], steps[at]) for at in peers if at in earlier and steps[at] > 0]
        # Histories that were added before came from the same seed, and must not be drawn again.
        seed = (request.seed, len(peers))
        made[level] = target, synthesise(target, request.count, seed, envelopes[level][0], unlike=unlike)

    with tempfile.TemporaryDirectory() as scratch:
        archive = Path(scratch, database.name + ARCHIVE_SUFFIX)
        if database.archive:
            shutil.copytree(database.archive, archive, copy_function=shutil.copyfile)
        taken = {each.name.casefold() for each in archive.rglob("*")}
        file = next(it for n in count(1) if (it := f"BedrockMotions{n}.xlsx").casefold() not in taken)
        phases = _unused("M{:02}", set(rows["BAccRandomPhaseID"]), request.count)
        sheets, added = {}, list[Row]()
        for level, (_, histories) in made.items():
            pairs = list(zip(phases, histories, strict=True))
            sheet = f"Rock{level}"
            sheets[sheet] = pd.DataFrame({f"{phase} (cm/s2)": it.acceleration_gal for phase, it in pairs})
            added += [
                {
                    HOLE: point,
                    LEVEL: f"{level}%",
                    "BAccRandomPhaseID": phase,
                    "BAccTimeInterval": history.step_s,
                    "BDiscretePointsN": len(history.acceleration_gal),
                    "BAccTimeHisFile": file,
                    "BAccTimeHisRoute": f"{archive.name}\\G\\",
                    "BAccSheetName": sheet,
                    "BAccHeaderN": 1,
                    "BAccColumnN": column,
                    "SuitableFittingError": 1,
                    "BaselineDrift": 0,
                    "SuitableCorrelation": 1,
                }
                for column, (phase, history) in enumerate(pairs, start=1)
            ]
        write_xlsx(sheets, archive / "G" / file)
        names = _unused("BM{:04}", set(rows["BedrockAccTimeHisID"]), len(added))
        added = [row | {"BedrockAccTimeHisID": name} for row, name in zip(added, names, strict=True)]
        first = int(project[44]["EnvelopeParameterID"].max()) + 1 if project.filled(44) else 1
        shapes = [row for _, row in envelopes.values() if row]
        shapes = [row | {"EnvelopeParameterID": number} for number, row in enumerate(shapes, first)]
        frames = database.tables | {44: _extended(project, 44, shapes), 45: _extended(project, 45, added)}
        write_database(replace(database, tables=frames, archive=archive), path)
    return made


def _point(project: ProjectTables, wanted: str | None) -> str:
    points: list[str] = project[43][HOLE].dropna().unique().tolist()
    if not points:
        raise InputError(Message("Table 43 has no bedrock spectrum. Load a delivery that has one."))
    if wanted in points or (wanted is None and len(points) == 1):
        return wanted or points[0]
    raise InputError(
        Message("Give --point one of table 43's control points: {points}.", points=listed(points))
    )


def _levels(project: ProjectTables, wanted: Sequence[str]) -> list[str]:
    for text in wanted:
        if len(levels_in(text)) != 1:
            raise InputError(
                Message("--level {level} is no probability level. Write it as 50a10.", level=text)
            )
    named = [levels_in(text)[0] for text in wanted] or level_of(project[44][LEVEL]).dropna().tolist()
    return list(dict.fromkeys(named or _USUAL_LEVELS))


def _target(project: ProjectTables, point: str, level: str) -> Spectrum:
    values = at_level(project, 43, "RS", level)[project[43][HOLE] == point].dropna()
    where = Message("Table 43 at {point} and {level}%", point=point, level=level)
    rows = [project.row(43, at) for at in values.index]
    return spectrum_of(project[43]["Period"][values.index].set_axis(rows), values.set_axis(rows), where)


def _envelope(project: ProjectTables, level: str, request: MotionRequest) -> tuple[Envelope, Row | None]:
    """The level's envelope, and a row for table 44 unless that has it already."""
    rows = project[44][level_of(project[44][LEVEL]) == level]
    known = rows.iloc[0].dropna().to_dict() if len(rows) else {}
    own = {ours: known[theirs] for ours, theirs in _ENVELOPE_FIELDS.items() if theirs in known}
    envelope = Envelope(**own | dict(request.envelope))
    row: Row = {theirs: getattr(envelope, ours) for ours, theirs in _ENVELOPE_FIELDS.items()}
    for name, given in zip(_EQUIVALENTS, (request.magnitude, request.distance_km), strict=True):
        row[name] = known.get(name) if given is None else given
        if row[name] is None:
            raise InputError(
                Message(
                    "Table 44 has no envelope for {level}%. Give that level's equivalent earthquake with "
                    "--magnitude and --distance.",
                    level=level,
                )
            )
    row["Duration"] = envelope.duration_s
    is_listed = (rows[list(row)] == pd.Series(row)).all(axis=1).any()
    return envelope, None if is_listed else row | {LEVEL: f"{level}%"}


def _unused(pattern: str, taken: set[str], wanted: int) -> list[str]:
    return list(islice((name for n in count(1) if (name := pattern.format(n)) not in taken), wanted))


def _extended(project: ProjectTables, number: int, rows: Sequence[Row]) -> pd.DataFrame:
    frame = project.database.tables[number]
    if not rows:
        return frame
    taken = {code for each in project.database.tables.values() for code in each["ID"].dropna()}
    codes = _unused(f"{project.database.name[:14]}M{number}{{:05}}", taken, len(rows))
    common = {"ProjectName": project.fact("ProjectName"), "Remarks": _REMARK}
    new = table_frame(number, [row | common | {"ID": code} for row, code in zip(rows, codes, strict=True)])
    return table_frame(number, pd.concat([frame, new], ignore_index=True))
