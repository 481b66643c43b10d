"""A typed client for the services, blocking and asynchronous."""

from milkrun.client.asynchronous import AsyncClient
from milkrun.client.blocking import Client
from milkrun.client.channel import Tls
from milkrun.client.errors import CallError
from milkrun.client.record import DayHistory, RecordedOrder, Story
from milkrun.client.results import FleetInfo, Position, Update
from milkrun.client.webhooks import NoticeKind, QueuedNotice, Webhook
from milkrun.dispatch.events import FleetCalendar
from milkrun.wire.clock import Clock
from milkrun.wire.frame import FleetFrame

__all__ = [
    "AsyncClient",
    "CallError",
    "Client",
    "Clock",
    "DayHistory",
    "FleetCalendar",
    "FleetFrame",
    "FleetInfo",
    "NoticeKind",
    "Position",
    "QueuedNotice",
    "RecordedOrder",
    "Story",
    "Tls",
    "Update",
    "Webhook",
]
