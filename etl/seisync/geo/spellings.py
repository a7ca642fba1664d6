"""The shorter ways in which people write a division's name."""

import re

_PEOPLES = (
    "土家|蒙古|朝鲜|哈尼|布依|傈僳|景颇|仡佬|仫佬|毛南|拉祜|纳西|哈萨克|柯尔克孜|维吾尔|塔吉克|达斡尔|"
    "锡伯|保安|东乡|撒拉|裕固|布朗|普米|独龙|回|壮|藏|苗|彝|侗|瑶|满|黎|傣|白|羌|佤|畲|水|土|怒|各"
)
_AUTONOMOUS = re.compile(rf"(.{{2,}}?)族?(?:(?:{_PEOPLES})族?)*自治[区州县旗]")
_RANK = re.compile(r"(.{2,}?)(?:特别行政区|地区|[省市县区旗盟])")
_BANNER = re.compile("(..+?)(?:([左右])翼?)?([前中后]?)旗")
_EVERYDAY = re.compile(r"[新老东西南北中城市矿郊关]{1,2}区")
# Mongols face south, so the left wing is the eastern one.
_COMPASS = {"左": "东", "右": "西"}
# Usage that no rule gives. Cutting every long name to its first character would turn 都江堰市 into 都市.
_CUSTOMARY = {
    "内蒙古自治区": ("内蒙",),
    "呼和浩特市": ("呼市",),
    "哈尔滨市": ("哈市",),
    "齐齐哈尔市": ("齐市",),
    "乌鲁木齐市": ("乌市",),
    "乌兰浩特市": ("乌市",),
    "锡林浩特市": ("锡市", "锡林市"),
    "二连浩特市": ("二连市",),
    "霍林郭勒市": ("霍市",),
    "巴彦淖尔市": ("巴市",),
    "博尔塔拉蒙古自治州": ("博州",),
    "巴音郭楞蒙古自治州": ("巴州",),
    "克孜勒苏柯尔克孜自治州": ("克州",),
    "西双版纳傣族自治州": ("版纳州",),
    "达尔罕茂明安联合旗": ("达茂旗", "达茂联合旗"),
    "喀喇沁左翼蒙古族自治县": ("喀左县",),
    "前郭尔罗斯蒙古族自治县": ("前郭县",),
    "杜尔伯特蒙古族自治县": ("杜蒙县",),
    "阜新蒙古族自治县": ("阜蒙县",),
    "和布克赛尔蒙古自治县": ("和丰县",),
    "察布查尔锡伯自治县": ("察县",),
    "塔什库尔干塔吉克自治县": ("塔县",),
    "和林格尔县": ("和林县",),
    "神农架林区": ("神农架",),
    "浦东新区": ("浦东区",),
}


def stem_of(name: str) -> str:
    """A name without its rank: 太谷 for both 太谷县 and 太谷区."""
    parts = (_AUTONOMOUS if "自治" in name else _RANK).fullmatch(name)
    return parts[1] if parts else name


def is_everyday(name: str) -> bool:
    """Whether the name is also plain words for a part of any town, as 郊区 and 新城区 are."""
    return bool(_EVERYDAY.fullmatch(name))


def abbreviations(name: str) -> tuple[str, ...]:
    """What stands for the name wherever no other division has the same: 科右前旗, 锡盟, 延边州."""
    found = _CUSTOMARY.get(name, ())
    if "自治" in name:
        found += (stem_of(name) + name[-1], stem_of(name) + name[-3:])
    if name[-1] not in "旗盟":
        return found
    stem = stem_of(name)
    banner = _BANNER.fullmatch(name)
    if banner and (banner[2] or banner[3]):
        tribe, wing, place = banner[1], banner[2] or "", banner[3]
        found += (f"{tribe[0]}{wing}{place}旗", f"{tribe}{wing}{place}旗")
        if wing and not place:
            found += (f"{_COMPASS[wing]}{tribe[0]}旗",)
    elif len(stem) > 2 and stem[0] in "东西":
        found += (stem[:2] + name[-1],)
    elif stem[0] not in "正镶四":
        found += (stem[0] + name[-1],)
    return tuple(text for text in found if text != name)


def local_names(name: str) -> tuple[str, ...]:
    """What stands for a banner only within its own league or city: 前旗, 左中旗, 蓝旗."""
    if not (banner := _BANNER.fullmatch(name)):
        return ()
    wing, place = banner[2] or "", banner[3]
    if wing or place:
        return tuple(dict.fromkeys((f"{wing}{place}旗", f"{place or wing}旗")))
    return (name[-2:],) if name[-2] in "蓝白黄" else ()
