"""Which column holds which field, from Chinese and English headers in any case."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

import pandas as pd

from seisync.errors import InputError
from seisync.layers import Layer
from seisync.reading.table import listed

_KIND = "(?:学校|院校|高校|医院|医疗机构|医疗卫生机构|机构|单位|场所|广场|商场|设施|地点|poi|school|hospital|facility|place|site)"
_DATUM = "(?:gcj(?:02)?|bd(?:09)?|wgs(?:84)?|cgcs(?:2000)?|amap|gd|baidu|高德|百度|火星|中心点?|地理|大地|坐标|location|position|coordinates?|geo)"
_AREA = "(?:所在|所属)?"

# For each field, patterns of normalised headers, best first. The order of the columns never decides.
_SYNONYMS = {
    "id": ("id", "poiid", "poi(唯一)?(编码|编号|标识)", "uid|osmid|唯一(编码|标识)码?", f"{_KIND}id", "编号", f"{_KIND}编号", "标识码"),
    "register_id": ("registerid", "登记代码", "(学校|机构|学校机构)标识码", "统一社会信用代码", "社会信用代码|信用代码|uscc|creditcode", "组织机构代码"),
    "name": ("name", "namechn", "名称", f"{_KIND}(名称|全称|名|name)", "name(zh|cn)|中文名称?", "校名|全称|名字|名稱|(學校|醫院)名稱", "mc", "地名|title", _KIND),
    "address": ("address", "地址", "详细地址", f"{_KIND}(详细)?(地址|address)", "addr|dz|校址|院址|(通讯|通信|注册|办公|执业|所在)地址"),
    "district": ("district", "区县", "adname|county(name)?|districtname", f"{_AREA}(区县|县区|县市区|区市县|旗县区?|县|区)(名称?)?", f"{_AREA}(行政区划?|区域|辖区)(名称)?", "所在地", f"{_AREA}地区"),
    "city": ("city(name)?|prefecture", f"{_AREA}(城市|地市|地级市|盟市|市州|市)(名称)?"),
    "province": ("province(name)?|pname|prov", f"{_AREA}(省份|省)(名称)?"),
    "county_code": ("countycode", "行政区划代码", "adcode", "(行政区划?|区划|区县|县区|区域|地区|县级?)(代码|编码|码)", "(district|area|division|admin)code|xzqhdm|xzqdm"),
    "category": ("category", "typecode", "ntype|newtype", "(poi)?(类型|类别|分类)(代码|编码)", "类别", "poi(type|类型|类别|分类)", "type", "类型", "分类", f"{_KIND}(类别|类型)", "ctype|kind|fclass"),
    "tel": ("tel", "电话", "联系电话", "telephone|phone(number)?|电话号码", f"联系方式|办公电话|{_KIND}电话"),
    "parent": ("parent", "parentid|父(poi)?id"),
    "lon": ("lon", "经度|經度", "longitude|lng|long", "东经|jd", f"{_DATUM}(lon|lng|longitude|经度)|(lon|lng|longitude|经度){_DATUM}", "pointx"),
    "lat": ("lat", "纬度|緯度", "latitude", "北纬|wd", f"{_DATUM}(lat|latitude|纬度)|(lat|latitude|纬度){_DATUM}", "pointy"),
    "x": ("x", "x坐标|坐标x|xcoord(inate)?", "easting|横坐标y?|东坐标", f"{_DATUM}x"),
    "y": ("y", "y坐标|坐标y|ycoord(inate)?", "northing|纵坐标x?|北坐标", f"{_DATUM}y"),
    "position": ("经纬度(坐标)?|(lon|lng)lat|经度纬度", "lat(lon|lng)|纬度经度|纬经度", "location", "坐标|地理坐标|coord(inate)?s?", "position|位置", "wkt|geom(etry)?"),
}  # fmt: skip
_LEVELS = ("大类", "中类", "次类", "小类")
_SERIAL = re.compile("序号|序|no|index|fid|objectid|oid|rownum(ber)?|unnamed0|column1")
_CODE = re.compile(f"code|代码|编码|{_KIND}(代码|编码|code)")
_NOT_A_NAME = "省|市|县|区|乡|镇|街道|村|部门|主管|上级|类|标准化|曾用|原|英文|法人|负责人|联系人|项目|专业"
_MUST_BE_CLEAR = ("id", "name", "lon", "lat", "x", "y")
_COORDINATES = ("lon", "lat", "x", "y", "position")

Sample = Callable[[str], pd.Series]
"""Gives a column's filled cells, or its distinct ones."""


