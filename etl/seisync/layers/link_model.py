"""The weights by which the matcher turns a pair's features into a probability."""

import hashlib
import json
from typing import Literal

from pydantic import FiniteFloat

from seisync.language import Message
from seisync.model import Model


class LinkModel(Model):
    """A logistic model, as plain data. A feature that has no weight counts for nothing."""

    intercept: FiniteFloat
    weights: dict[str, FiniteFloat]

    @property
    def name(self) -> str:
        """It follows from the numbers, so one name always means one model."""
        numbers = json.dumps([self.intercept, sorted(self.weights.items())])
        return "link-" + hashlib.sha256(numbers.encode()).hexdigest()[:8]


class ModelName(Model):
    """Which model was in force: the one shipped with seisync, or one that the workspace adopted."""

    name: str
    origin: Literal["shipped", "workspace"]

    def in_words(self) -> Message:
        if self.origin == "shipped":
            return Message("{name} (shipped)", name=self.name)
        return Message("{name} (the workspace's)", name=self.name)
