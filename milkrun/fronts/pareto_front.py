"""Finding the front of a problem."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from time import perf_counter

from milkrun.errors import InputError
from milkrun.fronts.evolution import Evolution
from milkrun.fronts.front_settings import FrontSettings
from milkrun.fronts.nsga2 import NSGA2
from milkrun.fronts.reference_data import NodeRoutes
from milkrun.methods.method import ChosenMethod
from milkrun.methods.method_run import MethodRun
from milkrun.methods.method_solver import rehearse
from milkrun.methods.parameters import Values
from milkrun.model import Plan, Problem
from milkrun.model.features import COMMON_FEATURES, Feature, features_of, named
from milkrun.routing.budget import Budget
from milkrun.routing.draft_editor import DraftEditor
from milkrun.routing.earlier_plan import EarlierPlan
from milkrun.routing.engine import REPORTING_SECONDS_PER_ORDER, load_kernels
from milkrun.routing.kernels.layout import NONE
from milkrun.routing.planner import Planner

FRONT_FEATURES = COMMON_FEATURES
MOST_REPORTING_SHARE = 0.3  # of the time limit, kept back to write out the plans


@dataclass(frozen=True, slots=True)
class Point:
    """A plan with the value of each objective. Times are seconds."""

    plan: Plan
    figures: Mapping[str, float]


def checked_choice(
    problem: Problem, parameters: Values, earlier: Sequence[EarlierPlan]
) -> ChosenMethod:
    """Raises `InputError` for what a front cannot be found for."""
    choice = ChosenMethod.of(NSGA2, parameters)
    choice.check(problem)
    objectives = choice.settings.objectives.split(",")
    if unsupported := features_of(problem, set(Feature) - FRONT_FEATURES):
        raise InputError("method", f"{NSGA2.name} cannot handle {named(unsupported)} on a front")
    if "similarity" in objectives and not earlier:
        raise InputError("objectives", "similarity needs an earlier plan: give one with --like")
    places = [order.task.place for order in problem.orders]
    unmapped = places and all(p.index is not None and not (p.x or p.y) for p in places)
    if "compactness" in objectives and unmapped:
        raise InputError("objectives", "compactness needs coordinates, and the input has none")
    return choice


def solve_front(
    problem: Problem,
    parameters: Values,
    earlier: Sequence[EarlierPlan] = (),
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
) -> list[Point]:
    """At least one plan, in order of the first objective. All serve equally many orders."""
    choice = checked_choice(problem, parameters, earlier)
    settings: FrontSettings = choice.settings
    if time_limit is None and iterations is None:
        time_limit = NSGA2.seconds
    load_kernels()
    rehearse(choice)
    budget = Budget.from_now(time_limit, iterations)
    reporting = REPORTING_SECONDS_PER_ORDER * len(problem.orders) * settings.population
    reporting = min(reporting, MOST_REPORTING_SHARE * (budget.deadline - perf_counter()))
    budget = replace(budget, deadline=budget.deadline - reporting)
    planner = Planner.of(problem, seed=seed)
    objectives = settings.objectives.split(",")
    if not (problem.orders and problem.fleet.vehicles):
        return [Point(planner.plan(), dict.fromkeys(objectives, 0.0))]
    run = MethodRun(planner.editor, budget, seed, problem.fleet.geographic)
    evolution = Evolution(run, settings, [_as_nodes(run.editor, plan) for plan in earlier])
    method = replace(choice.method, search=lambda *_: evolution.evolve())
    planner.untried = set(ChosenMethod(method, settings).carry_out(run).tolist())
    return [
        Point(planner.plan_of(tours), dict(zip(objectives, figures, strict=True)))
        for tours, figures in evolution.front()
    ]


def _as_nodes(editor: DraftEditor, plan: EarlierPlan) -> NodeRoutes:
    node_of = {step: node for node, step in enumerate(editor.catalog.steps)}
    routes = (
        (editor.fleet.tours.get(vehicle, NONE), [node_of[s] for s in steps if s in node_of])
        for vehicle, steps in plan.items()
    )
    return [(tour, nodes) for tour, nodes in routes if nodes]
