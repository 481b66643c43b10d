"""A typed client for the services, blocking and asynchronous."""

from milkrun.client.asynchronous import AsyncClient
from milkrun.client.blocking import Client
from milkrun.client.channel import Tls
from milkrun.client.errors import CallError
from milkrun.client.results import FleetInfo, Position, Update
from milkrun.dispatch.events import FleetCalendar
from milkrun.wire.clock import Clock

__all__ = [
    "AsyncClient",
    "CallError",
    "Client",
    "Clock",
    "FleetCalendar",
    "FleetInfo",
    "Position",
    "Tls",
    "Update",
]
