"""Today's layout of the store. A change here needs a revision in migrations/versions."""

from sqlalchemy import Column, Double, ForeignKey, Index, Integer, LargeBinary, MetaData, String, Table

METADATA = MetaData()

# Times are seconds since 1970.
JOBS = Table(
    "jobs",
    METADATA,
    Column("id", String, primary_key=True),
    Column("owner", String, nullable=False),
    Column("idempotency_key", String),
    Column("analysis", String, nullable=False),
    Column("fingerprint", String, nullable=False),
    Column("lane", String, nullable=False),
    Column("request_id", String),
    Column("status", String, nullable=False),
    Column("progress", Double, nullable=False),
    Column("stage", String, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("started_at", Double),
    Column("finished_at", Double),
    Column("runner", String),
    Column("renewed_at", Double),
    Column("crashes", Integer, nullable=False),
    Column("interruptions", Integer, nullable=False),
    Column("format_version", Integer, nullable=False),
    Column("error", LargeBinary),
    Column("request", LargeBinary, nullable=False),
    Column("result_size", Integer, nullable=False, server_default="0"),
    Index("jobs_by_status", "status", "finished_at"),
    Index("jobs_by_owner", "owner", "created_at", "id"),
    Index("jobs_by_idempotency_key", "idempotency_key", unique=True),
)

# Neither database reads a slice of a large value without going through the rest.
RESULT_PARTS = Table(
    "result_parts",
    METADATA,
    Column("job", String, ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("start", Integer, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)
