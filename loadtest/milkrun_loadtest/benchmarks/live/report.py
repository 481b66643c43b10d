"""The results as tables, each with its target."""

from collections.abc import Callable, Iterable, Sequence
from statistics import fmean

from milkrun_loadtest.benchmarks.bench import ResultTable, Row, Tables, column
from milkrun_loadtest.benchmarks.live.runs import DayResult

Results = Sequence[DayResult]

# Dynamism: the longest mean wait in hours, and the fewest served.
SERVICE_TARGETS = {0: (4.0, 50), 25: (3.8, 50), 50: (2.88, 50), 75: (1.95, 48.5), 100: (1.1, 37)}
HOME_BY = 12.5
MISSED_TARGETS = {"0.1": 20, "0.2": 55}


def tables(results: Results) -> Tables:
    for suite, (title, rows) in _SECTIONS.items():
        own = [result for result in results if result.run.suite == suite]
        searched = [result for result in own if not result.run.insertion_only]
        if searched:
            header, *body = rows(searched, [each for each in own if each.run.insertion_only])
            seeds = len({result.run.seed for result in searched})
            yield ResultTable(f"{title}. Runs: {len(searched)}. Seeds: {seeds}.", header, body)


def _cases(results: Results, key: Callable[[str], str] = str) -> dict[str, list[DayResult]]:
    cases: dict[str, list[DayResult]] = {}
    for result in sorted(results, key=lambda result: result.run.case):
        cases.setdefault(key(result.run.case), []).append(result)
    return cases


def _mean(results: Results, figure: str) -> float:
    """Each case counts once, however many seeds it has had."""
    cases = _cases(results).values()
    return _mean_of(fmean(getattr(each.summary, figure) for each in case) for case in cases)


def _mean_of(values: Iterable[float]) -> float:
    return fmean(list(values) or [float("nan")])


def _kept(results: Results) -> float:
    return 100 * _mean(results, "promises_kept") / _mean(results, "promises")


def _verdict(target: str, met: bool) -> str:
    return f"{target}: {'met' if met else 'MISSED'}"


def _service_day(results: Results, baseline: Results) -> list[Row]:
    rows: list[Row] = [
        ("Dynamism", "Wait, h", "Served", "Failed", "Last home", "Insertion only", "Target")
    ]
    for percent, (longest, fewest) in SERVICE_TARGETS.items():
        if own := _cases(results).get(f"orders-dod{percent}"):
            plain = _cases(baseline).get(f"orders-dod{percent}", [])
            wait, served, failed = (_mean(own, name) for name in ("mean_wait", "served", "failed"))
            home = max(result.home for result in own)
            met = wait <= longest and served >= fewest and not failed and home <= HOME_BY
            figures = f"{wait:.3f}", f"{served:.1f}", f"{failed:.1f}", f"{home:.2f}"
            inserted = f"{_mean(plain, 'mean_wait'):.2f} h, {_mean(plain, 'served'):.0f} served"
            target = _verdict(f"{longest:.2f} h, {fewest} served", met)
            rows.append((percent / 100, *figures, inserted, target))
    return rows


def _kilby(results: Results, baseline: Results) -> list[Row]:
    own_values = column(results[0].run.data / "kilby" / "best_known.csv", "distance")

    def gap(some: Results) -> float:
        ratios = (
            _mean(own, "distance") / own_values[case.removesuffix("D")]
            for case, own in _cases(some).items()
        )
        return 100 * (_mean_of(ratios) - 1)

    def row(name: str, own: Results, plain: Results) -> Row:
        unserved = sum(each.summary.rejected + each.summary.failed for each in own)
        return name, unserved, f"{gap(own):+.1f}%", f"{gap(plain):+.1f}%"

    name, unserved, *gaps = row("Mean", results, baseline)
    return [
        ("Instance", "Unserved", "Distance over the file's value", "Insertion only", "Target"),
        *((*row(k, own, _cases(baseline).get(k, [])), "") for k, own in _cases(results).items()),
        (name, unserved, *gaps, _verdict("all served, +4%", not unserved and gap(results) <= 4)),
    ]


