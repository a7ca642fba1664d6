"""The column in which seisync's own exports say how exact each position is."""

from dataclasses import replace

from seisync.errors import InputError
from seisync.geo.exactness import COLUMN, LABEL_ZH, SPELLINGS, Exactness
from seisync.language import Message, listing
from seisync.layers import Layer
from seisync.reading.account import ColumnAccount
from seisync.reading.result import Reading

_IN_A_SHAPEFILE = COLUMN[:10]


def with_exactness(reading: Reading, layer: Layer | None) -> Reading:
    """The reading with that column, if it has one, as `position_exactness` and no longer among the extras.

    Otherwise the middle of a town would come back from an export as a surveyed position.
    """
    headers = {COLUMN, _IN_A_SHAPEFILE, LABEL_ZH, f"{COLUMN}（{LABEL_ZH}）", f"{COLUMN}({LABEL_ZH})"}
    headers |= {layer.export.columns.get(COLUMN, COLUMN).casefold()} if layer else set()
    records = reading.records
    for header in (name for name in reading.extra_columns if name.casefold() in headers):
        written = records[header].str.strip().str.casefold().replace("", None)
        stated = written.map({word: each.value for word, each in SPELLINGS.items()}).astype("str")
        unknown = records[written.notna() & stated.isna()]
        if header != COLUMN and len(unknown) and stated.isna().all():
            continue  # The agency's own column of that name.
        if len(unknown):
            row = unknown.iloc[0]
            raise InputError(
                Message(
                    "{file}, row {row}: {column} is {value!r}. Write one of {known}, or empty the cell.",
                    file=row["source_file"],
                    row=int(row["source_row"]),
                    column=header,
                    value=row[header],
                    known=listing(each.value for each in Exactness),
                )
            )
        records = records.drop(columns=header).assign(**{COLUMN: stated.where(records["lon"].notna())})
        extras = tuple(name for name in reading.extra_columns if name != header)
        accounts = tuple(_as_read(account, header) for account in reading.accounts)
        return replace(reading, records=records, extra_columns=extras, accounts=accounts)
    return reading


def _as_read(account: ColumnAccount, header: str) -> ColumnAccount:
    if header not in account.extras:
        return account
    return account.model_copy(
        update={
            "columns": account.columns | {COLUMN: header},
            "extras": [extra for extra in account.extras if extra != header],
            "unfilled": [each for each in account.unfilled if each.header != header],
            "labels_zh": account.labels_zh | {COLUMN: LABEL_ZH},
        }
    )
