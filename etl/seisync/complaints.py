"""pydantic's and tomllib's error texts as `Message`s, so that they can be shown in Chinese.

The English is theirs, word for word.
"""

import ast
import re
import tomllib
from contextlib import suppress

from pydantic_core import ErrorDetails

from seisync.language import Message, either, template

_PYDANTIC = (
    template("Field required"),
    template("Extra inputs are not permitted"),
    template("Input should be {expected}"),
    template("Input should be greater than {gt}"),
    template("Input should be greater than or equal to {ge}"),
    template("Input should be less than {lt}"),
    template("Input should be less than or equal to {le}"),
    template("Input should be a finite number"),
    template("Input should be a valid boolean"),
    template("Input should be a valid boolean, unable to interpret input"),
    template("Input should be a valid date"),
    template("Input should be a valid date or datetime, {error}"),
    template("Input should be a valid dictionary"),
    template("Input should be a valid dictionary or instance of {class_name}"),
    template("Input should be a valid integer"),
    template("Input should be a valid integer, got a number with a fractional part"),
    template("Input should be a valid integer, unable to parse string as an integer"),
    template("Input should be a valid list"),
    template("Input should be a valid number"),
    template("Input should be a valid number, unable to parse string as a number"),
    template("Input should be a valid string"),
    template("Input should be a valid tuple"),
    template("Datetimes provided to dates should have zero time - e.g. be exact dates"),
    template("String should have at least 1 character"),
    template("String should match pattern '{pattern}'"),
    template("Tuple should have at most {max_length} items after validation, not {actual_length}"),
)
_DATE_FAULTS = (
    Message("input is too short"),
    Message("invalid character in year"),
    Message("invalid character in month"),
    Message("invalid character in day"),
    Message("invalid date separator, expected `-`"),
    Message("month value is outside expected range of 1-12"),
    Message("day value is outside expected range"),
)
_TOML = (
    template("Invalid value"),
    template("Invalid statement"),
    template("Invalid initial character for a key part"),
    template("Invalid hex value"),
    template("Invalid date or datetime"),
    template("Illegal character {found}"),
    template("Found invalid character {found}"),
    template("Unescaped '\\' in a string"),
    template("Unterminated string"),
    template("Unclosed array"),
    template("Unclosed inline table"),
    template("Cannot overwrite a value"),
    template("Cannot declare {found} twice"),
    template("Cannot redefine namespace {found}"),
    template("Cannot mutate immutable namespace {found}"),
    template("Duplicate inline table key {found}"),
    template("Expected newline or end of document after a statement"),
    template("Expected '=' after a key in a key/value pair"),
    template("Expected ']' at the end of a table declaration"),
    template("Expected ']]' at the end of an array declaration"),
    template("Expected {found}"),
)


def complaint_of(found: ErrorDetails) -> str:
    """One of a `ValidationError`'s `errors()`, without its key. A rare one stays plain English."""
    context = dict(found.get("ctx", {}))
    if isinstance(raised := context.get("error"), ValueError):
        return str(raised)
    if expected := context.get("expected"):
        context["expected"] = either(expected, expected.replace(", ", "、").replace(" or ", " 或 "))
    context["error"] = next((fault for fault in _DATE_FAULTS if fault == raised), raised)
    # A bound of a float field is 1.0 here, and 1 in pydantic's sentence.
    context |= {key: int(it) for key, it in context.items() if isinstance(it, float) and it.is_integer()}
    for wording in _PYDANTIC:
        with suppress(KeyError):
            if (message := Message(wording, **context)) == found["msg"]:
                return message
    return found["msg"]


def toml_complaint_of(error: tomllib.TOMLDecodeError) -> str:
    """Why a text is no TOML, and where."""
    parts = re.fullmatch(r"(.*) \(at (?:line (\d+), column (\d+)|end of document)\)", str(error), re.S)
    if parts is None:
        return str(error)
    cause, line, column = parts.groups()
    for wording in _TOML:
        if known := re.fullmatch(re.escape(wording).replace(r"\{found\}", "(?P<found>.+)"), cause):
            cause = Message(wording, **{name: _as_typed(it) for name, it in known.groupdict().items()})
            break
    if line is None:
        return Message("{cause} (at end of document)", cause=cause)
    return Message("{cause} (at line {line}, column {column})", cause=cause, line=line, column=column)


def _as_typed(found: str) -> str:
    """tomllib names a table by a Python tuple: `('sources', 'pois')` is `[sources.pois]` in Chinese."""
    return either(found, f"[{'.'.join(ast.literal_eval(found))}]") if found.startswith("(") else found
