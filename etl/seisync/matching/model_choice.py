"""Which model a layer is matched with: the shipped one, or its workspace's own."""

from functools import cache
from pathlib import Path

from seisync.layers import Layer
from seisync.layers.link_model import LinkModel, ModelName
from seisync.layers.profile import MatchProfile

SHIPPED_MODEL = Path(__file__).parent / "model.json"


@cache
def shipped_model() -> LinkModel:
    return LinkModel.model_validate_json(SHIPPED_MODEL.read_bytes())


def name_of_model(profile: MatchProfile) -> ModelName:
    """What a run or a result calls the model that `model_of` gives."""
    if profile.model:
        return ModelName(name=profile.model.name, origin="workspace")
    return ModelName(name=shipped_model().name, origin="shipped")


def with_model(layer: Layer, model: LinkModel | None) -> Layer:
    """The layer as matched with this model, or with the shipped one."""
    return layer.model_copy(update={"matching": layer.matching.model_copy(update={"model": model})})
