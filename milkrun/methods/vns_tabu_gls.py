"""Variable neighbourhood search whose local search is both tabu and guided."""

from dataclasses import dataclass

from milkrun.methods import moves
from milkrun.methods.guidance import GuidedSearch
from milkrun.methods.method import PUBLISHED_FEATURES, Method
from milkrun.methods.method_run import MethodRun
from milkrun.methods.moves import LocalSearch, Neighbourhood
from milkrun.methods.parameters import number, one_of, switch
from milkrun.methods.starts import start_with
from milkrun.routing.standing import beats

WITHIN = (moves.RELOCATE_WITHIN, moves.TWO_OPT, moves.OR_OPT)
BETWEEN = (moves.MERGE, moves.TAIL_SWAP, moves.PAIR_RELOCATE, moves.EXCHANGE, moves.RELOCATE)
SMALL = (moves.RELOCATE_WITHIN + moves.RELOCATE, moves.OR_OPT, moves.EXCHANGE)
OTHERS = (moves.TWO_OPT, moves.MERGE, moves.TAIL_SWAP, moves.PAIR_RELOCATE)
# The group that shakes, and the group that searches.
ORDERS = {
    "between-within": (BETWEEN, WITHIN),
    "within-between": (WITHIN, BETWEEN),
    "small-others": (SMALL, OTHERS),
    "others-small": (OTHERS, SMALL),
}
STRONG_TENURE, STRONG_FACTOR = 12, 0.8
STRONG_FROM, STRONG_UNTIL, STRONG_AFTER_IDLE = 70, 120, 10
REDUCED_DRAWS_PER_ORDER = 100


@dataclass(frozen=True, slots=True)
class VnsTabuSettings:
    start: str = start_with("nearest-addition")
    order: str = one_of("between-within", tuple(ORDERS), "the moves that shake, and that search")
    steps: int = number(150, "of the search with each move", 1)
    tenure: int = number(5, "moves for which an arc stays on a tabu list", 1)
    factor: float = number(0.45, "a penalty adds this share of the arc's length", 0, 100)
    adaptive: bool = switch(False, "tenure 12 and factor 0.8 from step 70 to 120, if 10 were idle")
    tolerated: int = number(2, "tabu entries that a move may undo", published=False)
    sweeps: int = number(1, "stop when all shakes have failed so many times", 1, published=False)


def vns_tabu_gls(run: MethodRun, settings: VnsTabuSettings) -> None:
    shakes, searches = ORDERS[settings.order]
    local, guide = LocalSearch(run), GuidedSearch(run, settings.factor, settings.tolerated)
    # The reduced search only shakes, and keeps what is better.
    draws = REDUCED_DRAWS_PER_ORDER * len(run.orders)
    local.wander(sum(WITHIN + BETWEEN, ()), draws, 0.0, draws)
    run.offer()
    failures = 0
    for _ in run.rounds():
        before = run.best
        run.restore(before)
        local.shake(shakes[failures % len(shakes)], 1)
        for neighbourhood in searches:
            _search(guide, neighbourhood, settings)
        failures = failures + 1 if run.best is before else 0
        if failures == settings.sweeps * len(shakes):
            return


def _search(guide: GuidedSearch, neighbourhood: Neighbourhood, settings: VnsTabuSettings) -> None:
    """Ends on the best plan that it met."""
    run, tenure, idle = guide.run, settings.tenure, 0
    guide.reset()
    guide.set_factor(settings.factor)
    best = run.snapshot()
    for step in range(settings.steps):
        if settings.adaptive and STRONG_FROM <= step < STRONG_UNTIL and idle >= STRONG_AFTER_IDLE:
            if tenure != STRONG_TENURE:
                tenure = STRONG_TENURE
                guide.set_factor(STRONG_FACTOR)
        elif settings.adaptive and step == STRONG_UNTIL:
            tenure = settings.tenure
            guide.set_factor(settings.factor)
        if not guide.tabu_step(neighbourhood, tenure, best.standing):
            break
        if guide.last_change >= 0:
            guide.penalise()
        idle += 1
        if guide.last_gain > 0 and beats(run.standing(), best.standing):
            best, idle = run.snapshot(), 0
            run.keep_if_best()
    run.restore(best)
    run.offer()


VNS_TABU_GLS = Method(
    "vns-tabu-gls",
    "Variable neighbourhood search, searching under tabu and guided rules.",
    "El-Omari, University of Jordan, 2009",
    VnsTabuSettings,
    vns_tabu_gls,
    supports=PUBLISHED_FEATURES,
    iteration="a shake and the searches after it",
    iterations=100,
)
