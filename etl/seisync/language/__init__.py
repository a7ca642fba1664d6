"""Everything that a person reads, in Chinese and English.

A `Message` is English text that remembers its template and arguments, so it can be translated when it is
shown, through the gettext catalogue `zh.po`:

    note = Message("{file} has {rows:,} rows.", file="schools.csv", rows=1200)
    note == "schools.csv has 1,200 rows."
    show(note, "zh")  # schools.csv 有 1,200 行。

`seisync.language.storing` keeps templates and arguments beside the English in stored JSON.
"""

from seisync.language.catalogues import catalogue
from seisync.language.choice import LANGUAGES, Language, current_language, use_language
from seisync.language.messages import (
    Message,
    clauses,
    either,
    joined,
    labelled,
    listing,
    phrases,
    recalled,
    replacing_in_arguments,
    sentences,
    template,
)
from seisync.language.showing import ShownFormatter, bilingual, show, translate, translate_stored

__all__ = [
    "LANGUAGES",
    "Language",
    "Message",
    "ShownFormatter",
    "bilingual",
    "catalogue",
    "clauses",
    "current_language",
    "either",
    "joined",
    "labelled",
    "listing",
    "phrases",
    "recalled",
    "replacing_in_arguments",
    "sentences",
    "show",
    "template",
    "translate",
    "translate_stored",
    "use_language",
]
