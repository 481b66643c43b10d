"""The results as tables, with no history beside each figure."""

from collections.abc import Callable, Iterable, Sequence
from math import nan, sqrt
from statistics import fmean, stdev

from milkrun_loadtest.benchmarks.anticipation.runs import (
    MISLEADING,
    NONE,
    OWN,
    SUITES,
    PastResult,
)
from milkrun_loadtest.benchmarks.bench import ResultTable, Row

Results = Sequence[PastResult]

WAVES_TARGET, VIENNA_TARGET, MOST_HARM = 1.02, 0.95, 0.02


def verdict(target: str, met: bool) -> str:
    return f"{target}: {'met' if met else 'MISSED'}"


def _mean(values: Iterable[float]) -> float:
    return fmean(list(values) or [nan])


def _shown(value: float, form: str) -> str:
    return "" if value != value else format(value, form)


def _with(results: Results, past: str) -> list[PastResult]:
    return [each for each in results if each.run.past == past]


def _days(results: Results) -> int:
    return len({each.run.case for each in results})


def _groups(results: Results, key: Callable[[PastResult], str]) -> dict[str, list[PastResult]]:
    groups: dict[str, list[PastResult]] = {}
    for each in results:
        groups.setdefault(key(each), []).append(each)
    return groups


def _by_effort(results: Results) -> dict[str, list[PastResult]]:
    return _groups(results, lambda each: each.run.effort)


def _by_family(results: Results) -> dict[str, list[PastResult]]:
    return _groups(results, lambda each: each.run.case.partition("/")[0])


def _over_published(results: Results, past: str) -> float:
    return _mean(each.figure / (each.published or nan) for each in _with(results, past))


def _changes(results: Results, past: str, figure: str = "figure") -> list[float]:
    """As shares of the figure with no history, on the same day with the same seed."""
    plain = {(r.run.case, r.run.seed): getattr(r, figure) for r in _with(results, NONE)}
    return [
        getattr(each, figure) / baseline - 1
        for each in _with(results, past)
        if (baseline := plain.get((each.run.case, each.run.seed)))
    ]


def _error(changes: Sequence[float]) -> float:
    return stdev(changes) / sqrt(len(changes)) if len(changes) > 1 else nan


def _change(changes: Sequence[float]) -> str:
    spread = _shown(_error(changes), ".1%")
    return _shown(_mean(changes), "+.1%") + (spread and f" ± {spread}")


def _ratio_row(name: str, effort: str, own: Results, target: str = "") -> Row:
    ratios = (_shown(_over_published(own, past), ".3f") for past in (NONE, OWN))
    wall = _shown(_mean(each.wall for each in _with(own, OWN)), ".0f")
    return name, effort, _days(own), *ratios, wall, target


_RATIO_HEAD = ("Search", "Days", "No history", "With history", "Wall time, s", "Target")


def waves(results: Results) -> ResultTable:
    rows = []
    for effort, own in _by_effort(results).items():
        rows += [_ratio_row(town, effort, days) for town, days in _by_family(own).items()]
        met = _over_published(own, OWN) <= WAVES_TARGET
        rows.append(_ratio_row("All", effort, own, verdict(f"{WAVES_TARGET}", met)))
    title = "Same-day delivery in waves: driving over the published conditional dispatch."
    return ResultTable(title, ("Town", *_RATIO_HEAD), rows)


def vienna(results: Results) -> ResultTable:
    rows = []
    for effort, own in _by_effort(results).items():
        for rate, days in _by_family(own).items():
            met = _over_published(days, OWN) >= VIENNA_TARGET
            rows.append(_ratio_row(rate, effort, days, verdict(f"{VIENNA_TARGET}", met)))
    title = "Vienna's service requests: accepted over the best published policy."
    return ResultTable(title, ("Requests a minute", *_RATIO_HEAD), rows)


def grubhub(results: Results) -> ResultTable:
    rows = []
    for effort, own in _by_effort(results).items():
        waits = [_mean(each.figure for each in _with(own, past)) for past in (NONE, OWN)]
        lost = [sum(each.unserved for each in _with(own, past)) for past in (NONE, OWN)]
        theirs = f"{_mean(each.published or nan for each in own):.2f}"
        target = verdict("no worse", waits[1] <= waits[0] and lost[1] <= lost[0])
        shown = (_shown(wait, ".2f") for wait in waits)
        rows.append((effort, _days(own), *shown, f"{lost[0]}, {lost[1]}", theirs, target))
    head = ("Search", "Days", "No history", "With history", "Undelivered", "Published", "Target")
    return ResultTable("Meal delivery: minutes from order to door.", head, rows)


def generated(results: Results) -> ResultTable:
    """A gain counts when it is more than twice its standard error."""

    def name(result: PastResult) -> str:
        admission = result.run.case.rpartition("/")[0]
        return f"Rush hours, `{admission}`" if admission else "Slot bookings"

    rows = []
    for effort, some in _by_effort(results).items():
        for kind, own in _groups(some, name).items():
            more, driven = _changes(own, OWN), _changes(own, OWN, "distance")
            shorter = -_mean(driven) > 2 * _error(driven) and _mean(more) >= 0
            target = verdict("a gain", _mean(more) > 2 * _error(more) or shorter)
            counts = (_shown(_mean(r.figure for r in _with(own, p)), ".1f") for p in (NONE, OWN))
            rows.append((kind, effort, _days(own), *counts, _change(more), _change(driven), target))
    head = ("Kind", "Search", "Days", "No history", "With history", "Served", "Driven", "Target")
    return ResultTable("Generated days: orders served.", head, rows)


def misleading(results: Results) -> ResultTable:
    rows = []
    for effort, some in _by_effort(results).items():
        for suite, own in _groups(some, lambda each: each.run.suite).items():
            sign = 1 if SUITES[suite].more_is_better else -1
            gains = [[sign * change for change in _changes(own, past)] for past in MISLEADING]
            met = all(_mean(each) >= -MOST_HARM for each in gains if each)
            target = verdict(f"-{MOST_HARM:.0%}", met)
            rows.append((suite, effort, _days(own), *map(_change, gains), target))
    head = ("Suite", "Search", "Days", "Another town", "Half the volume", "Twice", "Target")
    return ResultTable("Misleading history: the gain over no history.", head, rows)
