"""`seisync motions`: acceleration time histories that fit a response spectrum."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from seisync.cli.app import JsonOption, WorkspaceOption, about, app, as_note, print_json, say, warn
from seisync.cli.evaluation import EncodingOption
from seisync.cli.options import open_workspace
from seisync.errors import InputError
from seisync.language import Message, listing

if TYPE_CHECKING:
    from seisync.evaluation.motions.synthesis import History
    from seisync.evaluation.motions.target import Spectrum


@app.command()
def motions(
    count: Annotated[int, typer.Option("--count", min=1, max=200, help="How many time histories.")],
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write into.")],
    spectrum: Annotated[
        Path | None, typer.Argument(metavar="[SPECTRUM]", help="A table of period_s,sa_gal at 5% damping.")
    ] = None,
    seed: Annotated[int, typer.Option("--seed", min=0, help="The same seed gives the same files.")] = 0,
    rise: Annotated[
        float | None, typer.Option("--rise", help="The envelope's rise in s (default: 3).")
    ] = None,
    plateau: Annotated[
        float | None, typer.Option("--plateau", help="Its plateau in s (default: 10).")
    ] = None,
    decay: Annotated[float | None, typer.Option("--decay", help="Its decay per s (default: 0.2).")] = None,
    column: Annotated[
        str | None,
        typer.Option("--column", metavar="HEADER", help="The accelerations, if there are several."),
    ] = None,
    sheet: Annotated[str | None, typer.Option("--sheet", help="The sheet that holds the spectrum.")] = None,
    encoding: EncodingOption = None,
    project: Annotated[
        str | None,
        typer.Option(
            "--project", metavar="NAME", help="Fit a loaded project's table 43, in place of SPECTRUM."
        ),
    ] = None,
    point: Annotated[str | None, typer.Option("--point", help="The project's control point.")] = None,
    levels: Annotated[
        list[str] | None,
        typer.Option(
            "--level", help="A probability level, such as 50a10. May be repeated (default: table 44's)."
        ),
    ] = None,
    magnitude: Annotated[
        float | None, typer.Option("--magnitude", help="The equivalent magnitude, for table 44.")
    ] = None,
    distance: Annotated[
        float | None, typer.Option("--distance", help="The equivalent distance in km, for table 44.")
    ] = None,
    as_json: JsonOption = False,
    folder: WorkspaceOption = None,
) -> None:
    """Synthesise acceleration time histories that fit a response spectrum within 5%."""
    from seisync.evaluation.motions.envelope import Envelope

    if (spectrum is None) == (project is None):
        raise InputError(Message("Give either a SPECTRUM file or --project."))
    of_a_file = {"--column": column, "--sheet": sheet, "--encoding": encoding}
    of_a_project = {"--point": point, "--level": levels, "--magnitude": magnitude, "--distance": distance}
    if idle := [flag for flag, it in (of_a_project if spectrum else of_a_file).items() if it is not None]:
        raise InputError(
            Message(
                "{options} cannot be used with {source}.",
                options=listing(idle),
                source=spectrum or "--project",
            )
        )
    given = {"rise_s": rise, "plateau_s": plateau, "decay_per_s": decay}
    shape = {name: value for name, value in given.items() if value is not None}
    notes: list[str] = []
    if spectrum:
        from seisync.evaluation.motions.files import motion_paths, read_spectrum, write_history
        from seisync.evaluation.motions.synthesis import decimals_for, synthesise

        envelope, paths = Envelope(**shape), motion_paths(out, count)
        target, notes = read_spectrum(spectrum, column=column, sheet=sheet, encoding=encoding)
        histories = synthesise(target, count, seed, envelope)
        for history, path in zip(histories, paths, strict=True):
            write_history(history, path, decimals_for(target))
        made = {spectrum.name: (target, histories)}
    else:
        from seisync.evaluation.projects import open_project
        from seisync.evaluation.projects.exporting import export_path, project_database
        from seisync.evaluation.projects.motions import MotionRequest, write_with_motions

        opened = open_project(open_workspace(folder), str(project))
        request = MotionRequest(count, seed, point, levels or (), shape, magnitude, distance)
        paths = [export_path(opened, out, "gpkg")]
        with project_database(opened) as database:
            made = write_with_motions(database, request, paths[0])
    sets = [_described(name, *each, notes) for name, each in made.items()]
    for note in notes:
        warn(as_note(note))
    if as_json:
        print_json({"status": "done", "files": paths, "sets": sets, "notes": notes})
        return
    for each in sets:
        say(
            Message(
                "{name}: {histories} time histories of {points:,} points at {step_s:g} s. The greatest error "
                "is {error:.1%}, and the greatest correlation {correlation:.2f}.",
                **each,
            )
        )
    say(Message("Wrote {path}.", path=out if spectrum else paths[0]))


def _described(name: str, target: "Spectrum", histories: list["History"], notes: list[str]) -> dict[str, Any]:
    """A set's figures. What a user should know of its fit is added to `notes`."""
    import numpy as np

    from seisync.evaluation.motions.target import CONTROL_PERIODS_S
    from seisync.evaluation.tolerances import FIT

    if beyond := len(CONTROL_PERIODS_S) - len(target.control_periods_s):
        note = Message(
            "the spectrum runs from {first:g} s to {last:g} s, so {points} of the 72 control points have no "
            "target. The histories follow its continuation there, which is not verified.",
            first=target.periods_s[0],
            last=target.periods_s[-1],
            points=beyond,
        )
        notes.append(about(name, note))
    if (pseudo := max(each.pseudo_error for each in histories)) >= FIT.share:
        note = Message(
            "the absolute acceleration fits, but the pseudo-acceleration cannot as well, and misses by up to "
            "{error:.1%}.",
            error=pseudo,
        )
        notes.append(about(name, note))
    alike = np.abs(np.atleast_2d(np.corrcoef([each.acceleration_gal for each in histories])))
    return {
        "name": name,
        "histories": len(histories),
        "points": len(histories[0].acceleration_gal),
        "step_s": histories[0].step_s,
        "error": round(max(each.error for each in histories), 4),
        "pseudo_error": round(pseudo, 4),
        "correlation": round(float(np.triu(alike, 1).max()), 4),
    }
