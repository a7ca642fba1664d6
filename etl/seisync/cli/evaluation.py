"""`seisync evaluation template`, `check` and `tables`. None needs a workspace."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seisync.cli.app import JsonOption, about, app, print_json, print_table, say, warn
from seisync.cli.help import Commands
from seisync.errors import InputError, system_fault
from seisync.language import Message, current_language, either, listing, phrases, sentences, show

if TYPE_CHECKING:
    from seisync.evaluation.findings import Finding
    from seisync.evaluation.intake.report import CheckReport

evaluation = Commands(
    help="Regional seismic safety evaluation databases (DB15/T 3688).", no_args_is_help=True
)
app.add_typer(evaluation, name="evaluation")

DeliveryArgument = Annotated[
    Path,
    typer.Argument(metavar="DELIVERY", help="A .gdb, .gpkg or .xlsx, a folder of files, or a zip of them."),
]
EncodingOption = Annotated[
    str | None, typer.Option("--encoding", help="Of shapefiles and CSV, if it cannot be told from the text.")
]

_SHOWN, _SHOWN_OF_A_CHECK = 30, 5


@evaluation.command("template")
def write_empty(
    name: Annotated[
        str,
        typer.Argument(
            metavar="NAME", help="The database's name, of 22 characters, such as 1525012021QP0320220413."
        ),
    ],
    out: Annotated[Path, typer.Option("--out", help="A .gpkg, .gdb or .xlsx, or a folder to write into.")],
    format: Annotated[str, typer.Option("--format", help="For a folder: gpkg, gdb or xlsx.")] = "",
) -> None:
    """Write an empty conforming database. Its archive folder goes beside it."""
    from seisync.evaluation.writing import FORMATS, write_template

    suffix = f".{format.lower().lstrip('.')}" if format else ""
    if suffix and suffix not in FORMATS:
        raise InputError(Message("--format {format} is unknown. Give gpkg, gdb or xlsx.", format=format))
    if out.suffix.lower() not in FORMATS and (out.is_dir() or not out.suffix):
        out /= name + (suffix or FORMATS[0])
    if suffix and out.suffix.lower() != suffix:
        raise InputError(
            Message(
                "--format {format} disagrees with {out}. Leave out --format.", format=format, out=out.name
            )
        )
    archive = write_template(name, out)
    say(Message("Wrote {out} and {archive}.", out=out, archive=archive))
    if out.stem != name:
        warn(
            Message(
                "The standard wants the file called {name}{suffix}. Rename it before you deliver it.",
                name=name,
                suffix=out.suffix,
            )
        )


@evaluation.command()
def check(
    delivery: DeliveryArgument,
    folder: Annotated[
        Path | None,
        typer.Option(
            "--report", "--out", metavar="DIR", help="Where to write the report (default: NAME-check)."
        ),
    ] = None,
    encoding: EncodingOption = None,
    as_json: JsonOption = False,
) -> None:
    """Check a delivery against the standard. Exits 3 if it has errors."""
    from seisync.evaluation.intake.check import check_delivery
    from seisync.evaluation.intake.report import write_check_report

    report = check_delivery(delivery, encoding=encoding)
    page = None
    try:
        page = write_check_report(report, folder or _default_folder(delivery, report.name))
    except OSError as error:
        # A contractor's disc is read-only, and Windows locks an open workbook. The verdict still stands.
        warn(
            Message(
                "The report was not written in full ({error}). Close it, or give --report another folder.",
                error=either(str(error), show(system_fault(error), "zh")),
            )
        )
    if as_json:
        print_json(report.as_json() | {"report": page and str(page.absolute())})
    else:
        print_findings(report)
        if page:
            say(Message("Report: {path}", path=page))
    raise typer.Exit(report.exit_status or int(page is None and folder is not None))


def _default_folder(delivery: Path, name: str) -> Path:
    """In the current folder, but never inside the delivery, of which it would become a part."""
    inside = Path.cwd().resolve().is_relative_to(delivery.resolve())
    return (delivery.resolve().parent if inside else Path()) / f"{name}-check"


def print_findings(report: "CheckReport") -> None:
    """The first few findings of each check, and the verdict."""
    seen: Counter[str] = Counter()
    printed = 0
    for each in report.findings:
        seen[each.rule] += 1
        if seen[each.rule] <= _SHOWN_OF_A_CHECK and printed < _SHOWN:
            printed += 1
            say("".join(filter(str.isprintable, show(_finding_line(each)))))
    if printed < len(report.findings):
        say(Message("The report has {more:,} more.", more=len(report.findings) - printed))
    if idle := [each.rule for each in report.not_applicable if each.rule.startswith("R")]:
        say(Message("Could not run, wholly or in part: {rules}. The report says why.", rules=listing(idle)))
    say(about(report.name, report.verdict_in(current_language())))


def _finding_line(finding: "Finding") -> str:
    from seisync.evaluation.findings import SEVERITIES
    from seisync.reading.table import shown

    where = phrases(
        Message("table {table}", table=finding.table) if finding.table else None,
        Message("row {row}", row=finding.row) if finding.row else None,
        finding.field and shown(finding.field),
        finding.value and shown(f"'{show(finding.value)}'"),
    )
    what = sentences(finding.message, finding.remedy)
    return Message(
        "{severity} {rule} (clause {clause}): {finding}",
        severity=SEVERITIES[finding.severity],
        rule=finding.rule,
        clause=finding.clause,
        finding=about(where, what) if where else what,
    )


@evaluation.command("tables")
def list_tables(
    markdown: Annotated[bool, typer.Option("--markdown", help="Print every table with its fields.")] = False,
) -> None:
    """List the standard's 85 tables."""
    from seisync.evaluation import reference

    if markdown:
        say(reference.as_markdown())
    else:
        print_table(reference.TABLE_HEADERS, reference.table_rows())
