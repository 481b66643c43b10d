"""Trials as tables for a terminal, and as rows for a spreadsheet."""

from collections.abc import Callable, Hashable, Sequence
from statistics import fmean
from typing import TypeVar

from milkrun.comparison import restarts
from milkrun.comparison.student import MeanInterval, estimate, paired_test
from milkrun.comparison.trials import METRICS, ContenderRun
from milkrun.formats.results.exports import safe_csv
from milkrun.reports.columns import aligned

Key = TypeVar("Key", bound=Hashable)

PLOT_WIDTH = 25
_SIDE_BY_SIDE: dict[str, Callable[[ContenderRun], float]] = {
    "served": lambda trial: trial.summary.served,
    "rejected": lambda trial: trial.summary.rejected,
    "failed": lambda trial: trial.summary.failed,
    "late": lambda trial: trial.summary.late,
    "total lateness": lambda trial: trial.summary.total_lateness,
    "promises kept": lambda trial: trial.summary.promises_kept,
    "mean wait": lambda trial: trial.summary.mean_wait,
    "vehicles": lambda trial: trial.summary.vehicles,
    "distance": lambda trial: trial.summary.distance,
    "vehicle hours": lambda trial: trial.hours,
}


def grouped(
    trials: Sequence[ContenderRun], key: Callable[[ContenderRun], Key]
) -> dict[Key, list[ContenderRun]]:
    groups: dict[Key, list[ContenderRun]] = {}
    for trial in trials:
        groups.setdefault(key(trial), []).append(trial)
    return groups


def by_contender(trials: Sequence[ContenderRun]) -> dict[str, list[ContenderRun]]:
    return grouped(trials, lambda trial: trial.contender.label)


def day_table(trials: Sequence[ContenderRun], metric: str) -> str:
    """The trials of one day: a row for each contender, with its interval drawn."""
    groups = by_contender(trials)
    figures = [estimate([trial.figure(metric) for trial in each]) for each in groups.values()]
    rows = [[trials[0].day, "unserved", "vehicles", "seconds", metric, ""]]
    for (label, each), figure, bar in zip(groups.items(), figures, _drawn(figures), strict=True):
        unserved = estimate([trial.unserved for trial in each]).text(1)
        vehicles = estimate([trial.summary.vehicles for trial in each]).text(1)
        seconds = f"{fmean(trial.seconds for trial in each):.2f}"
        rows.append([label, unserved, vehicles, seconds, figure.text(), bar])
    return aligned(rows)


def fleet_table(trials: Sequence[ContenderRun]) -> str:
    """The trials of one day: a column for each contender, and a row for each figure."""
    groups = by_contender(trials)
    rows = [[trials[0].day, *groups]]
    for name, figure in _SIDE_BY_SIDE.items():
        means = (estimate([figure(trial) for trial in each]) for each in groups.values())
        rows.append([name, *(mean.text(1) for mean in means)])
    return aligned(rows)


def overall_table(trials: Sequence[ContenderRun], metric: str) -> str:
    """Each contender against the first, on the days that both ran.

    A pair is a day's two means or, if there is one day, a seed's two runs.
    """
    several = len({trial.day for trial in trials}) > 1
    means = {
        label: {
            pair: fmean(trial.figure(metric) for trial in runs)
            for pair, runs in grouped(each, lambda one: one.day if several else one.seed).items()
        }
        for label, each in by_contender(trials).items()
    }
    (first, base), *others = means.items()
    rows = [[f"against {first}", f"{metric}, %", "p, paired t-test"]]
    for label, own in others:
        pairs = [pair for pair in own if base.get(pair)]
        ratios = [100 * own[pair] / base[pair] for pair in pairs]
        chance = paired_test(ratios, [100.0] * len(ratios))
        change = estimate([ratio - 100 for ratio in ratios]).text() if ratios else "-"
        rows.append([label, change, "-" if chance is None else f"{chance:.3f}"])
    return aligned(rows)


def restart_table(
    trials: Sequence[ContenderRun], metric: str, confidence: float, fewest: bool
) -> str:
    """For one day. With `fewest`, vehicles count before the metric."""
    sign = -1 if metric == "served" else 1

    def quality(trial: ContenderRun) -> restarts.Quality:
        return (
            trial.unserved,
            fewest * trial.summary.vehicles,
            round(sign * trial.figure(metric), 6),
        )

    runs = {
        label: [(quality(trial), trial.seconds) for trial in each]
        for label, each in by_contender(trials).items()
    }
    rows = [[f"best quarter, {confidence:.1%} sure", "share of runs", "runs needed", "seconds"]]
    rows += [
        [advice.contender, f"{advice.hits:.2f}", str(advice.runs), f"{advice.seconds:.2f}"]
        for advice in restarts.advise(runs, confidence)
    ]
    return aligned(rows)


def as_csv(trials: Sequence[ContenderRun]) -> str:
    """A last column names the fleet file, if several were compared."""
    headers = ["input", "method", "swept", "seed", "seconds", "unserved", *METRICS]
    headers += ["fleet"] * any(trial.contender.fleet for trial in trials)
    rows = []
    for trial in trials:
        who, seconds = trial.contender, round(trial.seconds, 4)
        figures = (getattr(trial.summary, metric) for metric in METRICS)
        row = [trial.day, who.method, who.swept, trial.seed, seconds, trial.unserved, *figures]
        rows.append([*row, who.fleet][: len(headers)])
    return safe_csv(headers, rows)


def _drawn(figures: Sequence[MeanInterval]) -> list[str]:
    """Each mean as `o` within its interval, all on one scale."""
    spans = [(each.mean - (each.margin or 0), each.mean + (each.margin or 0)) for each in figures]
    least, most = min(low for low, _ in spans), max(high for _, high in spans)
    scale = (PLOT_WIDTH - 1) / max(most - least, 1e-6)
    bars = []
    for figure, (low, high) in zip(figures, spans, strict=True):
        left, middle, right = (round((at - least) * scale) for at in (low, figure.mean, high))
        bar = " " * left + "-" * (middle - left) + "o" + "-" * (right - middle)
        bars.append(f"|{bar:<{PLOT_WIDTH}}|")
    return bars
