"""Fits what was read to the workspace's region, in the way that suits the layer."""

from seisync.geo.region import Region
from seisync.layers import Layer
from seisync.reading import Reading
from seisync.region.localising import localise, locate_only
from seisync.region.statistics import localise_statistics


def fit_to_region(reading: Reading, layer: Layer, region: Region, *, clip: bool = True) -> Reading:
    """The reading with each record given its division, and without the rows that belong elsewhere.

    A layer that is not regional, such as the earthquakes, keeps all its rows. With `clip=False`, as for
    a baseline, a row just over the border is kept and doubted.
    """
    if layer.kind.has_totals:
        return localise_statistics(reading, region)
    return localise(reading, region, clip=clip) if layer.regional else locate_only(reading, region)
