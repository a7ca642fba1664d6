"""Format 2: stored JSON may have `_wording`, the templates and arguments of its messages.

No table changes, and no stored row is rewritten, since the hash chain seals them. The new number makes an
earlier seisync refuse the store cleanly, where it would otherwise fail on the key.
"""

revision = "2"
down_revision = "1"


def upgrade() -> None:
    """Alembic itself records the number."""
