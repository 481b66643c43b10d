import json
from contextlib import closing
from types import SimpleNamespace

import pytest

from milkrun.cli import main
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.dead_letters import dead_letter
from milkrun_runtime.kafka.records import read_topic
from milkrun_runtime.kafka.topics import Topic, ensure_topics
from milkrun_runtime.settings import to_environment

VALUES = [b'{"fleetId": "nroth"}', b"\xff\x00", b"x" * 1_040_000]


@pytest.fixture
def letters(settings, monkeypatch, capsys):
    ensure_topics(settings)
    for name, value in to_environment(settings).items():
        monkeypatch.setenv(name, value)
    topic = settings.topic(Topic.ORDERS)
    with closing(clients.producer(settings)) as producer:
        for offset, value in [*enumerate(VALUES), (0, VALUES[0])]:
            record = SimpleNamespace(topic=topic, partition=1, offset=offset, key=b"k", value=value)
            letter = dead_letter(record, "no such fleet \ud800", "intake")
            producer.send(settings.topic(Topic.DEAD_LETTERS), letter, key=b"k").get(30)
    assert main(["dead-letters", "list"]) == 0
    return [json.loads(line) for line in capsys.readouterr().out.splitlines()]


def test_each_letter_is_listed_once_with_its_source_and_cause(letters, settings):
    assert [each["id"] for each in letters] == [f"{settings.prefix}orders:1:{n}" for n in range(3)]
    assert letters[0]["cause"].startswith("no such fleet")
    assert (letters[0]["value"], letters[1]["value_base64"]) == (VALUES[0].decode(), "/wA=")
    assert [each["truncated"] for each in letters] == [False, False, True]


def test_a_letter_is_sent_again_as_it_was_or_corrected(letters, settings, tmp_path, capsys):
    text, binary, cut = (each["id"] for each in letters)
    (tmp_path / "fixed").write_text('{"fleetId": "north"}')
    assert main(["dead-letters", "resend", binary, cut]) == 2
    assert "does not hold a whole record" in capsys.readouterr().err
    assert main(["dead-letters", "resend", "orders:0:99"]) == 2
    assert main(["dead-letters", "resend", binary]) == 0
    assert main(["dead-letters", "resend", text, "--value", str(tmp_path / "fixed")]) == 0
    sent = [(record.key, record.value) for record in read_topic(settings, Topic.ORDERS)]
    assert sent == [(b"k", VALUES[1]), (b"k", b'{"fleetId": "north"}')]
