"""What an address or a name says about where something is: town, village, street and number.

The matcher's `Address` blurs 东路 with 西路 and 甲2号 with 2号, since it only asks whether two sources
might mean the same. A position is taken on an address alone, so here every such difference counts.
"""

import re
from enum import Enum, auto
from typing import NamedTuple

from seisync.geo.divisions import builtin_divisions
from seisync.geo.spellings import is_everyday
from seisync.matching.addresses import CONTACT
from seisync.matching.places import COUNTY, PREFECTURE, DivisionName, gazetteer
from seisync.matching.text import NUMERALS, normalise, number, with_counts_in_digits

HAN = "\u4e00-\u9fff"
# A longer cell is a description, which must not hold up the patterns.
LONGEST_ADDRESS = 300
_ROAD = "(?:大道|大街|公路|胡同|路|街道(?=\\d+号)|街(?![道口坊])|巷|(?<!街)道(?![口路街沟]))"
# 中关村大街 is no village and 古镇东路 no town, but 青禾镇东街 is a street of 青禾镇.
_NO_ROAD = f"(?![东西南北中]?[{NUMERALS}]?(?:{_ROAD}|[里条](?![{HAN}])))"
_TOWN_END = f"(?:(?<=...)(?!{_ROAD})|{_NO_ROAD})"
_NO_ROAD_WITHIN = f"(?:(?!(?<=..){_ROAD}(?![镇乡村]|街道|社区)|号)[{HAN}])"

_SEVERAL = re.compile(r";|(?<=[\d号楼层室院)])[,、/。](?=[^\d,、]{2,}?(?:[路街道巷镇乡村区县]|胡同))")
_ASIDE = re.compile(r"\([^()]*\)?")
_LABEL = re.compile("^(?:[^:]{0,8}:|中国|位于)")
_ZONE = re.compile(f"{_NO_ROAD_WITHIN}{{0,10}}?(?:开发区|高新区|经开区|工业园区|产业园区|工业区|新区)(?=..)")
_TOWN = re.compile(
    f"(?:(?:兵团)?农?第?[{NUMERALS}]+师)?(\\d+团|{_NO_ROAD_WITHIN}{{1,10}}?"
    f"(?:街道(?!口)|街办|苏木|(?<!小)[镇乡]{_TOWN_END}|(?<=..)地区|[农牧]场{_NO_ROAD})(?:镇|乡|街道|地区)?)"
    "(?:场|办事处|事处|办(?!公))?"
)
_TOWN_RANK = re.compile("(?<=..)(?:街道|街办|苏木|地区|(?:..?.?族)*[镇乡])$")
_VILLAGE = re.compile(
    f"(\\d+(?:连|村(?!道)|分场)|{_NO_ROAD_WITHIN}{{1,8}}?(?:(?<!农)村(?![镇乡]){_NO_ROAD}|嘎查|社区(?!卫生|服务|医)|居委会)(?:村(?![民委]))?"
    f"|{_NO_ROAD_WITHIN}{{1,4}}[庄屯寨堡](?=[东西南北]?$))(?:村?委会|村?民委员会|居委会|居民委员会|社区)?"
)
_VILLAGE_RANK = re.compile("(?:(?<=..)(?:行政村|自然村|村)|嘎查村?|社区|居委会)$")
_SPELT = re.compile("[〇零一二三四五六七八九十百]+(?=[号弄段条区里巷]|街坊|楼$)")
_STREET = re.compile(
    f"(?P<road>[{HAN}\\d]+?(?:{_ROAD}|\\d条|头条)(?:[东西南北中]?\\d?(?:{_ROAD}|[里条])(?!口))?(?:[东西南北中]?\\d?段)?)"
    f"|(?P<estate>[{HAN}]{{2,}}?(?:小区|\\d+街坊|[东西南北中]?\\d?[里园苑]|[东西南北]?\\d区)(?:小区)?(?:[东西南北]?\\d*[里区])?)"
    f"(?![{HAN}])"
)
_STREET_WORD = re.compile(r"[东西南北中]?大?(?:路|街坊?|道|巷|胡同|\d?段|\d?[里区条]|小区)+$")
_BEFORE_NUMBER = re.compile(f"([{HAN}\\d]*?[{HAN}])(?=[甲乙丙丁临副附特]?\\d)")
_NUMBER = re.compile(
    r"(?:[东西南北]侧)?([甲乙丙丁临副附特]?)(\d{1,5})(?:[-、之]\d+)*(号?楼|号?[栋幢]|弄|号|院|$)(?![线桥])"
)
_CROSSING = re.compile(
    f"[与和、]?([{HAN}\\d]+?{_ROAD}(?:[东西南北中]?\\d?段)?)的?(?:交[叉汇界口]|十字|丁字|路?口)"
)
_LENGTH = f"([{NUMERALS}.几数半]+)[多余来]?"
_OFFSET = re.compile(f"{_LENGTH}(公里|千米|KM|[华市]里|公尺|米|M(?![A-Z]))")
# A bare 里 is a distance only after a direction: 八里庄 and 青禾东二里 are places.
_OFFSET_IN_LI = re.compile(
    f"(?:[往向朝以号口][东西南北前]{{1,2}}|^[东西南北]{{1,2}}|[东西南北][行走侧面边]|约)(?:方向|[行走约])*{_LENGTH}(里)"
    f"(?=[半多路地处许外远左的即到]|[^{HAN}]|$)"
)
_UNIT_M = {
    "米": 1,
    "M": 1,
    "公尺": 1,
    "里": 500,
    "华里": 500,
    "市里": 500,
    "公里": 1000,
    "千米": 1000,
    "KM": 1000,
}
_NEARBY = re.compile("附近|对面|对过|旁|隔壁|[号口][往向以][东西南北]")
# 乡村基 and 亚运村烤鸭店 lie anywhere. Only bodies that serve a town or village are taken at their name.
_LOCAL_BODY = re.compile(
    f"(?:第?[{NUMERALS}]+|中心|初级|完全|寄宿制|九年制|人民|社区)*"
    "(?:$|卫生[院室所站服]|医院|小学|中学|初中|完小|学校|中心校|幼儿园|教学点|政府|派出所|[村居]?委会|村民委员会|敬老院|党群)"
)
_TOWNSHIP_BODY = re.compile(f"([{HAN}]{{2,4}}?)(?:(?:中心)?卫生院|社区卫生服务中心|中心小学|中心校)")
_OFFICE = re.compile("(?:人民政府|政府|镇政府|乡政府|团部|机关)?")


