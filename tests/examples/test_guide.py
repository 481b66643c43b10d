"""The guides show only code that is run, and the routes that are served."""

import re
from pathlib import Path

import pytest

from milkrun_intake.http.routes import ROUTES

ROOT = Path(__file__).parents[2]
GUIDE = (ROOT / "docs/guides/integration.md").read_text(encoding="utf-8")


def unindented(code):
    return "\n".join(line.strip() for line in code.splitlines())


@pytest.mark.parametrize("name", ["integration", "slots"])
def test_every_excerpt_is_from_an_example(name):
    guide = (ROOT / f"docs/guides/{name}.md").read_text(encoding="utf-8")
    linked = re.findall(r"\]\(\.\./\.\./(examples/[^)]+)\)", guide)
    programs = [unindented((ROOT / path).read_text()) for path in linked]
    excerpts = re.findall(r"^```\w+\n(.*?)^```", guide, re.MULTILINE | re.DOTALL)
    assert excerpts
    for excerpt in excerpts:
        assert any(unindented(excerpt) in program for program in programs), excerpt


def test_the_table_of_requests_is_the_servers():
    listed = re.findall(r"^\| `([A-Z]+) ?(\S*)` \| `(\w+)` \|$", GUIDE, re.MULTILINE)
    assert listed == [(r.verb, r.path.removeprefix("/v1/fleets"), r.method) for r in ROUTES]
