"""Pairs the rows of plain tables by their key, such as a county and a year."""

from functools import reduce

import pandas as pd

from seisync.geo.divisions import Divisions
from seisync.language import Message
from seisync.layers import Layer
from seisync.update.pairing.pair import with_evidence


def pair_by_key(
    records: pd.DataFrame, rows: pd.DataFrame, layer: Layer, divisions: Divisions
) -> pd.DataFrame:
    """A county's code in a key is first followed to its present one, so a change of code is no change."""
    key = list(layer.key)
    code = layer.kind.division_column

    def keyed(frame: pd.DataFrame) -> pd.DataFrame:
        frame = frame.assign(label=frame["name"], stated=frame[code])
        if code in key:
            frame = frame.assign(**{code: divisions.current(frame[code])})
        return frame[["id", "label", "stated", *key]]

    found = keyed(records).merge(keyed(rows), on=key, suffixes=("_record", "_source"))
    # Counties that have since merged share a present code, and only their own tells them apart.
    contested = found.duplicated("id_record", keep=False) | found.duplicated("id_source", keep=False)
    found = found[~contested | (found["stated_record"].fillna("") == found["stated_source"].fillna(""))]
    same = found["label_record"] == found["label_source"]
    pairs = pd.DataFrame({"record_id": found["id_record"], "source_id": found["id_source"]})
    pairs = pairs.assign(decision="match", score=1.0, relation=same.map({True: "same", False: "renamed"}))
    fields = reduce(lambda first, second: Message("{first} and {second}", first=first, second=second), key)
    return with_evidence(pairs, Message("the same {key}", key=fields))
