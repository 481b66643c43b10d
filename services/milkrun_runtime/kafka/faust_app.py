"""The Faust app under a table stream, mended where Faust would lose records or crash."""

import asyncio
import logging
from collections.abc import Mapping
from typing import Any

import faust
from faust.transport.drivers import aiokafka
from faust.types import TP

from milkrun_runtime.host.lifecycle import Host
from milkrun_runtime.kafka import clients
from milkrun_runtime.settings import Settings


class Event(faust.Event):
    """Faust acknowledges records that it skips in a rebalance. These count only once handled."""

    def ack(self) -> bool:
        return False

    def finish(self) -> None:
        super().ack()


class _Consumer(aiokafka.Consumer):
    """Faust goes on fetching through a rebalance and throws some of it away, even after it has
    sought the committed offsets. Those records would be lost, so here they are not fetched."""

    logger = logging.getLogger("faust.consumer")

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._fetching = asyncio.Lock()

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        async with self._fetching:
            pass  # a fetch for the last assignment must end before any seek
        await super().on_partitions_assigned(assigned, generation_id)

    async def seek_to_committed(self) -> Mapping[TP, int]:
        """Where nothing is committed yet, aiokafka would stay past what was thrown away."""
        committed = await super().seek_to_committed()
        unread = [each for each, at in committed.items() if not at]
        if sources := [each for each in unread if not self._is_changelog_tp(each)]:
            await self._thread.seek_to_beginning(*sources)
        return committed

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Faust's watchdog only logs, but it reads another thread's state, and crashes the app
        if a seek or a rebalance is under way there. The lag metric shows a stall instead."""

    verify_recovery_event_path = verify_event_path

    async def _getmany(self, active_partitions: set[TP] | None, timeout: float) -> Any:
        # A copy, since the set changes during a fetch, and to aiokafka an empty one means all.
        wanted = {
            each
            for each in active_partitions or ()
            if not self.app.rebalancing or self._is_changelog_tp(each)
        }
        if not wanted:
            await asyncio.sleep(0.05)
            return {}
        async with self._fetching:
            return await super()._getmany(wanted, min(timeout, 0.25))


class _App(faust.App):
    logger = logging.getLogger("faust.app")
    _assigned_in_rebalance = 0

    async def _on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        self.rebalancing = True  # the consumer's thread may have set it just as it was cleared
        await super()._on_partitions_assigned(assigned, generation_id)
        self._assigned_in_rebalance = self.rebalancing_count

    def on_rebalance_end(self) -> None:
        """A recovery calls this even when a newer rebalance has overtaken it."""
        recovers_again = self.tables.recovery.signal_recovery_start.is_set()  # type: ignore[attr-defined]
        if self._assigned_in_rebalance == self.rebalancing_count and not recovers_again:
            super().on_rebalance_end()

    def _create_directories(self) -> None:
        """Tables are in memory, and the working directory may be read-only."""


def new_app(host: Host) -> faust.App:
    settings = host.settings
    app = _App(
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
        producer_request_timeout=60.0,
        store="memory://",
        table_standby_replicas=0,
        topic_allow_declare=False,
        topic_disable_leader=True,
        topic_partitions=host.partitions,
        web_enabled=False,
        Event=Event,
        loop=asyncio.get_running_loop(),
    )
    app.finalize()
    app.transport.Consumer = _Consumer  # type: ignore[misc]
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
