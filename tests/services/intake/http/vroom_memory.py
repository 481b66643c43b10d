"""Prints the peak memory of a new intake and solver over one VROOM request of 5,000 places.

Run as `python -m tests.services.intake.http.vroom_memory`. It reads /proc, so it needs Linux.
"""

import json
import re
from pathlib import Path

from milkrun_runtime.local.stack import Stack, private_servers
from milkrun_runtime.settings import Settings
from tests.formats.vroom_requests import city, street
from tests.http_api import Api

PLACES = 5000
BODIES = {
    "coordinates": lambda: json.dumps(city(PLACES)).encode(),
    "durations and distances": lambda: b"".join(street(PLACES, ("durations", "distances"))),
}


def peaks(stack):
    statuses = {each.name: Path(f"/proc/{each.pid}/status").read_text() for each in stack}
    return {name: int(re.search(r"VmHWM:\s*(\d+)", s)[1]) >> 10 for name, s in statuses.items()}


def main():
    with private_servers() as (folder, kafka, redis):
        settings = Settings(kafka=kafka.address, redis=redis.address, partitions=1)
        for name, make in BODIES.items():
            with Stack(settings, folder / "logs", copies={"intake": 1, "solver": 1}) as stack:
                before, body = peaks(stack), make()
                answer = Api(stack.http)("POST", "/v1/vroom", data=body)
                assert answer["summary"]["unassigned"] == 0
                print(f"{name}, {len(body) / 2**20:.1f} MiB: {before} MiB, then {peaks(stack)} MiB")


if __name__ == "__main__":
    main()