class Numbering(Enum):
    HOUSE = auto()
    LANE = auto()
    """Shanghai's 弄, which is numbered along the street as houses are."""
    BUILDING = auto()
    """The 3 of 人民路3号楼, which counts the buildings of some compound on the street."""


class House(NamedTuple):
    number: int
    prefix: str = ""
    numbering: Numbering = Numbering.HOUSE

    def __str__(self) -> str:
        word = {Numbering.HOUSE: "号", Numbering.LANE: "弄", Numbering.BUILDING: "号楼"}[self.numbering]
        return f"{self.prefix}{self.number}{word}"


class Parts(NamedTuple):
    town: str = ""
    village: str = ""
    street: str = ""
    """A road, a lane or a housing estate, with its direction and section."""
    house: House | None = None
    """On the street or, where there is none, in the village."""
    crossing: str = ""
    """The other street of a crossing."""
    offset_m: float = 0
    """How far from all this the place says that it is. 附近 and 对面 count as `NEARBY_M`."""
    is_office: bool = False
    """The name is that of the town or village itself, or of its government."""


NEARBY_M = 50


def town_key(town: str) -> str:
    """The same for 青禾乡, 青禾镇 and 青禾街道, since towns change rank."""
    return _TOWN_RANK.sub("", town)


def village_key(village: str) -> str:
    """The same for 王家庄, 王家庄村 and 王家庄社区."""
    return _VILLAGE_RANK.sub("", village)


def completed(parts: Parts, named: Parts) -> Parts:
    """The address with the town and village of a name, where it has none and does not contradict them."""
    if parts.town and named.town and town_key(parts.town) != town_key(named.town):
        return parts
    return parts._replace(town=parts.town or named.town, village=parts.village or named.village)


