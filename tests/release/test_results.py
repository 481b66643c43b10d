"""Seeded plans and days come out as recorded. `tests/release/results.py` records them again."""

from itertools import zip_longest
from math import isclose

import pytest

from tests.release import results

SHOWN = 8


def same_word(old, new):
    try:
        return isclose(float(old), float(new), rel_tol=1e-9, abs_tol=0.0015)
    except ValueError:
        return old == new


def same_line(old, new):
    return all(same_word(*pair) for pair in zip_longest(old.split(), new.split(), fillvalue=""))


def differences(recorded, found):
    """For each case that differs by more than rounding, its first lines that do."""
    differing = {}
    for name in recorded | found:
        pairs = zip_longest(recorded.get(name, []), found.get(name, []), fillvalue="(nothing)")
        if lines := [f"  was {old}\n  now {new}" for old, new in pairs if not same_line(old, new)]:
            differing[name] = "\n".join(lines[:3])
    return differing


@pytest.mark.timeout(900)  # it may be the first to compile every method
@pytest.mark.parametrize("kind", results.KINDS)
def test_a_seed_gives_what_was_recorded(kind):
    recorded = results.recorded(kind)
    if differing := differences(recorded, results.found(kind)):
        simplest = sorted(differing, key=lambda name: name.count("+"))
        report = [
            f"{len(differing)} of {len(recorded)} results differ. Those with the fewest features:",
            *(f"{name}\n{differing[name]}" for name in simplest[:SHOWN]),
            *simplest[SHOWN:],
            f"If that is meant: python -m tests.release.results {kind}",
        ]
        pytest.fail("\n".join(report), pytrace=False)


@pytest.mark.parametrize(
    ("lines", "differs"),
    [
        (["v0 o1 12.346 back inf"], False),
        (["v0 o1 12.35 back inf"], True),
        (["v0 o2 12.345 back inf"], True),
        (["v0 o1 12.345"], True),
        (["v0 o1 12.345 back inf", "left o2:capacity"], True),
        ([], True),
    ],
)
def test_only_rounding_is_forgiven(lines, differs):
    assert bool(differences({"case": ["v0 o1 12.345 back inf"]}, {"case": lines})) == differs
