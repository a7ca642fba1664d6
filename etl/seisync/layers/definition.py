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
    rule: Literal["code", "least", "greatest", "azimuth", "fault-kind", "slip-sense"]


class Field(Model):
    label_zh: str
    type: Literal["text", "integer", "real", "date"] = "text"
    required: bool = False
    minimum: float | None = None
    maximum: float | None = None
    plausible: tuple[float, float] | None = None
    """In statistics: the least and the most that a county can have. One figure beyond them blocks."""
    headers: tuple[str, ...] = ()
    """Column headers that mean this field, besides its name and label."""
    authority: tuple[Authority, ...] = ("operator", "register", "baseline", "poi")
    """Who may overwrite whom, strongest first."""
    sums: bool = False
    """In statistics: whether a division's figure is the sum of its parts', and so can go onto a grid."""
    part_of: Identifier | None = None
    """In statistics: the field that this and its fellows add up to within a row."""
    optional_part: bool = False
    """In statistics: a part that only some classifications have. A table is complete without it."""
    weighted_by: Identifier | None = None
    """In statistics: the summed field that a rate is averaged over, as a unit cost is over floor area."""
    measures: Identifier | None = None
    """For a column of units: the number that it is the unit of. A refusal never parts the two."""
    codes: dict[str, tuple[str, ...]] = pydantic.Field(default_factory=dict)
    """A closed list: each valid value with its other spellings. Anything else is a fault of its cell."""
    derived: Derivation | None = None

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
    label_zh: str
    words: Words = ()
    """Each may stand anywhere in the part of the name that is tried."""
    categories: Words = ()
    """Whole levels of a category, as 专科医院 is of 医疗保健服务;专科医院, or the first digits of a code."""

    @property
    def takes_the_rest(self) -> bool:
        return not self.words and not self.categories


class AgencyTable(Model):
    """The layer as the agency's own system has it: written by `export --mapped`, and known to the reader."""

    table: Annotated[str, StringConstraints(pattern=r"^[^\W\d_]\w{0,62}$")] | None = None
    columns: dict[str, Annotated[str, StringConstraints(pattern=r"^[^\W\d_]\w{0,62}$")]] = {}
    """Our column -> theirs, in their order. With any given, the others are left out."""
    codes: dict[Identifier, dict[str, str | int]] = {}
    units: dict[Identifier, str] = {}


class Approval(Model):
    """How each kind of change is approved."""

    add: Policy = "auto"
    fill: Policy = "auto"
    update: Policy = "auto"
    rename: Policy = "auto"
    move: Policy = "sample"
    retire: Policy = "review"
    merge: Policy = "review"
    sample_share: Share = 0.1
    sample_minimum: PositiveInt = 5


class GateLimits(Model):
    """The thresholds that the quality suites take as parameters."""

    max_quarantine_share: Share = 0.1
    min_volume_ratio: Share = 0.7
    min_unit_volume_ratio: Share = 0.5
    max_missing_share: Share = 0.4
    max_moved_share: Share = 0.25
    max_displaced_share: Share = 0.6
    max_zone_shifted_share: Share = 0.05
    max_renamed_share: Share = 0.25
    max_overwritten_share: Share = 0.3
    """Of one field's values. A number counts only if it changes by more than `max_revision_ratio`."""
    max_mixed_up_share: Share = 0.01
    """Of one field's values: those that records take from each other, or that collapse to one."""
    max_revision_ratio: Ratio = 2
    """How many times a number may grow or shrink in the ordinary way. In statistics, more is a jump."""
    max_jump_ratio: Ratio = 5
    """Outside statistics: a number that grows or shrinks by more, or falls to zero, has jumped."""
    max_jump_share: Share = 0.01
    """Outside statistics: the records whose jumps only give a warning."""
    max_repeated_share: Share = 0.75
    """In statistics: the divisions whose new figures are those of another year."""
    max_new_reviews: pydantic.NonNegativeInt = 500
    """The doubts that any delivery may raise, or twice as many for an empty layer."""
    max_review_share: Share = 0.5
    """Further doubts for each record that is added, or that the source has listed before."""
    max_offset_m: PositiveFloat = 100
    min_offset_pairs: PositiveInt = 5
    max_total_gap_share: Share = 0
    """In statistics: how far a total may differ from the sum of its parts, beyond their rounding."""
    tolerated_rows: pydantic.NonNegativeInt = 3
    """So few rows never fail a share: one school in a layer of three is no alarm."""


class EventRules(Model):
    """When two catalogues' origins are one earthquake, and whose the record shows."""

    prefer: tuple[str, ...] = ("cenc", "usgs")
    """Sources or catalogues, best first. The others follow by name."""
    within_s: PositiveFloat = 20
    within_km: PositiveFloat = 100
    within_magnitude: PositiveFloat = 1
    revision_s: PositiveFloat = 3
    """How far a catalogue without ids may shift an origin time and still mean the same event."""


class Layer(Model):
    name: Identifier
    label: str
    label_zh: str
    id_prefix: Annotated[str, StringConstraints(pattern=r"^[A-Z]{2,6}$")]
    geometry: Literal["point", "line", "polygon", "none"] = "point"
    identity: Identity = "name"
    """What makes two rows one record: name and place, overlapping shapes, equal `key`, or time and place."""
    key: tuple[Identifier, ...] = ()
    covers: tuple[Identifier, ...] = ()
    """Fields, such as the year, for whose delivered values alone a delivery speaks."""
    statistical: bool = False
    """Whether the rows are figures by division and year, read with their units and held to their totals."""
    regional: bool = True
    """False for a layer that is kept beyond the region's border too, such as earthquakes."""
    source_authority: Literal["poi", "register"] | None = None
    """What a source counts as unless it says: `register` for a class that comes from departments' tables."""
    mode: Mode = "change-detection"
    fields: dict[Identifier, Field]
    types: dict[str, tuple[str, ...]] = pydantic.Field(default_factory=dict)
    """Type codes by scheme (`amap`, `tiles`, `osm`), used where a source lists none of its own."""
    osm_excluded: tuple[Annotated[str, pydantic.AfterValidator(checked_rule)], ...] = ()
    """Rules such as `station=subway`, for OpenStreetMap elements that only share one of its tags."""
    move_m: PositiveFloat = 100
    long_move_m: PositiveFloat = 1000
    position_authority: tuple[Authority, ...] = ("operator", "poi", "register", "baseline")
    register_source: str | None = None
    """The source whose newest snapshot lists the institutions that this layer's sites belong to."""
    matching: MatchProfile = MatchProfile()
    kinds: dict[Identifier, PlaceKind] = pydantic.Field(default_factory=dict)
    """The kinds of place within the class, in the order in which they are tried."""
    add_kinds: tuple[str, ...] | None = None
    """The kinds that a map may add. Without the setting, all."""
    events: EventRules = EventRules()
    approval: Approval = Approval()
    gates: GateLimits = GateLimits()
    export: AgencyTable = AgencyTable()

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
