"""What a layer is: its fields, geometry, type codes, thresholds and rules of approval."""

from typing import Annotated, Literal, Self

import pydantic
from pydantic import PositiveFloat, PositiveInt, StringConstraints

from seisync.language import Message, either, labelled, listing
from seisync.layers.kinds import Identity, LayerKind, kind_of
from seisync.layers.osm_rules import checked_rule
from seisync.layers.profile import MatchProfile, Words
from seisync.layers.units import factors_into, unit_of
from seisync.model import Model

Mode = Literal["full-load", "change-detection", "gap-fill"]
Policy = Literal["auto", "sample", "review"]
Authority = Literal["operator", "register", "baseline", "poi"]
Identifier = Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9_]{0,47}$")]
Share = Annotated[float, pydantic.Field(ge=0, le=1)]
Ratio = Annotated[float, pydantic.Field(ge=1)]

# Columns that seisync itself keeps on every record.
SYSTEM_COLUMNS = ("id", "imported_id", "origin", "confirmed_by", "lon", "lat")
RESERVED_COLUMNS = (
    *SYSTEM_COLUMNS, "fid", "geom", "geometry", "position", "position_exactness", "authority", "merged_into"
)  # fmt: skip


class Derivation(Model):
    """How a value is taken from another field's free text. Text that is ambiguous gives none."""

    text: Identifier
    """The field that holds the free text."""
    rule: Literal["code", "least", "greatest", "azimuth", "fault-kind", "slip-sense"]
    """What to take: one of the field's `codes`, an end of a range such as 60-80, a direction in degrees, a
    kind of fault or a sense of slip."""


class Field(Model):
    label_zh: str
    """The Chinese label. A unit in brackets at its end is the field's unit."""
    type: Literal["text", "integer", "real", "date"] = "text"
    """The type of the values. A cell that cannot be read as this type is left empty."""
    required: bool = False
    """Whether a row without a usable value is quarantined."""
    minimum: float | None = None
    """The least valid value."""
    maximum: float | None = None
    """The greatest valid value."""
    plausible: tuple[float, float] | None = None
    """In statistics: the least and the most that a county can have. One figure beyond them blocks."""
    headers: tuple[str, ...] = ()
    """Column headers that mean this field, besides its name and label."""
    authority: tuple[Authority, ...] = ("operator", "register", "baseline", "poi")
    """The kinds of source, strongest first, for deciding who may overwrite whose value."""
    sums: bool = False
    """In statistics: whether a division's figure is the sum of its parts', and so can go onto a grid."""
    part_of: Identifier | None = None
    """In statistics: the field that this and its fellows add up to within a row."""
    optional_part: bool = False
    """In statistics: a part that only some classifications have. A table is complete without it."""
    weighted_by: Identifier | None = None
    """In statistics: the summed field that a rate is averaged over, as a unit cost is over floor area."""
    measures: Identifier | None = None
    """For a column of units: the field that it is the unit of. If one of the two is refused, a change to the
    other goes to review."""
    codes: dict[str, tuple[str, ...]] = pydantic.Field(default_factory=dict)
    """A closed list: each valid value with its other spellings. Anything else is a fault of its cell."""
    derived: Derivation | None = None
    """Takes the field's value from another field's free text. Ambiguous text gives no value."""

    @pydantic.model_validator(mode="after")
    def _codes_are_clear(self) -> Self:
        if self.codes and self.type != "text":
            raise ValueError(Message('only a field of type "text" can have codes'))
        spellings = [spelling for code, others in self.codes.items() for spelling in {code, *others}]
        if shared := sorted({spelling for spelling in spellings if spellings.count(spelling) > 1}):
            raise ValueError(
                Message("{spellings} stands for two codes; keep it under one", spellings=listing(shared))
            )
        if self.derived and (self.derived.rule in ("least", "greatest", "azimuth")) != (self.type == "real"):
            raise ValueError(
                Message('least, greatest and azimuth go with type = "real", the other rules with "text"')
            )
        return self

    @property
    def dtype(self) -> str:
        """The pandas type of the column. A date is ISO 8601 text."""
        return {"text": "str", "date": "str", "integer": "Int64", "real": "float64"}[self.type]

    @property
    def unit(self) -> str | None:
        return unit_of(self.label_zh)


