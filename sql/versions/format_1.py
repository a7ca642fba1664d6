"""Format 1: runs, steps, changes, and the versions of records, links and reviews."""

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "seisync_runs",
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("id", sa.Text, nullable=False, unique=True),
        *_texts("kind", "date", "started_at", "actor", "parameters", "code_version", "config_hash"),
    )
    op.create_table(
        "seisync_steps",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("run_id", sa.Text, sa.ForeignKey("seisync_runs.id"), nullable=False, index=True),
        sa.Column("layer", sa.Text, nullable=False, index=True),
        *_texts("status", "date", "data", "hash"),
    )
    op.create_table(
        "seisync_changes",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("step_id", sa.Integer, sa.ForeignKey("seisync_steps.id"), nullable=False, index=True),
        sa.Column("record_id", sa.Text, nullable=False, index=True),
        *_texts("kind", "data"),
    )
    for name in ("seisync_records", "seisync_links", "seisync_reviews"):
        op.create_table(
            name,
            sa.Column("id", sa.Integer, primary_key=True),
            *_texts("layer", "key", "status", "data"),
            sa.Column("opened_step", sa.Integer, sa.ForeignKey("seisync_steps.id"), nullable=False),
            sa.Column("closed_step", sa.Integer, sa.ForeignKey("seisync_steps.id")),
        )
        current = sa.text("closed_step IS NULL")
        op.create_index(
            f"{name}_current",
            name,
            ["layer", "key"],
            unique=True,
            sqlite_where=current,
            postgresql_where=current,
        )
        op.create_index(f"{name}_key", name, ["key"])
        op.create_index(f"{name}_opened", name, ["opened_step"])
        op.create_index(f"{name}_closed", name, ["closed_step"])


def _texts(*names: str) -> list[sa.Column[str]]:
    return [sa.Column(name, sa.Text, nullable=False) for name in names]
