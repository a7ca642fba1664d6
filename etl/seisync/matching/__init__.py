"""The one matcher: links records by name and place, and collapses POI clutter into sites."""

from seisync.matching.accuracy import Evaluation, evaluate_matches, read_labels
from seisync.matching.linking import match_records, name_relations
from seisync.matching.sites import consolidate_sites
from seisync.matching.vocabulary import Vocabulary, load_vocabulary

__all__ = [
    "Evaluation",
    "Vocabulary",
    "consolidate_sites",
    "evaluate_matches",
    "load_vocabulary",
    "match_records",
    "name_relations",
    "read_labels",
]
