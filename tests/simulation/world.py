"""The truth: invented middle schools, and what happens to them.

No telephone, address, code or head count is ever used twice, so any row can be traced to its school.
"""

import math
from collections import Counter
from dataclasses import dataclass, replace

MOVE_M = 150
"""The layer's `move_m`: positions closer than this are the same place."""
COUNTIES = {
    "140121": ("清徐县", 112.30, 37.56),
    "140122": ("阳曲县", 112.62, 38.04),
    "140123": ("娄烦县", 111.75, 38.03),
}
# No two share a character, so only a slip or an event makes two names alike.
_CORES = (
    "青溪 白杨 红崖 石桥 柳湾 杏园 枣林 槐树 松岭 梅岗 桃坪 榆沟 "
    "金沙 翠峰 丹霞 玉泉 云台 凤鸣 龙潭 鹤洲 荷塘 竹坞 枫岚 雁门"
)
_TRACEABLE = ("tel", "address", "pupils", "teachers", "register_id", "name")


def metres(one, other):
    east = (one[0] - other[0]) * 111_320 * math.cos(math.radians(one[1]))
    return math.hypot(east, (one[1] - other[1]) * 111_000)


def displaced(position, east_m=0, north_m=0):
    lon, lat = position
    return round(lon + east_m / 111_320 / math.cos(math.radians(lat)), 6), round(lat + north_m / 111_000, 6)


@dataclass(frozen=True)
class School:
    number: int
    core: str
    county_code: str
    position: tuple[float, float]
    address: str
    tel: str
    register_id: str
    pupils: int
    teachers: int
    is_open: bool = True
    merged_into: int | None = None
    absorbed: str | None = None
    """The name of a school that was merged into this one."""

    @property
    def spellings(self):
        """The official name first, then aliases of it."""
        county, bare = COUNTIES[self.county_code][0], f"{self.core}中学"
        return [county + bare, bare, f"{county}{bare}校", f"山西省{county}{bare}"]

    @property
    def name(self):
        return self.spellings[0]


class World:
    """Each event returns a line for the history's log."""

    def __init__(self, dice):
        self.dice, self.schools = dice, {}
        self._owners, self._cores_by_name, self._issued, self._eventful = {}, {}, Counter(), set()
        self._cores = dice.sample(_CORES.split(), len(_CORES.split()))
        size = dice.randint(8, 14)
        self.counties = list(COUNTIES)[: 3 if size >= 12 else 2]
        self._plots = {county: dice.sample(range(20), 20) for county in self.counties}
        for number in range(size):
            self.found(self.counties[number % len(self.counties)])
        self._eventful.clear()

    @property
    def open_schools(self):
        return [school for school in self.schools.values() if school.is_open]

    @property
    def _calm(self):
        return [school for school in self.open_schools if school.number not in self._eventful]

    def pick(self, county=None):
        """An open school that has had no event yet. After two at once, no file might show it to be itself."""
        school = self.dice.choice([s for s in self._calm if county in (None, s.county_code)] or self._calm)
        self._eventful.add(school.number)
        return school

    def issue(self, field, number):
        """A value that nobody has had before, and that can only be this school's."""
        self._issued[field] += 1
        serial = self._issued[field]
        value = {
            "tel": f"0351-57{serial * 137:05}",
            "address": f"{_CORES.split()[number]}路{serial}号",
            "register_id": f"31140{serial * 11:05}",
            "pupils": 900 + 3 * serial,
            "teachers": 60 + serial,
        }[field]
        self._owners[field, value] = number
        return value

    def add_alias(self, name, school):
        self._owners["name", name], self._cores_by_name[name] = school.number, school.core
        return name

    def trace(self, values):
        """The number of the school that a row or record describes, or None."""
        keys = [(field, values.get(field)) for field in _TRACEABLE]
        return next((self._owners[key] for key in keys if key in self._owners), None)

    def heir(self, number):
        """The school that carries this one on: itself, unless it was merged into another."""
        merged_into = self.schools[number].merged_into
        return number if merged_into is None else merged_into

    def same(self, field, one, other):
        """Whether two values say the same, as two spellings of a name or two pins on one campus do."""
        if one is None or other is None:
            return one is other
        if field == "name":
            return self._cores_by_name.get(one, one) == self._cores_by_name.get(other, other)
        return metres(one, other) <= MOVE_M if field == "position" else one == other

    def is_true(self, number, field, value):
        return self.same(field, getattr(self.schools[number], field), value)

    def found(self, county=None, position=None):
        county, number = county or self.dice.choice(self.counties), len(self.schools)
        values = {field: self.issue(field, number) for field in _TRACEABLE if field != "name"}
        self._put(School(number, self._cores.pop(), county, position or self._plot(county), **values))
        self._eventful.add(number)
        return f"{self.schools[number].name} opens"

    @property
    def newest(self):
        return self.schools[len(self.schools) - 1]

    def close(self, school=None):
        school = school or self.pick()
        self._put(school, is_open=False)
        return f"{school.name} closes"

    def reopen(self, school):
        self._put(school, is_open=True)
        return f"{school.name} opens again"

    def change_tenant(self, school=None):
        school = school or self.pick()
        return f"{self.close(school)}, and on its premises {self.found(school.county_code, school.position)}"

    def move(self, school=None):
        school = school or self.pick()
        nearby = displaced(school.position, north_m=self.dice.choice([-450, 450]))
        position = self.dice.choice([nearby, self._plot(school.county_code)])
        self._put(school, position=position, address=self.issue("address", school.number))
        return f"{school.name} moves {metres(school.position, position):.0f} m"

    def rename(self, school=None):
        school = school or self.pick()
        return f"{school.name} is renamed {self._put(school, core=self._cores.pop()).name}"

    def revise(self, school=None, field=None):
        school = school or self.dice.choice(self.open_schools)
        field = field or self.dice.choice(["tel", "pupils", "teachers"])
        value = self.issue(field, school.number)
        self._put(school, **{field: value})
        return f"{school.name} now has {field} {value}"

    def merge(self):
        one, other = self._neighbours()
        self._put(other, is_open=False, merged_into=one.number)
        self._put(one, absorbed=other.name, pupils=self.issue("pupils", one.number))
        return f"{other.name} is merged into {one.name}"

    def swap_names(self):
        one, other = self._neighbours()
        self._put(one, core=other.core)
        self._put(other, core=one.core)
        return f"{one.name} and {other.name} swap names"

    def swap_premises(self):
        one, other = self._neighbours()
        for school, position in ((one, other.position), (other, one.position)):
            self._put(school, position=position, address=self.issue("address", school.number))
        return f"{one.name} and {other.name} swap premises"

    def any_event(self):
        # Among four schools, two share a county, as a merger or a swap needs.
        if len(self._calm) < 4:
            return self.revise()
        common = [self.found, self.close, self.move, self.rename, self.revise]
        return self.dice.choice([*common * 3, self.merge, self.change_tenant, self.swap_premises])()

    def _neighbours(self):
        county = Counter(school.county_code for school in self._calm).most_common(1)[0][0]
        return self.pick(county), self.pick(county)

    def _plot(self, county):
        """Unused ground, over 2 km from any other."""
        row, column = divmod(self._plots[county].pop(), 5)
        _, lon, lat = COUNTIES[county]
        return round(lon + column * 0.025, 6), round(lat + row * 0.02, 6)

    def _put(self, school, **changes):
        school = self.schools[school.number] = replace(self.schools.get(school.number, school), **changes)
        for name in school.spellings:
            self.add_alias(name, school)
        return school
