"""The record as a SQLite file, which may be deleted while it is in use."""

import contextlib
import sqlite3
import threading
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Engine, QueuePool, create_engine, event
from sqlalchemy.exc import DisconnectionError

_PRAGMAS = (
    "journal_mode = WAL",
    # A power cut may lose the last commits, with their positions. They are then read again.
    "synchronous = NORMAL",
    "secure_delete = ON",
    "journal_size_limit = 16000000",
)


class SqliteFile:
    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self._opening = threading.Lock()

    def engine(self, **options: Any) -> Engine:
        engine = create_engine("sqlite://", creator=self._open, poolclass=QueuePool, **options)

        @event.listens_for(engine, "checkout")
        def refuse_a_deleted_file(_connection: object, record: Any, _proxy: object) -> None:
            now = self._identity()
            if record.info.setdefault("identity", now) != now or now is None:
                raise DisconnectionError("the file was deleted or replaced")

        @event.listens_for(engine, "begin")
        def begin(connection: Connection) -> None:
            """A transaction that began by reading cannot wait for its turn to write."""
            writes = connection.get_execution_options().get("writes")
            connection.exec_driver_sql("BEGIN IMMEDIATE" if writes else "BEGIN")

        return engine

    def empty_log(self) -> bool:
        """The write-ahead log holds pages as they once were. False while a reader needs them."""
        with contextlib.closing(self._open(patience=0.1)) as connection:
            busy, *_ = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
        return not busy

    def _open(self, patience: float = 30.0) -> sqlite3.Connection:
        with self._opening:
            try:
                if not self.path.exists():
                    self.path.parent.mkdir(parents=True, exist_ok=True)
                    # These belong to a deleted file, which other connections may still have open.
                    for suffix in ("-wal", "-shm"):
                        Path(f"{self.path}{suffix}").unlink(missing_ok=True)
            except OSError as error:
                raise sqlite3.OperationalError(f"cannot create {self.path}: {error}") from None
            connection = sqlite3.connect(
                self.path, timeout=patience, isolation_level=None, check_same_thread=False
            )
            for pragma in _PRAGMAS:
                connection.execute(f"PRAGMA {pragma}")
            return connection

    def _identity(self) -> tuple[int, int] | None:
        try:
            status = self.path.stat()
        except OSError:
            return None
        return status.st_dev, status.st_ino
