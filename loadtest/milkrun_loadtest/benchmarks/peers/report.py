"""The results as a table and a plot of quality against time."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from milkrun_loadtest.benchmarks.bench import ResultTable
from milkrun_loadtest.benchmarks.peers.runs import SOLVERS, SolverResult
from milkrun_loadtest.benchmarks.peers.sets import SECONDS, VEHICLES_FIRST

_HEAD = (
    *("Set", "Solver", "Limit", "Wall: mean, most", "Valid and complete"),
    *("Vehicles", "Gap", "milkrun there"),
)
_LEGEND = """\
Vehicles (where they count first) and the mean gap to the best known cost cover the valid,
complete answers only; best known vehicles for those same instances are in brackets. Where a
solver has such answers for part of a set, the last column gives milkrun on just that part."""


@dataclass(frozen=True, slots=True)
class SetResults:
    """One solver at one time limit on one set, over its instances and seeds."""

    set_name: str
    solver: str
    seconds: float
    results: list[SolverResult]

    @property
    def solved(self) -> list[SolverResult]:
        return [result for result in self.results if result.status == "ok"]

    @property
    def wall(self) -> float:
        return fmean(result.wall for result in self.results)


def rows_of(results: Sequence[SolverResult]) -> list[SetResults]:
    groups: dict[tuple[str, str, float], list[SolverResult]] = {}
    for result in results:
        groups.setdefault((result.set_name, result.solver, result.seconds), []).append(result)
    order = sorted(
        groups, key=lambda k: (list(SECONDS).index(k[0]), list(SOLVERS).index(k[1]), -k[2])
    )
    return [SetResults(*key, groups[key]) for key in order]


def _figures(set_name: str, solved: Sequence[SolverResult]) -> tuple[str, str]:
    if not solved:
        return "", ""
    gap = f"{round(fmean(result.gap for result in solved), 2) + 0.0:.2f}%"
    if set_name not in VEHICLES_FIRST:
        return "", gap
    seeds = len({result.seed for result in solved})
    used = sum(result.vehicles for result in solved) / seeds
    return f"{used:g} ({sum(result.best_vehicles for result in solved) / seeds:g})", gap


def table(results: Sequence[SolverResult]) -> ResultTable:
    rows, lines = rows_of(results), []
    for row in rows:
        everything = {(r.instance, r.seed) for r in results if r.set_name == row.set_name}
        counts = Counter(result.status for result in row.results if result.status != "ok")
        counts["not run"] = len(everything) - len(row.results)
        others = "".join(f", {count} {status}" for status, count in counts.items() if count)
        cells = (
            row.set_name,
            SOLVERS[row.solver],
            f"{row.seconds:.3g} s",
            f"{row.wall:.1f}, {max(result.wall for result in row.results):.1f} s",
            f"{len(row.solved)} of {len(everything)}{others}",
            *_figures(row.set_name, row.solved),
            _ours_on_the_same(row, rows) if others and row.solver != "milkrun" else "",
        )
        lines.append(cells)
    return ResultTable(_LEGEND, _HEAD, lines)


def _ours_on_the_same(peer: SetResults, rows: Sequence[SetResults]) -> str:
    part = {(result.instance, result.seed) for result in peer.solved}
    ours = [
        result
        for row in rows
        if (row.set_name, row.solver, row.seconds) == (peer.set_name, "milkrun", peer.seconds)
        for result in row.solved
        if (result.instance, result.seed) in part
    ]
    return ", ".join(filter(None, _figures(peer.set_name, ours))) if len(ours) == len(part) else ""


def _excess(row: SetResults) -> float:
    """Per cent above the record, in whatever the set counts first."""
    if row.set_name not in VEHICLES_FIRST:
        return fmean(result.gap for result in row.solved)
    return 100 * (
        sum(r.vehicles for r in row.solved) / sum(r.best_vehicles for r in row.solved) - 1
    )


def plot(results: Sequence[SolverResult], path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.ticker import NullFormatter

    styles = dict(zip(SOLVERS, ("C0o", "C7P", "C1s", "C4v", "C2^", "C3D"), strict=True))
    rows = [row for row in rows_of(results) if row.solved]
    names = list(dict.fromkeys(row.set_name for row in rows))
    height, width = max(1, -(-len(names) // 5)), min(5, max(1, len(names)))
    figure = Figure((max(8, 2.9 * width), 0.6 + 2.8 * height), layout="constrained")
    for number, name in enumerate(names, 1):
        axes = figure.add_subplot(height, width, number)
        count = len({(r.instance, r.seed) for r in results if r.set_name == name})
        for solver, style in styles.items():
            own = [row for row in rows if (row.set_name, row.solver) == (name, solver)]
            axes.plot([row.wall for row in own], [_excess(row) for row in own], style[:2])
            for row in own:
                face = style[:2] if len(row.solved) == count else "white"
                axes.plot(row.wall, _excess(row), style, markerfacecolor=face)
        measure = "vehicles" if name in VEHICLES_FIRST else "cost"
        axes.set(title=name, xscale="log", xlabel="wall time, s", ylabel=f"{measure} over best, %")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.set_xlim(SECONDS[name] / 15, SECONDS[name] * 2.5)
        axes.set_ylim(bottom=min(0.0, axes.get_ylim()[0]))
        axes.grid(alpha=0.3)
    marks = [Line2D([], [], color=s[:2], marker=s[2], linestyle="") for s in styles.values()]
    marks.append(Line2D([], [], color="grey", marker="o", markerfacecolor="white", linestyle=""))
    labels = [*SOLVERS.values(), "hollow: part of the set only"]
    figure.legend(marks, labels, loc="outside upper center", ncols=len(labels), frameon=False)
    figure.savefig(path, dpi=100)
