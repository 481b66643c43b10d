"""Servers' answers, kept on disk so that no address is asked for twice."""

import json
import os
import sqlite3
import time
from pathlib import Path

from milkrun.geocoding.matches import Candidate

# An address that was not found may be on the map by now.
MISS_SECONDS = 7 * 86_400


def usual_path() -> Path:
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(base, "milkrun", "addresses.sqlite")


class AddressCache:
    """Each answer is saved as it comes, so a run that is stopped goes on where it was."""

    def __init__(self, path: Path, server: str) -> None:
        self._server = server
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():
            path.touch(0o600)  # it holds customers' addresses
        self._database = sqlite3.connect(path, timeout=30, isolation_level=None)
        try:
            self._database.execute("PRAGMA synchronous = OFF")
            self._database.execute(
                "CREATE TABLE IF NOT EXISTS answers (server TEXT, address TEXT, asked REAL,"
                " candidates TEXT, PRIMARY KEY (server, address))"
            )
        except sqlite3.Error:
            self.close()
            raise

    def get(self, address: str) -> list[Candidate] | None:
        query = "SELECT asked, candidates FROM answers WHERE server = ? AND address = ?"
        row = self._database.execute(query, (self._server, address.casefold())).fetchone()
        candidates = [Candidate(*each) for each in json.loads(row[1])] if row else []
        return candidates if candidates or (row and time.time() < row[0] + MISS_SECONDS) else None

    def put(self, address: str, candidates: list[Candidate]) -> None:
        row = (self._server, address.casefold(), time.time(), json.dumps(candidates))
        self._database.execute("INSERT OR REPLACE INTO answers VALUES (?, ?, ?, ?)", row)

    def close(self) -> None:
        self._database.close()
