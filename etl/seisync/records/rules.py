"""A standing rule: a person's word that some sites are never to be added to a layer."""

import datetime as dt

from seisync.model import Model


class Conditions(Model):
    """What a site must be for a rule to keep it out. All that are given must hold."""

    words: tuple[str, ...] = ()
    """Its name has one of these. They are plain text."""
    kind: str | None = None
    """One of the layer's kinds of place."""
    category: str | None = None
    """Its category has this text."""
    county_code: str | None = None
    """It lies in this county or prefecture."""


class Rule(Model):
    id: str
    layer: str
    conditions: Conditions
    reason: str
    made_by: str
    made_on: dt.date
    run_id: str
    revoked_by: str | None = None
    revoked_on: dt.date | None = None
    revoked_because: str | None = None

    @property
    def is_in_force(self) -> bool:
        return self.revoked_on is None
