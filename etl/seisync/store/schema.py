"""seisync's own tables as queries see them. The migrations in `sql/` create them."""

import sqlalchemy as sa

from seisync.errors import InputError
from seisync.files import bundled
from seisync.language import Message
from seisync.store.backend import backend_of

FORMAT_VERSION = 2


def _table(name: str, *columns: str) -> sa.TableClause:
    return sa.table(name, *(sa.column(column) for column in columns))


RUNS = _table(
    "seisync_runs",
    "number",
    "id",
    "kind",
    "date",
    "started_at",
    "actor",
    "parameters",
    "code_version",
    "config_hash",
)
STEPS = _table("seisync_steps", "id", "run_id", "layer", "status", "date", "data", "hash")
CHANGES = _table("seisync_changes", "id", "step_id", "record_id", "kind", "data")
RECORDS, LINKS, REVIEWS = (
    _table(name, "id", "layer", "key", "status", "data", "opened_step", "closed_step")
    for name in ("seisync_records", "seisync_links", "seisync_reviews")
)


def stored_version(connection: sa.Connection, place: str) -> int:
    """The store's format version, 0 if it is new. One from a later seisync is refused."""
    if "seisync_format" not in backend_of(connection).table_names(connection):
        return 0
    version = int(connection.execute(sa.text("SELECT version_num FROM seisync_format")).scalar_one())
    if version > FORMAT_VERSION:
        raise InputError(
            Message(
                "{place} has format {version}, and this seisync knows formats up to {format_version}. "
                "Install a later seisync. The database was not touched.",
                place=place,
                version=version,
                format_version=FORMAT_VERSION,
            )
        )
    return version


def own_version(connection: sa.Connection, place: str) -> int:
    """The same, but a database that holds only other programs' tables is refused too."""
    version = stored_version(connection, place)
    if not version and backend_of(connection).table_names(connection):
        raise InputError(
            Message(
                "{database} was not made by seisync. Move it out of the way, then load its tables "
                "with `seisync import`.",
                database=place,
            )
        )
    return version


def migrate(connection: sa.Connection) -> None:
    # Imported here because Alembic is slow to load, and an up-to-date store never needs it.
    from alembic import command
    from alembic.config import Config

    config = Config(
        attributes={"connection": connection, "schema": getattr(backend_of(connection), "schema", None)}
    )
    config.set_main_option("script_location", str(bundled("sql")).replace("%", "%%"))
    command.upgrade(config, str(FORMAT_VERSION))
