"""Workbooks that come back from the counties: every row is checked before any is recorded."""

import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from seisync.errors import ConflictError, InputError
from seisync.language import Message
from seisync.pipeline.positions import corrected_position
from seisync.pipeline.queries.review_evidence import EvidenceFinder
from seisync.pipeline.reviews import sheets
from seisync.pipeline.reviews.refusals import Trial
from seisync.pipeline.reviews.sheets import essence
from seisync.reading import Table, read_tables
from seisync.reading.table import listed, shown
from seisync.records.changes import Review, metres_between
from seisync.update.decisions import Decision, no_such_review
from seisync.workspace import Workspace

_HEADERS = {essence(header): header for header in sheets.HEADERS}
# Never 是 or a tick: beside a proposed retirement, either could as well mean "the school is there".
# The drop-down of a workbook from an earlier seisync offers the forms with 同意.
_VERDICTS = {
    **dict.fromkeys([sheets.ACCEPT, "同意", "采纳", "accept"], sheets.ACCEPT),
    **dict.fromkeys([sheets.REJECT, "拒绝", "不同意", "reject"], sheets.REJECT),
    **dict.fromkeys([sheets.KEEP_NAME, "同意但保留原名"], sheets.KEEP_NAME),
}
_SYSTEMS = {
    essence(spelling): crs
    for label, crs in sheets.SYSTEMS.items()
    for spelling in (label, label.partition("(")[0], crs)
}


@dataclass(frozen=True)
class Problem:
    place: str
    """The file, and the sheet if it has several."""
    row: int
    cause: str

    def __str__(self) -> str:
        return Message("{where}, row {row}: {cause}", where=self.place, row=self.row, cause=self.cause)


@dataclass
class Returns:
    """Rows read = decisions + unanswered + repeated + problems."""

    decisions: list[Decision] = field(default_factory=list)
    unanswered: int = 0
    repeated: int = 0
    """Answers that the database, or an earlier row, already has."""
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def read_returns(workspace: Workspace, path: Path, encoding: str | None = None) -> Returns:
    """The decisions in a filled workbook, or in a folder or zip of them. Nothing is recorded."""
    returns, trial = Returns(), Trial(workspace)
    answers: dict[str, list[tuple[str, int, Decision]]] = {}
    for table, number, cells in _rows(path, encoding, returns.notes):
        try:
            if number in table.faults.index:
                raise InputError(table.faults[number])
            decision = _decision(workspace, trial, cells)
        except InputError as error:
            returns.problems.append(Problem(table.place, number, str(error)))
            continue
        if decision:
            answers.setdefault(decision.review_id, []).append((table.place, number, decision))
        else:
            returns.unanswered += 1

    for review_id, rows in answers.items():
        decision = rows[0][2]
        try:
            if len({other.model_copy(update={"reason": None}) for _, _, other in rows}) > 1:
                raise InputError(
                    Message(
                        "{review_id} is answered differently in several rows. Keep one answer.",
                        review_id=review_id,
                    )
                )
            if _is_recorded(decision, trial.state_of(review_id).reviews[review_id]):
                returns.repeated += len(rows)
                continue
            trial.check(decision)
        except (ConflictError, InputError) as error:
            returns.problems += [Problem(place, number, str(error)) for place, number, _ in rows]
            continue
        returns.decisions.append(decision)
        returns.repeated += len(rows) - 1
    returns.problems.sort(key=lambda problem: (problem.place, problem.row))
    return returns


def _rows(path: Path, encoding: str | None, notes: list[str]) -> Iterator[tuple[Table, int, dict[str, str]]]:
    found = False
    for table in read_tables(path, encoding=encoding, is_header=lambda text: essence(text) in _HEADERS):
        notes += table.notes
        # The reader numbers a repeated header, as in 审核结论#2.
        meant = {column: _HEADERS.get(essence(column.partition("#")[0])) for column in table.cells.columns}
        ours = [header for header in meant.values() if header]
        if not {sheets.ID, sheets.VERDICT, sheets.SEAL} & set(ours):
            notes.append(Message("{place} is no review sheet, and was not read.", place=table.place))
            continue
        wanted = [header for header in sheets.HEADERS if header in ours or header not in sheets.OPTIONAL]
        if amiss := [header for header in wanted if ours.count(header) != 1]:
            raise InputError(
                Message(
                    "{place}: each of these columns must be there exactly once: {headers}. Restore the "
                    "headers as they were exported.",
                    place=table.place,
                    headers=listed(amiss, 15),
                )
            )
        if others := [column for column, header in meant.items() if not header]:
            notes.append(
                Message(
                    "{place}: added columns were not read: {headers}.",
                    place=table.place,
                    headers=listed(others),
                )
            )
        found = True
        cells = table.cells.drop(columns=others).rename(columns=meant).fillna("")
        yield from ((table, number, row) for number, row in cells.to_dict("index").items())
    if not found:
        raise InputError(
            Message("{path} holds no review sheet. Fill in a workbook exported by seisync.", path=path.name)
        )


