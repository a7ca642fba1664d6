"""Which division each row of a statistical table is about."""

import re
from collections import Counter
from dataclasses import dataclass, field

import pandas as pd

from seisync.columns import is_like, starts_like
from seisync.geo.divisions import Divisions
from seisync.geo.levels import ancestors, level_of, named_part
from seisync.geo.place_names import within
from seisync.geo.spellings import stem_of
from seisync.language import Message
from seisync.reading.cells.text import narrow
from seisync.reading.cells.values import ungrouped
from seisync.reading.table import shown

NATIONAL, SUBTOTAL = Message("the total of the whole country"), Message("subtotals that are no division")

_CODE = r"[1-8][0-9](?:[0-9]{2}|[0-9]{4}|[0-9]{7}|[0-9]{10}|[0-9]{12})?"
_GROUP = re.compile("市辖区|县|小计|(省|自治区)直辖县级行政区划")
_TOTAL = re.compile("(?i)[合总共]计|汇总|全[省市县区州盟旗]([合总]计)?|(grand)?totals?|sum")
_ZONE = re.compile(
    "(开发|示范|园|新|管理|名胜|保税|试验|实验|食品|度假|经开|聚集|集聚)区$|产业园$|[农林牧]场$|市?本级$"
)
_TOWN = re.compile("(镇|乡|街道(办事处)?|苏木)$")
# A bare 合计 is the total of a division only if the table lists nearly all of that division's parts.
_NEARLY_ALL = 0.8


@dataclass
class Areas:
    divisions: dict[int, str] = field(default_factory=dict)
    """By row. A row that is not here is in `left_out` or `faults`."""
    left_out: dict[int, str] = field(default_factory=dict)
    faults: dict[int, str] = field(default_factory=dict)
    notes: dict[int, str] = field(default_factory=dict)


def _codes(text: pd.Series) -> pd.Series:
    """Six digits, or nine for a town, and twelve for a village."""
    text = narrow(text).str.replace(r"^'|\.0{1,2}$", "", regex=True)
    text = ungrouped(text)
    digits = (text.where(is_like(text, _CODE)) + "0" * 12).str.slice(0, 12)
    return digits.str.replace("(000){1,2}$", "", regex=True).fillna(
        text.where(starts_like(text, "[0-9]{6}:."))
    )


def find_areas(
    written: pd.Series, names: pd.Series, wider: list[pd.Series], divisions: Divisions, region: str | None
) -> Areas:
    """`written` holds the codes, and `wider` the names or codes of what each row lies in, widest first."""
    areas, codes = Areas(), _codes(written)
    provinces = set(divisions.table["code"].str.slice(0, 2))
    codes = codes.where(codes.str.slice(0, 2).isin(provinces))
    is_coded = codes.notna().mean() > 0.5
    homes = _homes(names[codes.isna()], wider, divisions, region)
    totals: dict[int, str | None] = {}
    # Published tables list each total above its parts, which is all that some say of a row's place.
    last: str | None = None
    listed: set[str] = set()
    for row, code, text, name in zip(names.index, codes, written.fillna(""), names.fillna(""), strict=True):
        above = [] if last is None else [each for each in (last, *ancestors(last)) if each in listed]
        home = homes.get(row)
        if not name and _TOTAL.fullmatch(text):  # The word stands in the column of codes.
            name, text = text, ""
        if isinstance(code, str) and level_of(code) == "village":
            areas.faults[row] = Message(
                "{code} is a village's code. Sum the villages to their towns.", code=text
            )
        elif isinstance(code, str):
            areas.divisions[row] = code
        elif text and not re.fullmatch("[0-9]{6}", text):
            areas.faults[row] = Message(
                "{code} is no division code. Give its 6 or 9 digits, as text.", code=shown(text)
            )
        elif name == "全国":
            areas.left_out[row] = NATIONAL
        elif _TOTAL.fullmatch(name) or (name == "小计" and home):
            totals[row] = home
        elif _GROUP.fullmatch(name):
            areas.left_out[row] = SUBTOTAL
        elif found := _by_name(name, home, above, divisions, region, is_coded=is_coded):
            areas.divisions[row] = found
            if text:
                areas.notes[row] = Message(
                    "{name} has the code {code}, of no province, and was read as {found}.",
                    name=name,
                    code=text,
                    found=found,
                )
        elif name:
            areas.faults[row] = Message("{name} is no known division. Add its code.", name=shown(name))
        else:
            areas.faults[row] = Message("The row is no known division. Add its code.")
        if (placed := areas.divisions.get(row)) and ":" not in placed:
            last = placed
            listed.add(placed)
    whole = _whole(set(areas.divisions.values()), divisions) if totals else None
    unplaced = Counter(home is None for home in totals.values())[True]
    for row, home in totals.items():
        # Several bare totals are those of groups, or of years, and one division cannot stand for them.
        if total := home or (whole if unplaced == 1 else None):
            areas.divisions[row] = total
        else:
            areas.left_out[row] = SUBTOTAL
    return areas


def _homes(
    names: pd.Series, wider: list[pd.Series], divisions: Divisions, region: str | None
) -> dict[int, str]:
    """The finest division that a row's other columns put it in."""
    homes: dict[int, str] = {}
    for column in wider:
        outer = column[names.index]
        for row, text in outer[outer.notna() & (outer != names)].items():
            if code := _named(text, homes.get(row) or region, divisions):
                homes[row] = code
    return homes


def _named(text: str, near: str | None, divisions: Divisions) -> str | None:
    """The division that the text names as a whole: 大同经济开发区 mentions 大同, but is not it."""
    if re.fullmatch("[0-9]{6}", text):
        return text
    code = divisions.resolve(pd.Series([text], dtype="str"), region=near).iloc[0]
    if pd.isna(code):
        return None
    former = [name for old, name in divisions.former if code in divisions.heirs(old)]
    known = [divisions.name_of(code) or "", *former]
    return str(code) if any(text.endswith(name) or stem_of(text) == stem_of(name) for name in known) else None


def _by_name(
    name: str, home: str | None, above: list[str], divisions: Divisions, region: str | None, *, is_coded: bool
) -> str | None:
    def nearest(*levels: str) -> str | None:
        return next((code for code in (home, *above, region) if code and level_of(code) in levels), None)

    if not name:
        return None
    prefecture = nearest("prefecture", "province")
    if (code := _named(name, prefecture, divisions)) and (not home or within([code], [home])):
        return code
    if _TOWN.search(name) or (home and level_of(home) == "county"):
        county = nearest("county")
        return county and named_part(county, name)
    if (is_coded or _ZONE.search(name)) and (home or above or (region and level_of(region) == "prefecture")):
        return prefecture and named_part(prefecture, name)
    return None


def _whole(parts: set[str], divisions: Divisions) -> str | None:
    """The division that the rows make up, if they make up one."""
    shared = [set(ancestors(part)) for part in parts]
    common = set.intersection(*shared) if shared else set()
    if not common:
        return None
    whole = max(common)
    if level_of(whole) == "county":
        return whole
    level = "county" if any(level_of(part) == "county" for part in parts) else "prefecture"
    known = [code for code in within(divisions.table["code"], [whole]) if level_of(code) == level]
    return whole if sum(level_of(part) == level for part in parts) >= _NEARLY_ALL * len(known) else None
