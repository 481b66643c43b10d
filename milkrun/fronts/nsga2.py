"""NSGA-II as a method that gives one plan. `pareto_front.py` gives the whole front."""

from milkrun.fronts.evolution import Evolution
from milkrun.fronts.front_settings import FrontSettings
from milkrun.methods.method import PUBLISHED_FEATURES, Method
from milkrun.methods.method_run import MethodRun


def best_of_all_generations(run: MethodRun, settings: FrontSettings) -> None:
    """For callers that want one plan. They have no earlier plan, so similarity steers nothing."""
    Evolution(run, settings, ()).evolve()


NSGA2 = Method(
    "nsga2",
    "A genetic search for the plans that trade several objectives off.",
    "Deb and others, 2002; Vehicle Routing Problem (2008), chapters 7 and 8",
    FrontSettings,
    best_of_all_generations,
    supports=PUBLISHED_FEATURES,
    iteration="a generation",
    seconds=5.0,
)
