"""Those who describe the world in files, and the slips that they make."""

import datetime as dt
from dataclasses import dataclass, field

from seisync.geo.datum import cgcs2000_to_gcj02
from tests.simulation.world import displaced

REGISTER, ID_MAP, ROW_MAP, BASELINE = "edu", "idmap", "rowmap", "import"
"""The register has codes and no positions. One map keeps its ids; the other numbers its rows anew."""
MAPS = (ID_MAP, ROW_MAP)
_MAP_FIELDS = ("name", "address", "county_code", "position", "tel")
FIELDS_OF = {
    REGISTER: ("register_id", "name", "county_code", "pupils", "teachers"),
    ID_MAP: _MAP_FIELDS,
    ROW_MAP: _MAP_FIELDS,
    BASELINE: (*_MAP_FIELDS, "pupils"),
}
_HEADERS = {"register_id": "学校标识码", "county_code": "adcode", "pupils": "学生数", "teachers": "教师数"}


@dataclass
class Row:
    """A line of a file. Only `values` is written; the rest is what the oracle knows of it."""

    school: int
    values: dict
    part: str | None = None
    """Set for a gate or a canteen."""
    bad_cell: str | None = None


@dataclass
class Delivery:
    """One file. Each slip changes it in place, and returns it."""

    observer: str
    rows: list[Row]
    remarks: list[str] = field(default_factory=list)
    date: dt.date | None = None
    source: str | None = None
    """What seisync calls the source that it was handed in under."""

    def __str__(self):
        return f"{self.observer}'s file of {len(self.rows)} rows" + "".join(f"; {r}" for r in self.remarks)

    @property
    def counties(self):
        return {row.values["county_code"] for row in self.rows}

    def row_of(self, number):
        return next((row for row in self.rows if row.school == number and not row.part), None)

    def table(self):
        lines = []
        for serial, row in enumerate(self.rows, 1):
            lasting = f"P{row.school}{row.part or ''}"
            ids = {ID_MAP: lasting, ROW_MAP: serial, BASELINE: f"B{serial}"}
            line = {"id": ids[self.observer]} if self.observer in ids else {}
            for name in FIELDS_OF[self.observer]:
                value = "不详若干" if name == row.bad_cell else row.values.get(name, "")
                if name == "position":
                    line["lon"], line["lat"] = (value, value) if isinstance(value, str) else value
                else:
                    line[_HEADERS.get(name, name)] = value
            lines.append(line)
        return lines

    def only(self, county):
        self.rows = [row for row in self.rows if row.values["county_code"] == county]
        return self._remark(f"county {county} only")

    def stating(self, school, name, value):
        self.row_of(school.number).values[name] = value
        return self._remark(f"{school.name} has {name} {value}")

    def with_bad_cell(self, school):
        row = self.row_of(school.number)
        row.bad_cell = "pupils" if self.observer == REGISTER else "position"
        del row.values[row.bad_cell]
        return self._remark(f"{school.name} has a bad cell")

    def without(self, school):
        """Its gate and canteen stay."""
        self.rows.remove(self.row_of(school.number))
        return self._remark(f"{school.name} is left out")

    def with_part(self, world, school, part):
        """`part` is "gate" or "canteen". Each has an address and telephone of its own."""
        values = {name: world.issue(name, school.number) for name in ("address", "tel")}
        values["name"] = school.name + {"gate": "(北门)", "canteen": "食堂"}[part]
        values |= {"county_code": school.county_code, "position": displaced(school.position, 30, 50)}
        self.rows.append(Row(school.number, values, part))
        return self._remark(f"with the {part} of {school.name}")

    def with_duplicate(self, school):
        """The first of the two rows lacks the pupils."""
        row = self.row_of(school.number)
        again = {"name": school.spellings[1], "position": displaced(school.position, 25)}
        self.rows.append(Row(school.number, row.values | again))
        del row.values["pupils"]
        return self._remark(f"{school.name} is there twice")

    def with_slipped_codes(self):
        codes = [row.values["register_id"] for row in self.rows]
        for row, code in zip(self.rows, [*codes[1:], codes[0]], strict=True):
            row.values["register_id"] = code
        return self._remark("the code column has slipped by a row")

    def in_wrong_datum(self):
        for row in self.rows:
            lon, lat = cgcs2000_to_gcj02(*([degrees] for degrees in row.values["position"]))
            row.values["position"] = round(float(lon[0]), 6), round(float(lat[0]), 6)
        return self._remark("in GCJ-02, though declared as CGCS2000")

    def _remark(self, remark):
        self.remarks.append(remark)
        return self


def observe(world, observer, earlier=None):
    """A faultless file of the world as it is, or of the `earlier` schools for an observer who lags."""
    rows = []
    for school in (earlier or world.schools).values():
        if not school.is_open:
            continue
        values = {name: getattr(school, name) for name in FIELDS_OF[observer]}
        if observer == ID_MAP and school.absorbed:
            values["name"] = world.add_alias(f"{school.name}(原{school.absorbed})", school)
        if observer == ROW_MAP:
            values |= {
                "name": school.spellings[school.number % 2],
                "position": displaced(school.position, 12),
            }
        if observer == BASELINE:
            values["name"] = school.spellings[school.number % 4]
        rows.append(Row(school.number, values))
    if observer == ROW_MAP:
        world.dice.shuffle(rows)
    return Delivery(observer, rows, ["out of date"] if earlier else [])


def wrong_value(world, school, name):
    if name == "position":
        return displaced(school.position, east_m=world.dice.choice([-700, -400, 400, 700]))
    return world.issue(name, school.number)


def with_any_slip(world, delivery):
    dice, is_map = world.dice, delivery.observer in MAPS
    school = dice.choice([s for s in world.open_schools if delivery.row_of(s.number)])
    name = dice.choice(["tel", "position"] if is_map else ["pupils", "teachers"])
    slips = [
        lambda: delivery.stating(school, name, wrong_value(world, school, name)),
        lambda: delivery.stating(school, "name", dice.choice(school.spellings[1:])),
        lambda: delivery.with_bad_cell(school),
        lambda: delivery.without(school),
        lambda: delivery.only(school.county_code),
    ]
    if is_map:
        slips += [lambda: delivery.with_part(world, school, dice.choice(["gate", "canteen"]))]
        slips += [delivery.in_wrong_datum]
    return dice.choice(slips)()
