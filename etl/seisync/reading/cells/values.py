"""Numbers, dates and codes as people and spreadsheets write them.

Each parser gives the values and, for the rows that it cannot read, the cause and remedy.
"""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from seisync.columns import as_arrow, contains, emptied, is_like, message_column
from seisync.language import Message, template
from seisync.layers import Field
from seisync.reading.cells.text import blank, narrow, rewrite, without_placeholders
from seisync.reading.table import shown

Parsed = tuple[pd.Series, pd.Series]

ANY_NUMBER = Field(label_zh="", type="real")
"""For `parse_number`, where a column belongs to no field and has no limits."""
PLAIN_NUMBER = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?"
SCIENTIFIC = r"[0-9](?:[.,][0-9]+[eE]\+?|[eE]\+)[0-9]{1,2}"
_UNIT = r"\s*(人|名|张|床|个|所|间|座|平方米|米|m2|m)$"
_RANGE_OR_BOUND = (
    r"[0-9.,]+\D{0,3}[-~—–至到]\s*[0-9.,]+\D*|([<>≤≥]|不?[大小多少高低]于|不?超过|不[足到]|至[少多])\D{0,2}[0-9].*"
    r"|[0-9].*以[上下内]"
)
_SURE_MARK = (
    "-?([0-9]+{mark}([0-9]{{1,2}}|[0-9]{{4,}})|(0|[0-9]{{4,}}){mark}[0-9]+"
    "|[0-9]{{1,3}}({group}[0-9]{{3}})+{mark}[0-9]+)"
)
_SURE_COMMA, _SURE_POINT = _SURE_MARK.format(mark=",", group=r"\."), _SURE_MARK.format(mark=r"\.", group=",")
# One decimal comma among so many decimal points is a slip, or two numbers in one cell.
_SLIP_AMONG = 4
EXCEL_EPOCH = pd.Timestamp("1899-12-30")
_TIME = r"(?:[T\s]+[0-9]{1,2}[:时].*)?"
_CREDIT_WEIGHTS = np.array([3**position % 31 for position in range(17)])


def complain(cells: pd.Series, wrong: pd.Series, wording: str, **details: object) -> pd.Series:
    """A message for each wrong row, from a template whose fields are `header`, `value` and the `details`."""
    if not wrong.any():
        return message_column(None, cells.index[:0])
    values = cells[wrong]
    messages = (Message(wording, header=cells.name, value=shown(value), **details) for value in values)
    return message_column(messages, values.index)


def to_floats(text: pd.Series) -> pd.Series:
    """Plain numbers, correctly rounded; NaN for anything else."""
    cells = as_arrow(text)
    if cells.null_count == len(cells):
        return pd.Series(np.nan, text.index)
    plain = pc.if_else(pc.match_substring_regex(cells, f"^(?:{PLAIN_NUMBER})$"), cells, None)
    floats = pc.utf8_ltrim(plain, "+").cast(pa.float64()).to_numpy(zero_copy_only=False)
    return pd.Series(np.where(np.isfinite(floats), floats, np.nan), text.index)


def uses_decimal_commas(columns: Iterable[pd.Series]) -> bool:
    """Whether some numbers have a comma that cannot part thousands, and are no slips among decimal points."""
    columns = list(columns)
    commas = sum(int(is_like(column, _SURE_COMMA).sum()) for column in columns)
    return commas > 0 and _SLIP_AMONG * commas > sum(is_like(it, _SURE_POINT).sum() for it in columns)


def _keeps_to_points(text: pd.Series) -> bool:
    """Whether a column's 12.345 has a decimal point by its other cells, whatever its table has."""
    if not is_like(text, r"-?[1-9][0-9]{0,2}[.,][0-9]{3}").any():
        return False
    return bool(is_like(text, _SURE_POINT).sum() >= max(is_like(text, _SURE_COMMA).sum(), 1))


def parse_number(cells: pd.Series, field: Field, decimal_comma: bool) -> Parsed:
    """Numbers of the field's type and within its limits. `decimal_comma` is from `uses_decimal_commas`."""
    text, myriads = _without_marks(without_placeholders(narrow(cells)))
    decimal_comma = decimal_comma and not _keeps_to_points(text)
    group, point = (r"[. ']", ",") if decimal_comma else (r"[, ']", r"\.")
    grouped = rf"^-?[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+(?:{point}[0-9]+)?$"
    plain = rewrite(text, grouped, lambda some: some.str.replace(group, "", regex=True))
    numbers = to_floats(plain.str.replace(",", ".") if decimal_comma else plain)
    if myriads.any():
        numbers = numbers.mask(myriads, (numbers * 10_000).round(6))
    if decimal_comma and field.type == "integer":
        # Among counts, 2,000 is more likely two thousand than two, and may be either.
        numbers = numbers.mask(is_like(text, "-?[1-9][0-9]{0,2},000") & ~myriads)
    wrong = text.notna() & numbers.isna()
    vague = wrong & is_like(text.where(wrong), _RANGE_OR_BOUND) if wrong.any() else wrong
    faults = [
        complain(
            cells,
            wrong & ~vague,
            template("{header} is {value}, which is not a number. Write digits only, or leave it empty."),
        ),
        complain(
            cells,
            vague,
            template("{header} is {value}, which is not a number but a range or a bound. Give one figure."),
        ),
    ]
    if field.type == "integer":
        broken = numbers.notna() & ((numbers % 1 != 0) | (numbers.abs() >= 2**53))
        faults.append(
            complain(cells, broken, template("{header} is {value}, which is not a whole number. Correct it."))
        )
        numbers = emptied(numbers, broken)
    if field.minimum is not None:
        faults.append(
            complain(
                cells,
                numbers < field.minimum,
                template("{header} is {value}, below {minimum:g}. Correct it."),
                minimum=field.minimum,
            )
        )
    if field.maximum is not None:
        faults.append(
            complain(
                cells,
                numbers > field.maximum,
                template("{header} is {value}, above {maximum:g}. Correct it."),
                maximum=field.maximum,
            )
        )
    return numbers.astype("Int64") if field.type == "integer" else numbers, pd.concat(faults)


