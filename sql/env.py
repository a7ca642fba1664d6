"""Alembic's entry point. The store passes in its own connection, already inside a transaction."""

from alembic import context

context.configure(
    connection=context.config.attributes["connection"],
    version_table="seisync_format",
    version_table_schema=context.config.attributes["schema"],
    transactional_ddl=True,
)
context.run_migrations()
