import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from milkrun_runtime.errors import MissingToolError, StartError
from milkrun_runtime.local import kafka_jars
from milkrun_runtime.local.process import Child
from milkrun_runtime.local.redis_server import RedisServer
from tests.waiting import eventually, is_gone

PARENT = """
import time
from milkrun_runtime.local.process import Child, scratch_folder
with scratch_folder() as folder:
    child = Child("sleeper", ["sleep", "120"], folder / "log")
    child.start()
    print(child.pid, folder, flush=True)
    time.sleep(120)
"""


def test_a_killed_parent_leaves_no_process_and_no_folder():
    with subprocess.Popen([sys.executable, "-c", PARENT], stdout=subprocess.PIPE) as parent:
        pid, folder = parent.stdout.readline().decode().split()
        family = psutil.Process(parent.pid).children()
        assert int(pid) in [process.pid for process in family]
        parent.kill()
    eventually(lambda: all(map(is_gone, family)) and not Path(folder).exists())


def test_a_child_that_ignores_the_request_to_stop_is_killed(tmp_path):
    child = Child("deaf", ["sh", "-c", "trap '' TERM; echo up; sleep 120"], tmp_path / "log")
    child.start()
    child.wait_until(lambda: "up" in child.log.read_text(), 30)
    child.stop(grace=0.1)
    assert child.returncode == -signal.SIGKILL


def test_a_failed_start_shows_the_end_of_the_log(tmp_path):
    with pytest.raises(StartError, match=r"(?s)Redis ended with status 1.*no-such-option"):
        RedisServer(tmp_path, options=["--no-such-option"]).start()


def test_missing_tools_are_named(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.delenv("JAVA_HOME", raising=False)
    with pytest.raises(MissingToolError, match="Install Java"):
        kafka_jars.find_java()
    with pytest.raises(MissingToolError, match="Maven"):
        kafka_jars.find_jars()
    (tmp_path / "java").write_text("#!/bin/sh\necho 'openjdk version \"11.0.2\"' >&2\n")
    os.chmod(tmp_path / "java", 0o755)
    with pytest.raises(MissingToolError, match="Java 17"):
        kafka_jars.find_java()
