import pytest
from google.protobuf.message_factory import GetMessageClass

from milkrun import v1
from milkrun.wire.meanings import is_map
from milkrun.wire.personal import Personal, whose, without
from milkrun_intake.operations import METHODS
from tests.wire.test_meanings import public_fields

ANSWERS = sorted({each.output_type for each in METHODS.values()}, key=lambda each: each.name)


def filled(message):
    """Each text says whose personal data it is."""
    for field in message.DESCRIPTOR.fields:
        held, text = getattr(message, field.name), f"<{whose(field).name}>"
        if is_map(field):
            value = field.message_type.fields_by_name["value"]
            if value.message_type:
                filled(held["key"])
            elif value.type == value.TYPE_STRING:
                held["key"] = text
        elif field.message_type:
            filled(held.add() if field.is_repeated else held)
        elif field.type == field.TYPE_STRING and field.is_repeated:
            held.append(text)
        elif field.type == field.TYPE_STRING:
            setattr(message, field.name, text)
    return message


def test_these_are_the_fields_with_personal_data():
    def named(kind):
        return {f"{f.containing_type.name}.{f.name}" for f in public_fields() if whose(f) is kind}

    assert named(Personal.OF_DRIVERS) == {"Vehicle.details", "DriverDetails.details"}
    assert named(Personal.OF_CUSTOMERS) == {
        *("Order.details", "Task.details", "Assignment.details", "Assignment.task_details"),
        *(f"OrderDetails.{each}details" for each in ("", "task_", "pickup_")),
        *(f"StopOutcome.{each}" for each in ("received_by", "note", "photos", "signature")),
    }


@pytest.mark.parametrize("hidden", [Personal.OF_CUSTOMERS, Personal.OF_DRIVERS])
def test_it_goes_from_every_answer_at_any_depth_and_nothing_else_does(hidden):
    for kind in ANSWERS:
        answer = filled(GetMessageClass(kind)())
        before, after = str(answer), str(without(answer, hidden))
        assert str(answer) == before
        for each in (Personal.NONE, Personal.OF_CUSTOMERS, Personal.OF_DRIVERS):
            mark = f"<{each.name}>"
            assert after.count(mark) == (0 if each is hidden else before.count(mark)), kind.name


def test_it_goes_from_each_kind_of_entry():
    personal = {"details": {"name": "Ana"}}
    bodies = [{"order_details": personal}, {"driver_details": personal}]
    bodies += [{"fleet": {"description": personal}}, {"order": {"order": personal}}]
    day = v1.ReadDayResponse(entries=[{"body": each} for each in bodies])
    assert [str(without(day, each)).count("Ana") for each in (Personal.NONE, Personal.ALL)] == [
        4,
        0,
    ]
