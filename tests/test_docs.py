"""The manual's links lead somewhere, and its examples run."""

import re
from pathlib import Path

import pytest

import milkrun
from tests import manual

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


def test_the_readme_leads_to_an_index_of_every_page():
    readme, index = ROOT / "README.md", ROOT / "docs/README.md"
    assert "(docs/README.md)" in readme.read_text(encoding="utf-8")
    listed = index.read_text(encoding="utf-8")
    others = [page.relative_to(index.parent) for page in PAGES if page not in (readme, index)]
    assert [page for page in others if f"({page})" not in listed] == []


def test_the_library_example_runs(capsys):
    exec(manual.blocks(ROOT / "docs/reference/engine.md", "python")[0], {})
    printed = capsys.readouterr().out
    assert "visit bakery" in printed
    assert "'piano': <Reason.CAPACITY" in printed


@pytest.mark.parametrize(
    "name", ["split", "relief", "energy", "fronts", "couriers", "drivers", "field-service"]
)
def test_the_commands_on_a_page_run_in_turn(capsys, monkeypatch, tmp_path, name):
    monkeypatch.chdir(tmp_path)
    Path("examples").symlink_to(ROOT / "examples")
    commands = manual.commands(ROOT / f"docs/guides/{name}.md")
    assert commands
    for command in commands:
        manual.run_briefly(capsys, command)


def test_every_public_name_loads():
    assert all(callable(getattr(milkrun, name)) for name in milkrun.__all__)
