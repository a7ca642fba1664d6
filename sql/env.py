"""Alembic's entry point. The store passes in its own connection, already inside a transaction."""

from alembic import context

context.configure(
    connection=context.config.attributes["connection"],
    version_table="seisync_format",
    transactional_ddl=True,
)
context.run_migrations()
