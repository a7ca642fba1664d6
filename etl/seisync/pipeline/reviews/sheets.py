"""The review queue as workbooks for county clerks. `returns` reads them back."""

import hashlib
import re
import tempfile
import unicodedata
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from seisync.errors import InputError
from seisync.files import replacing
from seisync.language import Message, clauses, show, translate_stored
from seisync.pipeline.queries.review_evidence import Evidence, EvidenceFinder
from seisync.pipeline.reviews.deciding import layer_of_review
from seisync.records.changes import Review, Row
from seisync.reports.reviews.questions import ask, chance_in_words, neighbour_in_words, place_in_words
from seisync.reports.wording import CHANGE_KINDS, position_in_words, with_county_name
from seisync.store.journal import to_json
from seisync.workspace import Workspace

ID, SEAL = "审核编号", "校验码"
VERDICT, CANDIDATE, LON, LAT, CRS = "审核结论", "候选序号", "更正经度", "更正纬度", "坐标系"
NAME, SAME_AS = "更正名称", "同一记录编号"
REASON, CHECKER = "理由", "核查人"
# Each column with its width.
QUESTION, EVIDENCE, NEARBY = "问题", "依据", "相关地点"
SHOWN = {ID: 11, "名称": 22, "图层": 10, "变更类型": 10, QUESTION: 36}
SHOWN |= {"库内记录": 34, "来源记录": 40, EVIDENCE: 48, NEARBY: 44}
OPTIONAL = (QUESTION, NEARBY, NAME, SAME_AS)
"""A workbook from an earlier seisync lacks these."""
ANSWERS = {VERDICT: 16, CANDIDATE: 10, LON: 12, LAT: 12, CRS: 17, REASON: 26, CHECKER: 10}
ANSWERS |= {NAME: 22, SAME_AS: 14}
HEADERS = (*SHOWN, *ANSWERS, SEAL)

ACCEPT, REJECT, KEEP_NAME = "接受", "驳回", "接受但保留原名"
SYSTEMS = {"CGCS2000": "cgcs2000", "高德(GCJ-02)": "gcj02", "百度(BD-09)": "bd09", "GPS(WGS84)": "wgs84"}

_INSTRUCTIONS = (
    "填表说明：只填写黄色栏。“审核结论”从下拉列表中选择，无法核实的留空。有多个候选时须填“候选序号”。"
    "位置有误时选“接受”，并填写更正经度、更正纬度（十进制度）及其坐标系。"
    "名称有误时选“接受”并填写更正名称；它其实是库内另一条记录时，选“接受”并填写同一记录编号。"
    "请勿改动其他栏；表中坐标均为 CGCS2000。"
)
_CELL_CHARACTERS = 4000
# Searching the county takes about a tenth of a second for each review.
MOST_SEARCHED = 500
_NOT_SEARCHED = f"本次导出超过 {MOST_SEARCHED} 项，未列要点和建议。请在审核页面查看，或分区县导出。"
_ALWAYS_SHOWN = ("name", "address", "county_code", "category", "tel")


