from google.protobuf.descriptor import FieldDescriptor

from milkrun import v1
from milkrun.model.policy import POLICY_DURATIONS
from milkrun.wire.meanings import MEANINGS, ON_THE_CLOCK, Meaning, holds, is_map
from milkrun_intake.operations import METHODS


def public_fields():
    """Those of every message that a public call takes or gives."""
    ahead = [kind for each in METHODS.values() for kind in (each.input_type, each.output_type)]
    ahead.append(v1.OrderNotice.DESCRIPTOR)
    seen = set()
    while ahead:
        if (message := ahead.pop()) not in seen and message.name != "Triangle":
            seen.add(message)
            ahead += [each.message_type for each in message.fields if each.message_type]
            yield from message.fields


def test_every_public_number_is_listed_with_its_meaning_and_nothing_else_is():
    numbers = {
        f"{field.containing_type.name}.{field.name}"
        for field in public_fields()
        if field.type == FieldDescriptor.TYPE_DOUBLE
        or (field.message_type and field.message_type.name == "Triangle")
    }
    assert sorted(numbers - set(MEANINGS)) == [], "list these in milkrun/wire/meanings.py"
    assert sorted(set(MEANINGS) - numbers) == []


def test_no_moment_lies_in_a_map_where_it_would_not_be_looked_for():
    maps = [field for field in public_fields() if is_map(field)]
    assert maps
    assert [field.name for field in maps if holds(field.message_type, ON_THE_CLOCK)] == []


def test_the_policy_and_the_table_agree_on_durations():
    listed = {name for name, meaning in MEANINGS.items() if meaning is Meaning.DURATION}
    assert {each for each in listed if each.startswith("Policy.")} == {
        f"Policy.{name}" for name in POLICY_DURATIONS
    }
