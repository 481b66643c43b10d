"""Scatter search with split deliveries: a reference set of good and of diverse plans, combined."""

from dataclasses import dataclass
from itertools import combinations, pairwise

from milkrun.methods.method import PUBLISHED_FEATURES, Method
from milkrun.methods.method_run import MethodRun
from milkrun.methods.parameters import number
from milkrun.methods.scatter_steps import ScatterSteps
from milkrun.methods.starts import start_with
from milkrun.routing.standing import Standing, beats
from milkrun.splitting.pieces import PiecePlan
from milkrun.splitting.whole_plans import WholePlans


@dataclass(frozen=True, slots=True)
class ScatterSettings:
    start: str = start_with("push-forward", published=False)
    population: int = number(30, "plans built to choose the reference set from", 1, 1000)
    elite: int = number(5, "best plans in the reference set", 1, 100)
    diverse: int = number(5, "plans in it for their distance from the others", 0, 100)
    alpha: float = number(
        0.1, "how far from the best a choice may be, as a share of the range", 0, 1, published=False
    )


@dataclass(frozen=True, slots=True, eq=False)
class Member:
    layout: PiecePlan
    standing: Standing
    arcs: frozenset[tuple[object, object]]

    def distance(self, others: list["Member"]) -> int:
        """The arcs that it does not share with the nearest of them."""
        return min((len(self.arcs ^ each.arcs) for each in others if each is not self), default=0)


class ReferenceSet:
    def __init__(self, settings: ScatterSettings) -> None:
        self._settings = settings
        self.elite: list[Member] = []
        self.diverse: list[Member] = []

    @property
    def members(self) -> list[Member]:
        return self.elite + self.diverse

    def refill(self, population: list[Member]) -> None:
        """The best plans are the elite, and those farthest from the set are the diverse half."""
        ranked = sorted([*self.elite, *population], key=lambda each: each.standing)
        self.elite, self.diverse = [], []
        for each in ranked:
            if len(self.elite) < self._settings.elite and not self._has(each):
                self.elite.append(each)
        while len(self.diverse) < self._settings.diverse:
            farthest = max(ranked, key=lambda e: 0 if self._has(e) else e.distance(self.members))
            if self._has(farthest):
                return
            self.diverse.append(farthest)

    def admit(self, child: Member) -> bool:
        if self._has(child):
            return False
        worst = max(self.elite, key=lambda each: each.standing)
        if beats(child.standing, worst.standing):
            self.elite[self.elite.index(worst)] = child
            return True
        nearest = min(self.diverse, key=lambda each: each.distance(self.members), default=None)
        others = [each for each in self.members if each is not nearest]
        if nearest and child.distance(others) > nearest.distance(others):
            self.diverse[self.diverse.index(nearest)] = child
            return True
        return False

    def _has(self, plan: Member) -> bool:
        return any(each.arcs == plan.arcs for each in self.members)


def _member(plans: WholePlans) -> Member:
    standing, layout = plans.keep_if_best(), plans.layout()
    arcs: set[tuple[object, object]] = set()
    for calls in layout.values():
        # A depot's arcs count only on a trip out and back.
        steps = [call.step for call in calls]
        arcs.update(pairwise(steps) if len(steps) > 1 else [(None, steps[0])])
    return Member(layout, standing, frozenset(arcs))


def share(run: MethodRun, plans: WholePlans, settings: ScatterSettings) -> None:
    """A round combines each pair that has not met. If no child enters, new plans are built."""
    steps, references = ScatterSteps(run, plans), ReferenceSet(settings)
    met: set[frozenset[Member]] = set()
    entered = False
    for round_number in run.rounds():
        if not entered:
            population = []
            for built in range(settings.population):
                if round_number or built:
                    steps.construct(settings.alpha)
                steps.improve()
                population.append(_member(plans))
            references.refill(population)
        children = []
        for pair in combinations(sorted(references.members, key=lambda e: e.standing), 2):
            if frozenset(pair) not in met:
                steps.combine(pair[0].layout, pair[1].layout)
                steps.improve()
                children.append(_member(plans))
        met = set(map(frozenset, combinations(references.members, 2)))
        children.sort(key=lambda each: each.standing)
        entered = sum(map(references.admit, children)) > 0


def search(run: MethodRun, settings: ScatterSettings) -> None:
    """With no splittable order, every order is a single piece."""
    plans = WholePlans(run.editor, ())
    plans.on_better = run.keep_if_best
    try:
        share(run, plans, settings)
    finally:
        run.restore(run.best)


SCATTER = Method(
    "scatter",
    "Scatter search that shares splittable orders among vehicles.",
    "Belfiore and Yoshizaki, 2008",
    ScatterSettings,
    search,
    supports=PUBLISHED_FEATURES,
    iteration="one round of combinations",
    iterations=5,
    share=share,
)
