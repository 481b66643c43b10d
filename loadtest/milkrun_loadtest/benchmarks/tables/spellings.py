"""Seeded tables that say one thing in many spellings and layouts."""

import csv
import io
import json
import re
import shlex
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from random import Random
from typing import Literal

from milkrun.errors import InputError
from milkrun.formats import read
from milkrun.formats.results.sheets import workbook_bytes
from milkrun.model import Order, Place, Task, Window

FLEET = """time_unit = "minutes"
date = 2026-03-17
[[vehicles]]
capacity = 100
depot = { lat = 43.73, lon = 7.42 }
shift = "06:00-22:00"
"""
Outcome = Literal["read", "settled", "refused", "misread"]

# `a/b c/d` is a or b, and then c or d. `_` is no word. The last of each list are far-fetched.
_IDS = ("order/task/job/stop/shipment/delivery id/no/number/ref/#", "id/reference")
_WHOSE = "_/_/delivery/dropoff/customer/destination/stop/address/geo/shop"
_PICKUPS = "pickup/origin/from/collection/pick-up/restaurant"
_WINDOWS = ("time-window/tw/window/delivery-window/slot/delivery/visit/service/access/gate/dock",)
_ENDS = ("from:to", "start:end", "begin:end", "open:close", "earliest:latest", "after:before")
_LONE_ENDS = (
    *("earliest time:latest time", "complete after:complete before", "not before:not after"),
    *("ready time:due time", "deliver after:deliver by", "opens at:closes at", "von:bis"),
    *("earliest arrival:latest arrival", "start time:end time", "t1:t2", "erlieast:lastest"),
)
_RANGES = ("_/delivery/preferred time-window/slot/timeframe/window", "opening-hours/when/zeitraum")
_SERVICES = (
    *("service/stop/dwell/unloading/handling/visit/job time/duration", "time at/on stop/site/door"),
    *("duration", "minutes on site", "estimated duration", "wait/parking/work time", "durration"),
)
_LOADS = (
    *("_/total/order/package/shipment/gross weight/volume/quantity", "load/demand/qty/pieces/kg"),
    *("number-of/no.-of/# boxes/pallets/parcels", "chargeable weight", "wieght"),
)
_PRIORITIES = ("_/order/delivery/job priority/urgency", "priority level", "prio")
_STYLES: tuple[Callable[[list[str]], str], ...] = (
    lambda words: " ".join(words).title(),
    lambda words: " ".join(words).capitalize(),
    lambda words: "_".join(words),
    lambda words: "_".join(words).upper(),
    lambda words: "-".join(words),
    lambda words: "".join(words),
    lambda words: "".join(words).upper(),
    lambda words: words[0] + "".join(map(str.title, words[1:])),
    lambda words: "".join(map(str.title, words)),
    lambda words: ".".join(words),
)
_BYSTANDERS: dict[str, Callable[[int], str]] = {
    "recipient name": lambda n: ("Ines", "Bo", "Total Foods")[n % 3],
    "phone number": lambda n: f"+377 555 01{n:02}",
    "delivery notes": lambda n: ("Ring twice", "=side door", "after 5 min, call")[n % 3],
    "total price": lambda n: f"{19 + n}.90",
    "delivery fee": lambda n: str(3 + n),
    "amount due": lambda n: str(30 + n),
    "created at": lambda n: f"2026-03-1{n % 5} 1{n % 9}:05",
    "order date": lambda n: f"2026-03-0{n % 9 + 1}",
    "last updated": lambda n: f"2026-03-17 0{n % 9}:30",
    "floor": lambda n: str(n % 4),
    "tracking number": lambda n: str(880_000 + n),
    "parcel number": lambda n: str(4_000 + n),
    "travel time": lambda n: str(5 + n),
    "service level": lambda n: ("Standard", "Express")[n % 2],
    "billing zip": lambda n: "98000",
    "status": lambda n: "open",
    "customer group": lambda n: "retail",
}


@dataclass(slots=True)
class SpeltTable:
    """`meant` has the choice that says what each header means, where it bears on the plan."""

    data: bytes = b""
    orders: list[Order] = field(default_factory=list)
    meant: dict[str, str] = field(default_factory=dict)


def spelt_table(seed: int) -> SpeltTable:
    return _Speller(Random(seed)).table()


