"""The part of a layer definition that the matcher reads."""

from typing import Annotated

from pydantic import PositiveFloat, StringConstraints

from seisync.model import Model

Words = tuple[Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)], ...]


class MatchProfile(Model):
    site_radius_m: PositiveFloat = 300
    """How far the gates and buildings of one premises lie from its point."""
    distance_scale_m: PositiveFloat = 1000
    """The distance at which two positions stop supporting a match."""
    reach_m: PositiveFloat = 5000
    """How far apart two records of one county may lie and still match on a distinctive name alone."""
    type_words: Words = ()
    """Words that make a name one of the class, such as 医院. With none, every name is."""
    possible_words: Words = ()
    """Words that the class shares with others, such as 学校. The category or a person decides."""
    excluded_words: Words = ()
    """Words that put a name outside the class, such as 宠物."""
    doubtful_words: Words = ()
    """Words that send a site to review if it goes by a brand and no public owner, such as 口腔."""
    needs_type_word: bool = False
    """Whether a name with no type word is outside the class whatever its category says."""
    categories: Words = ()
    """Category names or code prefixes of the class, besides the layer's `types`."""
    excluded_categories: Words = ()
    """Category names or code prefixes that put a record outside the class."""
    register_is_complete: bool = False
    """Whether a register lists the whole class, so that a site missing from it needs a person's eye."""