class PlaceKind(Model):
    """One kind of place within a class, written as a table `[kinds.NAME]` of the layer's definition.

        [kinds.health_post]
        label = "Health posts"
        label_zh = "社区卫生服务站"
        words = ["卫生服务站", "卫生站"]

    A place has one kind. These are tried in turn, and within each step the first kind that fits wins, so
    write the narrow kinds (口腔) before the broad ones (医院):

    1. `words` in the last unit of the name, which starts after the last but one of the layer's
       `matching.type_words`. So 云岭口腔医院青禾社区卫生服务站 is judged as 青禾社区卫生服务站.
    2. `words` in the whole name. Both steps leave out what is in brackets, which is mostly a street.
    3. `categories`.
    4. The kind that has neither words nor categories, or without one the kind `other`.

    A kind never decides whether a place is of the class: `matching` does.
    """

    label: str
    """The kind's name in English."""
    label_zh: str
    """The kind's name in Chinese."""
    words: Words = ()
    """Words that give a place this kind when its name contains one."""
    categories: Words = ()
    """Map categories that give a place this kind: a whole level, as 专科医院 is of 医疗保健服务;专科医院,
    or the first digits of a code."""

    @property
    def takes_the_rest(self) -> bool:
        return not self.words and not self.categories


class AgencyTable(Model):
    """The layer as the agency's own system has it: written by `export --mapped`, and known to the reader."""

    table: Annotated[str, StringConstraints(pattern=r"^[^\W\d_]\w{0,62}$")] | None = None
    """The table's name in your system."""
    columns: dict[str, Annotated[str, StringConstraints(pattern=r"^[^\W\d_]\w{0,62}$")]] = {}
    """Your name for each of seisync's columns, in your order. If you give any, the others are left out."""
    codes: dict[Identifier, dict[str, str | int]] = {}
    """For each field, your code for each value, as in `codes.ground = { "公园" = 2 }`."""
    units: dict[Identifier, str] = {}
    """For each field, the unit that your table uses, as in `units.capacity_people = "万人"`."""


class Approval(Model):
    """How each kind of change is approved."""

    add: Policy = "auto"
    """A new record, or a retired one that is listed again."""
    fill: Policy = "auto"
    """A position or a value where the record had none."""
    update: Policy = "auto"
    """A new value in place of an old one."""
    rename: Policy = "auto"
    """A new name."""
    move: Policy = "sample"
    """A position or shape that is more than `move_m` from the old one."""
    retire: Policy = "review"
    """A record that is missing from a delivery, or marked as closed there."""
    merge: Policy = "review"
    """Several records that turn out to be one place."""
    sample_share: Share = 0.1
    """The share of the changes that a person reviews under `sample`."""
    sample_minimum: PositiveInt = 5
    """The fewest changes that a person reviews under `sample`."""


