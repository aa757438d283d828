"""The tables. A change here needs a migration.

Times are seconds since the epoch. JSON is kept as bytes, which keeps its order and every bit of
its numbers. Bodies have tables of their own, because SQLite rewrites a whole row on each update.
"""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    text,
)

metadata = MetaData()
_Serial = BigInteger().with_variant(Integer, "sqlite")  # only INTEGER is SQLite's row ID


def _partial_index(name: str, *columns: str, unique: bool = False) -> Index:
    """An index of the rows whose last column is set."""
    where = text(f"{columns[-1]} IS NOT NULL")
    return Index(name, *columns, unique=unique, sqlite_where=where, postgresql_where=where)


batches = Table(
    "batches",
    metadata,
    Column("id", Text, primary_key=True),
    Column("owner", Text, nullable=False),
    Column("label", Text),
    Column("created_at", Double, nullable=False),
    Column("ended_at", Double),
    Column("total", Integer, nullable=False),
    Column("ended", Integer, nullable=False),
    Column("succeeded", Integer, nullable=False),
    Column("cancel_requested", Boolean, nullable=False),
    Column("idempotency_key", Text),
    Column("fingerprint", Text),
    _partial_index("batches_by_key", "owner", "idempotency_key", unique=True),
    _partial_index("batches_by_end", "ended_at"),
)

batch_problems = Table(
    "batch_problems",
    metadata,
    Column("batch", Text, ForeignKey("batches.id", ondelete="CASCADE"), primary_key=True),
    Column("box", LargeBinary, nullable=False),  # bounds and sense, to tell minima apart
    Column("context", LargeBinary, nullable=False),
    Column("body", LargeBinary, nullable=False),
)

jobs = Table(
    "jobs",
    metadata,
    Column("seq", _Serial, primary_key=True),
    Column("id", Text, nullable=False),
    Column("owner", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("state", Text, nullable=False),
    Column("label", Text),
    Column("created_at", Double, nullable=False),
    Column("started_at", Double),
    Column("ended_at", Double),
    Column("attempt", Integer, nullable=False),
    Column("attempt_event", BigInteger, nullable=False),  # the event that began this attempt
    Column("crashes", Integer, nullable=False),
    Column("cancel_requested", Boolean, nullable=False),
    Column("last_event", BigInteger, nullable=False),  # `done` is not stored: it follows this one
    Column("event_bytes", BigInteger, nullable=False),
    Column("idempotency_key", Text),
    Column("fingerprint", Text),
    Column("batch", Text, ForeignKey("batches.id", ondelete="CASCADE")),
    Column("member", Integer),
    Column("batch_event", Integer),  # this member's place in the order of ending
    Column("error", Text),
    Column("box", LargeBinary),
    Column("progress", LargeBinary),
    Column("summary", LargeBinary),  # the result without its vectors
    Column("outcome", LargeBinary),  # a member's success, termination, f and x
    Column("result", LargeBinary),
    Column("ask_id", Integer),  # the latest, of a job that asks its client
    Column("asked_at", Double),  # null again once a solver has taken up the tell
    Column("ask", LargeBinary),  # null again once it has been told
    Column("checkpoint", LargeBinary),  # its best point, as an iteration
    Index("jobs_by_id", "id", unique=True),
    Index("jobs_by_age", "batch", "owner", "seq"),
    Index("jobs_by_state", "state", "owner", "batch", "seq"),
    _partial_index("jobs_by_key", "owner", "idempotency_key", unique=True),
    _partial_index("jobs_by_batch_event", "batch", "batch_event"),
    _partial_index("jobs_by_end", "batch", "ended_at"),
)

problems = Table(
    "problems",
    metadata,
    Column("job", _Serial, ForeignKey("jobs.seq", ondelete="CASCADE"), primary_key=True),
    Column("time_limit", Double, nullable=False),
    Column("context", LargeBinary),  # null for a member, which shares its batch's
    Column("body", LargeBinary, nullable=False),  # for a member, its override
)

# Not a column of `jobs`: SQLite would add that after the result, and read through that to reach it.
statements = Table(
    "statements",
    metadata,
    Column("job", _Serial, ForeignKey("jobs.seq", ondelete="CASCADE"), primary_key=True),
    Column("text", Text, nullable=False),
)

events = Table(
    "events",
    metadata,
    Column("job", _Serial, ForeignKey("jobs.seq", ondelete="CASCADE"), primary_key=True),
    Column("last_id", BigInteger, primary_key=True),
    Column("first_id", BigInteger, nullable=False),
    Column("frames", LargeBinary, nullable=False),  # consecutive events, as they are sent
)

asks = Table(
    "asks",
    metadata,
    Column("job", _Serial, ForeignKey("jobs.seq", ondelete="CASCADE"), primary_key=True),
    Column("id", Integer, primary_key=True),
    Column("seconds", Double, nullable=False),  # the solver's, up to this ask
    Column("shape", LargeBinary, nullable=False),  # what its tell must hold
    Column("ask", LargeBinary, nullable=False),
    Column("tell", LargeBinary),
)

models = Table(
    "models",
    metadata,
    Column("owner", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("description", Text),
    Column("definition", LargeBinary, nullable=False),
)

rates = Table(
    "rates",
    metadata,
    Column("owner", Text, primary_key=True),
    Column("full_at", Double, nullable=False),  # when this owner's allowance is whole again
)

# One row, rewritten by each readiness check: only a real write shows a full disk.
probes = Table("probes", metadata, Column("checked_at", Double, nullable=False))

secrets = Table(
    "secrets",
    metadata,
    Column("name", Text, primary_key=True),
    Column("value", LargeBinary, nullable=False),
)
