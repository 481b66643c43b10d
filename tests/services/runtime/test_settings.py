import dataclasses
import json
import logging

import pytest

from milkrun.errors import InputError
from milkrun_runtime.host.logs import JsonFormatter, Throttle
from milkrun_runtime.settings import Settings, from_environment, to_environment

SASL = {"KAFKA_SECURITY": "SASL_PLAINTEXT", "KAFKA_USERNAME": "milkrun"}


def read(**variables):
    return Settings.of("solver", {f"MILKRUN_{name}": text for name, text in variables.items()})


def test_defaults_are_on_loopback_with_the_services_own_ports():
    settings = read()
    assert (settings.host, settings.port, settings.metrics_port) == ("127.0.0.1", 50053, 9103)


def test_settings_survive_the_trip_to_a_child_process():
    settings = read(KAFKA="a:1, b:2", PARTITIONS="12", SESSION_TIMEOUT="2.5", PORT="")
    assert settings.brokers == ["a:1", "b:2"]
    assert from_environment(Settings, to_environment(settings)) == settings


@pytest.mark.parametrize(
    ("variables", "named"),
    [
        ({"PARTITIONS": "many"}, "PARTITIONS"),
        ({"PARTITIONS": "0"}, "PARTITIONS"),
        ({"PORT": "70000"}, "PORT"),
        ({"PORT": "tcp://10.0.0.1:50051"}, "PORT"),
        ({"SESSION_TIMEOUT": "nan"}, "SESSION_TIMEOUT"),
        ({"KAFKA": "broker"}, "KAFKA"),
        ({"REDIS": "cache:6379"}, "REDIS"),
        ({"PREFIX": "a b"}, "PREFIX"),
        ({"KAFKA_SECURITY": "TLS"}, "KAFKA_SECURITY"),
        (SASL, "KAFKA_SECURITY"),  # no password
        ({"KAFKA_PASSWORD": "unused"}, "KAFKA_SECURITY"),
        ({"KAFKA_CA_FILE": __file__}, "KAFKA_CA_FILE"),  # would silently stay plaintext
        ({"REDIS_CA_FILE": __file__}, "REDIS_CA_FILE"),
        ({"KAFKA_SECURITY": "SSL", "KAFKA_CA_FILE": "absent.pem"}, "KAFKA_CA_FILE"),
    ],
)
def test_a_bad_variable_is_named(variables, named):
    with pytest.raises(InputError) as refusal:
        read(**variables)
    assert refusal.value.field == f"MILKRUN_{named}"


def test_other_sections_read_truth_values():
    @dataclasses.dataclass
    class Section:
        wide: bool = False

    assert from_environment(Section, {"MILKRUN_WIDE": "True"}).wide
    with pytest.raises(InputError, match="true or false"):
        from_environment(Section, {"MILKRUN_WIDE": "maybe"})


def test_settings_print_no_secret():
    settings = read(**SASL, KAFKA_PASSWORD="hush", REDIS="redis://:hush@x", REDIS_PASSWORD="hush")
    assert "hush" not in repr(settings)


def test_a_log_line_is_json_with_secrets_masked():
    secret = 'hu"sh'
    error = (ValueError, ValueError(secret), None)
    record = logging.makeLogRecord(
        {"msg": "a\n%s", "args": (secret,), "exc_info": error, "url": f"x:{secret}", "count": 3}
    )
    line = JsonFormatter("intake", [secret]).format(record)
    entry = json.loads(line)
    assert "\n" not in line
    assert (entry["service"], entry["message"], entry["count"]) == ("intake", "a\n***", 3)
    assert (entry["url"], entry["exception"]) == ("x:***", "ValueError: ***")


def test_a_librarys_repeated_complaint_is_counted_and_our_own_lines_all_pass():
    def passing(name):
        throttle = Throttle()
        lines = [logging.makeLogRecord({"name": name, "created": t}) for t in (1, 2, 3, 20)]
        return [getattr(line, "skipped", 0) for line in lines if throttle.filter(line)]

    assert passing("kafka.net") == [0, 2]
    assert passing("milkrun_intake") == [0, 0, 0, 0]
