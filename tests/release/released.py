"""The last release's files, from git's history."""

import os
import subprocess
import tempfile
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from zipfile import ZipFile

import pytest

COMMIT = "41d1ed4fd16483682ebfad74d07cd24d04672750"
ROOT = Path(__file__).parents[2]


class NoHistory(Exception):
    """This copy of the project does not hold the release's commit."""


def folder():
    """A copy of the release under `build/`, made on first use."""
    target = ROOT / "build" / f"release-{COMMIT[:7]}"
    if not target.exists():
        target.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
            with ZipFile(BytesIO(_archive())) as archive:
                archive.extractall(f"{scratch}/files")
            with suppress(OSError):  # another process was quicker
                os.rename(f"{scratch}/files", target)
    return target


def folder_or_skip():
    """For a test module to call as it loads. In CI, missing history is a failure."""
    try:
        return folder()
    except NoHistory as error:
        if os.environ.get("CI"):
            raise
        pytest.skip(str(error), allow_module_level=True)


def _archive():
    try:
        command = ["git", "-C", ROOT, "archive", "--format=zip", COMMIT]
        return subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError) as error:
        raise NoHistory(
            f"this needs git, and a full clone that holds the release, commit {COMMIT[:7]}. "
            "In a shallow clone, run `git fetch --unshallow`"
        ) from error


def environment(tree):
    """Variables with which Python finds the packages of `tree` before any that are installed."""
    packages = (tree, tree / "services", tree / "loadtest")
    return {"PYTHONPATH": os.pathsep.join(map(str, packages)), "PYTHONSAFEPATH": "1"}
