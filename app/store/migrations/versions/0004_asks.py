"""Keep what a job asks of its client, and what it is told."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("ask_id", sa.Integer))
    op.add_column("jobs", sa.Column("asked_at", sa.Double))
    op.add_column("jobs", sa.Column("ask", sa.LargeBinary))
    op.add_column("jobs", sa.Column("checkpoint", sa.LargeBinary))
    serial = sa.BigInteger().with_variant(sa.Integer, "sqlite")
    op.create_table(
        "asks",
        sa.Column("job", serial, sa.ForeignKey("jobs.seq", ondelete="CASCADE"), primary_key=True),
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("seconds", sa.Double, nullable=False),
        sa.Column("shape", sa.LargeBinary, nullable=False),
        sa.Column("ask", sa.LargeBinary, nullable=False),
        sa.Column("tell", sa.LargeBinary),
    )
