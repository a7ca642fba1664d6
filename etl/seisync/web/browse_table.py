"""The table of the layers page: its columns, their order, and the text of its cells."""

from typing import Any

import pandas as pd

from seisync.geo.exactness import COLUMN as EXACTNESS
from seisync.geo.exactness import Exactness
from seisync.language import Message, either, show
from seisync.pipeline.queries.layer_rows import NO_COUNTY, LayerRows
from seisync.records.record import OPERATOR
from seisync.reports.wording import chinese_labels, position_in_words, value_in_chinese
from seisync.web.comparison import field_label
from seisync.web.visits import Visit

_CONFIRMERS = {"register": Message("A register"), OPERATOR: Message("A person")}


class Table:
    def __init__(self, visit: Visit, rows: LayerRows) -> None:
        self._visit, self._rows, self._labels = visit, rows, chinese_labels(rows.layer)
        layer, records = rows.layer, rows.records
        first = ["name", "county_code", *filter(None, [rows.kind_column])]
        if layer.kind.accumulates:
            first = ["time", "magnitude", "name"]
        # The county's name stands in its code's column.
        said = {"district"} if records.get("county_code", pd.Series()).notna().all() else set()
        rest = [name for name in (*layer.fields, *rows.extra_columns, "confirmed_by") if name not in said]
        filled = [
            name for name in dict.fromkeys([*first, *rest]) if name in records and _is_filled(records[name])
        ]
        self.columns = [*filled, *(["position"] if layer.position_columns else []), "id"]
        """A column that is empty throughout the layer is left out."""

    def label(self, column: str) -> str:
        own = {"county_code": Message("County"), self._rows.kind_column: Message("Kind")}.get(column)
        return (
            show(own, self._visit.language)
            if own
            else field_label(column, self._rows.layer, self._visit.language)
        )

    def is_number(self, column: str) -> bool:
        return column in self._rows.records and pd.api.types.is_numeric_dtype(self._rows.records[column])

    def ordered(self, found: pd.DataFrame, sort: str) -> pd.DataFrame:
        """By the column that `sort` names, descending after a minus. Empty cells come last."""
        column, ascending = sort.removeprefix("-"), not sort.startswith("-")
        if column == "id" or column not in self.columns:
            return found if ascending else found.iloc[::-1]
        if column == "position":
            keys = self._rows.placings[found.index].map({"none": 0, "coarse": 1, "exact": 2})
        elif column == "county_code":
            keys = self._rows.counties[found.index].where(lambda codes: codes != NO_COUNTY)
        elif self.is_number(column):
            keys = found[column]
        else:
            # GB 18030 has the common characters in the order of their pinyin, as Excel sorts them.
            texts = found[column].fillna("").tolist()
            keys = pd.Series([text.encode("gb18030") or None for text in texts], found.index, object)
        return found.loc[keys.sort_values(ascending=ascending, kind="stable").index]

    def lines(self, found: pd.DataFrame) -> list[dict[str, Any]]:
        """For a template: each record's `cells` by column, and what marks it out."""
        rows = self._rows
        return [
            {
                "id": record["id"],
                "name": record["name"],
                "at": position_in_words(
                    {axis: record[axis] for axis in ("lon", "lat") if pd.notna(record.get(axis))}
                ),
                "placing": rows.placings[index],
                "exactness": Exactness(record[EXACTNESS]).in_words if pd.notna(record.get(EXACTNESS)) else "",
                "lacks_county": "county_code" in self.columns and pd.isna(record["county_code"]),
                "is_retired": rows.is_retired[index],
                "former_names": rows.former_names[index].splitlines(),
                "cells": {column: self._cell(column, record.get(column), index) for column in self.columns},
            }
            for index, record in found.to_dict("index").items()
        ]

    def _cell(self, column: str, value: Any, index: int) -> str:
        if pd.isna(value):
            return ""
        if column == "county_code":
            return self._visit.county_name(self._rows.counties[index])
        if column == self._rows.kind_column:
            return self._rows.layer.kind_label(value)
        if column == "confirmed_by":
            return _CONFIRMERS.get(value, str(value))
        if isinstance(value, str):
            return either(value, str(value_in_chinese(column, value, self._labels)))
        return f"{value:.15g}" if isinstance(value, float) else str(value)


def _is_filled(column: pd.Series) -> bool:
    return bool((column.dropna() != "").any())
