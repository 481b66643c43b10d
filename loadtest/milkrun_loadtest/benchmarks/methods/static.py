"""Chapters 2 to 4 of Vehicle Routing Problem (Carić and Gold, editors, 2008)."""

from itertools import product
from statistics import fmean

from milkrun.formats import read
from milkrun.methods.guided_tabu import VARIANTS
from milkrun.scenario import Scenario
from milkrun_loadtest.benchmarks.bench import Bench, BestKnown, ResultTable, Tables
from milkrun_loadtest.benchmarks.methods.jobs import (
    Runs,
    default,
    excess,
    mean_seconds,
    method,
    outcomes,
    submit,
)

RECORDS = "solomon/best_known_fewest_vehicles.csv"
TOTALS = {"ils": "442 / 56,353", "annealing": "441 / 56,290", "vns": "440 / 56,934"}
BEST_OF = 3
PRODUCT_EXCESS = {
    "push-forward": (14.21, 15.59, 14.53, 16.10),
    "virtual-vehicle": (14.83, 14.74, 12.26, 12.96),
}
FOUND = {
    "CMT1": 524.61,
    "CMT2": 838.86,
    "CMT3": 834.77,
    "CMT4": 1035.23,
    "CMT5": 1304.25,
    "CMT11": 1046.81,
    "CMT12": 819.56,
}
EVERY_NTH_WITH_WINDOWS = 5


def _solomon(bench: Bench, objective: str) -> dict[str, Scenario]:
    paths = bench.files("solomon")
    return {path.stem: read(path, objective=objective, rounding="none") for path in paths}


def _product(runs: Runs) -> float:
    return min(each.summary.vehicles * each.summary.distance for each in outcomes(runs))


def iterated_study(bench: Bench) -> Tables:
    days = _solomon(bench, "vehicles").values()
    runs = {
        f"`{name}`": [submit(bench, day, method(name, 100), BEST_OF) for day in days]
        for name in TOTALS
    }
    for objective in ("cost", "vehicles"):
        days = _solomon(bench, objective).values()
        runs[f"`ruin-recreate`, {objective}"] = [
            submit(bench, day, default(20_000)) for day in days
        ]
    rows = []
    for label, each in runs.items():
        best = [
            min(outcomes(one), key=lambda o: o.summary.vehicles * o.summary.distance)
            for one in each
        ]
        vehicles, distance = (
            sum(getattr(o.summary, n) for o in best) for n in ("vehicles", "distance")
        )
        published = TOTALS.get(label.strip("`"), "")
        rows.append([label, published, f"{vehicles} / {distance:,.0f}", mean_seconds(each)])
    title = f"Vehicles / distance, summed over {len(days)} instances."
    yield ResultTable(title, ["", "Published", "Measured", "Seconds a run"], rows)


def guided_study(bench: Bench) -> Tables:
    """The chapter's own variant runs on all instances, and the others on every second."""
    days, records = _solomon(bench, "vehicles"), bench.records(RECORDS)
    everywhere, half = list(days), list(days)[::2]
    runs = {
        (start, variant): {
            name: submit(
                bench, days[name], method("guided-tabu", 1000, start=start, variant=variant)
            )
            for name in (everywhere if variant == "gls-ts" else half)
        }
        for start, variant in product(PRODUCT_EXCESS, VARIANTS)
    }
    own = {name: submit(bench, day, default(20_000)) for name, day in days.items()}
    best = {name: record.vehicles * record.distance for name, record in records.items()}

    def cell(found: dict[str, Runs], names: list[str]) -> str:
        return f"{fmean(excess(_product(found[name]), best[name]) for name in names):.2f}%"

    rows = []
    for start, published in PRODUCT_EXCESS.items():
        for variant, figure in zip(VARIANTS, published, strict=True):
            found = runs[start, variant]
            whole = cell(found, everywhere) if variant == "gls-ts" else ""
            figures = f"{figure:.2f}%", whole, cell(found, half), mean_seconds(found.values())
            rows.append([f"`{start}`, `{variant}`", *figures])
    rows.append(
        ["`ruin-recreate`", "", cell(own, everywhere), cell(own, half), mean_seconds(own.values())]
    )
    yield ResultTable(
        "Mean excess of vehicles x distance over the best known.",
        ["", "Published", f"All {len(days)}", "Every second", "Seconds a run"],
        rows,
    )


def ant_study(bench: Bench) -> Tables:
    records, names = bench.records("cmt/best_known.csv"), bench.some(list(FOUND))
    contenders = {
        "`savings-acs`": method("savings-acs", 500),
        "with `polish=routes`": method("savings-acs", 500, polish="routes"),
        "`ruin-recreate`": default(200_000),
    }
    plain = {
        label: {name: submit(bench, read(bench.file(f"cmt/{name}.vrp")), who) for name in names}
        for label, who in contenders.items()
    }
    days = {path.stem: read(path) for path in bench.files("solomon", EVERY_NTH_WITH_WINDOWS)}
    timed = {
        f"`{who.method}`": {name: submit(bench, day, who) for name, day in days.items()}
        for who in (method("savings-acs", 25), default(20_000))
    }
    published = fmean(excess(FOUND[name], records[name].distance) for name in names)
    rows = [["Published", *(FOUND[name] for name in names), f"{published:.2f}%", "57"]]
    for label, runs in plain.items():
        lengths = (f"{each[0].result().summary.distance:.2f}" for each in runs.values())
        rows.append([label, *lengths, _gap(runs, records), mean_seconds(runs.values())])
    yield ResultTable("Distance, with capacity alone.", ["", *names, "Mean gap", "Seconds"], rows)
    records = bench.records("solomon/best_known.csv")
    yield ResultTable(
        f"With windows, on {len(days)} of Solomon's instances.",
        ["", "Mean gap", "Seconds"],
        [
            [label, _gap(runs, records), mean_seconds(runs.values())]
            for label, runs in timed.items()
        ],
    )


def _gap(runs: dict[str, Runs], records: dict[str, BestKnown]) -> str:
    found = {name: each[0].result().summary.distance for name, each in runs.items()}
    return f"{fmean(excess(found[name], records[name].distance) for name in found):.2f}%"
