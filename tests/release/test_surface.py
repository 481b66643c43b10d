"""Programs written against the release keep working."""

import shutil
from pkgutil import resolve_name

import pytest

from tests.release import released, surface

RELEASE = released.folder_or_skip()


@pytest.fixture(scope="module")
def old():
    return surface.load(RELEASE)


@pytest.fixture(scope="module")
def names(old):
    return surface.promised_names(RELEASE, old)


def test_nothing_public_is_removed_or_changed(names, old):
    assert surface.breaks(names, old, surface.load(released.ROOT)) == []


def test_every_promised_name_loads(names):
    assert {"milkrun.checker.energy", "milkrun.dispatch.events.Report"} < set(names)
    assert all(resolve_name(name) is not None for name in names)


# A file of the release, a change to it, and the words that must report the change.
HARM = [
    ("travel/__init__.py", ("import Osrm", "import Osrm as Roads"), "milkrun.travel.Osrm is gone"),
    ("library.py", ("seed: int = 0", "seed: int = 1"), "default was changed (solve, seed)"),
    ("model/order.py", ('    site: str = ""\n', ""), "was removed (__init__, site)"),
    ("simulation/generating.py", ("def generate(", "def make("), "generating.generate is gone"),
    # These two are not exported: a caller only meets them through the client.
    ("dispatch/records.py", ("    earliest_offer:", "    offer:"), "(__init__, earliest_offer)"),
    ("client/calls.py", ("*, pin: bool = True", "*, pin: bool"), "required (move_order, pin)"),
]


def test_each_kind_of_break_is_found(names, old, tmp_path):
    package = shutil.copytree(RELEASE / "milkrun", tmp_path / "milkrun")
    for name, change, _ in HARM:
        (package / name).write_text((package / name).read_text().replace(*change))
    found = "\n".join(surface.breaks(names, old, surface.load(tmp_path)))
    assert [words for *_, words in HARM if words not in found] == [], found


def test_missing_history_is_explained_and_fails_in_ci(monkeypatch, tmp_path):
    monkeypatch.setattr(released, "ROOT", tmp_path)
    monkeypatch.delenv("CI", raising=False)
    with pytest.raises(pytest.skip.Exception, match="full clone"):
        released.folder_or_skip()
    monkeypatch.setenv("CI", "true")
    with pytest.raises(released.NoHistory, match="full clone"):
        released.folder_or_skip()