@lru_cache(maxsize=4096)
def normalise(header: str) -> str:
    """`经度（°）`, ` Name_CHN*` and `名称#2` become 经度, namechn and 名称."""
    text = unicodedata.normalize("NFKC", header[:200]).casefold()
    bare = re.sub(r"\([^)]*\)|\[[^\]]*\]|#[0-9]+$|/(度|人|张|个|米|m)$", "", text)
    return re.sub(r"[\W_]+", "", bare) or re.sub(r"[\W_]+", "", text)


def is_serial(header: str) -> bool:
    """Whether the column only numbers the rows."""
    return bool(_SERIAL.fullmatch(normalise(header)))


class Headers:
    """The headers that the fields of a layer go by, with the user's own choices."""

    def __init__(self, layer: Layer | None, chosen: Mapping[str, str]) -> None:
        self.patterns = {field: list(patterns) for field, patterns in _SYNONYMS.items()}
        for field, about in (layer.fields if layer else {}).items():
            own = [re.escape(normalise(header)) for header in (field, about.label_zh, *about.headers)]
            self.patterns[field] = list(dict.fromkeys([*self.patterns.get(field, ()), *own]))
        if unknown := sorted(set(chosen) - set(self.patterns)):
            raise InputError(
                f"--column names the field {listed(unknown)}, which does not exist. "
                f"The fields are: {', '.join(self.patterns)}."
            )
        self.chosen = dict(chosen)
        every = [pattern for patterns in self.patterns.values() for pattern in patterns if pattern != _KIND]
        every += [re.escape(normalise(header)) for header in chosen.values() if normalise(header)]
        self._known = re.compile("|".join([*every, _CODE.pattern, "序号", ".{1,8}名称"]))

    def is_header(self, text: str) -> bool:
        return len(text) <= 60 and bool(self._known.fullmatch(normalise(text)))

    def assign(
        self, place: str, headers: Sequence[str], sample: Sample, *, has_shapes: bool = False
    ) -> dict[str, list[str]]:
        """Field -> its column. Only `category` may have several, from broad to narrow."""
        found = {field: self._chosen_columns(place, field, headers) for field in self.chosen}
        if has_shapes or set(found) & set(_COORDINATES):
            pair = (
                {"lon", "lat"}
                if set(found) & {"lon", "lat"}
                else {"x", "y"}
                if set(found) & {"x", "y"}
                else set()
            )
            found = {field: [] for field in _COORDINATES if field not in pair} | found
        # A layer's own fields choose first, so that its `type` or `class` is not taken for the category.
        for field in sorted(self.patterns, key=lambda field: field in _SYNONYMS):
            if field not in found:
                free = [header for header in headers if not any(header in used for used in found.values())]
                found[field] = self._best(place, field, free, sample)
        free = [header for header in headers if not any(header in used for used in found.values())]
        if "name" not in self.chosen and not found["name"]:
            likely = [h for h in free if re.fullmatch(f"(?!.*(?:{_NOT_A_NAME})名称$).+名称", normalise(h))]
            found["name"] = _only(place, "name", likely, sample)
        levels = [h for level in _LEVELS for h in free if normalise(h).endswith(level)]
        if levels and "category" not in self.chosen and not _holds(found["category"], sample, "[0-9]{5}|.*;"):
            found["category"] = levels
        for header in sorted(h for h in free if _CODE.fullmatch(normalise(h))):
            field = _kind_of_code(header, sample(header))
            if field and not found[field] and field not in self.chosen:
                found[field] = [header]
        return {field: columns for field, columns in found.items() if columns}

    def category(self, place: str, headers: Sequence[str], sample: Sample) -> str | None:
        """The single column that gives the category, found without reading any other."""
        if "category" in self.chosen:
            columns = self._chosen_columns(place, "category", headers)
        elif any(normalise(header).endswith(_LEVELS) for header in headers):
            return None
        else:
            own = [p for field, patterns in self.patterns.items() if field not in _SYNONYMS for p in patterns]
            taken = [*own, *(re.escape(normalise(header)) for header in self.chosen.values())]
            free = [header for header in headers if re.escape(normalise(header)) not in taken]
            columns = self._best(place, "category", free, sample)
        return columns[0] if len(columns) == 1 else None

    def _chosen_columns(self, place: str, field: str, headers: Sequence[str]) -> list[str]:
        wanted = self.chosen[field]
        parts = wanted.split("+") if field == "category" and wanted not in headers else [wanted]
        columns = []
        for part in filter(None, parts):
            alike = [part] if part in headers else [h for h in headers if normalise(h) == normalise(part)]
            if len(alike) != 1:
                raise MissingColumnError(
                    f"{place} has no column {part!r} for {field}. Give one of: {listed(headers, 30)}."
                )
            columns += alike
        return columns

    def _best(self, place: str, field: str, headers: Sequence[str], sample: Sample) -> list[str]:
        empty: list[str] = []
        for pattern in self.patterns[field]:
            alike = [header for header in headers if re.fullmatch(pattern, normalise(header))]
            if field == "position" and pattern not in _SYNONYMS[field][:2]:
                alike = [header for header in alike if _holds([header], sample, _PAIR)]
            if filled := [header for header in alike if len(sample(header))]:
                return _only(place, field, filled, sample)
            # An export names every field, filled or not, and its other columns are not to stand in.
            if field in alike:
                return [field]
            empty = empty or alike[:1]
        return empty


