"""List jobs by state and batch together, and drop the rescue's entries from the queue."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.drop_index("jobs_by_state", "jobs")
    op.create_index("jobs_by_state", "jobs", ["state", "owner", "batch", "seq"])
    if sa.inspect(op.get_bind()).has_table("procrastinate_jobs"):
        op.execute("DELETE FROM procrastinate_jobs WHERE task_name = 'rescue'")