class _Speller:
    def __init__(self, chance: Random) -> None:
        self.chance = chance
        self.style = chance.choice(_STYLES)
        self.layout = chance.choice(("plain", "plain", "no id", "items", "pickups", "two rows"))
        self.meant: dict[str, str] = {}
        self.rows: list[dict[str, str]] = []

    def phrase(self, *patterns: str) -> str:
        words = (
            self.chance.choice(each.split("/")) for each in self.chance.choice(patterns).split()
        )
        return " ".join(word for word in words if word != "_")

    def header(self, phrase: str, ours: str = "", remark: str = "") -> str:
        text = self.style(re.split("[ -]+", phrase.strip())) + remark
        if ours:
            self.meant[text] = ours
        return text

    def table(self) -> SpeltTable:
        chance = self.chance
        windows, ranked = chance.choice((0, 1, 1, 1, 2)), chance.random() < 0.3
        orders = [self._order(n, windows, ranked) for n in range(chance.randint(3, 6))]
        stops = [(order, order.task) for order in orders]
        if self.layout == "two rows":
            stops += [(order, order.pickup) for order in orders if order.pickup]
            chance.shuffle(stops)
        self.rows = [{} for _ in stops]
        self._ids(stops)
        self._places("", _WHOSE, [task.place for _, task in stops])
        if self.layout == "pickups":
            self._places(
                "pickup_", _PICKUPS, [o.pickup.place if o.pickup else None for o in orders]
            )
        self._windows(windows, [task for _, task in stops])
        self._services([task for _, task in stops])
        if ranked:
            words = chance.choice(({1: "L", 25: "H"}, {1: "low", 25: "High"}, {1: "1", 25: "25"}))
            self._fill(
                self.header(self.phrase(*_PRIORITIES), "priority"),
                [words[o.priority] for o, _ in stops],
            )
        for phrase in chance.sample(sorted(_BYSTANDERS), chance.randint(0, 5)):
            self._fill(self.header(phrase), list(map(_BYSTANDERS[phrase], range(len(stops)))))
        self._loads([order for order, _ in stops])
        return SpeltTable(self._saved(), orders, self.meant)

    def _order(self, number: int, windows: int, ranked: bool) -> Order:
        chance = self.chance

        def task(own_terms: bool) -> Task:
            place = Place(
                round(chance.uniform(7.4, 7.45), 5), round(chance.uniform(43.7, 43.75), 5)
            )
            starts = (chance.randrange(14, 22) * 1800, chance.randrange(28, 36) * 1800)
            count = windows if number == 0 else chance.randint(0, windows)
            spans = tuple(Window(start, start + 3600) for start in starts[:count])
            return Task(place, spans, 360.0 * chance.randint(1, 9)) if own_terms else Task(place)

        shipped = self.layout in ("pickups", "two rows") and number % 2 == 0
        return Order(
            str(number + 1) if self.layout == "no id" else f"K{number:03}",
            task(True),
            task(self.layout == "two rows") if shipped else None,
            (float(chance.randint(3, 9)),),
            priority=chance.choice((1, 25)) * ranked,
        )

    def _fill(self, header: str, cells: list[str]) -> None:
        for row, cell in zip(self.rows, cells, strict=True):
            row[header] = cell

    def _ids(self, stops: list[tuple[Order, Task]]) -> None:
        ids = [order.id for order, _ in stops]
        pickups = [task is order.pickup for order, task in stops]
        if self.layout == "two rows":
            phrase = self.phrase("_/stop/order/task type", "action/activity/leg", "is pickup")
            pairs = [("pickup", "delivery"), ("P", "D"), ("Pick-up", "Drop-off")]
            words = ("TRUE", "FALSE") if "pickup" in phrase else self.chance.choice(pairs)
            self._fill(self.header(phrase, "kind"), [words[not each] for each in pickups])
            if self.chance.random() < 0.6:
                links = [o.id if p else "" for (o, _), p in zip(stops, pickups, strict=True)]
                ids = [name + "p" * each for name, each in zip(ids, pickups, strict=True)]
                phrase = self.phrase("related/linked/paired order/task/stop", "deliver to")
                self._fill(self.header(phrase, "related"), links)
        if self.layout != "no id":
            self._fill(self.header(self.phrase(*_IDS), "id"), ids)

    def _places(self, half: str, whose: str, places: list[Place | None]) -> None:
        prefix = self.phrase(whose)
        if self.chance.random() < 0.2:
            phrase = f"{prefix} {self.phrase('coordinates/gps/lat-lng/location')}"
            cells = [f"{each.lat}, {each.lon}" if each else "" for each in places]
            self._fill(self.header(phrase, f"{half}lat_lon"), cells)
            return
        names = self.chance.choice((("lat", "lon"), ("lat", "lng"), ("latitude", "longitude")))
        for name, axis in zip(names, ("lat", "lon"), strict=True):
            cells = [str(getattr(each, axis)) if each else "" for each in places]
            self._fill(self.header(f"{prefix} {name}", half + axis), cells)

    def _windows(self, count: int, tasks: list[Task]) -> None:
        chance = self.chance
        stem, ends = self.phrase(*_WINDOWS), chance.choice(_ENDS).split(":")
        if chance.random() < 0.3:
            stem, ends = "", chance.choice(_LONE_ENDS).split(":")
        one_cell, ranges = chance.random() < 0.25, self.phrase(*_RANGES)
        clock = chance.choice(_CLOCKS[:3] if one_cell else _CLOCKS)
        first, between = chance.choice(("", "1")) if count > 1 else "", chance.random() < 0.5
        for at in range(count):
            number, ours = (first, "") if at == 0 else ("2", "2")
            spans = [
                (clock(each.earliest), clock(each.latest)) if each else ("", "")
                for each in (task.windows[at] if at < len(task.windows) else None for task in tasks)
            ]
            if one_cell:
                cells = [" - ".join(filter(None, span)) for span in spans]
                self._fill(self.header(f"{ranges} {number}", f"window{ours}"), cells)
            for side, end in enumerate(() if one_cell else ends):
                phrase = f"{stem} {number} {end}" if between and stem else f"{stem} {end} {number}"
                header = self.header(phrase, ("earliest", "latest")[side] + ours)
                self._fill(header, [span[side] for span in spans])

    def _services(self, tasks: list[Task]) -> None:
        forms: dict[str, Callable[[int], str]] = {
            " (min)": str,
            " [s]": lambda minutes: str(60 * minutes),
            "_s": lambda minutes: str(60 * minutes),
            "_mins": str,
            " (hours)": lambda minutes: str(minutes / 60),
        }
        plain = (str, "{} min".format, "0:{:02}".format, "PT{}M".format)
        phrase = self.phrase(*_SERVICES)
        remark = self.chance.choice(("", "", *forms)) * ("minutes" not in phrase)
        form = forms.get(remark) or self.chance.choice(plain)
        lengths = [each.service if isinstance(each.service, float) else 0 for each in tasks]
        self._fill(self.header(phrase, "service", remark), [form(round(s / 60)) for s in lengths])

    def _loads(self, orders: list[Order]) -> None:
        phrase = self.phrase(
            "lineitem/item/_ quantity/qty" if self.layout == "items" else self.chance.choice(_LOADS)
        )
        unit = self.chance.choice(("", " kg")) * ("weight" in phrase)
        header = self.header(phrase, "load")
        self._fill(header, [f"{order.load[0]:g}{unit}" for order in orders])
        if self.layout == "items":
            item, bare = (
                self.header(self.phrase("lineitem/product name", "sku")),
                self.chance.random() < 0.5,
            )
            named = next(text for text, ours in self.meant.items() if ours == "id")
            lines = []
            for row in self.rows:
                rest = {header: str(int(row[header]) - 2), item: "Salt"}
                lines += [
                    row | {header: "2", item: "Flour"},
                    ({named: row[named]} if bare else row) | rest,
                ]
            self.rows = lines

    def _saved(self) -> bytes:
        headers = list(self.rows[0])
        self.chance.shuffle(headers)
        rows = [[row.get(header, "") for header in headers] for row in self.rows]
        form = self.chance.choice((",", ",", ";", "\t", "json", "xlsx"))
        if form == "json":
            return json.dumps(
                {"tasks": [dict(zip(headers, r, strict=True)) for r in rows]}
            ).encode()
        if form == "xlsx":
            return workbook_bytes({"Export": (headers, rows)})
        text = io.StringIO()
        text.write(self.chance.choice(("", "", "Deliveries for Tuesday\n\n")))
        csv.writer(text, delimiter=form).writerows([headers, *rows])
        return text.getvalue().encode()