def _without_marks(text: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The figures without what stands around them, and which of them count in 万."""
    if not (is_marked := contains(text, "[^-0-9.,]")).any():
        return text, is_marked
    text = text.str.replace(_UNIT, "", regex=True).str.replace("−", "-")
    return text.str.removesuffix("万").str.removeprefix("'").str.strip(), text.str.endswith("万")


def parse_date(cells: pd.Series) -> Parsed:
    """ISO dates. Day-first or month-first is decided for the whole column, or not at all."""
    text = without_placeholders(narrow(cells))
    mark = r"\s*[-/.年月]\s*"
    parts = text.str.extract(rf"^([0-9]{{4}}){mark}([0-9]{{1,2}}){mark}([0-9]{{1,2}})\s*[日号]?{_TIME}$")
    parts = parts.fillna(text.str.extract(r"^([0-9]{4})([0-9]{2})([0-9]{2})$")).astype(float)
    late = text.str.extract(rf"^([0-9]{{1,2}})[-/.]([0-9]{{1,2}})[-/.]([0-9]{{4}}){_TIME}$").astype(float)
    day_first, month_first = (late[0] > 12).any(), (late[1] > 12).any()
    unclear = late[0].notna() & (late[0] != late[1]) & (day_first == month_first)
    order = [2, 1, 0] if day_first else [2, 0, 1]
    parts = parts.fillna(late[order].set_axis([0, 1, 2], axis=1).mask(unclear, axis=0))
    digits = [parts[at].astype("Int64").astype("str") for at in range(3)]
    dates = pd.to_datetime(digits[0] + "-" + digits[1] + "-" + digits[2], format="%Y-%m-%d", errors="coerce")
    serial = to_floats(text.where(is_like(text, r"[1-7][0-9]{4}(\.[0-9]+)?")))
    dates = dates.fillna(EXCEL_EPOCH + pd.to_timedelta(serial // 1, unit="D"))
    spelt = text[contains(text, "[A-Za-z]{3}")].str.replace(r"[-,.\s]+", " ", regex=True)
    for spelling in ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y"):
        dates = dates.fillna(pd.to_datetime(spelt, format=spelling, errors="coerce"))
    faults = [
        complain(
            cells,
            unclear,
            template(
                "{header} is {value}, in which either number could be the month. Write it as 2024-02-01."
            ),
        ),
        complain(
            cells,
            text.notna() & dates.isna() & ~unclear,
            template("{header} is {value}, which is no date. Write it as 2024-02-01."),
        ),
    ]
    written = dates.dt.strftime("%Y-%m-%d").astype("str") if dates.notna().any() else blank(cells.index)
    return written, pd.concat(faults)


def parse_code(cells: pd.Series, *, statutory: bool = False) -> Parsed:
    """Codes as text. Digits that a spreadsheet has lost are never made up."""
    # Most columns hold nothing but short runs of digits, and one pattern says so.
    if is_like(cells, "[0-9]{1,17}").sum() == cells.count():
        return cells.copy(deep=False), message_column(None, cells.index[:0])
    text = without_placeholders(narrow(cells))
    text = rewrite(text, r"^'[0-9]|^[0-9]+\.0+$", lambda some: some.str.replace(r"^'|\.0+$", "", regex=True))
    text = rewrite(text, f"^{SCIENTIFIC}$", lambda some: some.map(_written_out))
    rounded = is_like(text, SCIENTIFIC) | _lost_its_tail(text, statutory)
    advice = template("{header} is {value}. A spreadsheet rounded it; export that column as text.")
    return emptied(text, rounded), complain(cells, rounded, advice)


def ungrouped(codes: pd.Series) -> pd.Series:
    """140105 for 140,105: a spreadsheet may group a division code's digits as it would a number's."""
    grouped = r"^[0-9]{3}(?:[,. '][0-9]{3})+$"
    return rewrite(codes, grouped, lambda some: some.str.replace("[,. ']", "", regex=True))


def _written_out(number: str) -> str:
    """4.111010001E+09 still has every digit; 4.11E+09 does not."""
    mantissa, exponent = re.split("[eE]", number)
    digits = re.sub("[.,]", "", mantissa)
    return digits if len(digits) == int(exponent) + 1 <= 15 else number


def _lost_its_tail(text: pd.Series, statutory: bool) -> pd.Series:
    """Long codes that ended in zeros or on a float's grid when they passed through a number."""
    if not (is_long := is_like(text, "[1-9][0-9]{17,24}")).any():
        return is_long
    long = text[is_long]
    suspect = [code for code in long if code.endswith("000") or int(float(code)) == int(code)]
    # One real code in sixteen falls on that grid, so it takes a failed check digit, or the whole column.
    if len(suspect) < len(long):
        return text.isin([code for code in suspect if statutory and not _is_credit_code(code)])
    return text.isin([code for code in suspect if code.endswith("000") or not _is_credit_code(code)])


def _is_credit_code(digits: str) -> bool:
    """The check of GB 32100, for a unified social credit code that has no letters."""
    if len(digits) != 18:
        return False
    return bool(-(np.array(list(digits[:17]), dtype=int) @ _CREDIT_WEIGHTS) % 31 == int(digits[17]))
