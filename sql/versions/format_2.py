"""Format 2: stored JSON may have `_wording`, the templates and arguments of its messages.

The tables of places gain the column `position_exactness`. No row of the history is rewritten, since the hash
chain seals them. The new number makes an earlier seisync refuse the store cleanly, where it would otherwise
fail on the key.
"""

import json

import sqlalchemy as sa
from alembic import op

from seisync.store.backend import backend_of

revision = "2"
down_revision = "1"


def upgrade() -> None:
    connection = op.get_bind()
    backend = backend_of(connection)
    layers = set(connection.scalars(sa.text("SELECT DISTINCT layer FROM seisync_records")))
    for layer in sorted(layers & backend.table_names(connection)):
        names = connection.exec_driver_sql(f'SELECT * FROM "{layer}" LIMIT 0').keys()
        columns = {name.casefold() for name in names}
        # The layers' definitions are not at hand. A table that is missed gets the column at its next update.
        is_of_places = backend.geometry_type(connection, layer) == "POINT" and columns >= {"id", "address"}
        if is_of_places and "position_exactness" not in columns:
            _add_exactness(connection, layer)


def _add_exactness(connection: sa.Connection, layer: str) -> None:
    """Format 1 placed nothing from an address, so a position is a map's or else a surveyed one."""
    connection.exec_driver_sql(f'ALTER TABLE "{layer}" ADD COLUMN position_exactness TEXT')
    current = "SELECT key, data FROM seisync_records WHERE layer = :layer AND closed_step IS NULL"
    rows = []
    for key, data in connection.execute(sa.text(current), {"layer": layer}).all():
        record = json.loads(data)
        if "lon" in record:
            holder = record["_holders"].get("position", record["_holders"]["*"])
            rows.append({"key": key, "exactness": "poi" if holder.startswith("poi:") else "surveyed"})
    if rows:
        update = f'UPDATE "{layer}" SET position_exactness = :exactness WHERE id = :key'
        connection.execute(sa.text(update), rows)
