"""A seeded synthetic province of schools."""

import numpy as np
import pandas as pd

from seisync.geo.divisions import builtin_divisions

_SYLLABLES = list(
    "青禾松柏杨柳梅兰竹菊桃李杏梨枫桐槐榆桑荷云雨雪霜岚霞峰岭岗坡沟湾滩泉溪潭湖河岩石砂金银铜玉鹤鹿燕雁"
    "鹏麟赵钱孙周吴郑王冯陈褚卫蒋沈韩朱秦尤许何吕施张孔曹严华魏陶姜戚谢邹喻窦章苏潘葛奚范彭郎鲁韦马苗"
)


def province(count, seed=0):
    """`count` schools, and as many POIs of them under other spellings. Equal ids are the true pairs."""
    random = np.random.default_rng(seed)
    table = builtin_divisions().table.dropna()
    counties = table[table["code"].str.match("14..(?!00)") & table["name"].str.fullmatch("..县")]
    county = counties.head(max(2, count // 100)).sample(count, replace=True, random_state=seed)
    county = county.reset_index(drop=True)

    def words(length):
        return pd.Series(["".join(it) for it in random.choice(_SYLLABLES, (count, length))])

    core, numeral = words(3), pd.Series(random.choice(["", "", "一", "二", "三"], count))
    left = pd.DataFrame(
        {
            "id": [str(it) for it in range(count)],
            "name": county["name"] + core + numeral.where(numeral == "", "第" + numeral) + "中学",
            "address": words(2) + "路" + pd.Series(random.integers(1, 300, count)).astype("str") + "号",
            "county_code": county["code"],
            "lon": county["lon"] + random.normal(0, 0.08, count),
            "lat": county["lat"] + random.normal(0, 0.08, count),
        }
    )
    suffix = pd.Series(random.choice(["", "", "", "(南门)", "(东校区)"], count))
    right = left.assign(
        name=core + (numeral + "中").where(numeral != "", "中学") + suffix,
        address=left["address"].where(random.random(count) < 0.7),
        lon=left["lon"] + random.normal(0, 0.0004, count),
        lat=left["lat"] + random.normal(0, 0.0004, count),
    )
    return left, right
