"""Origin times: from one column or six, in any zone, to ISO 8601 in UTC with only the known parts.

pandas cannot hold 2150 BC or a date with no day, so a time is a frame of parts, NaN where unknown.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from seisync.columns import as_arrow, contains, from_arrow, is_like, message_column, starts_like
from seisync.geo.distance import Floats
from seisync.language import Message, template
from seisync.reading.cells.text import narrow, rewrite, without_placeholders
from seisync.reading.cells.time_zones import FIRST_INSTRUMENTS, zone_offset_min
from seisync.reading.cells.values import EXCEL_EPOCH, complain, parse_date, to_floats

PRECISIONS = ("year", "month", "day", "hour", "minute", "second")

_ZONE = r"(?i:z|(?:utc|gmt)?\s*[-+][0-9]{1,2}(?::?[0-9]{2})?|utc|gmt|bjt|北京时间)"
_MARK, _TWO = r"\s*[-/.年月]\s*", "[0-9]{1,2}"
_WRITTEN = (
    rf"^(?P<era>-|公元前|前|公元)?(?P<year>[0-9]{{4}}|[0-9]{{1,3}}(?=年)|(?<=前)[0-9]{{1,3}})"
    rf"(?:{_MARK}(?P<month>{_TWO})(?:{_MARK}(?P<day>{_TWO})"
    rf"(?:(?:日\s*|,?\s+|T)(?P<early>上午|下午)?\s*(?P<hour>{_TWO})(?:[:时点](?P<minute>{_TWO})"
    rf"(?:[:分](?P<second>{_TWO}(?:[.,][0-9]+)?))?)?[时分秒]?\s*(?P<late>[AaPp][Mm])?\s*(?P<zone>{_ZONE})?"
    r")?)?)?[年月日]?$"
)
_COMPACT = r"^([0-9]{4})([0-9]{2})([0-9]{2})T?([0-9]{2})([0-9]{2})([0-9]{2}(?:\.[0-9]+)?Z?)$"
_YEAR_LAST = r"^((?:[0-9]{1,2}[-/.][0-9]{1,2}[-/.]|[0-9A-Za-z]+[- ][0-9A-Za-z]+[-, ]+)[0-9]{4})([T\s].*)?$"
_LOWEST, _HIGHEST = [-9999, 1, 1, 0, 0, 0], [2200, 12, 31, 23, 59, 60.999]
_EPOCH = (1970, 1, 1, 0, 0, 0)
_LENGTHS_S = (366 * 86_400, 31 * 86_400, 86_400, 3600, 60, 1)
_GREGORIAN_FROM = 1583
# So many times all on the full minute have lost their seconds. By chance, that is one file in 60**5.
_ROUND_ROWS = 5


@dataclass(frozen=True)
class Times:
    parts: pd.DataFrame
    """A column for each of PRECISIONS. Years are astronomical, as in ISO 8601: 0 is 1 BC."""
    offset_min: pd.Series
    """The zone that a cell itself names."""
    faults: list[pd.Series]

    @property
    def lacks_zone(self) -> pd.Series:
        """A date with no time of day is left as it is, so it needs no zone."""
        return self.parts["hour"].notna() & self.offset_min.isna()


def parse_written(cells: pd.Series, *, from_workbook: bool = False) -> Times:
    """Times that are written in one cell each."""
    text = without_placeholders(narrow(cells))
    text = rewrite(
        text, "^[0-9]{8}", lambda some: some.str.replace(_COMPACT, r"\1-\2-\3 \4:\5:\6", regex=True)
    )
    text = rewrite(text, "^[0-9]{8}(?: |$)", _spaced_date)
    text = rewrite(text, r"^[1-7][0-9]{4}(?:\.[0-9]+)?$", _from_serial)
    late = text[~starts_like(text, "[0-9]{4}") & starts_like(text, _YEAR_LAST)]
    faults = []
    if len(late):
        late = late.str.extract(_YEAR_LAST)
        dates, wrong = parse_date(late[0].rename(cells.name))
        text, faults = text.mask(text.index.isin(late.index), dates + late[1].fillna("")), [wrong]

    found = text.str.extract(_WRITTEN)
    found["second"] = found["second"].str.replace(",", ".")
    parts = pd.DataFrame({name: to_floats(found[name]) for name in PRECISIONS})
    if found["era"].notna().any():
        parts["year"] = parts["year"].mask(found["era"] == "-", -parts["year"])
        parts["year"] = parts["year"].mask(found["era"].isin(["公元前", "前"]), 1 - parts["year"])
    if found["early"].notna().any() or found["late"].notna().any():
        half = found["early"].fillna(found["late"].str.upper())
        twelve_hour = half.notna() & (parts["hour"] <= 12)
        parts["hour"] = parts["hour"].mask(twelve_hour, parts["hour"] % 12 + 12 * half.isin(["PM", "下午"]))
    if from_workbook and parts["hour"].count() > 0.9 * len(parts):
        # A date cell that holds midnight exactly is read as a bare date.
        midnight = parts["day"].notna() & parts["hour"].isna() & (parts["year"] >= FIRST_INSTRUMENTS)
        parts.loc[midnight, ["hour", "minute", "second"]] = 0
    zones = {zone: zone_offset_min(zone) for zone in found["zone"].dropna().unique()}
    offset_min = found["zone"].map(zones).astype(float)
    unknown_zone = found["zone"].notna() & offset_min.isna()
    return _checked(parts, offset_min, cells, unknown_zone, faults, zero_filled=False)


def _spaced_date(text: pd.Series) -> pd.Series:
    return text.str.replace(r"^([0-9]{4})([0-9]{2})([0-9]{2})", r"\1-\2-\3", regex=True)


def _from_serial(text: pd.Series) -> pd.Series:
    """A spreadsheet's count of days. With under five decimals it does not give the second."""
    moments = (EXCEL_EPOCH + pd.to_timedelta(to_floats(text), unit="D")).dt.round("s")
    written = moments.dt.strftime("%Y-%m-%d %H:%M:%S").where(contains(text, r"\.[0-9]{5}"))
    written = written.fillna(moments.dt.strftime("%Y-%m-%d %H:%M").where(contains(text, r"\.")))
    return written.fillna(moments.dt.strftime("%Y-%m-%d"))


