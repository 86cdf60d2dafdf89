"""Today's layout of the store. A change here needs a revision in migrations/versions."""

from typing import Any

from sqlalchemy import Column, Double, Index, Integer, LargeBinary, MetaData, String, Table
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

METADATA = MetaData()

# Times are seconds since 1970. Documents come last, so that SQLite reads the rest without them.
JOBS = Table(
    "jobs",
    METADATA,
    Column("id", String, primary_key=True),
    Column("owner", String, nullable=False),
    Column("idempotency_key", String),
    Column("analysis", String, nullable=False),
    Column("fingerprint", String, nullable=False),
    Column("structure", String, nullable=False),
    Column("workload", String, nullable=False),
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
    Column("result", LargeBinary),
    Index("jobs_by_status", "status", "finished_at"),
    Index("jobs_by_owner", "owner", "created_at", "id"),
    Index("jobs_by_idempotency_key", "idempotency_key", unique=True),
)

RUNNERS = Table(
    "runners",
    METADATA,
    Column("id", String, primary_key=True),
    Column("workers", Integer, nullable=False),
    Column("seen_at", Double, nullable=False),
)


class Now(FunctionElement[float]):
    """The database's clock. Leases use it, because the clocks of several machines differ."""

    type = Double()
    inherit_cache = True


@compiles(Now, "sqlite")
def _sqlite_now(element: Now, compiler: SQLCompiler, **options: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400)"


@compiles(Now, "postgresql")
def _postgresql_now(element: Now, compiler: SQLCompiler, **options: Any) -> str:
    return "date_part('epoch', now())"
