"""Child processes and scratch folders that never outlive this process."""

import contextlib
import functools
import json
import os
import random
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from milkrun_runtime.errors import StartError

LOOPBACK = "127.0.0.1"
_handed_out: set[int] = set()


class Child:
    """A command in a process group of its own, with its output appended to `log`."""

    def __init__(
        self,
        name: str,
        command: Sequence[str],
        log: Path,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        self.name = name
        self.log = log
        self._command = command
        self._environment = environment
        self._process: subprocess.Popen[bytes] | None = None
        self._asked_to_stop = False

    @property
    def pid(self) -> int:
        assert self._process is not None, f"{self.name} was never started"
        return self._process.pid

    @property
    def returncode(self) -> int | None:
        return self._process.poll() if self._process else None

    @property
    def running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def start(self) -> None:
        """Start it, or start it again once it has ended."""
        self.stop(grace=0)
        self._asked_to_stop = False
        self.log.parent.mkdir(parents=True, exist_ok=True)
        _guardian()
        with self.log.open("ab") as output:
            self._process = subprocess.Popen(
                self._command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                env=self._environment,
                # Not a session: Linux shares the processor among those equally, whatever their
                # niceness, and a solver would then hold up admission.
                process_group=0,
            )
        _watch(self._process.pid, True)

    def send(self, number: signal.Signals) -> None:
        if self.running:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.pid, number)

    def ask_to_stop(self) -> None:
        if not self._asked_to_stop:
            self._asked_to_stop = True
            self.send(signal.SIGTERM)
            self.send(signal.SIGCONT)

    def stop(self, grace: float = 15.0) -> None:
        """Ask it to end, and kill it after `grace` seconds."""
        if self._process is None:
            return
        if grace > 0:
            self.ask_to_stop()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(grace)
        self.send(signal.SIGKILL)
        self._process.wait()
        _watch(self._process.pid, False)

    def check(self) -> None:
        """Raise `StartError` if it has ended."""
        if not self.running:
            raise self.failure(f"ended with status {self.returncode}")

    def wait_until(self, ready: Callable[[], bool], timeout: float) -> None:
        deadline = time.monotonic() + timeout
        while not ready():
            self.check()
            if time.monotonic() > deadline:
                raise self.failure(f"was not ready after {timeout:.0f} s")
            time.sleep(0.1)

    def run(self, timeout: float) -> None:
        """Run it to its end, which must be a success."""
        self.start()
        try:
            assert self._process is not None
            self._process.wait(timeout)
        except subprocess.TimeoutExpired:
            raise self.failure(f"did not finish in {timeout:.0f} s") from None
        finally:
            self.stop(grace=0)
        if self.returncode:
            raise self.failure(f"ended with status {self.returncode}")

    def failure(self, what: str) -> StartError:
        lines = self.log.read_text(errors="replace").splitlines()[-15:]
        return StartError("\n  ".join([f"{self.name} {what}. The end of its log:", *lines]))


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    folder = tempfile.mkdtemp(prefix="milkrun-")
    _watch(folder, True)
    try:
        yield Path(folder)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        _watch(folder, False)


def is_free(port: int) -> bool:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, port))
        except OSError:
            return False
    return True


def free_port() -> int:
    """A port below the ephemeral range, so no outgoing connection takes it before a restart."""
    while True:
        port = random.SystemRandom().randrange(15_000, 32_000)
        if port not in _handed_out and is_free(port):
            _handed_out.add(port)
            return port


@functools.cache
def _guardian() -> "subprocess.Popen[bytes]":
    script = Path(__file__).with_name("guardian.py")
    return subprocess.Popen(
        [sys.executable, "-I", "-S", str(script)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        bufsize=0,
        start_new_session=True,
    )


def _watch(item: int | str, wanted: bool) -> None:
    pipe = _guardian().stdin
    assert pipe is not None
    pipe.write(json.dumps([wanted, item]).encode() + b"\n")
