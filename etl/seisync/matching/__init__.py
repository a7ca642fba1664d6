"""The one matcher: links records by name and place, and collapses POI clutter into sites."""

from seisync.matching.linking import match_records, name_relations
from seisync.matching.sites import consolidate_sites
from seisync.matching.vocabulary import Vocabulary, load_vocabulary

__all__ = ["Vocabulary", "consolidate_sites", "load_vocabulary", "match_records", "name_relations"]
