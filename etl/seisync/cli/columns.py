"""Tells on the terminal which of a file's columns were read into which fields."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from seisync.cli.app import about, as_note
from seisync.language import Message, either, listing, sentences

if TYPE_CHECKING:
    from seisync.reading.account import ColumnAccount

_ACCOUNTS_SHOWN = 3
_EXTRAS_SHOWN = 12


def column_lines(accounts: Sequence["ColumnAccount"], *, keeps_extras: bool) -> Iterator[str]:
    """A line for each set of headers, and one for each field that a column might have filled."""
    from seisync.reading.table import listed

    def placed(account: "ColumnAccount", text: str) -> str:
        return about(listed(account.tables, 2), text) if len(accounts) > 1 else text

    for account in accounts[:_ACCOUNTS_SHOWN]:
        read = Message(
            "Columns read: {columns}.", columns=listing(_pair(account, f) for f in account.columns)
        )
        others = Message(
            "Kept as extra columns: {columns}." if keeps_extras else "Columns not used: {columns}.",
            columns=listed(account.extras, _EXTRAS_SHOWN),
        )
        if account.columns:
            yield placed(account, sentences(read, others if account.extras else None))
    if (more := len(accounts) - _ACCOUNTS_SHOWN) > 0:
        yield Message("{more:,} more tables have other columns; --json lists them all.", more=more)
    for account in accounts:
        for each in account.unfilled:
            advice = Message(
                "{field} stayed empty, though {header} looks like it. To fill it, give {option}.",
                field=either(each.field, account.labels_zh.get(each.field, each.field)),
                header=listed([each.header]),
                option=each.option,
            )
            yield as_note(placed(account, advice))


def _pair(account: "ColumnAccount", field: str) -> str:
    """`beds = 核定床位数`, or only the header where it is the field's own name."""
    from seisync.language import show
    from seisync.reading.table import shown

    header, label = shown(account.columns[field]), account.labels_zh.get(field, field)
    english, chinese = show(header, "en"), show(header, "zh")
    pair = either(
        field if english == field else f"{field} = {english}",
        label if chinese == label else f"{label} = {chinese}",
    )
    unit = account.units.get(field)
    return Message("{column} (in {unit})", column=pair, unit=unit) if unit else pair


def columns_json(accounts: Sequence["ColumnAccount"]) -> list[dict[str, Any]]:
    return [account.model_dump(mode="json", exclude={"labels_zh"}) for account in accounts]