def _li_lim(results: Results, baseline: Results) -> list[Row]:
    def row(name: str, own: Results, plain: Results, target: str = "") -> Row:
        ratio, rejected = _mean(own, "competitive_ratio"), _mean(own, "rejected")
        inserted = f"{_mean(plain, 'competitive_ratio'):.3f}, {_mean(plain, 'rejected'):.2f}"
        orders = _mean(own, "served") + rejected + _mean(own, "failed")
        return name, f"{ratio:.3f}", f"{rejected:.2f} of {orders:.0f}", inserted, target

    families, inserted = (_cases(some, lambda case: case[:-2]) for some in (results, baseline))
    met = _mean(results, "competitive_ratio") >= 0.85
    return [
        ("Family", "Competitive ratio", "Rejected a day", "Insertion only", "Target"),
        *(row(name, own, inserted.get(name, [])) for name, own in families.items()),
        row("Mean", results, baseline, _verdict("0.85", met)),
    ]


def _grubhub(results: Results, _: Results) -> list[Row]:
    path = results[0].run.data / "grubhub" / "published_results.csv"
    published = [column(path, f"{who}_mean_click_to_door") for who in ("heuristic", "clairvoyant")]

    def row(name: str, own: Results, target: str = "") -> Row:
        theirs = (f"{fmean(table[case] for case in _cases(own)):.2f}" for table in published)
        undelivered = _mean(own, "rejected") + _mean(own, "failed")
        return name, f"{_mean(own, 'mean_wait'):.2f}", f"{undelivered:.1f}", *theirs, target

    return [
        ("Day", "Click to door, min", "Undelivered", "Their heuristic", "Hindsight", "Target"),
        *(row(case, own) for case, own in _cases(results).items()),
        row("Mean", results, _verdict("31.0", _mean(results, "mean_wait") <= 31.0)),
    ]


def _grubhub_large(results: Results, _: Results) -> list[Row]:
    wall, served = fmean(result.wall for result in results), _mean(results, "served")
    undelivered = _mean(results, "rejected") + _mean(results, "failed")
    figures = f"{served:.0f}", f"{undelivered:.0f}", f"{_mean(results, 'mean_wait'):.2f}"
    return [
        ("Delivered", "Undelivered", "Click to door, min", "Wall time, s", "Target"),
        (*figures, f"{wall:.0f}", _verdict("120 s", wall < 120)),
    ]


def _missed(results: Results, _: Results) -> list[Row]:
    rows: list[Row] = [("Missed", "Distance", "Added", "Served", "Promises kept", "Target")]
    undisturbed = _mean(_cases(results).get("0", []), "distance")
    for case, own in _cases(results).items():
        distance, limit = _mean(own, "distance"), MISSED_TARGETS.get(case)
        added = 100 * (distance / undisturbed - 1)
        target = _verdict(f"+{limit}%", added < limit and _kept(own) == 100) if limit else ""
        figures = f"{distance:.0f}", f"{added:+.1f}%", f"{_mean(own, 'served'):.1f}"
        rows.append((f"{float(case):.0%}", *figures, f"{_kept(own):.1f}%", target))
    return rows


def _credibility(results: Results, _: Results) -> list[Row]:
    rows: list[Row] = [("Credibility", "Served", "Rejected", "Failed", "Promises kept", "Target")]
    for case, own in _cases(results).items():
        counts = (f"{_mean(own, name):.1f}" for name in ("served", "rejected", "failed"))
        target = _verdict("97%", _kept(own) >= 97) if case == "0.9" else ""
        rows.append((case, *counts, f"{_kept(own):.1f}%", target))
    return rows


_SECTIONS: dict[str, tuple[str, Callable[[Results, Results], list[Row]]]] = {
    "service_day": ("On-site service", _service_day),
    "kilby": ("Kilby's collections", _kilby),
    "li_lim": ("Li and Lim's shipments", _li_lim),
    "grubhub": ("Meal delivery", _grubhub),
    "grubhub_large": ("Meal delivery, the large day", _grubhub_large),
    "missed": ("Missed deliveries", _missed),
    "credibility": ("Caution against promises kept", _credibility),
}