def essence(text: str) -> str:
    """Letters and digits only: what survives a spreadsheet's line breaks, quotes and full-width forms."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text)).casefold()


def _digest(value: object) -> str:
    return hashlib.sha256(to_json(value).encode()).hexdigest()[:8]


def question_seal(review: Review) -> str:
    """Tells this question from one that has the same id in another workspace, or in a restored one."""
    change = review.change
    return f"q{_digest([review.id, change.name, change.new, [c.source_record for c in change.candidates]])}"


def cells_seal(cells: Mapping[str, str]) -> str:
    """Shows whether what the clerk was given to read has been typed over."""
    return f"r{_digest([essence(cells[header]) for header in SHOWN if header in cells])}"


def shown_cells(workspace: Workspace, review: Review, finder: EvidenceFinder | None) -> dict[str, str]:
    """Without a finder there is no advice, since what a search finds may reverse it."""
    layer, change = layer_of_review(workspace, review.id), review.change
    evidence = finder.of(review, layer) if finder else Evidence.stored(review)

    def described(row: Row) -> str:
        row = with_county_name(row, workspace.region.divisions)
        wanted = [name for name in layer.fields if name in _ALWAYS_SHOWN or name in change.new]
        lines = [
            f"{layer.fields[name].label_zh}：{row[name]}" for name in wanted if row.get(name) is not None
        ]
        place = position_in_words(row)
        return "\n".join([*lines, f"坐标：{place}"] if place else lines)

    offered = described((change.source_record or {}) | change.new)
    if len(change.candidates) > 1:
        offered = "\n".join(
            f"【候选{number}】{described(candidate.source_record)}\n"
            + show(clauses(chance_in_words(candidate), evidence.reasons_of_candidates[number - 1]), "zh")
            for number, candidate in enumerate(change.candidates, 1)
        )
    if target := change.new.get("merged_into"):
        offered = f"并入记录：{target}\n{offered}"
    reasons = [translate_stored(text, "zh") for text in (change.doubt, evidence.reason) if text]
    if change.distance_m is not None:
        reasons.insert(0, f"相距 {change.distance_m:,.0f} 米")
    if len(change.candidates) == 1 and (chance := chance_in_words(change.candidates[0])):
        reasons.insert(0, show(chance, "zh"))
    reasons += [show(it, "zh") for it in (*evidence.findings, evidence.advice) if it]
    if not finder and layer.kind.known_by_name:
        reasons.append(_NOT_SEARCHED)
    stored = f"编号：{change.record_id}\n{described(review.record)}" if review.record else ""
    kind = show(CHANGE_KINDS[change.kind], "zh")
    _, question, if_accepted, if_rejected = (show(text, "zh") for text in ask(review, layer.shown_label))
    question += f"\n{ACCEPT}：{if_accepted}\n{REJECT}：{if_rejected}"
    nearby = "\n".join(
        f"{place_in_words(each.values)}（{show(neighbour_in_words(each), 'zh')}）"
        for each in evidence.review.nearby
    )
    cells = (
        review.id,
        change.name,
        layer.label_zh,
        kind,
        question,
        stored,
        offered,
        "\n".join(reasons),
        nearby,
    )
    # Excel spells a control character out in letters, which would read back as an edit.
    plain = (re.sub(r"[\x00-\x09\x0b-\x1f]", " ", cell)[:_CELL_CHARACTERS].strip() for cell in cells)
    return dict(zip(SHOWN, plain, strict=True))


def export_reviews(workspace: Workspace, reviews: Iterable[Review], path: Path) -> int:
    """Write an .xlsx with a sheet per county, or a .zip with a workbook per county. Returns the counties."""
    if path.suffix.lower() not in (".xlsx", ".zip"):
        raise InputError(
            Message("{path}: name an .xlsx file, or a .zip for one workbook per county.", path=path.name)
        )
    by_county: dict[str, list[Review]] = defaultdict(list)
    for review in reviews:
        code = review.change.county_code or ""
        name = (
            f"{code}{workspace.region.divisions.label_of(code).removesuffix(code).strip()}"
            if code
            else "区县不详"
        )
        by_county[re.sub(r"\W", "_", name)[:31]].append(review)
    if not by_county:
        raise InputError(Message("No open review matches, so there is nothing to send out."))
    counties = dict(sorted(by_county.items()))
    finder = EvidenceFinder(workspace) if sum(map(len, counties.values())) <= MOST_SEARCHED else None
    with replacing(path) as draft:
        if path.suffix.lower() == ".xlsx":
            _write_workbook(workspace, counties, finder, draft)
            return len(counties)
        with (
            tempfile.TemporaryDirectory(prefix="seisync-") as scratch,
            zipfile.ZipFile(draft, "w") as package,
        ):
            for name, theirs in counties.items():
                _write_workbook(workspace, {name: theirs}, finder, Path(scratch, "county.xlsx"))
                package.write(Path(scratch, "county.xlsx"), f"{name}.xlsx")
    return len(counties)


def _write_workbook(
    workspace: Workspace, counties: Mapping[str, Sequence[Review]], finder: EvidenceFinder | None, path: Path
) -> None:
    import xlsxwriter

    with path.open("wb") as file, xlsxwriter.Workbook(file) as book:
        cell = {"text_wrap": True, "valign": "top", "border": 1, "border_color": "#C8CDD3", "num_format": "@"}
        styles = {
            "note": book.add_format({"text_wrap": True, "valign": "vcenter"}),
            "header": book.add_format(cell | {"bold": True, "bg_color": "#DDE6F0"}),
            "shown": book.add_format(cell),
            "answer": book.add_format(cell | {"bg_color": "#FFF8D6", "locked": False}),
            "seal": book.add_format(cell | {"font_color": "#888888", "font_size": 8}),
        }
        for name, reviews in counties.items():
            sheet = book.add_worksheet(name)
            _lay_out(sheet, styles, len(reviews), "（合成数据）" * workspace.settings.synthetic)
            for row, review in enumerate(reviews, start=2):
                cells = shown_cells(workspace, review, finder)
                for column, text in enumerate(cells.values()):
                    sheet.write_string(row, column, text, styles["shown"])
                sheet.write_row(row, len(SHOWN), [None] * len(ANSWERS), styles["answer"])
                seal = f"{question_seal(review)}-{cells_seal(cells)}"
                sheet.write_string(row, HEADERS.index(SEAL), seal, styles["seal"])


def _lay_out(sheet: Any, styles: Mapping[str, Any], rows: int, marker: str) -> None:
    for column, (header, width) in enumerate((SHOWN | ANSWERS | {SEAL: 17}).items()):
        sheet.set_column(column, column, width)
        sheet.write_string(1, column, header, styles["header"])
    sheet.merge_range(0, 0, 0, len(SHOWN) - 1, marker + _INSTRUCTIONS, styles["note"])
    sheet.set_row(0, 36)
    sheet.freeze_panes(2, 2)
    sheet.autofilter(1, 0, rows + 1, len(HEADERS) - 1)
    for header, choices in {VERDICT: [ACCEPT, REJECT, KEEP_NAME], CRS: list(SYSTEMS)}.items():
        rule = {"validate": "list", "source": choices, "error_message": "请从下拉列表中选择。"}
        sheet.data_validation(2, HEADERS.index(header), rows + 1, HEADERS.index(header), rule)
    # No password: this guards against slips, and the seal catches the rest.
    sheet.protect("", {"autofilter": True, "format_columns": True, "format_rows": True})
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(1)
