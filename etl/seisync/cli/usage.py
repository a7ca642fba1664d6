"""What Typer says about a command line, as messages.

It gives only finished English, with no template. So each sentence that it can say about our options is
written out here, and recognised by its fixed words. One that is not recognised is shown as it is.
"""

import re

import typer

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
    template("default: {value}"),
    template("required"),
)


def recognised(english: str) -> str:
    """One of Typer's sentences as a message with the same English."""
    for wording in _SENTENCES:
        pattern = re.sub(r"\\\{(\w+)\\\}", r"(?P<\1>.+?)", re.escape(wording))
        if found := re.fullmatch(pattern, english, re.S):
            return Message(
                wording, **{name: _argument(name, text) for name, text in found.groupdict().items()}
            )
    return english


def mistake_in(error: typer.TyperException) -> str:
    """What is wrong with the command line."""
    if isinstance(error.message, Message):
        return Message("Invalid value: {cause}", cause=error.message)
    mistake = recognised(error.format_message())
    # Typer has pydantic check the numbers, and quotes its first complaint.
    if isinstance(mistake, Message) and (faults := getattr(error.__cause__, "errors", None)):
        from seisync.complaints import complaint_of

        if isinstance(cause := complaint_of(faults()[0]), Message):
            return Message(mistake.template, **{**mistake.arguments, "cause": cause})
    return mistake


def _argument(name: str, text: str) -> str:
    if name == "choices":
        return listing(text.split(", "))
    return recognised(text) if name == "cause" else text