def parse_epoch(cells: pd.Series) -> Times:
    """Milliseconds since 1970, as in USGS GeoJSON."""
    ms = to_floats(cells)
    ms = ms.where(ms.abs() < 1e15)
    parts = pd.DataFrame(_parts_of(ms.fillna(0).to_numpy()), cells.index, PRECISIONS).where(
        ms.notna(), axis=0
    )
    return _checked(parts, pd.Series(0.0, cells.index), cells, ms.isna(), [], zero_filled=False)


def parse_split(columns: pd.DataFrame) -> Times:
    """Times in a column for each part. A negative year is BC, as catalogues write it."""
    text = pd.DataFrame({name: without_placeholders(narrow(cells)) for name, cells in columns.items()})
    text = text.reindex(columns=PRECISIONS).astype("str")
    text["year"] = text["year"].str.replace("^(公元)?前", "-", regex=True)
    parts = pd.DataFrame({name: to_floats(text[name].str.replace(",", ".")) for name in PRECISIONS})
    wrong = (text.notna() & parts.isna()).any(axis=1) | (parts["year"] == 0)
    parts["year"] += parts["year"] < 0
    written = text["year"].str.cat(text.drop(columns="year"), sep=" ", na_rep="").str.strip()
    written = written.mask(written == "").rename(Message("The time"))
    return _checked(parts, pd.Series(np.nan, columns.index), written, wrong, [], zero_filled=True)


def _checked(
    parts: pd.DataFrame,
    offset_min: pd.Series,
    cells: pd.Series,
    wrong: pd.Series,
    faults: list[pd.Series],
    *,
    zero_filled: bool,
) -> Times:
    numbers = parts.to_numpy(float, copy=True)
    # Views, through which `numbers` is changed.
    year, month, day, hour, minute, second = numbers.T
    month[month == 0], day[day == 0] = np.nan, np.nan
    wrong = wrong | (np.isnan(year) | ((numbers < _LOWEST) | (numbers > _HIGHEST)).any(axis=1))
    wrong |= (np.nan_to_num(numbers[:, :-1]) % 1 != 0).any(axis=1)
    if zero_filled:
        # Before there were instruments, trailing zeros pad the columns and measure nothing.
        padding = year < FIRST_INSTRUMENTS
        for part in (second, minute, hour):
            padding &= np.nan_to_num(part) == 0
            part[padding] = np.nan
    seconds = second[~np.isnan(second)]
    if len(seconds) >= _ROUND_ROWS and not seconds.any():
        second[:] = np.nan
    numbers[np.logical_or.accumulate(np.isnan(numbers), axis=1)] = np.nan
    numbers[wrong] = np.nan
    # Old catalogues keep the Julian calendar, in which 1500 has a 29 February.
    leap_day = (year < _GREGORIAN_FROM) & (np.nan_to_num(year) % 4 == 0) & (day == 29)
    overflows = _parts_of(_epoch_ms(numbers * (1, 1, 1, 0, 0, 0)))[:, 2] != day
    wrong |= ~np.isnan(day) & overflows & ~leap_day
    numbers[wrong] = np.nan
    empty = Message("{header} is empty. Give at least the year, or delete the row.", header=cells.name)
    faults = [
        *faults,
        message_column(empty, cells.index[cells.isna()]),
        complain(
            cells,
            wrong & cells.notna(),
            template("{header} is {value}, which is no time. Write it as 2024-02-01 13:05:09."),
        ),
    ]
    return Times(pd.DataFrame(numbers, parts.index, parts.columns), offset_min, faults)