def are_apart(ours: Parts, theirs: Parts) -> bool:
    """Whether they name different towns, or different villages."""
    if ours.town and theirs.town and town_key(ours.town) != town_key(theirs.town):
        return True
    return bool(ours.village and theirs.village) and village_key(ours.village) != village_key(theirs.village)


def addresses_in(text: str, county: str) -> list[Parts | None]:
    """The parts of each address in a cell. None stands for one that names another county."""
    text = _ASIDE.sub("", CONTACT.sub("", normalise([text[:LONGEST_ADDRESS].replace("\n", ";")])[0]))
    return [_address(_LABEL.sub("", it), county) for it in _SEVERAL.split(text) if it]


def parts_of_name(name: str, county: str) -> Parts:
    """The town and village that a body such as 青禾镇松柏村卫生室 is named after."""
    name = normalise([name])[0]
    divisions, rest = gazetteer().split(name, county)
    if "(" in rest or _is_elsewhere(divisions, county):
        return Parts()  # The brackets of 青禾镇卫生院(松柏分院) say that it is somewhere else.
    town, village, rest = _settlements(rest)
    if not (town or village) or not (body := _LOCAL_BODY.match(rest)) or re.search("分[院校部园]", rest):
        return Parts()
    if village and not body[0] and not re.search("村|嘎查|社区|居委会|连", name):
        return Parts(town)  # 云岭山庄 is a restaurant.
    return Parts(town, village, is_office=bool(_OFFICE.fullmatch(rest)))


def unranked_town_in(name: str, county: str) -> str:
    """The 青禾 of 青禾卫生院. It is a town only if the county turns out to have one of that name."""
    divisions, rest = gazetteer().split(normalise([name])[0], county)
    found = _TOWNSHIP_BODY.fullmatch(rest)
    return found[1] if found and not _is_elsewhere(divisions, county) else ""


def county_in(text: str, within: str) -> str:
    """The one county that an address opens with, for a record that has only the code `within`, or none."""
    divisions, _ = gazetteer().split(normalise([text])[0], within)
    prefix = within[:2] if within.endswith("0000") else within[:4]
    named = [it for it in divisions if it.level == COUNTY and it.prefixes]
    codes = {code for code in _codes_today(named[0]) if code.startswith(prefix)} if named else set()
    return codes.pop() if len(codes) == 1 else ""


def whereabouts(name: str, address: str, county: str) -> tuple[str, str]:
    """The keys of the town and village that a record's address and name give between them."""
    parts = next((it for it in addresses_in(address, county) if it and it != Parts()), Parts())
    named = parts_of_name(name, county)
    parts = completed(parts, named if named != Parts() else Parts(unranked_town_in(name, county)))
    return town_key(parts.town), village_key(parts.village)


def opens_elsewhere(text: str, code: str) -> bool:
    """Whether an address opens with a division outside `code`, which may be wider than a county."""
    divisions, _ = gazetteer().split(_LABEL.sub("", normalise([text[:LONGEST_ADDRESS]])[0]), code)
    # Development zones are numbered from 71, and their addresses name the county in which they lie.
    if not code.endswith("00") and code[4:5] != "7":
        return _is_elsewhere(divisions, code)
    prefix = code[:2] if code.endswith("0000") else code[:4]
    known = _telling(divisions)
    return bool(known) and not any(
        known[-1].holds(code) or it.startswith(prefix) for it in _codes_today(known[-1])
    )


def is_own_division(word: str, county: str) -> bool | None:
    """Whether a bare name, such as 阳曲, holds the county. None if its province has no such division."""
    province = builtin_divisions().name_of(f"{county[:2]}0000") or ""
    divisions, rest = gazetteer().split(province + word, county)
    if rest or len(divisions) < 2 or not divisions[-1].prefixes or is_everyday(word + "区"):
        return None
    return _holds(divisions[-1], county)