def _clock(seconds: float) -> str:
    return f"{seconds // 3600:02.0f}:{seconds % 3600 // 60:02.0f}"


_CLOCKS: tuple[Callable[[float], str], ...] = (
    _clock,
    lambda s: f"{(s // 3600 - 1) % 12 + 1:.0f}{_clock(s)[2:]} {'PM' if s >= 43_200 else 'AM'}",
    lambda s: f"{_clock(s)}:00",
    lambda s: f"03/17/2026 {_clock(s)}",
    lambda s: f"2026-03-17T{_clock(s)}:00Z",
)


def try_table(table: SpeltTable, folder: Path) -> Outcome:
    """Reads the table as its writer would, who takes each offered remedy that says what was meant.

    It is `settled` if that gives the right orders, and `refused` if no remedy offered is right.
    """
    (folder / "orders").write_bytes(table.data)
    (folder / "fleet.toml").write_text(FLEET)
    meant = {f"{ours}={header}" for header, ours in table.meant.items()}
    columns: set[str] = set()
    ignored: set[str] = set()
    while True:
        try:
            day = read(
                folder / "orders",
                folder / "fleet.toml",
                warn=lambda _: None,
                columns=sorted(columns),
                ignore=sorted(ignored),
            )
        except InputError as error:
            offers = re.findall(r"--(column|ignore) ('[^']*'|\S+)", str(error))
            offered = [(option, shlex.split(text)[0]) for option, text in offers]
            before = len(columns) + len(ignored)
            columns |= {text for option, text in offered if option == "column" and text in meant}
            ignored |= {t for option, t in offered if option == "ignore" and t not in table.meant}
            if len(columns) + len(ignored) == before:
                return "refused"
            continue
        if sorted(map(_plan_of, day.orders), key=lambda order: order.id) != table.orders:
            return "misread"
        return "settled" if columns or ignored else "read"


def _plan_of(order: Order) -> Order:
    pickup = order.pickup and replace(order.pickup, details=())
    return replace(
        order, task=replace(order.task, details=()), pickup=pickup, details=(), job_type=""
    )
