"""The matching models that a workspace has adopted: plain JSON in its `models` folder."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path

import pydantic

from seisync.errors import InputError
from seisync.files import write_text
from seisync.language import Message, sentences
from seisync.layers.link_model import LinkModel
from seisync.model import Model


class Adoption(Model):
    name: str
    """The model's name when it was written. A change to any number makes the two differ."""
    adopted_at: dt.datetime
    adopted_by: str
    refitted_from: str
    """The name of the model that was shipped then."""
    model: LinkModel
    decisions: tuple[str, ...]
    """What it learned from: each review's id and answers."""


@dataclass(frozen=True)
class AdoptedModels:
    root: Path
    """The workspace's folder."""

    @property
    def in_force_path(self) -> Path:
        return self.root / "models" / "adopted.json"

    def path_of(self, name: str) -> Path:
        return self.in_force_path.with_name(f"{name}.json")

    def in_force(self) -> Adoption | None:
        """None where the shipped model is in force.

        Raises:
            InputError: The file is damaged, or was edited.
        """
        if not self.in_force_path.exists():
            return None
        remedy = Message(
            "Copy it from a backup, or return to the shipped model with `seisync learn --reset`."
        )
        return _read(self.in_force_path, remedy)

    def named(self, name: str) -> LinkModel:
        """A model that is or once was in force."""
        return _read(self.path_of(name), Message("Copy it from a backup, or start a new run.")).model

    def adopt(self, adoption: Adoption) -> None:
        """The copy under its name comes first, so that no run can name a model that is not kept."""
        for path in (self.path_of(adoption.name), self.in_force_path):
            write_text(path, adoption.model_dump_json(indent=1) + "\n")

    def reset(self) -> bool:
        """Return to the shipped model. Gives whether another was in force."""
        adopted = self.in_force_path.exists()
        self.in_force_path.unlink(missing_ok=True)
        return adopted


def _read(path: Path, remedy: Message) -> Adoption:
    try:
        adoption = Adoption.model_validate_json(path.read_bytes())
    except (FileNotFoundError, pydantic.ValidationError):
        fault = Message("The matching model in {path} is damaged or missing.", path=path)
        raise InputError(sentences(fault, remedy)) from None
    if adoption.model.name != adoption.name:
        fault = Message(
            "The matching model in {path} has been edited: its numbers are not those of {name}.",
            path=path,
            name=adoption.name,
        )
        raise InputError(sentences(fault, remedy))
    return adoption
