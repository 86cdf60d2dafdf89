"""The connection to SQLite or PostgreSQL. Statements run off the event loop; a failure is a 503."""

import asyncio
import logging
import os
import sqlite3
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from sqlalchemy import Connection, Double, Engine, Executable, create_engine, event, literal_column, make_url
from sqlalchemy.exc import ArgumentError, SQLAlchemyError

from service.logs import log
from service.problems import Kind
from service.settings import MEGABYTE, PREFIX, CannotStart

TIMEOUT_SECONDS = 15
POSTGRESQL_CONNECTIONS = 4
_MIGRATION_LOCK = 0x6F707469
# A machine that is cut off in mid-transaction must not keep its job's row locked.
_BEGIN = f"BEGIN; SET LOCAL idle_in_transaction_session_timeout = '{TIMEOUT_SECONDS}s'"
_SQLITE_PRAGMAS = (
    "foreign_keys = ON",
    "auto_vacuum = FULL",
    "journal_mode = WAL",
    "synchronous = NORMAL",
    f"journal_size_limit = {16 * MEGABYTE}",
)


class Database:
    def __init__(self, url: str) -> None:
        self._engine = _engine(url)
        self.local = self._engine.name == "sqlite"
        # Leases use the database's clock, because the clocks of several machines differ.
        clock = "((julianday('now') - 2440587.5) * 86400)" if self.local else "date_part('epoch', now())"
        self.now = literal_column(clock, Double)
        self._threads = ThreadPoolExecutor(1 if self.local else POSTGRESQL_CONNECTIONS, "store")
        self._kept: Connection | None = None
        self._inodes: dict[str, int] = {}
        self._failures: set[str] = set()

    def migrate(self) -> None:
        """Create the store, or bring it up to date. Processes that start together take turns."""
        config = Config()
        config.set_main_option("script_location", "service.jobs:migrations")
        path = os.path.abspath(self._engine.url.database or "")
        try:
            if self.local:
                os.makedirs(os.path.dirname(path), exist_ok=True)
            with self._engine.connect() as connection:
                connection.exec_driver_sql("BEGIN IMMEDIATE" if self.local else "BEGIN")
                if not self.local:
                    connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
                config.attributes["connection"] = connection
                command.upgrade(config, "head")
                connection.exec_driver_sql("COMMIT")
        except CommandError as error:
            raise CannotStart(
                f"A later release wrote this job store. Upgrade optiharvest. ({error})"
            ) from None
        except (SQLAlchemyError, OSError) as error:
            raise CannotStart(f"Cannot open the job store ({PREFIX}DATABASE_URL): {_cause(error)}") from None
        if self.local:
            files = (os.path.realpath(path) + suffix for suffix in ("", "-wal"))
            self._inodes = {file: os.stat(file).st_ino for file in files if os.path.exists(file)}

    async def execute(
        self, statement: Executable, values: Any = None, then: tuple[Executable, Any] | None = None
    ) -> Sequence[Any]:
        """The rows of one statement. If there are any, `then` runs too, in the same transaction."""
        try:
            async with asyncio.timeout(TIMEOUT_SECONDS):
                loop = asyncio.get_running_loop()
                return await loop.run_in_executor(self._threads, self._execute, statement, values, then)
        except (SQLAlchemyError, OSError) as error:
            self._log_once(_cause(error))
            raise Kind.STORE_UNAVAILABLE.error(
                "The job store cannot be reached or written to, or its disk is full. Try again later."
            ) from None

    def close(self) -> None:
        self._threads.shutdown(cancel_futures=True)
        if self._kept:
            self._kept.close()
        self._engine.dispose()

    def _execute(self, statement: Executable, values: Any, then: tuple[Executable, Any] | None) -> Any:
        # SQLite would go on writing to a file that was deleted, and a restart would find nothing.
        for file, inode in self._inodes.items():
            found = os.stat(file)
            if found.st_ino != inode or not (found.st_size or file.endswith("-wal")):
                raise OSError(f"{file} was replaced or emptied")
        with self._connection() as connection, connection.begin():
            if then:
                connection.exec_driver_sql("BEGIN IMMEDIATE" if self.local else _BEGIN)
            result = connection.execute(statement, values)
            rows = result.all() if result.returns_rows else ()
            if rows and then:
                connection.execute(*then)
            return rows

    def _connection(self) -> AbstractContextManager[Connection]:
        """SQLite's one thread keeps its connection: the pool would cost as much as a statement."""
        if not self.local:
            return self._engine.connect()
        self._kept = self._kept or self._engine.connect()
        return nullcontext(self._kept)

    def _log_once(self, cause: str) -> None:
        """Several loops meet an outage many times a second; one line a minute is enough."""
        if cause not in self._failures:
            self._failures.add(cause)
            asyncio.get_running_loop().call_later(60, self._failures.discard, cause)
            log("store unavailable", logging.ERROR, cause=cause)


def _cause(error: Exception) -> str:
    """The driver's words, without the statement and its values."""
    return str(getattr(error, "orig", error)).strip() or type(error).__name__


def _engine(text: str) -> Engine:
    remedy = f"{PREFIX}DATABASE_URL must be sqlite:///path/to/file or postgresql://user:password@host/name."
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise CannotStart(remedy) from None
    options: dict[str, Any] = {"isolation_level": "AUTOCOMMIT", "hide_parameters": True}
    if url.get_backend_name() in ("postgres", "postgresql"):
        url = url.set(drivername="postgresql+psycopg")
        timeouts = {"connect_timeout": 5, "tcp_user_timeout": 1000 * TIMEOUT_SECONDS}
        try:
            return create_engine(url, pool_pre_ping=True, connect_args=timeouts, **options)
        except ImportError:
            raise CannotStart("PostgreSQL needs the 'cluster' extra: pip install '.[cluster]'.") from None
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise CannotStart(remedy)
    if sqlite3.sqlite_version_info < (3, 35):  # The first with RETURNING.
        raise CannotStart(
            f"This Python has SQLite {sqlite3.sqlite_version}, and the job store needs 3.35 or later. "
            f"Use a Python with a newer SQLite, or set {PREFIX}DATABASE_URL to a PostgreSQL URL."
        )
    engine = create_engine(url, **options)

    @event.listens_for(engine, "connect")
    def configure(connection: Any, record: Any) -> None:
        for pragma in _SQLITE_PRAGMAS:
            connection.execute(f"PRAGMA {pragma}")

    return engine
