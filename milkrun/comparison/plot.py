"""Means with their confidence intervals, in a panel for each day."""

from collections.abc import Sequence
from math import ceil, sqrt
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from milkrun.comparison.results import grouped
from milkrun.comparison.student import estimate
from milkrun.comparison.trials import ContenderRun

PANEL_INCHES = (5.5, 3.8)


def write_plot(trials: Sequence[ContenderRun], metric: str, path: Path) -> None:
    days = grouped(trials, lambda trial: trial.day)
    columns = ceil(sqrt(len(days)))
    rows = ceil(len(days) / columns)
    # A dollar sign in a file's name is no formula.
    with matplotlib.rc_context({"text.parse_math": False, "svg.fonttype": "none"}):
        size = (PANEL_INCHES[0] * columns, PANEL_INCHES[1] * rows)
        figure = Figure(figsize=size, layout="constrained")
        for number, (day, each) in enumerate(days.items(), 1):
            axes = figure.add_subplot(rows, columns, number, title=day)
            _draw(axes, each, metric)
        figure.savefig(path)


def _draw(axes: Axes, trials: Sequence[ContenderRun], metric: str) -> None:
    """A sweep runs along the horizontal axis, with a line for each method."""
    name = next(
        (each.contender.swept.partition("=")[0] for each in trials if each.contender.swept), ""
    )
    for method, runs in grouped(trials, lambda trial: trial.contender.name).items():
        points = grouped(runs, lambda trial: trial.contender.swept.partition("=")[2])
        figures = [estimate([trial.figure(metric) for trial in each]) for each in points.values()]
        labels = [value or method for value in points]
        means, margins = [each.mean for each in figures], [each.margin or 0 for each in figures]
        axes.errorbar(labels, means, margins, marker="o", capsize=4, label=method)
    axes.set(xlabel=name, ylabel=f"{metric}, with 95% interval")
    axes.tick_params("x", labelrotation=30)
    axes.margins(x=0.1)
    axes.grid(axis="y", alpha=0.3)
    if name:
        axes.legend()