def _address(text: str, county: str) -> Parts | None:
    divisions, rest = gazetteer().split(re.sub("(?<=[省市县区旗镇乡道村])[,、/-]", "", text), county)
    if _is_elsewhere(divisions, county):
        return None
    if divisions and not _holds(last := divisions[-1], county) and last.short + rest in text:
        # Without its rank it may be another county (太原市阳曲人民路), or only open a street's name.
        rest = last.short + rest
    town, village, rest = _settlements(rest)
    offset_m = _offset_m(rest)
    rest = _SPELT.sub(lambda it: number(it[0]), rest)
    if village and (house := _house(rest, is_estate=True)):
        return Parts(town, village, house=house, offset_m=offset_m)
    return _street(rest)._replace(town=town, village=village, offset_m=offset_m)


def _street(text: str) -> Parts:
    if found := _STREET.match(text):
        street, rest = found[0], text[found.end() :]
    elif (found := _BEFORE_NUMBER.match(text)) and _house(text[found.end() :], is_estate=True):
        street, rest = found[1], text[found.end() :]
    else:
        return Parts()
    if crossing := _CROSSING.match(rest):
        return Parts(street=street, crossing=crossing[1])
    house = _house(rest, is_estate=not is_road(street))
    # In 云岭路松柏巷5号 the road only leads to the lane.
    if not house and _STREET.match(rest) and not rest.startswith(("与", "和")):
        inner = _street(rest)
        if len(stem_of_street(inner.street)) > 1 and (inner.house or not is_road(inner.street)):
            return inner
    return Parts(street=street, house=house)


def stem_of_street(street: str) -> str:
    """云岭 for 云岭东路 and 云岭大街2段."""
    return _STREET_WORD.sub("", street)


def is_road(street: str) -> bool:
    """Whether it may run for miles, unlike a lane or an estate."""
    return street.endswith(("路", "街", "道", "段", "线"))


def _settlements(text: str) -> tuple[str, str, str]:
    """The town and the village that open `text`, and the rest of it."""
    text, town, village = with_counts_in_digits(text), "", ""
    if zone := _ZONE.match(text):
        inner = _TOWN.match(text)
        text = text if inner and inner.end() <= zone.end() else text[zone.end() :]
    if (found := _TOWN.match(text)) and not re.search(".村.{2,}[镇乡]$", found[1]):
        town, text = found[1], text[found.end() :]
    if zone := _ZONE.match(text):
        text = text[zone.end() :]
    if found := _VILLAGE.match(text):
        village, text = found[1], text[found.end() :]
    return town, village, text


def _house(text: str, *, is_estate: bool) -> House | None:
    if not (found := _NUMBER.match(text)):
        return None
    numbering = Numbering.HOUSE
    if found[3] == "弄":
        numbering = Numbering.LANE
    elif found[3].endswith(("楼", "栋", "幢")) and not is_estate:
        numbering = Numbering.BUILDING
    return House(int(found[2]), found[1], numbering)


def _offset_m(text: str) -> float:
    text = text.replace("两", "二")
    if not (found := _OFFSET.search(text) or _OFFSET_IN_LI.search(text)):
        return NEARBY_M if _NEARBY.search(text) else 0
    written = "0.5" if found[1] == "半" else found[1]
    if re.search("[几数半]", written):
        return float("inf")
    try:
        return float(written if "." in written else number(written)) * _UNIT_M[found[2]]
    except ValueError:
        return float("inf")


def _codes_today(division: DivisionName) -> set[str]:
    heirs = builtin_divisions().heirs
    return {code for prefix in division.prefixes for code in heirs(prefix.ljust(6, "0"))}


def _holds(division: DivisionName, county: str) -> bool:
    return division.holds(county) or county in _codes_today(division)


def _telling(divisions: tuple[DivisionName, ...]) -> list[DivisionName]:
    """Without those, such as 城区, whose names are everyday words."""
    return [it for it in divisions if it.prefixes and it.level and not is_everyday(it.short + "区")]


def _is_elsewhere(divisions: tuple[DivisionName, ...], county: str) -> bool:
    """The first county named decides, since counties pass from one prefecture to another."""
    known = _telling(divisions)
    for level in (COUNTY, PREFECTURE, PREFECTURE - 1):
        for division in (it for it in known if it.level == level):
            return not _holds(division, county)
    return False
