"""kafka-python clients with the deployment's security. Keyword arguments override the defaults."""

import ssl
from typing import Any

from kafka import KafkaAdminClient

from milkrun.errors import InputError
from milkrun_runtime.kafka.patches.kafka_python import MendedConsumer, MendedProducer
from milkrun_runtime.settings import Settings, variable


def producer(settings: Settings, **overrides: Any) -> Any:
    """Idempotent, and acknowledged by all replicas."""
    # A transaction that follows another at once is told to retry, so the pause sets the latency.
    defaults = {
        "retry_backoff_ms": 2 if overrides.get("transactional_id") else 50,
        "allow_auto_create_topics": False,
        "metrics_enabled": False,
    }
    return MendedProducer(**{**_common(settings), **defaults, **overrides})


def consumer(settings: Settings, *topics: str, **overrides: Any) -> Any:
    """Reads committed records, and commits no offset by itself. A value may be `Unread`."""
    defaults = {
        "isolation_level": "read_committed",
        "enable_auto_commit": False,
        "allow_auto_create_topics": False,
        "session_timeout_ms": int(settings.session_timeout * 1000),
        "heartbeat_interval_ms": int(settings.session_timeout * 1000 / 6),
        "metrics_enabled": False,
    }
    return MendedConsumer(*topics, **{**_common(settings), **defaults, **overrides})


def admin(settings: Settings, **overrides: Any) -> Any:
    return KafkaAdminClient(**{**_common(settings), "bootstrap_timeout_ms": 10_000, **overrides})


def security(settings: Settings) -> dict[str, Any]:
    """Keyword arguments that kafka-python and aiokafka both take."""
    options: dict[str, Any] = {"security_protocol": settings.kafka_security}
    if settings.kafka_security.endswith("SSL"):
        options["ssl_context"] = _tls_context(settings)
    if settings.kafka_security.startswith("SASL"):
        options["sasl_mechanism"] = settings.kafka_sasl_mechanism
        options["sasl_plain_username"] = settings.kafka_username
        options["sasl_plain_password"] = settings.kafka_password
    return options


def _common(settings: Settings) -> dict[str, Any]:
    return {
        "bootstrap_servers": settings.brokers,
        "reconnect_backoff_max_ms": 1000,
        **security(settings),
    }


def _tls_context(settings: Settings) -> ssl.SSLContext:
    name = "kafka_ca_file"
    try:
        context = ssl.create_default_context(cafile=settings.kafka_ca_file or None)
        if settings.kafka_cert_file:
            name = "kafka_cert_file"
            context.load_cert_chain(settings.kafka_cert_file, settings.kafka_key_file or None)
    except OSError as error:
        raise InputError(variable(name), f"cannot be used as PEM: {error}") from error
    return context
