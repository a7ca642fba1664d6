"""What an operator says about an uploaded delivery, and what there is to choose from."""

import datetime as dt
from typing import Literal

import pydantic

from seisync import clock
from seisync.complaints import complaint_of
from seisync.errors import InputError
from seisync.geo.region_settings import DivisionCode
from seisync.language import Message
from seisync.layers import Layer, Mode
from seisync.model import Model
from seisync.pipeline.request import check_county, check_data_date
from seisync.quality.suite_files import require_known_checks
from seisync.reading import ReadOptions
from seisync.reading.cells.captions import parse_header, parse_unit
from seisync.reading.earthquakes.headers import CatalogueHeaders
from seisync.workspace import Workspace

_UNITS = (
    "平方米", "万平方米", "亩", "万亩", "公顷", "平方千米", "立方米", "万立方米", "亿立方米", "米", "千米",
    "人", "千人", "万人", "户", "万户", "元", "千元", "万元", "亿元", "吨", "万吨",
)  # fmt: skip
_OF_A_POSITION = ("lon", "lat", "position", "x", "y")
_OF_A_PLACE = ("address", "county_code", "district", "category", "id", "register_id")
_OF_AN_AREA = ("division", "district", "city", "province", "year")


class Choices(Model):
    """The arguments of `seisync update` or `seisync import`."""

    # FastAPI warns of a request's body whose model is built late.
    model_config = pydantic.ConfigDict(defer_build=False)

    layer: str
    kind: Literal["baseline", "register", "poi"]
    """A baseline is imported. The others update the layer with that authority."""
    datum: str = pydantic.Field(min_length=1)
    """As for `--crs`; or `declared` if the file states its own, or `none` if it has no coordinates."""
    mode: Mode | None = None
    date: dt.date | None = None
    data_date: dt.date | None = None
    coverage: tuple[DivisionCode, ...] = ()
    new_ids: bool = False
    sheet: str | None = None
    encoding: str | None = None
    year: int | None = None
    timezone: str | None = None
    helmert: tuple[float, ...] | None = None
    types: tuple[str, ...] | None = None
    columns: dict[str, str] = {}
    units: dict[str, str] = {}
    """By field."""
    waivers: dict[str, str] = {}

    def read_options(self) -> ReadOptions:
        given = self.model_dump(include={"sheet", "encoding", "year", "timezone", "helmert", "types"})
        try:
            return ReadOptions(
                crs=None if self.datum in ("declared", "none") else self.datum,
                columns=self.columns,
                units=tuple(f"{field}={unit}" for field, unit in sorted(self.units.items())),
                **given,
            )
        except pydantic.ValidationError as error:
            fault = error.errors()[0]
            flag = f"--{str(fault['loc'][0]).replace('units', 'unit')}"
            raise InputError(Message("{where}: {cause}", where=flag, cause=complaint_of(fault))) from None

    def without_waivers(self) -> "Choices":
        return self.model_copy(update={"waivers": {}})

    def check(self, workspace: Workspace) -> None:
        """Refuse what is wrong whatever the file holds."""
        layer = workspace.layer(self.layer)
        self.read_options()
        check_data_date(self.data_date, self.date or clock.business_date())
        if self.waivers:
            require_known_checks(self.waivers, workspace.gates(layer).check_names())
        for code in self.coverage:
            check_county(workspace, code)


def mappable_fields(layer: Layer) -> list[str]:
    """The fields for which a column can be chosen, the most telling first."""
    if layer.kind.reader == "earthquakes":
        return list(CatalogueHeaders(layer, {}).patterns)
    own = [name for name, field in layer.fields.items() if not field.derived]
    if layer.kind.has_totals:
        return list(dict.fromkeys(["name", *_OF_AN_AREA, *(name for name in own if name != "level")]))
    return list(
        dict.fromkeys(["name", *(_OF_A_POSITION if layer.position_columns else ()), *_OF_A_PLACE, *own])
    )


def units_of(layer: Layer, name: str) -> list[str]:
    """The units that a field's column may be said to be in. Empty for a field that has no unit."""
    field = layer.fields.get(name)
    ours = parse_header(field.label_zh).unit if field and field.type in ("integer", "real") else None
    return [text for text in _UNITS if ours and (unit := parse_unit(text)) and unit.base == ours.base]
