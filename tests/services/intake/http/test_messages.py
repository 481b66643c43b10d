import math

import pytest
from google.protobuf import json_format
from hypothesis import given, settings
from hypothesis import strategies as st

from milkrun import v1
from milkrun.errors import InputError
from milkrun.wire.notation import to_json
from milkrun_intake.http.messages import fill


def read(kind, document):
    message = kind()
    fill(message, document)
    return message


@pytest.mark.parametrize(
    ("kind", "document"),
    [
        (v1.Order, {"id": "a", "jobType": "b", "pickup": None, "task": {"place": {}}}),
        (v1.Order, {"load": [1, 2.5], "priority": 3.0, "prize": 0, "splittable": True}),
        (v1.Telemetry, {"phase": "PHASE_MISSED", "sequence": "9007199254740993"}),
        (v1.Order, {"details": {"phone": "007", "lat": "=1+1", "released": "2026-03-29", "": ""}}),
        (v1.Telemetry, {"phase": 2, "sequence": 7}),
        (v1.Fleet, {"profiles": {"bike": {"matrix": {"durations": [0, "Infinity"]}}}}),
    ],
)
def test_it_reads_what_the_standard_parser_reads(kind, document):
    message = read(kind, document)
    assert message == json_format.ParseDict(document, kind())
    assert read(kind, to_json(message)) == message


@pytest.mark.parametrize(
    ("document", "field"),
    [
        ({"task": {"plaice": {}}}, "task.plaice"),
        ({"task": {"windows": [{}, {"latest": "noon"}]}}, "task.windows[1].latest"),
        ({"task": {"service": 1, "service_fuzzy": {}}}, "task.service_fuzzy"),
        ({"job_type": "a", "jobType": "b"}, "jobType"),
        ({"load": 3}, "load"),
        ({"load": [True]}, "load[0]"),
        ({"skills": [None]}, "skills[0]"),
        ({"priority": 2**31}, "priority"),
        ({"priority": 1.5}, "priority"),
        ({"id": 7}, "id"),
        ({"details": {"phone": 7}}, "details['phone']"),
        ({"task": {"details": ["a"]}}, "task.details"),
    ],
)
def test_a_fault_is_named_by_its_path(document, field):
    with pytest.raises(InputError) as raised:
        read(v1.Order, document)
    assert raised.value.field == field


def test_a_number_too_large_for_a_double_is_infinite():
    assert read(v1.Window, {"latest": 10**400}).latest == math.inf


NAMES = st.sampled_from(["fleet", "vehicles", "profiles", "travel", "euclidean", "rounding", "id"])
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(NAMES, inner, max_size=2),
)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(JSON)
def test_any_json_is_read_faithfully_or_refused(document):
    try:
        message = read(v1.Fleet, document)
    except InputError as error:
        assert error.field
    else:
        assert message == json_format.ParseDict(document, v1.Fleet())
