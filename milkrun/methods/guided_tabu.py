"""Guided local search, and three ways of joining it with tabu search."""

from dataclasses import dataclass
from math import exp, tanh

from milkrun.methods.guidance import GuidedSearch
from milkrun.methods.method import PUBLISHED_FEATURES, Method
from milkrun.methods.method_run import MethodRun
from milkrun.methods.moves import UNPARK, Neighbourhood
from milkrun.methods.parameters import number, one_of
from milkrun.methods.starts import start_with
from milkrun.methods.starts.virtual_vehicle import FOUR_MOVES, parking_costs

VARIANTS = ("gls", "gts", "gls-ts", "gls-ts-sa")
SERVING_PRICE = 1e6  # in round trips: bringing an order in comes before any saving


@dataclass(frozen=True, slots=True)
class GuidedTabuSettings:
    start: str = start_with("push-forward")
    variant: str = one_of("gls-ts", VARIANTS, "how guided and tabu search are joined")
    gls_factor: float = number(0.2, "lambda for gls: a penalty, as a share of its arc", 0, 100)
    factor: float = number(0.15, "lambda for the three hybrids", 0, 100)
    temperature: float = number(0.3, "of the choice between descents in gls-ts-sa", 1e-9, 1e9)
    tenure: int = number(10, "moves for which an arc stays on a tabu list", 1, published=False)
    tolerated: int = number(2, "tabu entries that a move may undo", published=False)


def guided_tabu(run: MethodRun, settings: GuidedTabuSettings) -> None:
    variant = settings.variant
    guide = GuidedSearch(
        run, settings.gls_factor if variant == "gls" else settings.factor, settings.tolerated
    )
    costs = parking_costs(run)
    guide.park(run.orders, costs + SERVING_PRICE * costs.mean())

    def moves() -> Neighbourhood:
        return FOUR_MOVES + UNPARK if run.best.standing[0] else FOUR_MOVES

    def plain_descent() -> None:
        while guide.plain_step(moves()):
            run.keep_if_best()

    def tabu_descent() -> None:
        while guide.tabu_step(moves(), settings.tenure, run.best.standing) and guide.last_gain > 0:
            run.keep_if_best()
            if variant == "gts":
                break

    plain_descent()
    tabu_descents = successes = 0
    decrease = 0.0
    for _ in run.rounds():
        if run.best.standing[0]:
            run.offer()  # a move may have freed a vehicle
        guide.penalise()
        best, cost = run.best, run.standing()[2]
        tabu = variant != "gls"
        if variant == "gls-ts-sa":
            temperature = settings.temperature * exp(-successes / max(1, tabu_descents))
            tabu = run.random.random() < (1 + tanh(decrease / temperature / 2)) / 2
        if tabu:
            tabu_descent()
            tabu_descents += 1
            successes += run.best is not best
        else:
            plain_descent()
        decrease = cost - run.standing()[2]


GUIDED_TABU = Method(
    "guided-tabu",
    "Guided local search with tabu descents, in four variants.",
    "Vehicle Routing Problem (Carić and Gold, editors, 2008), chapter 3",
    GuidedTabuSettings,
    guided_tabu,
    supports=PUBLISHED_FEATURES,
    iteration="a penalty and the moves after it",
    iterations=1000,
)
