import contextlib
import json

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from milkrun import v1
from milkrun.errors import InputError
from milkrun_runtime.kafka.records import decode, plain_key
from tests.services.runtime.kafka.others import framed

JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["id", "task", "place", "x", "load", "priority"]), inner)
    ),
)


@pytest.mark.parametrize("text", ['{"id": "7"}', '\n {"id": "7"}\n', '\ufeff{"id": "7"}'])
def test_json_is_read(text):
    assert decode(text.encode(), v1.Order) == v1.Order(id="7")


@pytest.mark.parametrize("text", ["7", "x" * 123])
@pytest.mark.parametrize(
    "indexes",
    [[0], [2, 10], [4, 2, 6], [2, 0x80, 1]],
    ids=["the first message", "the sixth", "a nested one", "the 65th"],
)
def test_protobuf_from_a_schema_registry_is_read(text, indexes):
    order = v1.Order(id=text)
    assert decode(framed(order.SerializeToString(), *indexes), v1.Order) == order


@pytest.mark.parametrize("prefix", [framed(b""), b"\1" + b"{" * 16], ids=["id", "guid"])
def test_json_from_a_schema_registry_is_read(prefix):
    assert decode(prefix + b'{"id": "7", "priority": null}', v1.Order) == v1.Order(id="7")
    assert plain_key(prefix + b'"Z\\u00fcrich"') == "Zürich".encode()


@pytest.mark.parametrize("key", [None, b"", b'"north"', framed(b'"cut'), framed(b'"\\ud800"')])
def test_any_other_key_is_left_as_it_is(key):
    assert plain_key(key) == key


@given(st.text(min_size=1))
@example("x" * 123)  # is stored as a newline and an opening brace
@example("{" + "x" * 31)
@settings(derandomize=True)
def test_protobuf_is_never_mistaken_for_json(text):
    order = v1.Order(id=text)
    assert decode(order.SerializeToString(), v1.Order) == order


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (None, "empty"),
        (b'{"id": ', "not valid JSON"),
        (b'{"colour": 1}', "colour"),
        (b'{"task": {"place": {"x": "east"}}}', "east"),
        (b'{"a":' * 100_000, "not valid JSON"),
        (b"\xff\xff\xff", "neither protobuf nor JSON"),
        (framed(b"\x0anorth\x02a"), "Avro is not read"),
        (framed(b""), "Schema Registry"),
    ],
    ids=range(8),
)
def test_an_unreadable_record_says_why(value, cause):
    with pytest.raises(InputError, match=cause):
        decode(value, v1.Order)


@given(
    st.binary() | st.binary().map(framed) | JSON.map(lambda document: json.dumps(document).encode())
)
@settings(derandomize=True, max_examples=300, deadline=None)
def test_any_bytes_give_a_message_or_an_input_error(value):
    with contextlib.suppress(InputError):
        assert isinstance(decode(value, v1.Order), v1.Order)


@pytest.mark.parametrize(
    ("kind", "document", "field"),
    [
        (v1.SubmitOrderRequest, {"order": {"details": "Ada"}}, "order.details"),
        (v1.SubmitOrderRequest, {"order": {"task": {"details": ["Ada"]}}}, "order.task.details"),
        (v1.SubmitOrderRequest, {"order": {"details": {"phone": 7}}}, "order.details"),
        (v1.SubmitOrderRequest, {"order": [{"details": {"name": "Ada"}}]}, "order"),
        (v1.Telemetry, {"outcome": {"photos": "Ada"}}, "outcome.photos"),
    ],
)
def test_misshapen_personal_data_is_named_and_never_quoted(kind, document, field):
    with pytest.raises(InputError) as refusal:
        decode(json.dumps(document).encode(), kind)
    assert refusal.value.field == field
    assert "Ada" not in str(refusal.value)
