"""Connections to the record's database, which is SQLite or PostgreSQL."""

import contextlib
import functools
import json
import threading
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Engine, Insert, Table, create_engine, event, make_url
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import ArgumentError, DBAPIError

from milkrun.errors import InputError
from milkrun_recorder.sqlite_file import SqliteFile
from milkrun_runtime.settings import RECORD_FILE, Settings, variable

READERS = 4
_OPTIONS: dict[str, Any] = {
    # An error's text is logged, and the values may be personal data.
    "hide_parameters": True,
    "json_serializer": functools.partial(json.dumps, ensure_ascii=False),
    "pool_size": READERS + 2,
}
# A server that vanishes is noticed within half a minute. The URL may say otherwise.
_PATIENCE = {"connect_timeout": "5", "keepalives_idle": "10", "tcp_user_timeout": "20000"}


class Database:
    """Nothing is opened until it is first used. `file` is None for PostgreSQL."""

    def __init__(self, settings: Settings) -> None:
        self.file: SqliteFile | None = None
        self._turn: contextlib.AbstractContextManager[object] = contextlib.nullcontext()
        try:
            url = make_url(settings.database or "sqlite://")
        except (ArgumentError, ValueError):
            raise InputError(variable("database"), "cannot be read as a URL") from None
        if url.get_backend_name() == "sqlite":
            self.file = SqliteFile(Path(url.database or Path(settings.data_dir, RECORD_FILE)))
            self.engine = self.file.engine(**_OPTIONS)
            # SQLite's own wait for a lock polls, so a busy writer would starve the others.
            self._turn = threading.Lock()
        else:
            url = url.set(drivername="postgresql+psycopg", query={**_PATIENCE, **url.query})
            self.engine = _postgres_engine(url)
        self._upserts: dict[Table, Insert] = {}

    @contextlib.contextmanager
    def reading(self) -> Iterator[Connection]:
        """A transaction that sees the record as it was at one moment."""
        with self.engine.connect() as connection:
            if self.file is None:
                connection.execution_options(isolation_level="REPEATABLE READ")
            with connection.begin():
                yield connection

    @contextlib.contextmanager
    def writing(self) -> Iterator[Connection]:
        with self._turn, self.engine.execution_options(writes=True).begin() as connection:
            yield connection

    def insert(self, table: Table) -> postgresql.Insert | sqlite.Insert:
        """One that can say what happens on a conflict."""
        return sqlite.insert(table) if self.file else postgresql.insert(table)

    def upsert(self, table: Table) -> Insert:
        """A whole row replaces the one of the same primary key."""
        if table not in self._upserts:
            insert = self.insert(table)
            others = {
                each.name: insert.excluded[each.name] for each in table.c if not each.primary_key
            }
            self._upserts[table] = insert.on_conflict_do_update(
                index_elements=table.primary_key, set_=others
            )
        return self._upserts[table]

    def put(self, connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
        if rows:
            connection.execute(self.upsert(table), rows)

    def close(self) -> None:
        self.engine.dispose()


def cause_of(error: Exception) -> str:
    """The first line alone, since PostgreSQL quotes the row in the next."""
    cause = error.orig if isinstance(error, DBAPIError) else error
    return str(cause).strip().partition("\n")[0] or type(cause).__name__


def _postgres_engine(url: Any) -> Engine:
    engine = create_engine(url, pool_pre_ping=True, **_OPTIONS)

    @event.listens_for(engine, "connect")
    def prepare(connection: Any, _record: object) -> None:
        # A frozen copy must not keep the locks that the other copies wait for.
        connection.execute("SET idle_in_transaction_session_timeout = '30s'")
        connection.commit()

    return engine
