"""The words that names are made of. They live in TOML files, to which users add their own."""

import tomllib
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

import pydantic

from seisync.complaints import complaint_of, toml_complaint_of
from seisync.errors import InputError, system_fault
from seisync.language import Message, clauses, either, listing
from seisync.layers.profile import Words
from seisync.model import Model

_FOLDER = Path(__file__).parent / "words"
_Word = Annotated[str, pydantic.StringConstraints(strip_whitespace=True, min_length=1)]


class Vocabulary(Model):
    """Every key is explained where the built-in files in `words/` use it."""

    types: dict[_Word, Words] = {}
    related: dict[_Word, Words] = {}
    broader: dict[_Word, Words] = {}
    spanning: dict[_Word, Words] = {}
    nesting: Words = ()
    final: Words = ()
    landmarks: Words = ()
    labels: Words = ()
    chains: Words = ()
    numbered: dict[_Word, _Word] = {}
    divisions: dict[_Word, str] = {}
    not_after_type: Words = ()
    not_after_numbered: Words = ()
    owners: Words = ()
    groups: Words = ()
    fillers: Words = ()
    descriptors: Words = ()
    optional: Words = ()
    levels: Words = ()
    common: Words = ()
    towns: Words = ()
    campuses: Words = ()
    branches: Words = ()
    parts: Words = ()
    offices: Words = ()
    trades: Words = ()
    specialities: Words = ()
    all_through: Words = ()
    category_groups: Words = ()
    vague_categories: Words = ()
    statuses: dict[Literal["unbuilt", "closed"], Words] = {}
    spellings: dict[_Word, _Word] = {}

    def kind_names(self) -> dict[str, Message]:
        """What reasons call each kind: its key in English, and its first type word in Chinese."""
        return {kind: either(kind, words[0]) for kind, words in self.types.items() if words}


def load_vocabulary(extra_files: Sequence[Path] = ()) -> Vocabulary:
    """The built-in words with those of `extra_files` added. Lists grow; a later spelling wins.

    Raises:
        InputError: A file cannot be read, is not UTF-8 TOML, or has an unknown key or an empty word.
    """
    return _with_files(_builtin(), extra_files)


@cache
def _builtin() -> Vocabulary:
    return _with_files(Vocabulary(), sorted(_FOLDER.glob("*.toml")))


def _with_files(vocabulary: Vocabulary, files: Sequence[Path]) -> Vocabulary:
    for path in files:
        vocabulary = Vocabulary.model_validate(_extend(vocabulary.model_dump(), _read(path).model_dump()))
    return vocabulary


def _read(path: Path) -> Vocabulary:
    try:
        return Vocabulary.model_validate(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except OSError as error:
        raise InputError(
            Message(
                "{path}: {cause}. Check the path of the vocabulary file.",
                path=path,
                cause=system_fault(error),
            )
        ) from error
    except UnicodeDecodeError as error:
        raise InputError(
            Message("{path}: the vocabulary file is not UTF-8. Save it as UTF-8.", path=path)
        ) from error
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            Message(
                "{path}: {error}. Mend the TOML; Chinese keys need quotation marks.",
                path=path,
                error=toml_complaint_of(error),
            )
        ) from error
    except pydantic.ValidationError as error:
        faults = clauses(
            *(
                Message("{where}: {cause}", where=".".join(map(str, it["loc"])), cause=complaint_of(it))
                for it in error.errors()
            )
        )
        raise InputError(
            Message(
                "{path}: {faults}. The keys are: {keys}.",
                path=path,
                faults=faults,
                keys=listing(Vocabulary.model_fields),
            )
        ) from error


def _extend(base: Any, added: Any) -> Any:
    if isinstance(base, dict):
        return base | {key: _extend(base.get(key), value) for key, value in added.items()}
    return (*base, *added) if isinstance(base, tuple) else added
