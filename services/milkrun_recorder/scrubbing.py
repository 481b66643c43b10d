"""Taking the traces of erased details out of a SQLite file.

`secure_delete` overwrites a deleted row, but not the copies that SQLite left in pages' spare room
when it once moved the row. Only freeing every page of the table reaches those.
"""

import time
from math import inf

from milkrun_recorder.database import Database

# The next rewrite waits this many times as long as the last one took.
_PAUSE_IF_ASKED, _PAUSE_IF_EXPIRED = 20, 1000
_REWRITE = (
    "CREATE TEMPORARY TABLE kept AS SELECT * FROM details",
    "DELETE FROM details",
    "INSERT INTO details SELECT * FROM kept",
    "DROP TABLE kept",
)


class Scrubber:
    """It begins with a rewrite, as the last recorder may have ended while one was due."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._due = 0.0
        self._ended = self._took = 0.0
        self._log_is_stale = False

    def note_erasure(self, asked: bool) -> None:
        pause = _PAUSE_IF_ASKED if asked else _PAUSE_IF_EXPIRED
        self._due = min(self._due, self._ended + pause * self._took)

    def scrub_if_due(self) -> None:
        if (file := self._database.file) is None:
            return
        if (began := time.monotonic()) >= self._due:
            with self._database.writing() as connection:
                for statement in _REWRITE:
                    connection.exec_driver_sql(statement)
            self._due, self._ended, self._log_is_stale = inf, time.monotonic(), True
            self._took = self._ended - began
        if self._log_is_stale:
            self._log_is_stale = not file.empty_log()