class MissingColumnError(InputError):
    """The table lacks a column that records need, so it may be a cover sheet or a code list."""


_PAIR = r"(?i)[\[(（\s]*(point|[-+NESW东北]|[0-9０-９]+[.,．°度])"


def _holds(columns: Sequence[str], sample: Sample, pattern: str) -> bool:
    return any(
        len(cells := sample(column)) and cells.head(1000).str.match(pattern).mean() > 0.5
        for column in columns
    )


def _only(place: str, field: str, columns: list[str], sample: Sample) -> list[str]:
    exact = [column for column in columns if column == field and f"{field}#2" not in columns]
    if exact or all(sample(column).equals(sample(columns[0])) for column in columns[1:]):
        return exact or columns[:1]
    if field in _MUST_BE_CLEAR:
        raise InputError(
            f"{place}: the columns {listed(columns)} could each be {field}. "
            f"Choose one, as in --column {field}={columns[0]}."
        )
    return [min(columns, key=lambda column: (len(column), column))]


def _kind_of_code(header: str, cells: pd.Series) -> str | None:
    """`Code` is the county in a tile, a statutory code in a register and a key elsewhere."""
    if cells.empty:
        return None
    if cells.str.fullmatch(r"[1-4][0-9]{9}|[0-9A-Y]{2}[0-9]{6}[0-9A-Y]{10}|[0-9.]+[Ee]\+[0-9]+").mean() > 0.8:
        return "register_id"
    is_county = cells.str.fullmatch(r"(1[1-5]|2[1-3]|3[1-7]|4[1-6]|5[0-4]|6[1-5]|71|8[12])[0-9]{4}(\.0+)?")
    if normalise(header) in ("code", "代码", "编码") and is_county.mean() > 0.8:
        return "county_code"
    return "id" if cells.nunique() > 0.9 * len(cells) else None