class GateLimits(Model):
    """The thresholds that the quality suites take as parameters."""

    max_quarantine_share: Share = 0.1
    """The largest share of a delivery's rows that may be unusable."""
    min_volume_ratio: Share = 0.7
    """The fewest rows that a delivery may have, as a share of the source's last one that passed."""
    min_unit_volume_ratio: Share = 0.5
    """The same for each county or tile that had ten rows or more."""
    max_missing_share: Share = 0.4
    """The largest share of the covered records that may be newly missing from a delivery."""
    max_moved_share: Share = 0.25
    """The largest share of places that a source may have moved since its last delivery."""
    max_displaced_share: Share = 0.6
    """The largest share of records that may lie beyond `move_m` from a new source's positions."""
    max_zone_shifted_share: Share = 0.05
    """The largest share of new earthquakes that may look like known ones, eight hours out."""
    max_renamed_share: Share = 0.25
    """The largest share of matched records that a delivery may rename."""
    max_overwritten_share: Share = 0.3
    """The largest share of one field's values that a delivery may overwrite. A number counts only if it
    changes by more than `max_revision_ratio`."""
    max_mixed_up_share: Share = 0.01
    """The largest share of one field's values that may be swapped between records, or all become one
    value."""
    max_revision_ratio: Ratio = 2
    """How many times a number may grow or shrink in the ordinary way. In statistics, more is a jump."""
    max_jump_ratio: Ratio = 5
    """Outside statistics: a number that grows or shrinks by more, or falls to zero, has jumped."""
    max_jump_share: Share = 0.01
    """Outside statistics: the largest share of records that may jump with only a warning."""
    max_repeated_share: Share = 0.75
    """In statistics: the largest share of divisions whose new figures may equal another year's."""
    max_new_reviews: pydantic.NonNegativeInt = 500
    """How many reviews any delivery may raise. An empty layer allows twice as many."""
    max_review_share: Share = 0.5
    """Further reviews allowed for each record that is added, or that the source has listed before."""
    max_offset_m: PositiveFloat = 100
    """The largest shift that matched places may share. More suggests a wrong coordinate system."""
    min_offset_pairs: PositiveInt = 5
    """The fewest matched places that can show such a shift. With fewer, the run warns."""
    max_total_gap_share: Share = 0
    """In statistics: how far a total may differ from the sum of its parts, beyond their rounding."""
    tolerated_rows: pydantic.NonNegativeInt = 3
    """This many rows never break a limit on a share, so one school in a layer of three is no alarm."""


class EventRules(Model):
    """When two catalogues' origins are one earthquake, and whose the record shows."""

    prefer: tuple[str, ...] = ("cenc", "usgs")
    """Sources or catalogues, best first. The others follow by name."""
    within_s: PositiveFloat = 20
    """The largest difference between the origin times of one event."""
    within_km: PositiveFloat = 100
    """The largest distance between the epicentres of one event."""
    within_magnitude: PositiveFloat = 1
    """The largest difference between the magnitudes of one event."""
    revision_s: PositiveFloat = 3
    """How far a catalogue without ids may shift an origin time and still mean the same event."""


