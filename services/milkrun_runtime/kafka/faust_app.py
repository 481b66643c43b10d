"""The settings of the Faust app under a table stream."""

import asyncio
from typing import Any

import faust

from milkrun_runtime.host.lifecycle import Host
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.patches.faust_streaming import (
    MendedApp,
    MendedEvent,
    MendedFaustConsumer,
)
from milkrun_runtime.settings import Settings


def new_app(host: Host) -> faust.App:
    settings = host.settings
    app = MendedApp(
        settings.topic(host.name),
        broker=[f"kafka://{broker}" for broker in settings.brokers],
        broker_credentials=_credentials(settings),
        broker_session_timeout=settings.session_timeout,
        broker_heartbeat_interval=settings.session_timeout / 6,
        broker_rebalance_timeout=max(20.0, settings.session_timeout),
        broker_request_timeout=max(30.0, settings.session_timeout),
        broker_commit_interval=1.0,
        broker_max_poll_records=500,
        consumer_group_instance_id=settings.instance or None,
        consumer_auto_offset_reset="none",
        producer_request_timeout=60.0,
        store="memory://",
        table_standby_replicas=0,
        topic_allow_declare=False,
        topic_disable_leader=True,
        topic_partitions=host.kafka.partitions,
        web_enabled=False,
        Event=MendedEvent,
        loop=asyncio.get_running_loop(),
    )
    app.finalize()
    app.transport.Consumer = MendedFaustConsumer  # type: ignore[misc]
    return app


def _credentials(settings: Settings) -> Any:
    options = clients.security(settings)
    if "sasl_mechanism" in options:
        return faust.SASLCredentials(
            username=settings.kafka_username,
            password=settings.kafka_password,
            mechanism=settings.kafka_sasl_mechanism,
            ssl_context=options.get("ssl_context"),
        )
    return faust.SSLCredentials(options["ssl_context"]) if "ssl_context" in options else None