def _decision(workspace: Workspace, trial: Trial, cells: Mapping[str, str]) -> Decision | None:
    review = _review(workspace, trial, cells)
    candidate, lon, lat = (_plain(cells[header]) for header in (sheets.CANDIDATE, sheets.LON, sheets.LAT))
    name, same_as = (cells.get(header, "").strip() or None for header in (sheets.NAME, sheets.SAME_AS))
    if not cells[sheets.VERDICT]:
        if name or same_as:
            raise InputError(
                Message("{review}: a name or another record goes only with accepting.", review=review.id)
            )
        if candidate or lon or lat:
            raise InputError(
                Message(
                    "{review} has a candidate or a position, but no verdict. Choose one.", review=review.id
                )
            )
        return None
    # A question mark is kept: "同意?" is no verdict.
    verdict = _VERDICTS.get("".join(_plain(cells[sheets.VERDICT]).casefold().split()))
    if verdict is None:
        raise InputError(
            Message(
                "“{answer}” is no verdict. Choose one from the list.", answer=shown(cells[sheets.VERDICT])
            )
        )
    checker = f"（{sheets.CHECKER}：{cells[sheets.CHECKER]}）" if cells[sheets.CHECKER] else ""
    reason = cells[sheets.REASON] + checker or None
    if verdict == sheets.REJECT:
        if candidate or lon or lat:
            raise InputError(
                Message(
                    "{review} is rejected, so its candidate or position would be lost. Accept it, or "
                    "clear them.",
                    review=review.id,
                )
            )
        return Decision(review_id=review.id, verdict="reject", reason=reason, name=name, same_as=same_as)

    offered = len(review.change.candidates)
    numbers = {spelling: n for n in range(1, offered + 1) for spelling in (f"{n}", f"{n}.0", f"候选{n}")}
    if (candidate or offered > 1) and candidate not in numbers:
        raise InputError(
            Message(
                "{review} has {offered} candidates. Give the number of one, or none if it has none.",
                review=review.id,
                offered=offered,
            )
        )
    position = None
    # A datum on its own is no harmless extra: the reader gives an error cell, such as #N/A, as empty.
    if lon or lat or cells[sheets.CRS]:
        crs = _SYSTEMS.get(essence(cells[sheets.CRS]))
        if not (lon and lat and crs):
            raise InputError(
                Message(
                    "{review}: a corrected position needs a longitude, a latitude and a datum.",
                    review=review.id,
                )
            )
        position = corrected_position(workspace, review.id, f"{lon},{lat}", crs)
    return Decision(
        review_id=review.id,
        verdict="accept",
        reason=reason,
        candidate=numbers.get(candidate),
        position=position,
        keep_name=verdict == sheets.KEEP_NAME,
        name=name,
        same_as=same_as,
    )


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip()


def _review(workspace: Workspace, trial: Trial, cells: Mapping[str, str]) -> Review:
    """The review that a row is about, provided that the row still shows what was exported."""
    review_id = _plain(cells[sheets.ID]).upper()
    if not review_id:
        raise InputError(
            Message("The row has no review id. New places cannot be added here, so delete the row.")
        )
    review = trial.state_of(review_id).reviews.get(review_id)
    if review is None:
        raise no_such_review(review_id)
    question, _, row = _plain(cells[sheets.SEAL]).lower().partition("-")
    if question != sheets.question_seal(review):
        raise InputError(
            Message(
                "{review} does not match the row's check code. The row was altered, or is from another "
                "database. Export it again.",
                review=review.id,
            )
        )
    if row != sheets.cells_seal(cells):
        exported = sheets.shown_cells(workspace, review, EvidenceFinder(workspace))
        edited = [name for name, text in exported.items() if essence(text) != essence(cells.get(name, ""))]
        # These two follow today's records, so they may differ though nobody touched them.
        edited = [name for name in edited if name not in (sheets.EVIDENCE, sheets.NEARBY)] or edited
        raise InputError(
            Message(
                "{review} was edited in {edited}. Only the yellow columns are read, so undo the edit and "
                "put it in the reason.",
                review=review.id,
                edited=listed(edited or [sheets.SEAL]),
            )
        )
    return review


def _is_recorded(decision: Decision, review: Review) -> bool:
    """Whether this very answer has been given already, as when a workbook is imported twice."""
    if decision.verdict == "reject":
        return review.status == "rejected" and not (decision.name or decision.same_as)
    answer, change = review.answer, review.change
    if answer is None or review.status not in ("accepted", "published", "corrected"):
        return False
    if decision.candidate and change.candidates[decision.candidate - 1].source_record != answer.source_record:
        return False
    typed = answer.new["name"] if "name" in answer.typed else None
    if (decision.same_as, decision.name and " ".join(decision.name.split())) != (review.same_as, typed):
        return False
    if not review.same_as and decision.keep_name != (change.kind == "rename" and "name" not in answer.new):
        return False
    if decision.position is None:
        return not review.position_corrected
    return metres_between(dict(zip(("lon", "lat"), decision.position, strict=True)), answer.new) == 0