def gap_s(first: Times, second: Times) -> pd.Series:
    """Seconds between two readings of a clock: negative if they may be one moment, NaN if one is missing."""
    # One may have rounded the second that the other cut off.
    lengths_s = dict(enumerate((*_LENGTHS_S[:-1], 1.001), start=1))
    starts = [_epoch_ms(times.parts.to_numpy(float)) / 1000 for times in (first, second)]
    spans = [times.parts.count(axis=1).map(lengths_s).astype(float) for times in (first, second)]
    gaps = pd.concat([starts[0] - starts[1] - spans[1], starts[1] - starts[0] - spans[0]], axis=1)
    return gaps.max(axis=1, skipna=False)


def _epoch_ms(parts: Floats) -> Floats:
    """For rows of the six parts. One that is unknown counts as its first value."""
    year, month, day, hour, minute, second = np.where(np.isnan(parts), _EPOCH, parts).T
    months = ((year - 1970) * 12 + month - 1).astype("int64").astype("datetime64[M]")
    days = months.astype("datetime64[D]").astype("int64") + day - 1
    return np.asarray(((days * 24 + hour) * 60 + minute) * 60_000 + second * 1000).round()


def _parts_of(ms: Floats) -> Floats:
    whole = ms.astype("int64")
    months = whole.astype("datetime64[ms]").astype("datetime64[M]")
    rest = whole - months.astype("datetime64[ms]").astype("int64")
    year, month = np.divmod(months.astype("int64"), 12)
    clock = (rest // 86_400_000 + 1, rest // 3_600_000 % 24, rest // 60_000 % 60, rest % 60_000 / 1000)
    return np.column_stack([year + 1970, month + 1, *clock])


def in_utc(times: Times, offset_min: int) -> pd.DataFrame:
    """`time`, `time_precision` and `year`. `offset_min` is the zone of the cells that name none."""
    local, index = times.parts.to_numpy(float), times.parts.index
    known, timed = ~np.isnan(local), times.parts["hour"].notna().to_numpy()
    shifted = _parts_of(_epoch_ms(local) - times.offset_min.fillna(offset_min).to_numpy() * 60_000)
    parts = np.where(known & timed[:, None], shifted, local)

    def digits(numbers: Floats, width: int) -> pd.Series:
        whole = pa.array(np.floor(numbers), from_pandas=True).cast(pa.int64())
        return from_arrow(pc.utf8_lpad(whole.cast(pa.large_string()), width, "0"), index)

    year, ms = parts[:, 0], (np.modf(parts[:, -1])[0] * 1000).round()
    text = digits(np.abs(year), 4)
    text = text.mask(year < 0, "-" + text)
    for numbers, mark in zip(parts.T[1:], "--T::", strict=True):
        text += (mark + digits(numbers, 2)).fillna("")
    text += ("." + digits(np.where(ms > 0, ms, np.nan), 3)).fillna("")
    return pd.DataFrame(
        {
            "time": text.mask(timed, text + "Z"),
            "time_precision": from_arrow(as_arrow([None, *PRECISIONS]).take(known.sum(axis=1)), index),
            "year": pd.Series(year - (year <= 0), index).astype("Int64"),
        }
    )


def time_span_s(time: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The first and last second, counted from 1970, that a stored time may stand for. NaN if it is none."""
    is_time = is_like(time.astype("str"), r"-?[0-9]{4}[-0-9T:.]*Z?").to_numpy()
    parts = np.full((len(time), len(PRECISIONS)), np.nan)
    if is_time.any():
        bare = pc.replace_substring_regex(
            pc.utf8_rtrim(as_arrow(time).filter(is_time), "Z"), "(.)[-T:]", r"\1 "
        )
        rows = pc.list_slice(pc.split_pattern(bare, " "), 0, len(PRECISIONS), return_fixed_size_list=True)
        pieces = from_arrow(pc.list_flatten(rows), pd.RangeIndex(len(rows) * len(PRECISIONS)))
        parts[is_time] = to_floats(pieces).to_numpy().reshape(len(rows), -1)
    first = np.where(is_time, _epoch_ms(parts.clip(-9999, 9999)) / 1000, np.nan)
    length = np.array([np.nan, *_LENGTHS_S])[(~np.isnan(parts)).sum(axis=1)]
    return pd.Series(first, time.index), pd.Series(first + length - 1, time.index)
