"""What Typer and pydantic say about a command line, as messages.

Both give only finished English, with no template. So each sentence that they can say about our options is
written out here, and recognised by its fixed words. One that is not recognised is shown as it is.
"""

import re

from seisync.language import Message, listing, template

_SENTENCES = (
    template("Missing command."),
    template("Missing argument {name}."),
    template("Missing option {name}."),
    template("No such command {name}. Did you mean {choices}?"),
    template("No such command {name}."),
    template("No such option: {name} (Possible options: {choices})"),
    template("No such option: {name}"),
    template("Option {name} does not take a value."),
    template("Option {name} requires an argument."),
    template("Got unexpected extra argument(s) ({given})"),
    template("Invalid value for {name}: {cause}"),
    template("Value error, {given} is not one of {choices}."),
    template("Path {path} is not readable."),
    template("Input should be greater than or equal to {limit}"),
    template("Input should be less than or equal to {limit}"),
    template("Input should be a valid integer, unable to parse string as an integer"),
    template("Input should be a valid number, unable to parse string as a number"),
    template("Input should be a finite number"),
    template("Input should be {one} or {other}"),
    template("String should match pattern {pattern}"),
    template("default: {value}"),
    template("required"),
)


def recognised(english: str) -> str:
    """A library's sentence as a message with the same English."""
    for wording in _SENTENCES:
        pattern = re.sub(r"\\\{(\w+)\\\}", r"(?P<\1>.+?)", re.escape(wording))
        if found := re.fullmatch(pattern, english, re.S):
            return Message(
                wording, **{name: _argument(name, text) for name, text in found.groupdict().items()}
            )
    return english


def _argument(name: str, text: str) -> str:
    if name == "choices":
        return listing(text.split(", "))
    return recognised(text) if name == "cause" else text
