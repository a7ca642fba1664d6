"""The one matcher: links records by name and place, and collapses POI clutter into sites."""

from typing import TYPE_CHECKING

from seisync.lazy import exported_from

if TYPE_CHECKING:
    from seisync.matching.accuracy import Evaluation, evaluate_matches, read_labels
    from seisync.matching.linking import MATCH_COLUMNS, match_records, name_relations
    from seisync.matching.scoring import model_of
    from seisync.matching.sites import SITE_COLUMNS, consolidate_sites
    from seisync.matching.verdicts import FAINT, Relation, Role, Verdict
    from seisync.matching.vocabulary import Vocabulary, load_vocabulary
else:
    __getattr__, __dir__ = exported_from(
        __name__,
        {
            ".accuracy": ["Evaluation", "evaluate_matches", "read_labels"],
            ".linking": ["MATCH_COLUMNS", "match_records", "name_relations"],
            ".scoring": ["model_of"],
            ".sites": ["SITE_COLUMNS", "consolidate_sites"],
            ".verdicts": ["FAINT", "Relation", "Role", "Verdict"],
            ".vocabulary": ["Vocabulary", "load_vocabulary"],
        },
    )


__all__ = [
    "FAINT",
    "MATCH_COLUMNS",
    "SITE_COLUMNS",
    "Evaluation",
    "Relation",
    "Role",
    "Verdict",
    "Vocabulary",
    "consolidate_sites",
    "evaluate_matches",
    "load_vocabulary",
    "match_records",
    "model_of",
    "name_relations",
    "read_labels",
]
