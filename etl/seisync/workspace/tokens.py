"""Lasting tokens with which other systems read the layers. The workspace keeps only their hashes."""

import datetime as dt
import hashlib
import hmac
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import filelock
import pydantic

from seisync import clock
from seisync.errors import InputError, SeisyncError
from seisync.files import replacing
from seisync.language import Message
from seisync.model import Model

TOKENS_FILE = "tokens.json"
PREFIX = "seisync_"
"""Tells a token of ours from one of Airflow's."""


class Token(Model):
    name: str
    sha256: str = pydantic.Field(pattern="^[0-9a-f]{64}$")
    added_at: dt.datetime
    added_by: str


class _File(Model):
    tokens: list[Token]


@dataclass(frozen=True)
class Tokens:
    """The file is read at each use, so a revoked token stops working at once."""

    root: Path

    def in_force(self) -> list[Token]:
        """The tokens that have not been revoked, oldest first."""
        try:
            return _File.model_validate_json((self.root / TOKENS_FILE).read_bytes()).tokens
        except FileNotFoundError:
            return []
        except pydantic.ValidationError:
            raise SeisyncError(
                Message(
                    "The workspace's {file} is damaged. Delete it, and add the tokens again.",
                    file=TOKENS_FILE,
                )
            ) from None

    def add(self, name: str, actor: str) -> str:
        """Make a token for the system called `name`, and return it. It cannot be had again."""
        if not re.fullmatch(r"\w[\w.-]{0,63}", name):
            raise InputError(
                Message(
                    "{name!r} cannot name a token. Use up to 64 letters, digits, dots and hyphens, as in "
                    "command-centre.",
                    name=name,
                )
            )
        secret = PREFIX + secrets.token_urlsafe(32)
        with self._changing() as tokens:
            if any(token.name == name for token in tokens):
                raise InputError(
                    Message(
                        "There is already a token called {name}. Revoke it, or choose another name.",
                        name=name,
                    )
                )
            tokens.append(Token(name=name, sha256=_hashed(secret), added_at=clock.now(), added_by=actor))
        return secret

    def revoke(self, name: str) -> None:
        with self._changing() as tokens:
            if not any(token.name == name for token in tokens):
                raise InputError(
                    Message("There is no token called {name}. `seisync token list` shows them.", name=name)
                )
            tokens[:] = [token for token in tokens if token.name != name]

    def holder_of(self, secret: str) -> str | None:
        """The token's name, or None if it is unknown or revoked."""
        given = _hashed(secret)
        names = [token.name for token in self.in_force() if hmac.compare_digest(token.sha256, given)]
        return names[0] if names else None

    @contextmanager
    def _changing(self) -> Iterator[list[Token]]:
        # Without the lock, adding one token could bring back another that was being revoked.
        with filelock.FileLock(self.root / ".locks" / "tokens.lock"):
            tokens = self.in_force()
            yield tokens
            with replacing(self.root / TOKENS_FILE) as draft:
                draft.touch(mode=0o600)
                draft.write_text(_File(tokens=tokens).model_dump_json(indent=1), encoding="utf-8")


def _hashed(secret: str) -> str:
    # 256 random bits cannot be guessed, so neither a salt nor a slow hash would add anything.
    return hashlib.sha256(secret.encode()).hexdigest()
