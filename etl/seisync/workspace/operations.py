"""The `[[webhooks]]` and `[housekeeping]` tables of seisync.toml."""

from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

import pydantic
from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt, SecretStr

from seisync.language import Language, Message
from seisync.model import Model

_Variable = Annotated[str, pydantic.StringConstraints(pattern=r"^[A-Z_][A-Z0-9_]*$")]


def is_web_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


class Webhook(Model):
    """Where to tell of a blocked or failed night. A robot's address holds its token, so it is a secret."""

    model_config = pydantic.ConfigDict(hide_input_in_errors=True)

    format: Literal["json", "dingtalk", "wecom"] = "json"
    """The kind of receiver: any server that takes JSON, or a DingTalk or WeCom robot."""
    url: SecretStr | None = None
    """The whole address. A robot's address contains its token, so `url_env` is safer."""
    url_env: _Variable | None = None
    """The environment variable that holds the address."""
    connection: str | None = None
    """The Airflow connection whose password is the address."""
    secret: SecretStr | None = None
    """DingTalk's signing secret."""
    secret_env: _Variable | None = None
    """The environment variable that holds the signing secret."""
    secret_connection: str | None = None
    """The Airflow connection whose password is the signing secret."""
    language: Language = "zh"
    """The language of the messages."""
    timeout_s: PositiveFloat = 10
    """How long to wait for an answer. A passing fault is tried again."""

    @pydantic.model_validator(mode="after")
    def _is_whole(self) -> Self:
        if bool(self.url) == bool(self.url_env or self.connection):
            raise ValueError(Message("give the address either as url, or through url_env or connection"))
        if self.url and not is_web_address(self.url.get_secret_value()):
            raise ValueError(Message("url must be a whole address that starts with http:// or https://"))
        if (self.secret or self.secret_env or self.secret_connection) and self.format != "dingtalk":
            raise ValueError(Message('only format = "dingtalk" is signed with a secret'))
        return self


class Housekeeping(Model):
    backup_folder: Annotated[str, pydantic.StringConstraints(min_length=1)] = "backups"
    """Where backups go. Another disk is best."""
    keep_backups: PositiveInt = 7
    """How many of housekeeping's own backups are kept. Those from `seisync backup` are never deleted."""
    keep_days: PositiveInt | None = None
    """For how many days a run keeps its snapshots. By default, for ever."""
    cache_gb: NonNegativeFloat = 2
    """The most that `snapshots/cache/` may hold. 0 turns the cache off."""
