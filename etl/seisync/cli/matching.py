"""`seisync match` and `sites`: the nightly run's matcher, on files of one's own."""

import pickle
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from seisync.cli.app import (
    CrsOption,
    JsonOption,
    LayerOption,
    OutOption,
    about,
    app,
    leading,
    print_json,
    print_table,
    say,
    warn,
)
from seisync.cli.columns import columns_json
from seisync.cli.files import (
    ColumnOption,
    EncodingOption,
    FileArgument,
    SheetOption,
    TypesOption,
    check_target,
    read_options,
    report_reading,
    with_shown_reasons,
    write_result,
)
from seisync.cli.options import open_workspace
from seisync.cli.words import heading, word
from seisync.errors import InputError
from seisync.language import (
    Message,
    phrases,
    sentences,
)
from seisync.memory import without_collection

if TYPE_CHECKING:
    import pandas as pd

    from seisync.layers import Layer
    from seisync.matching import Vocabulary
    from seisync.reading import Reading, ReadOptions

VocabularyOption = Annotated[
    list[Path] | None,
    typer.Option("--vocabulary", metavar="FILE", help="A TOML file of further words. May be repeated."),
]
DefinitionsOption = Annotated[
    Path | None,
    typer.Option(
        "--workspace", "-w", metavar="DIR", help="Take the layer, vocabulary and model from this workspace."
    ),
]
LeftCrsOption = Annotated[str | None, typer.Option("--left-crs", help="LEFT's system, if not that of --crs.")]
RightCrsOption = Annotated[
    str | None, typer.Option("--right-crs", help="RIGHT's system, if not that of --crs.")
]
LeftColumnOption = Annotated[
    list[str] | None,
    typer.Option("--left-column", metavar="FIELD=HEADER", help="Read LEFT's field from here."),
]
RightColumnOption = Annotated[
    list[str] | None,
    typer.Option("--right-column", metavar="FIELD=HEADER", help="Read RIGHT's field from here."),
]
RegisterColumnOption = Annotated[
    list[str] | None,
    typer.Option("--register-column", metavar="FIELD=HEADER", help="Read the register's field from here."),
]

T = TypeVar("T")

WORTH_A_PROCESS_BYTES = 1_000_000
_LISTED_ROWS = 200
_GAPS = {
    "institutions_without_a_site": Message("Institutions without a site"),
    "sites_without_an_institution": Message("Sites without an institution"),
}


