"""The part of a layer definition that the matcher reads."""

from typing import Annotated, Self

from pydantic import Field, PositiveFloat, StringConstraints, model_validator
from pydantic.json_schema import SkipJsonSchema

from seisync.language import Message
from seisync.layers.link_model import LinkModel
from seisync.model import Model

Words = tuple[Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)], ...]
_Probability = Annotated[float, Field(gt=0, le=1)]


class MatchProfile(Model):
    site_radius_m: PositiveFloat = 300
    """How far the gates and buildings of one premises lie from its point."""
    yard_m: PositiveFloat = 50
    """How close two POIs of the class lie when they are one premises under two names."""
    distance_scale_m: PositiveFloat = 1000
    """The distance at which two positions stop supporting a match."""
    reach_m: PositiveFloat = 5000
    """The distance beyond which a distinctive name alone, in one county, gives a review and not a match.

    It is no upper limit. Records can match from further off if they share a street, a telephone or a register
    code, if only one institution can have the name (某县第一中学), if the files' positions are poor, or if a
    county is unknown.
    """
    match_cut: _Probability = 0.6
    """The least probability at which two records are linked unasked."""
    review_cut: _Probability = 0.02
    """The least probability at which a person is asked whether two records are one."""
    # It is no setting, so it stays out of the schema and of a listed definition.
    model: SkipJsonSchema[LinkModel | None] = Field(default=None, exclude=True)
    """The model that the workspace has adopted from `seisync learn`. With none, the shipped one is used."""
    type_words: Words = ()
    """Words that make a name one of the class, such as 医院. With none, every name is."""
    possible_words: Words = ()
    """Words that the class shares with others, such as 学校. The category or a person decides."""
    sign_words: Words = ()
    """Words that show the class without naming a type, such as 消防. They count with a unit word."""
    unit_words: Words = ()
    """Words such as 中队, which are type words in a name that holds a sign word: 某消防支队青禾中队."""
    name_endings: Words = ()
    """How names with no type word may end, such as 园 for a park. They count with a category of the class."""
    excluded_words: Words = ()
    """Words that put a name outside the class, such as 宠物."""
    doubtful_words: Words = ()
    """Words such as 口腔, which send a site to review if it goes by a brand and no category confirms it."""
    needs_type_word: bool = False
    """Whether a category of the class is not enough for a name with no type word and no fitting ending."""
    categories: Words = ()
    """Category names or code prefixes of the class, besides the layer's `types`."""
    loose_categories: Words = ()
    """Categories of the class that hold much else, such as 普通商场. The name must fit the class too."""
    neutral_categories: Words = ()
    """Categories that hold the class among others, such as Baidu's 公检法机构. The name alone decides."""
    excluded_categories: Words = ()
    """Category names or code prefixes that put a record outside the class."""
    register_is_complete: bool = False
    """Whether a register lists the whole class, so that a site missing from it needs a person's eye."""

    @model_validator(mode="after")
    def _cuts_in_order(self) -> Self:
        if self.review_cut > self.match_cut:
            raise ValueError(Message("review_cut must not be above match_cut"))
        return self
