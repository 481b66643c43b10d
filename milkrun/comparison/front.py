"""A front as a table and as a plot. Times are in the input's unit."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from math import ceil, sqrt
from pathlib import Path

from milkrun.formats.results import write_text
from milkrun.formats.results.exports import safe_csv
from milkrun.fronts.pareto_front import Point
from milkrun.model import Objective
from milkrun.reports.columns import aligned
from milkrun.scenario import Scenario

PANEL_INCHES = (4.6, 3.8)
MOST_LABELS = 12
_TIMES = ("longest", "waiting")
_UNITS = {60.0: " (min)", 3600.0: " (h)"}
_DECIMALS = {"vehicles": 0, "similarity": 3}


def best_of(points: Sequence[Point], objective: Objective) -> Point:
    """By the fleet's own objective."""
    return min(
        points, key=lambda each: (len(each.plan.routes) * objective.fewest_vehicles, each.plan.cost)
    )


def described(scenario: Scenario, points: Sequence[Point]) -> str:
    columns, best = _columns(scenario, points), best_of(points, scenario.fleet.objective)
    rows = [["plan", *(_heading(scenario, name) for name in columns)]]
    for row, point in enumerate(points):
        cells = (f"{values[row]:.{_DECIMALS.get(name, 2)}f}" for name, values in columns.items())
        rows.append([f"{row + 1}{' *' * (point is best)}", *cells])
    orders, reasons = len(scenario.orders), Counter(best.plan.unassigned.values())
    served = f"Each plan serves {orders - reasons.total()} of {orders} orders"
    if reasons:
        served += f" (left out: {', '.join(f'{count} {why}' for why, count in reasons.items())})"
    return f"{aligned(rows)}\n\n{served}. * is the best by the fleet's objective."


def write(scenario: Scenario, points: Sequence[Point], path: Path) -> None:
    if path.suffix.lower() == ".csv":
        columns = _columns(scenario, points)
        rows = zip(range(1, len(points) + 1), *columns.values(), strict=True)
        write_text(path, safe_csv(["plan", *columns], rows))
    else:
        _plot(scenario, points, path)


def _columns(scenario: Scenario, points: Sequence[Point]) -> dict[str, list[float]]:
    """The objectives, and then those figures that are wanted of any plan."""
    columns = {
        name: [
            each.figures[name] / (scenario.time_unit if name in _TIMES else 1) for each in points
        ]
        for name in points[0].figures
    }
    columns.setdefault("distance", [each.plan.distance for each in points])
    columns["vehicles"] = [len(each.plan.routes) for each in points]
    if any(abs(each.plan.cost - each.plan.distance) > 1e-6 for each in points):
        columns.setdefault("cost", [each.plan.cost for each in points])
    return columns


def _heading(scenario: Scenario, name: str) -> str:
    return name + _UNITS.get(scenario.time_unit, "") * (name in _TIMES)


def _plot(scenario: Scenario, points: Sequence[Point], path: Path) -> None:
    """A panel for each pair of objectives that vary. Some points carry their numbers."""
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    columns, names = _columns(scenario, points), list(points[0].figures)
    varying = [name for name in names if len(set(columns[name])) > 1]
    pairs = list(combinations(varying, 2)) or [(names[0], [*names, "vehicles"][1])]
    across = max(ceil(sqrt(len(pairs))), min(3, len(pairs)))
    down = ceil(len(pairs) / across)
    best = points.index(best_of(points, scenario.fleet.objective))
    labelled = {best, len(points) - 1, *range(0, len(points), ceil(len(points) / MOST_LABELS))}
    # A dollar sign in a file's name is no formula.
    with matplotlib.rc_context({"text.parse_math": False, "svg.fonttype": "none"}):
        size = (PANEL_INCHES[0] * across, PANEL_INCHES[1] * down)
        figure = Figure(figsize=size, layout="constrained")
        figure.suptitle(scenario.name)
        for number, pair in enumerate(pairs, 1):
            axes = figure.add_subplot(down, across, number)
            xs, ys = (columns[name] for name in pair)
            axes.scatter(xs, ys, s=18)
            axes.scatter(xs[best], ys[best], s=110, marker="*")
            for row in labelled:
                axes.annotate(str(row + 1), (xs[row], ys[row]), (4, 4), textcoords="offset points")
            for axis, name in zip((axes.xaxis, axes.yaxis), pair, strict=True):
                axis.set_label_text(_heading(scenario, name))
                axis.set_major_locator(MaxNLocator(6, integer=name == "vehicles", min_n_ticks=1))
            axes.margins(0.08)
            axes.grid(alpha=0.3)
        figure.savefig(path)
