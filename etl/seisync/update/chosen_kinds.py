"""Keeps a map from adding the kinds of place that the layer's `add_kinds` leaves out."""

from dataclasses import replace

import pandas as pd

from seisync.columns import among
from seisync.matching.place_kinds import kinds_of
from seisync.records.state import LayerState
from seisync.update.delivery import Delivery
from seisync.update.pairing.pair import Pairing


def without_unchosen(
    pairing: Pairing, state: LayerState, delivery: Delivery
) -> tuple[Pairing, dict[str, str]]:
    """The pairing without the new sites of other kinds, and the kind of each of those by its id.

    This follows the pairing, so a record of any kind still finds its site, and is never missing for its kind.
    """
    layer, rows, returning = state.layer, delivery.records, pairing.returning
    if layer.add_kinds is None or delivery.authority != "poi":
        return pairing, {}
    # To bring back an addition that was rolled back is to add it.
    undone = among(returning["record_id"], [id_ for id_, row in state.retired.items() if row.is_rolled_back])
    sites = rows[among(rows["id"], pd.concat([pairing.new_site_ids, returning.loc[undone, "site_id"]]))]
    kinds = kinds_of(sites, layer).set_axis(sites["id"])
    unchosen: dict[str, str] = kinds[~kinds.isin(layer.add_kinds)].to_dict()
    return replace(
        pairing,
        new_site_ids=pairing.new_site_ids[~among(pairing.new_site_ids, unchosen)],
        returning=returning[~among(returning["site_id"], unchosen)],
    ), unchosen
