"""Small days with a past, on which looking ahead must pay."""

from dataclasses import replace
from random import Random

from milkrun.forecast import PastDay
from milkrun.model import Objective, Place, Window
from milkrun.model.policy import AdmissionRule
from milkrun.scenario import Scenario
from tests.dispatch.desk import fleet_of, van, visit

DAY_ENDS = 3_000.0


def with_past(name, fleet, orders_of, seed, days=4):
    past = tuple(PastDay(orders_of(Random(f"{seed}/{day}"))) for day in range(days))
    return Scenario(name, fleet, orders_of(Random(seed)), history=past)


def without_past(scenario):
    return replace(scenario, history=())


def parcels(seed=0, **vehicle):
    """Four waves of parcels for the villages round a depot, each due within 1,500 s."""
    villages = [(150, 0), (-150, 0), (0, 150), (0, -150)]

    def orders_of(chance):
        return tuple(
            visit(
                f"{wave}-{number}",
                x + chance.uniform(-9, 9),
                (0, wave + chance.choice([400, 1500, 1500, 1500])),
                y=y + chance.uniform(-9, 9),
                load=(1.0,),
                released=wave,
            )
            for wave in (0.0, 400.0, 800.0, 1200.0)
            for number, (x, y) in enumerate(chance.choices(villages, k=6))
        )

    count = 3 if vehicle.get("reloads") else 16
    vans = (van(f"van-{n}", shift=Window(0, DAY_ENDS), **vehicle) for n in range(count))
    return with_past("parcels", fleet_of(*vans), orders_of, seed)


def call_outs(seed=0, admission=AdmissionRule.WORTHWHILE):
    """Twice the work that two vans can do, in jobs that are either short or very long."""

    def orders_of(chance):
        times = [0.0] * 4 + sorted(chance.uniform(1, 0.8 * DAY_ENDS) for _ in range(36))
        return tuple(
            visit(
                f"job-{number}",
                chance.uniform(-40, 40),
                service=chance.choice([60.0, 60.0, 500.0]),
                y=chance.uniform(-40, 40),
                released=time,
            )
            for number, time in enumerate(times)
        )

    vans = (van(name, shift=Window(0, DAY_ENDS)) for name in "ab")
    return with_past("call-outs", fleet_of(*vans, policy={"admission": admission}), orders_of, seed)


def kitchen(seed=0, *, reposition=True):
    """One courier takes meals from a kitchen to far doors, with long pauses in between."""

    def orders_of(chance):
        doors = (visit(f"meal-{n}", chance.choice([-200, 200])) for n in range(4))
        at_kitchen = visit("", 0).task
        return tuple(
            replace(door, pickup=at_kitchen, released=700.0 * n + chance.uniform(1, 50))
            for n, door in enumerate(doors)
        )

    courier = van(end=None, shift=Window(0, DAY_ENDS))
    policy = {"reposition": reposition}
    fleet = fleet_of(courier, policy=policy, objective=Objective.named("waiting"))
    return with_past("kitchen", fleet, orders_of, seed)


DEPOT = Place(0.0)
