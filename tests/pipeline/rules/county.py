"""A county of invented schools, as a map and as a register would list them."""

from pathlib import Path

from seisync.geo.datum import cgcs2000_to_gcj02
from seisync.reports import RunReport

VILLAGES = ["青溪", "白杨", "红崖", "石桥", "柳湾", "杏园", "枣林", "槐树", "松岭", "梅岗", "桃坪", "榆沟"]
MAP = '[sources.map]\ncrs = "cgcs2000"\nsettle_s = 0\n[sources.map.layers.middle_school]\n'
REGISTER = '[sources.edu]\nauthority = "register"\nsettle_s = 0\n[sources.edu.layers.middle_school]\n'
QINGXI = "清徐县青溪中学"
CENSUS = [
    {"行政区划代码": code, "名称": name, "常住人口": people}
    for code, name, people in [
        ("140121", "清徐县", 344472),
        ("140122", "阳曲县", 128483),
        ("140123", "娄烦县", 91208),
    ]
]


def mapped(count=6, county=("140121", "清徐县", 37.6)):
    code, name, lat = county
    return [
        {
            "id": f"B{code[-1]}{n}",
            "name": f"{name}{village}中学",
            "address": f"{village}路1号",
            "adcode": code,
            "lon": round(112.3 + 0.02 * n, 6),
            "lat": lat,
            "tel": f"0351-5{code[-1]}000{n:02}",
        }
        for n, village in enumerate(VILLAGES[:count])
    ]


def listed(count=6):
    return [
        {"学校标识码": f"31140000{10 + n}", "学校名称": f"清徐县{village}中学", "行政区划代码": "140121"}
        | {"学生数": 500 + n, "教师数": 40}
        for n, village in enumerate(VILLAGES[:count])
    ]


def first_changed(rows, **values):
    return [rows[0] | values, *rows[1:]]


def in_gcj02(rows):
    return [
        row | dict(zip(("lon", "lat"), map(float, cgcs2000_to_gcj02(row["lon"], row["lat"])), strict=True))
        for row in rows
    ]


def by_name(agency, *more, layer="middle_school"):
    records = agency.records(*more, layer=layer).values()
    assert len({record["name"] for record in records}) == len(records), "a record is doubled"
    return {record["name"]: record for record in records}


def asked(agency):
    return sorted((review["kind"], review["name"]) for review in agency.reviews())


def outcome(result):
    """The last step of a command's report."""
    return RunReport.model_validate_json(Path(result["report_json"]).read_bytes()).outcomes[-1]
