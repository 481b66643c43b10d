"""Settings. The field `kafka_ca_file` is set by the variable `MILKRUN_KAFKA_CA_FILE`."""

import dataclasses
import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar, get_type_hints

from milkrun.errors import InputError
from milkrun_runtime import SERVICES

GRPC_PORTS = {name: 50051 + number for number, name in enumerate(SERVICES)}
METRICS_PORTS = {name: 9101 + number for number, name in enumerate(SERVICES)}
RECORD_FILE = "record.db"

_CHOICES = {
    "kafka_security": ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"),
    "kafka_sasl_mechanism": ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"),
    "log_level": ("DEBUG", "INFO", "WARNING", "ERROR"),
}
_RANGES = {
    "partitions": (1, 10_000),
    "replication": (0, 100),
    "port": (0, 65_535),
    "metrics_port": (0, 65_535),
    "http_port": (0, 65_535),
    "session_timeout": (1, 300),
    "stall_timeout": (1, 86_400),
}
_TRUTH = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}
_TOPIC_SETTING = re.compile(r"(?:([\w-]+):)?([\w.-]+)=([^\s=]*)")
_DATABASE = re.compile(r"postgres(ql(\+psycopg)?)?://|sqlite:///(?!:memory:).")
_Section = TypeVar("_Section")


@dataclass(frozen=True, slots=True)
class Settings:
    """`kafka` and `solver` are lists of `host:port`, joined by commas; `redis` is a URL.

    `partitions`, `replication` (0 for the broker's default) and `topic_config` apply when topics
    are created. A scheduler that spends `stall_timeout` seconds on one batch turns unhealthy.
    `instance` is a lasting name for this copy of a service: with one, a restarted copy takes its
    partitions back at once. A copy that is silent for `session_timeout` seconds is replaced.
    `database` is the URL of the record; with none, the record is a SQLite file in `data_dir`.
    """

    kafka: str = "127.0.0.1:9092"
    kafka_security: str = "PLAINTEXT"
    kafka_sasl_mechanism: str = "PLAIN"
    kafka_username: str = ""
    kafka_password: str = field(default="", repr=False)
    kafka_ca_file: str = ""
    kafka_cert_file: str = ""
    kafka_key_file: str = ""
    redis: str = field(default="redis://127.0.0.1:6379", repr=False)
    redis_username: str = ""
    redis_password: str = field(default="", repr=False)
    redis_ca_file: str = ""
    redis_cert_file: str = ""
    redis_key_file: str = ""
    prefix: str = "milkrun."
    partitions: int = 4
    replication: int = 0
    topic_config: str = ""
    host: str = "127.0.0.1"
    port: int = 0
    metrics_port: int = 0
    http_port: int = 8080
    solver: str = f"127.0.0.1:{GRPC_PORTS['solver']}"
    tracker: str = f"127.0.0.1:{GRPC_PORTS['tracker']}"
    estimator: str = f"127.0.0.1:{GRPC_PORTS['estimator']}"
    recorder: str = f"127.0.0.1:{GRPC_PORTS['recorder']}"
    database: str = field(default="", repr=False)
    data_dir: str = ".milkrun"
    instance: str = ""
    session_timeout: float = 6.0
    stall_timeout: float = 30.0
    log_level: str = "INFO"

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in choices:
                raise InputError(variable(name), f"must be one of {', '.join(choices)}")
        for name, (least, most) in _RANGES.items():
            if not least <= getattr(self, name) <= most:
                raise InputError(variable(name), f"must be from {least} to {most}")
        for name in ("prefix", "instance"):
            if not re.fullmatch(r"[A-Za-z0-9._-]{0,100}", getattr(self, name)):
                raise InputError(variable(name), "takes up to 100 letters, digits, . _ and -")
        for item in self.topic_config.split():
            if not _TOPIC_SETTING.fullmatch(item):
                cause = f"{item!r} is not NAME=VALUE or TOPIC:NAME=VALUE"
                raise InputError(variable("topic_config"), cause)
        self._check_servers()

    def _check_servers(self) -> None:
        if not all(re.fullmatch(r"[^/@\s]+:\d{1,5}", broker) for broker in self.brokers):
            raise InputError(variable("kafka"), "must be host:port, or several joined by commas")
        if not self.redis.startswith(("redis://", "rediss://", "unix://")):
            raise InputError(variable("redis"), "must start with redis://, rediss:// or unix://")
        if self.database and not _DATABASE.match(self.database):
            cause = "must be postgresql://USER:PASSWORD@HOST/NAME, or sqlite:///PATH for a file"
            raise InputError(variable("database"), cause)
        sasl = self.kafka_security.startswith("SASL")
        if sasl and not (self.kafka_username and self.kafka_password):
            needed = f"{variable('kafka_username')} and {variable('kafka_password')}"
            raise InputError(variable("kafka_security"), f"SASL needs {needed}")
        if self.kafka_password and not sasl:
            raise InputError(variable("kafka_security"), "must be SASL_* to use a password")
        encrypted = {
            "kafka": (self.kafka_security.endswith("SSL"), "MILKRUN_KAFKA_SECURITY has no SSL"),
            "redis": (self.redis.startswith("rediss:"), "MILKRUN_REDIS is not a rediss:// URL"),
        }
        for server, (uses_tls, otherwise) in encrypted.items():
            for name in (f"{server}_{kind}_file" for kind in ("ca", "cert", "key")):
                path = getattr(self, name)
                if path and not uses_tls:
                    raise InputError(variable(name), f"is set, but {otherwise}")
                if path and not os.path.isfile(path):
                    raise InputError(variable(name), f"there is no file {path}")

    @property
    def brokers(self) -> list[str]:
        return [broker.strip() for broker in self.kafka.split(",")]

    @property
    def topic_overrides(self) -> list[tuple[str, str, str]]:
        """Each setting's topic, name and value. An empty topic means all."""
        return _TOPIC_SETTING.findall(self.topic_config)

    def topic(self, topic: str) -> str:
        """The name on the broker of a `Topic`, or of a consumer group."""
        return f"{self.prefix}{topic}"

    @staticmethod
    def of(service: str, environment: Mapping[str, str] | None = None) -> "Settings":
        """One service's settings, with its usual ports unless others are set."""
        return from_environment(
            Settings, environment, port=GRPC_PORTS[service], metrics_port=METRICS_PORTS[service]
        )


def variable(name: str) -> str:
    return f"MILKRUN_{name.upper()}"


def from_environment(
    section: type[_Section], environment: Mapping[str, str] | None = None, **defaults: Any
) -> _Section:
    """Fill a dataclass of str, int, float and bool fields. An empty variable counts as unset."""
    environment = os.environ if environment is None else environment
    for name, kind in get_type_hints(section).items():
        if text := environment.get(variable(name)):
            defaults[name] = _parsed(name, kind, text)
    return section(**defaults)


def to_environment(settings: Settings) -> dict[str, str]:
    return {variable(name): str(value) for name, value in dataclasses.asdict(settings).items()}


def _parsed(name: str, kind: type, text: str) -> object:
    try:
        if kind is bool:
            return _TRUTH[text.strip().lower()]
        if kind is int:
            return int(text)
        if kind is float:
            if not math.isfinite(number := float(text)):
                raise ValueError(text)
            return number
    except (KeyError, ValueError):
        wanted = {bool: "true or false", int: "a whole number", float: "a number"}[kind]
        raise InputError(variable(name), f"must be {wanted}, not {text!r}") from None
    return text
