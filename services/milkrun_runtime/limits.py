"""How much the services take before they refuse. Each field is set by `MILKRUN_` and its name."""

from dataclasses import dataclass, fields

from milkrun.errors import InputError
from milkrun.model import Fleet, checks
from milkrun_runtime.settings import variable

# How long an intake waits for a scheduler. Longer than a takeover, so that a call outlives one.
REPLY_SECONDS = 20.0


@dataclass(frozen=True, slots=True)
class Limits:
    """Vehicles and open orders count for each fleet; calls and watchers for each intake.

    `osrm_servers` lists, joined by commas, the only URLs that a fleet's travel may name. A
    scheduler waits `osrm_patience` seconds for one, and then estimates.
    """

    max_vehicles: int = 1_000
    max_open_orders: int = 20_000
    max_waiting_calls: int = 1_024
    max_waiting_calls_per_fleet: int = 256
    max_watchers: int = 1_000
    osrm_servers: str = ""
    osrm_patience: float = 0.1

    def __post_init__(self) -> None:
        for field in fields(self):
            if field.name.startswith("max_") and getattr(self, field.name) < 1:
                raise InputError(variable(field.name), "must be 1 or more")
        checks.check_range(variable("osrm_patience"), self.osrm_patience, 0.001, 10)

    def check_travel(self, fleet: Fleet, field: str = "fleet") -> None:
        """A caller must not be able to aim the services at a host of its own choosing."""
        listed = {url.strip().rstrip("/") for url in self.osrm_servers.split(",")} - {""}
        profiles = {f"profiles[{name!r}]": travel for name, travel in fleet.profiles.items()}
        for name, travel in {"travel": fleet.travel, **profiles}.items():
            url = getattr(travel, "url", None)
            if url is not None and url.rstrip("/") not in listed:
                cause = f"is not one of the servers in {variable('osrm_servers')}"
                raise InputError(f"{field}.{name}.osrm.url", cause)