class Layer(Model):
    name: Identifier
    """The name that commands and settings use."""
    label: str
    """The layer's name in English."""
    label_zh: str
    """The layer's name in Chinese."""
    id_prefix: Annotated[str, StringConstraints(pattern=r"^[A-Z]{2,6}$")]
    """Two to six capital letters that start each record's id, as HOS does in HOS-000012."""
    geometry: Literal["point", "line", "polygon", "none"] = "point"
    """The kind of shape that a record has."""
    identity: Identity = "name"
    """What makes two rows one record: name and place, overlapping shapes, equal `key`, or time and place.
    If you leave it out, it is `key` for a layer with a key, and `shape` for other lines and polygons."""
    key: tuple[Identifier, ...] = ()
    """The fields that identify a row. Without them, points are matched by name and place, and shapes by
    shape."""
    covers: tuple[Identifier, ...] = ()
    """Fields that limit what a delivery covers. With `year`, a table for 2023 retires no row of 2022."""
    statistical: bool = False
    """Whether the rows are figures by division and year, whose units are read and totals checked."""
    regional: bool = True
    """False for a layer that is kept beyond the region's border too, such as earthquakes."""
    source_authority: Literal["poi", "register"] | None = None
    """What a source counts as unless it says: `register` for a class that comes from departments' tables."""
    mode: Mode = "change-detection"
    """How the layer is updated, unless a source or a command says otherwise."""
    fields: dict[Identifier, Field]
    """One field of the layer."""
    types: dict[str, tuple[str, ...]] = pydantic.Field(default_factory=dict)
    """Type codes by scheme (`amap`, `tiles`, `osm`), used where a source lists none of its own."""
    osm_excluded: tuple[Annotated[str, pydantic.AfterValidator(checked_rule)], ...] = ()
    """Rules such as `station=subway`, for OpenStreetMap elements that only share one of its tags."""
    move_m: PositiveFloat = 100
    """A position that differs by less than this has not changed."""
    long_move_m: PositiveFloat = 1000
    """A move longer than this is always reviewed by itself, and never as part of a sample."""
    position_authority: tuple[Authority, ...] = ("operator", "poi", "register", "baseline")
    """The kinds of source, strongest first, for deciding whose position a record keeps."""
    register_source: str | None = None
    """The source whose newest snapshot lists the institutions that this layer's sites belong to."""
    matching: MatchProfile = MatchProfile()
    """How the layer's places are recognised among a map's POIs, and matched with records."""
    kinds: dict[Identifier, PlaceKind] = pydantic.Field(default_factory=dict)
    """One kind of place within the class, such as health posts among hospitals. The first kind that fits a
    place wins, so write narrow kinds first."""
    add_kinds: tuple[str, ...] | None = None
    """The kinds that a map may add. Without the setting, all."""
    events: EventRules = EventRules()
    """For a layer of earthquakes: when two catalogues' entries count as one event."""
    approval: Approval = Approval()
    """This layer's own approval settings, which override the workspace's."""
    gates: GateLimits = GateLimits()
    """This layer's own limits, which override the workspace's."""
    export: AgencyTable = AgencyTable()
    """The layer's table as your own system has it. `export --mapped` writes it, and `import` reads it."""

    @pydantic.field_validator("name")
    @classmethod
    def _name_is_free(cls, name: str) -> str:
        if name.startswith(("seisync_", "gpkg_", "rtree_", "sqlite_")):
            raise ValueError(Message("that prefix belongs to the database's own tables; choose another name"))
        return name

    @pydantic.model_validator(mode="after")
    def _fields_are_free(self) -> Self:
        if taken := sorted(set(self.fields) & set(RESERVED_COLUMNS)):
            raise ValueError(
                Message("seisync keeps the column {columns} itself; rename the field", columns=listing(taken))
            )
        if unknown := sorted({*self.key, *self.covers} - set(self.fields)):
            raise ValueError(
                Message(
                    "key or covers names {fields}, which is no field of this layer",
                    fields=listing(unknown),
                )
            )
        if (self.identity == "key") != bool(self.key):
            raise ValueError(Message('identity = "key" and a list of fields as key go together'))
        if self.identity == "shape" and not self.has_shapes:
            raise ValueError(Message('identity = "shape" needs geometry = "line" or "polygon"'))
        return self

    @pydantic.model_validator(mode="after")
    def _references_hold(self) -> Self:
        for name, field in self.fields.items():
            text = field.derived and self.fields.get(field.derived.text)
            if field.derived and (not text or text.type != "text" or text.derived):
                raise ValueError(
                    Message(
                        "{field} is derived from {text}, which is no plain text field",
                        field=name,
                        text=field.derived.text,
                    )
                )
        theirs = [column.casefold() for column in self.export.columns.values()]
        if taken := sorted({name for name in theirs if theirs.count(name) > 1 or name in ("fid", "geom")}):
            raise ValueError(
                Message(
                    "export.columns: {columns} is used twice, or by the file format itself",
                    columns=listing(taken),
                )
            )
        if unknown := sorted({*self.export.codes, *self.export.units} - set(self.fields)):
            raise ValueError(
                Message("export names {fields}, which is no field of this layer", fields=listing(unknown))
            )
        for name, codes in self.export.codes.items():
            field = self.fields[name]
            if field.type != "text" or (field.codes and not set(codes) <= set(field.codes)):
                raise ValueError(
                    Message(
                        "export.codes.{field}: the field's own values go on the left ({codes})"
                        if field.codes
                        else "export.codes.{field}: the field's own values go on the left (text)",
                        field=name,
                        codes=listing(field.codes),
                    )
                )
        for name, unit in self.export.units.items():
            if unit not in factors_into(own := self.fields[name].unit):
                plain = factors_into(own, multiples=False)
                raise ValueError(
                    Message(
                        "export.units.{field}: its units are {units}, alone or after a multiple such as 万"
                        if plain
                        else "export.units.{field}: its units are not known",
                        field=name,
                        units=listing(plain),
                    )
                )
        return self

    @pydantic.model_validator(mode="after")
    def _statistics_are_whole(self) -> Self:
        if self.statistical and (self.key != ("division", "year") or self.geometry != "none"):
            raise ValueError(Message("statistics have no geometry, and division and year as their key"))
        for name, field in self.fields.items():
            for other in filter(None, (field.weighted_by, field.part_of)):
                if other not in self.fields or not self.fields[other].sums:
                    raise ValueError(
                        Message(
                            "{field} refers to {other}, which is no field that sums", field=name, other=other
                        )
                    )
        if self.statistical and not any(field.sums or field.type == "real" for field in self.fields.values()):
            raise ValueError(
                Message(
                    "statistics need a figure, such as {example}",
                    example='{ label_zh = "人数（人）", type = "real" }',
                )
            )
        return self

    @pydantic.model_validator(mode="after")
    def _kinds_are_clear(self) -> Self:
        if len(rest := [name for name, kind in self.kinds.items() if kind.takes_the_rest]) > 1:
            raise ValueError(
                Message(
                    "kinds: {kinds} have neither words nor categories, and only one kind can take the rest",
                    kinds=listing(rest),
                )
            )
        if self.add_kinds is not None and not self.kinds:
            raise ValueError(Message("add_kinds needs kinds to choose from, and the layer has none"))
        if unknown := [name for name in self.add_kinds or () if name not in self.place_kinds]:
            raise ValueError(
                Message(
                    "add_kinds names {unknown}, which is no kind of this layer. Its kinds are: {kinds}",
                    unknown=listing(unknown),
                    kinds=listing(labelled(name, kind.label_zh) for name, kind in self.place_kinds.items()),
                )
            )
        return self

    @property
    def remaining_kind(self) -> str:
        """The kind of a place that no word or category fits."""
        return next((name for name, kind in self.kinds.items() if kind.takes_the_rest), "other")

    @property
    def place_kinds(self) -> dict[str, PlaceKind]:
        """Every kind that a record can have. Empty for a layer without kinds."""
        if not self.kinds or self.remaining_kind in self.kinds:
            return self.kinds
        return self.kinds | {self.remaining_kind: PlaceKind(label="Others", label_zh="其他")}

    def kind_label(self, name: str) -> str:
        """For a message: the label of a kind of place, or its name if the definition has since lost it."""
        kind = self.place_kinds.get(name)
        return either(kind.label, kind.label_zh) if kind else name

    @property
    def shown_name(self) -> str:
        """For a message: the name, which in Chinese follows the label."""
        return labelled(self.name, self.label_zh)

    @property
    def shown_label(self) -> str:
        """For a message: the label in either language."""
        return either(self.label, self.label_zh)

    def field_label(self, name: str) -> str:
        """For a message: a field's name, which in Chinese is its label."""
        return either(name, self.fields[name].label_zh) if name in self.fields else name

    @property
    def kind(self) -> LayerKind:
        return kind_of(self.identity, self.statistical)

    @property
    def has_shapes(self) -> bool:
        return self.geometry in ("line", "polygon")

    @property
    def position_columns(self) -> tuple[str, ...]:
        """A line or polygon is hex WKB in `geometry`, with `lon` and `lat` a point on it."""
        return () if self.geometry == "none" else ("lon", "lat", *(["geometry"] if self.has_shapes else []))

    @property
    def has_exactness(self) -> bool:
        """Whether its records are places at a point. A shape or an epicentre never comes from an address."""
        return self.geometry == "point" and (self.kind.known_by_name or "address" in self.fields)

    def ranking(self, field: str) -> tuple[Authority, ...]:
        """The order of authority for a field, or for `position`."""
        return self.position_authority if field == "position" else self.fields[field].authority
