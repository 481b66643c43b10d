"""A throwaway PostgreSQL server on loopback, for the tests, the fault run and the benchmarks."""

import contextlib
import glob
import os
import secrets
import shutil
import signal
import sys
import time
from pathlib import Path
from typing import LiteralString

import psycopg
from psycopg import sql

from milkrun_runtime.errors import MissingToolError, StartError
from milkrun_runtime.local.process import LOOPBACK, Child, free_port, scratch_folder

_START_SECONDS = 120.0
# `Popen(user=...)` would fork, and a child that is forked beside gRPC's threads can crash.
_AS_NOBODY = """
import os, pwd, sys
user = pwd.getpwnam("nobody")
os.chdir("/")
os.setgroups([])
os.setgid(user.pw_gid)
os.setuid(user.pw_uid)
os.execv(sys.argv[1], sys.argv[1:])
"""


def find_programs() -> Path:
    """The folder of `initdb` and `postgres`, which Debian keeps off the PATH."""
    debian = sorted(glob.glob("/usr/lib/postgresql/*/bin/initdb"))
    program = shutil.which("initdb") or (debian[-1] if debian else None)
    if not program:
        raise MissingToolError(
            "PostgreSQL is missing. Install it (Debian or Ubuntu: apt install postgresql; "
            "macOS: brew install postgresql)"
        )
    return Path(program).resolve().parent


class PostgresServer:
    """PostgreSQL refuses to run as root, so root runs it as `nobody`."""

    child: Child

    def __init__(self) -> None:
        self.port = free_port()
        self._password = secrets.token_hex(16)
        self._held = contextlib.ExitStack()

    def __enter__(self) -> "PostgresServer":
        with contextlib.ExitStack() as held:
            self.child = self._prepare(held.enter_context(scratch_folder()))
            held.callback(self.stop)
            self.start()
            self._held = held.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._held.close()

    def url(self, database: str = "postgres") -> str:
        return f"postgresql://milkrun:{self._password}@{LOOPBACK}:{self.port}/{database}"

    def new_database(self, name: str = "") -> str:
        """The URL of an empty database."""
        name = name or f"record_{secrets.token_hex(4)}"
        self._command("CREATE DATABASE {}", name)
        return self.url(name)

    def empty(self, name: str) -> None:
        """Drops a database under its clients, and makes it again."""
        self._command("DROP DATABASE {} WITH (FORCE)", name)
        self.new_database(name)

    def start(self) -> None:
        """After a kill, a new server ends at once until the old one's workers have gone."""
        deadline = time.monotonic() + _START_SECONDS
        while True:
            self.child.log.unlink(missing_ok=True)
            self.child.start()
            try:
                return self.child.wait_until(self._answers, _START_SECONDS)
            except StartError:
                if time.monotonic() > deadline or "still in use" not in self.child.log.read_text():
                    raise
            time.sleep(0.2)

    def stop(self) -> None:
        self.child.send(signal.SIGINT)  # SIGTERM would wait for every client to leave
        self.child.stop()

    def _prepare(self, folder: Path) -> Child:
        programs, data, secret = find_programs(), folder / "data", folder / "password"
        as_user = [sys.executable, "-I", "-S", "-c", _AS_NOBODY] if os.geteuid() == 0 else []
        secret.write_text(self._password)
        if as_user:
            shutil.chown(folder, "nobody")
            shutil.chown(secret, "nobody")
        login = ["--username=milkrun", f"--pwfile={secret}", "--auth=scram-sha-256"]
        text = ["--encoding=UTF8", "--locale=C"]
        initdb = [*as_user, str(programs / "initdb"), "--no-sync", *login, *text, str(data)]
        Child("initdb", initdb, folder / "initdb.log").run(_START_SECONDS)
        place = ["-D", str(data), "-h", LOOPBACK, "-p", str(self.port), "-k", ""]
        # Otherwise a killed server would leave files in /dev/shm.
        place += ["-c", "dynamic_shared_memory_type=mmap"]
        command = [*as_user, str(programs / "postgres"), *place]
        return Child("PostgreSQL", command, folder / "postgres.log")

    def _command(self, text: LiteralString, database: str) -> None:
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(sql.SQL(text).format(sql.Identifier(database)))

    def _answers(self) -> bool:
        try:
            psycopg.connect(self.url(), connect_timeout=5).close()
        except psycopg.OperationalError:
            return False
        return True