@app.command()
def match(
    left: Annotated[Path, typer.Argument(metavar="LEFT", help="The records to find.")],
    right: Annotated[Path, typer.Argument(metavar="RIGHT", help="The records to look among.")],
    layer: LayerOption,
    out: OutOption,
    crs: CrsOption = None,
    left_crs: LeftCrsOption = None,
    right_crs: RightCrsOption = None,
    left_column: LeftColumnOption = None,
    right_column: RightColumnOption = None,
    encoding: EncodingOption = None,
    types: TypesOption = None,
    vocabulary: VocabularyOption = None,
    workspace: DefinitionsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find each record of one file in another. Each gets match, review or none, with a reason."""
    from seisync.matching.model_choice import name_of_model

    check_target(out, left, right)
    definition, words = layer_and_vocabulary(layer, vocabulary, workspace)
    our_options = read_options(left_crs or crs, encoding, column=left_column)
    their_options = read_options(right_crs or crs, encoding, column=right_column, types=types)
    with without_collection():
        ours, theirs, links = _match_files(left, our_options, right, their_options, definition, words)
    links = _with_quarantine(links, ours, "left_id", decision="none", score=0.0)
    write_result(with_shown_reasons(links), out)
    counts = _counts(links.drop_duplicates("left_id")["decision"], "match", "review", "none")
    if as_json:
        columns = {"left": columns_json(ours.accounts), "right": columns_json(theirs.accounts)}
        model = name_of_model(definition.matching).model_dump()
        print_json({"counts": counts, "out": out, "link_model": model, "columns": columns})
    else:
        summary = Message("{match:,} matched, {review:,} to review, {none:,} not found.", **counts)
        say(sentences(summary, Message("Wrote {out}.", out=out)))


@app.command()
def sites(
    file: FileArgument,
    layer: LayerOption,
    out: OutOption,
    register: Annotated[
        Path | None, typer.Option("--register", metavar="FILE", help="A statutory list of the institutions.")
    ] = None,
    crs: CrsOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    column: ColumnOption = None,
    types: TypesOption = None,
    vocabulary: VocabularyOption = None,
    workspace: DefinitionsOption = None,
    as_json: JsonOption = False,
    register_column: RegisterColumnOption = None,
) -> None:
    """Sort POIs into one site per premises. The rest are parts, things of other classes, or doubts."""
    from seisync.matching import consolidate_sites
    from seisync.matching.place_kinds import kinds_of

    check_target(out, file, register)
    definition, words = layer_and_vocabulary(layer, vocabulary, workspace)
    pois = read_for_matching(file, definition, read_options(crs, encoding, sheet, column, types))
    statutory = (
        read_for_matching(
            register, definition, read_options(crs, column=register_column), "--register-column"
        )
        if register
        else None
    )
    listed = statutory.records if statutory else None
    roles = consolidate_sites(pois.records, definition, register=listed, vocabulary=words)
    gaps = {} if listed is None else _reconcile(roles.join(pois.records[["name", "county_code"]]), listed)
    kinds = kinds_of(pois.records, definition).set_axis(roles.index)
    roles = roles.assign(kind=kinds.where(roles["role"].isin(["site", "review"])))
    by_kind = _counts(roles.loc[roles["role"] == "site", "kind"], *definition.place_kinds)
    roles = _with_quarantine(roles, pois, "id", role="review")
    write_result(with_shown_reasons(roles.drop(columns="status")), out)
    counts = _counts(roles["role"], "site", "part", "other", "review")
    if as_json:
        listed_gaps = {key: as_objects(rows) for key, rows in gaps.items()}
        columns = {"file": columns_json(pois.accounts)}
        columns |= {"register": columns_json(statutory.accounts)} if statutory else {}
        print_json({"counts": counts, "kinds": by_kind, "out": out, "columns": columns} | listed_gaps)
        return
    for key, rows in gaps.items():
        print_rows(_GAPS[key], rows)
    summary = Message(
        "{site:,} sites, {part:,} parts, {other:,} of other classes, {review:,} to review.", **counts
    )
    say(sentences(summary, Message("Wrote {out}.", out=out)))
    if found := [
        Message("{what} {n:,}", what=definition.kind_label(k), n=n) for k, n in by_kind.items() if n
    ]:
        say(Message("Sites by kind: {counts}.", counts=phrases(*found)))


def layer_and_vocabulary(
    layer: str, files: list[Path] | None, folder: Path | None
) -> tuple["Layer", "Vocabulary"]:
    from seisync.layers import find_layer
    from seisync.matching import load_vocabulary

    if not (folder or leading["workspace"]):
        return find_layer(layer), load_vocabulary(files or ())
    workspace = open_workspace(folder)
    own = [workspace.root / name for name in workspace.settings.vocabulary]
    return workspace.layer(layer), load_vocabulary([*own, *(files or ())])


def read_for_matching(
    path: Path, layer: "Layer", options: "ReadOptions", flag: str = "--column"
) -> "Reading":
    """`flag` is the option that chooses this file's columns, for the advice on them."""
    return _reported(_read(path, layer, options), path, flag)


def _match_files(
    left: Path,
    our_options: "ReadOptions",
    right: Path,
    their_options: "ReadOptions",
    layer: "Layer",
    words: "Vocabulary",
) -> tuple["Reading", "Reading", "pd.DataFrame"]:
    """The two readings and their links. A large right file is worth a second process, and then threads."""
    from seisync.matching.entries import Context
    from seisync.matching.linking import announce, match_entries
    from seisync.matching.parcels import Parcel
    from seisync.matching.trees import load_scipy
    from seisync.workers import default_workers

    is_large = right.is_file() and right.stat().st_size >= WORTH_A_PROCESS_BYTES
    context = Context(layer, words, threads=default_workers() if is_large else 1)

    def prepare_right() -> tuple["Reading", Parcel]:
        reading = _read(right, layer, their_options)
        return reading, Parcel.of(context.prepare(reading.records))

    with ExitStack() as stack:
        prepared = stack.enter_context(_meanwhile(prepare_right)) if context.threads > 1 else []
        ours = read_for_matching(left, layer, our_options, "--left-column")
        our_entries = context.prepare(ours.records)
        if is_large:
            load_scipy("spatial")
    # If the other process failed, reading the file here says why.
    theirs, parcel = prepared[0] if prepared else (_read(right, layer, their_options), None)
    theirs = _reported(theirs, right, "--right-column")
    announce(len(ours.records), len(theirs.records))
    their_entries = parcel.opened(context) if parcel else context.prepare(theirs.records)
    return ours, theirs, match_entries(our_entries, their_entries, context, with_relations=False)


@contextmanager
def _meanwhile(work: Callable[[], T]) -> Iterator[list[T]]:
    """Have another process work beside the block. After it, the list holds the result, unless that failed."""
    from seisync.workers import in_another_process

    results: list[T] = []
    with tempfile.TemporaryFile() as handed_over:

        def hand_over() -> None:
            pickle.dump(work(), handed_over, pickle.HIGHEST_PROTOCOL)
            handed_over.flush()

        with in_another_process(hand_over):
            yield results
        handed_over.seek(0)
        with suppress(EOFError, pickle.UnpicklingError):
            results.append(pickle.load(handed_over))


def _read(path: Path, layer: "Layer", options: "ReadOptions") -> "Reading":
    from seisync.reading import read_records
    from seisync.reading.places.exactness import with_exactness

    # The matcher tells the classes apart itself, and says so for each row, so a table keeps all its rows.
    # Tiles hold millions of POIs of every class, and are cut down to the layer's types as usual.
    if options.types is None and path.suffix.lower() in (".csv", ".tsv", ".txt", ".xls", ".xlsx"):
        options = options.model_copy(update={"types": ()})
    reading = read_records(path, layer, options)
    return with_exactness(reading, layer) if layer.has_exactness else reading


def _reported(reading: "Reading", path: Path, flag: str) -> "Reading":
    reading = replace(reading, accounts=tuple(account.advising(flag) for account in reading.accounts))
    warn(f"{path.name}:")
    report_reading(reading, keeps_extras=False)
    if reading.records.empty:
        raise InputError(
            Message("{file} has no usable rows. Mend it, or check --layer and --types.", file=path.name)
        )
    return reading


def _with_quarantine(result: "pd.DataFrame", reading: "Reading", key: str, **values: Any) -> "pd.DataFrame":
    """Add a row for each id that the reader set aside, so that none goes missing unseen."""
    import pandas as pd

    from seisync.columns import among, message_column

    lost = reading.quarantine.dropna(subset="id").drop_duplicates("id")
    lost = lost[~among(lost["id"], result[key])]
    reasons = message_column(
        (Message("not read: {reason}", reason=why) for why in lost["reason"]), lost.index
    )
    rows = pd.DataFrame({key: lost["id"], "reason": reasons}).assign(**values)
    return pd.concat([result, rows], ignore_index=True) if len(rows) else result


def _reconcile(roles: "pd.DataFrame", register: "pd.DataFrame") -> dict[str, "pd.DataFrame"]:
    found = roles.loc[roles["role"] == "site", "register_id"]
    codes = register["register_id"].fillna(register["id"])
    unlisted = roles["role"].isin(["site", "review"]) & ~roles["register_id"].isin(codes)
    # A national register would bury one province's gaps under all the others.
    provinces, seats = roles["county_code"].dropna().str[:2], register["county_code"].str[:2]
    local = seats.isna() | seats.isin(provinces) | provinces.empty
    return {
        "institutions_without_a_site": register.loc[local & ~codes.isin(found), ["id", "name"]],
        "sites_without_an_institution": roles.loc[unlisted, ["id", "name", "role"]],
    }


def _counts(values: "pd.Series", *kinds: str) -> dict[str, int]:
    return {kind: int((values == kind).sum()) for kind in kinds}


def as_objects(rows: "pd.DataFrame") -> list[dict[str, Any]]:
    return list(rows.astype(object).where(rows.notna(), None).to_dict("records"))


def print_rows(title: str, rows: "pd.DataFrame") -> None:
    say(about(title, f"{len(rows):,}"))
    if len(rows):
        cells = [
            [word(cell) if column in ("kind", "role") else cell for column, cell in row.items()]
            for row in as_objects(rows.head(_LISTED_ROWS))
        ]
        print_table([heading(column) for column in rows.columns], cells)
    if len(rows) > _LISTED_ROWS:
        say(Message("… and {more:,} more; --json lists them all.", more=len(rows) - _LISTED_ROWS))
    say()
