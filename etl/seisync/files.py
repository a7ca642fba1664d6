"""File helpers shared by every stage."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_PACKAGE = Path(__file__).parent


def bundled(folder: str) -> Path:
    """A top-level folder of the project (`sql`, `dags`, …), in a checkout or in an installed wheel."""
    checkout = _PACKAGE.parents[1]
    in_checkout = _PACKAGE.parent.name == "etl" and (checkout / "pyproject.toml").exists()
    return checkout / folder if in_checkout else _PACKAGE / "_bundled" / folder


def prepare_to_write(path: Path) -> None:
    """Make `path`'s folder and try it, so that a refusal names `path`, and not some temporary file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    probe = path.with_name(f".{uuid.uuid4().hex[:8]}.probe")
    try:
        probe.touch()
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    probe.unlink(missing_ok=True)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary sibling of `path`, which takes its place only if the block succeeds."""
    prepare_to_write(path)
    draft = path.with_name(f".{uuid.uuid4().hex[:8]}.{path.name}")
    try:
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text so that a reader sees the old file or the new one, never a part."""
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")
