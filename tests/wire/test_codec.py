from dataclasses import MISSING, fields, is_dataclass
from enum import Enum
from math import inf
from typing import get_args, get_type_hints

import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from milkrun import v1, wire
from milkrun.client import Clock, Update
from milkrun.dispatch import events
from milkrun.dispatch.outputs import Offer
from milkrun.dispatch.records import Record
from milkrun.errors import InputError
from milkrun.model import Fleet, Order, Place, Plan, Problem, Step, Task, Triangle, Vehicle, Window
from milkrun.travel import Matrix
from milkrun.wire import codec
from milkrun.wire.codec import carrier_of
from milkrun.wire.members import MESSAGE_OF
from milkrun.wire.travel import SOURCES
from tests.wire.strategies import choices, values_of

PAIRS = [
    (Problem, v1.Problem),
    (Plan, v1.Plan),
    (Order, v1.Order),
    (Update, v1.WatchRoutesResponse),
    (Offer, v1.Offer),
    (Clock, v1.Clock),
    # Sources are within a problem, and an order's own id stands for its request's.
    *(pair for pair in MESSAGE_OF.items() if pair[0] not in (*SOURCES, events.SubmitOrder)),
]
each_pair = pytest.mark.parametrize(("kind", "message"), PAIRS, ids=[k.__name__ for k, _ in PAIRS])


@each_pair
@settings(
    max_examples=15,
    derandomize=True,
    deadline=None,
    suppress_health_check=list(HealthCheck),
    phases=[Phase.generate],
)
@given(data=st.data())
def test_a_value_comes_back_from_its_bytes(kind, message, data):
    value = data.draw(values_of(kind))
    sent = wire.encode(value, message).SerializeToString()
    assert wire.decode(message.FromString(sent), kind) == value


def types_within(hint):
    yield hint
    for part in choices(hint) if len(choices(hint)) > 1 else get_args(hint):
        yield from types_within(part)


def held(carrier, kind):
    """The message or enum that holds a `kind` in this field, past any map or list around it."""
    if kind is Triangle and not carrier.message_type:
        return v1.Triangle.DESCRIPTOR
    message = carrier.message_type
    if message and message.GetOptions().map_entry:
        value = message.fields_by_name["value"]
        is_list = value.message_type and [f.is_repeated for f in value.message_type.fields] == [
            True
        ]
        return held(value.message_type.fields[0] if is_list else value, kind)
    return message or carrier.enum_type


def gaps(kind, message):
    """What a dataclass can hold and its message cannot, at any depth."""
    for field in fields(kind):
        if not field.init:
            continue
        where, carrier = f"{kind.__name__}.{field.name}", carrier_of(field.name, message)
        if carrier is None:
            yield f"{where} has no field in {message.name}"
            continue
        default = field.default if field.default_factory is MISSING else field.default_factory()
        unset_reads_as_zero = not (carrier.has_presence or carrier.enum_type)
        if unset_reads_as_zero and default is not MISSING and default:
            yield f"{where} has a default other than zero, so it must be optional"
        for inner in types_within(get_type_hints(kind)[field.name]):
            if is_dataclass(inner):
                member = MESSAGE_OF.get(inner)
                yield from gaps(inner, member.DESCRIPTOR if member else held(carrier, inner))
            elif isinstance(inner, type) and issubclass(inner, Enum):
                names = held(carrier, inner).values_by_name
                missing = [each for each in inner if not any(n.endswith(each.name) for n in names)]
                yield from (f"{each!r} is not in the proto" for each in missing)


@each_pair
def test_the_protos_carry_every_field(kind, message):
    assert list(gaps(kind, message.DESCRIPTOR)) == []


def test_every_record_and_every_event_from_outside_has_a_message():
    sent = {*get_args(Record), *get_args(events.Event), *SOURCES} - {
        events.Proposal,
        events.Tick,
        events.Searched,
        events.Resumed,
    }
    assert sent - set(MESSAGE_OF) == set()


@pytest.mark.parametrize("kind", get_args(Record))
@settings(max_examples=1, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(data=st.data())
def test_a_stored_record_is_read_whatever_its_class_is_called(kind, data):
    record = data.draw(values_of(kind))
    stored = wire.encode_member(record, v1.StateRecord)
    name, kind.__name__ = kind.__name__, "Renamed"
    codec._member.cache_clear()
    codec._message.cache_clear()
    try:
        assert wire.encode_member(record, v1.StateRecord) == stored
        assert wire.decode(stored, Record) == record
    finally:
        kind.__name__ = name


def test_a_field_left_out_takes_the_default_of_the_model():
    vehicle = wire.decode(v1.Vehicle(id="van", shift=v1.Window(earliest=5)), Vehicle)
    assert vehicle == Vehicle("van", shift=Window(5, inf), speed_factor=1.0, distance_cost=1.0)


def test_a_zero_that_is_stated_is_not_a_default():
    order = Order("a", Task(Place(), service=0.0), prize=0.0, max_ride=0.0)
    assert wire.decode(wire.encode(order, v1.Order), Order) == order


def test_a_matrix_without_distances_is_sent_once():
    sent = wire.encode(Fleet((), Matrix([[0, 1], [None, 0]])), v1.Fleet).travel.matrix
    assert (list(sent.durations), list(sent.distances)) == ([0, 1, inf, 0], [])


PLANE = {"euclidean": {}}
MALFORMED = [
    (v1.Order(id="a"), Order, "x.task: is required"),
    (v1.Order(task={}), Order, "x.task.place: is required"),
    (v1.Fleet(), Fleet, "x.travel: is required"),
    (v1.Fleet(travel={}), Fleet, "x.travel: needs one of euclidean, haversine, matrix, osrm"),
    (
        v1.Fleet(travel={"matrix": {"durations": [0, 1, 2]}}),
        Fleet,
        "x.travel.matrix.durations: has 3 cells, which make no square",
    ),
    (
        v1.Fleet(travel=PLANE, vehicles=[{}, {"breaks": [{}]}]),
        Fleet,
        "x.vehicles[1].breaks[0].window: is required",
    ),
    (
        v1.Fleet(travel=PLANE, profiles={"bike": v1.Travel()}),
        Fleet,
        "x.profiles['bike']: needs one of euclidean, haversine, matrix, osrm",
    ),
    (v1.Step(kind=99), Step, "x.kind: is 99, which is no StopKind"),
    (v1.Step(), Step, "x.kind: is required"),
]


@pytest.mark.parametrize(("message", "kind", "complaint"), MALFORMED)
def test_a_malformed_message_is_refused_by_field(message, kind, complaint):
    with pytest.raises(InputError) as refused:
        wire.decode(message, kind, "x")
    assert str(refused.value) == complaint
