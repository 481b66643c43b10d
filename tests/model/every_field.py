"""One valid problem that sets every field, for the tests that no field is forgotten."""

from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass, replace

from milkrun.model import (
    Break,
    Fleet,
    Objective,
    Order,
    Place,
    Policy,
    Problem,
    Progress,
    Roster,
    RosterException,
    Shift,
    ShiftBreak,
    Slot,
    Step,
    StopKind,
    Task,
    Traffic,
    Triangle,
    Vehicle,
    Window,
)
from milkrun.travel import Euclidean

CLASSES = (Problem, Fleet, Objective, Vehicle, Break, Progress, Order, Task)

NOTE = (("notes", "ring twice"),)
TASK = Task(Place(1.0, 2.0), (Window(60.0, 120.0),), Triangle(6.0, 12.0, 18.0), 30.0, "mill", NOTE)
TASK = replace(
    TASK, service_by_type=(("bike", 60.0), ("truck", 90.0)), setup_by_type=(("bike", 6.0),)
)
SHIPMENT = Order(
    "a",
    TASK,
    pickup=Task(Place(3.0, 4.0)),
    load=(1.0,),
    released=15.0,
    skills=frozenset({"cold"}),
    priority=2,
    prize=9.0,
    lateness_weight=0.5,
    max_lateness=300.0,
    max_ride=600.0,
    vehicle="van",
    job_type="repair",
    splittable=True,
    details=(("name", "The Mill"),),
    allowed_vehicles=frozenset({"van", "north"}),
    barred_vehicles=frozenset({"bike"}),
    preferred_vehicles=frozenset({"north"}),
    preference_cost=5.0,
    goods="food",
)
COLLECTION = Order("b", Task(Place(5.0, 6.0), service=30.0), collect=(1.0,))
FOLLOWER = Order(
    "c",
    Task(Place(7.0, 8.0)),
    group="block 4",
    first_stop=True,
    after=frozenset("b"),
    min_gap=60.0,
    max_gap=600.0,
)
HELPER = Order("d", Task(Place(7.0, 8.0)), last_stop=True, together_with="c")
VAN = Vehicle(
    "van",
    Place(),
    Place(),
    Window(0.0, 3600.0),
    capacity=(5.0,),
    skills=frozenset({"cold"}),
    profile="bike",
    speed_factor=1.5,
    fixed_cost=7.0,
    distance_cost=2.0,
    time_cost=0.25,
    max_distance=900.0,
    max_duration=1800.0,
    max_stops=9,
    breaks=(Break(Window(60.0, 600.0), 30.0, (Window(900.0, 1200.0),), (3.0,)),),
    reloads=(Place(),),
    reload_time=120.0,
    max_reloads=1,
    stock=(2.0,),
    total_capacity=4.0,
    tare=3.0,
    max_overtime=900.0,
    overtime_cost=0.5,
    details=(("phone", "0100"),),
    type="truck",
    territories=frozenset({"north"}),
    last_in_first_out=True,
    max_driving=1500.0,
    rest_after=600.0,
    rest_time=60.0,
    driving_cost=0.125,
    service_cost=0.25,
)
OBJECTIVE = Objective(
    distance=2.0,
    duration=0.5,
    vehicles=3.0,
    lateness=2.0,
    idle=0.25,
    waiting=0.125,
    change=4.0,
    fewest_vehicles=True,
    ratio=(1.0, 1.0),
    energy=0.5,
    balance_time=0.25,
    balance_stops=2.0,
    balance_load=3.0,
    count_tasks=True,
)
FLEET = Fleet(
    (VAN,),
    Euclidean(),
    id="north",
    profiles={"bike": Euclidean(speed=0.5)},
    traffic=(Traffic(60.0, 2.0),),
    objective=OBJECTIVE,
    credibility=0.75,
    service_history=(30.0,),
    origin=0.0,
    time_zone="Europe/Paris",
    incompatible=(("food", "bleach"),),
)
PROGRESS = Progress(
    Place(),
    ready=5.0,
    departed=1.0,
    on_board=frozenset("a"),
    loading=True,
    collected=(0.0,),
    picked_up=(("a", 2.0),),
    distance=1.0,
    stops=1,
    breaks=1,
    reloads=1,
    stock=(1.0,),
    driving=3.0,
    unrested=2.0,
    busy=4.0,
    handled=1.0,
    collected_goods=frozenset({"food"}),
    groups=frozenset({"block 4"}),
    finished=True,
)
PROBLEM = Problem(
    FLEET,
    (SHIPMENT, COLLECTION, FOLLOWER, HELPER),
    routes={"van": (Step(StopKind.VISIT, "b"),)},
    fixed={"van": 1},
    progress={"van": PROGRESS},
)

# A search never sees these fields, so they have a sample of their own.
SHIFT = Shift(
    60.0, 3600.0, (0, 3), Place(1.0, 1.0), Place(2.0, 2.0), (ShiftBreak(90.0, 600.0, 30.0),)
)
ROSTER = Roster((SHIFT,), (RosterException(86_400.0, 259_200.0, (SHIFT,)),))
ROSTERED = replace(
    FLEET,
    vehicles=(replace(VAN, roster=ROSTER),),
    policy=Policy(day_length=86_400.0),
    holidays=(172_800.0,),
    slots=(Slot(3600.0, 7200.0, (1,), 600.0),),
)


def field_names(*classes):
    return {f"{kind.__name__}.{field.name}" for kind in classes for field in fields(kind)}


def fields_set(value):
    """Each field, at any depth, that differs from its default."""
    if is_dataclass(value):
        for field in fields(value):
            own = getattr(value, field.name)
            factory = field.default_factory
            if own != (field.default if factory is MISSING else factory()):
                yield f"{type(value).__name__}.{field.name}"
            yield from fields_set(own)
    elif isinstance(value, tuple | Mapping):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from fields_set(item)
