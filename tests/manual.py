"""The code that a page of the manual shows."""

import re
import shlex
from pathlib import Path

from tests.cli.running import run


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def commands(page, program="milkrun"):
    """The words after `program`, in each line of shell that begins with it."""
    script = "".join(blocks(page, "sh")).replace("\\\n", "")
    lines = re.findall(rf"^{program} (.*)$", script, re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


def run_briefly(capsys, command):
    """As a shell would, but with a short search. It must succeed."""
    words = [each for word in command for each in sorted(Path().glob(word)) or [word]]
    brief = ["--iterations", 20] if command[0] in ("solve", "simulate") else []
    outcome = run(capsys, *words, *brief)
    assert outcome.status == 0, f"milkrun {shlex.join(command)}: {outcome.err}"
