"""The manual's links lead somewhere, and its examples run."""

import re
import shlex
from pathlib import Path

import pytest

import milkrun
from tests.cli.running import run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_within_the_project_leads_somewhere(page):
    for link in re.findall(r"\]\(([^):]+)\)", page.read_text(encoding="utf-8")):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in readme] == []


def test_the_library_example_runs(capsys):
    page = (ROOT / "docs/reference/engine.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
    printed = capsys.readouterr().out
    assert "visit bakery" in printed
    assert "'piano': <Reason.CAPACITY" in printed


@pytest.mark.parametrize("name", ["split", "relief", "energy", "fronts", "couriers"])
def test_the_commands_on_a_page_run_in_turn(capsys, monkeypatch, tmp_path, name):
    monkeypatch.chdir(tmp_path)
    Path("examples").symlink_to(ROOT / "examples")
    page = (ROOT / f"docs/guides/{name}.md").read_text(encoding="utf-8").replace("\\\n", "")
    commands = re.findall(r"^milkrun (.*)$", page, re.MULTILINE)
    assert commands
    for command in map(shlex.split, commands):
        words = [each for word in command for each in sorted(Path().glob(word)) or [word]]
        brief = ["--iterations", 20] if command[0] in ("solve", "simulate") else []
        outcome = run(capsys, *words, *brief)
        assert outcome.status == 0, outcome.err


def test_every_public_name_loads():
    assert all(callable(getattr(milkrun, name)) for name in milkrun.__all__)
