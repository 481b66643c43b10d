"""Measures the console's frames with 2,000 stops: python -m tests.console.frame_times"""

import random
import shutil
import statistics
import time
from dataclasses import replace
from itertools import pairwise

from playwright.sync_api import sync_playwright

from milkrun.console import render_day
from milkrun.model import Order, Place, Task, Window
from milkrun.optimiser import solve
from milkrun.reports import Day
from milkrun.scenario import Scenario
from milkrun_runtime.local.stack import private_stack
from tests.console.conftest import QUIET
from tests.live_fleets import client_of, new_fleet, van

SECONDS = 5
RECORD = """() => {
  const frames = (window.frameTimes = []);
  const note = (time) => frameTimes === frames && frames.push(time) && requestAnimationFrame(note);
  requestAnimationFrame(note);
}"""
chance = random.Random(1)


def somewhere():
    return Place(chance.uniform(0, 3_000), chance.uniform(0, 2_000))


def measure(page, name, step):
    page.evaluate(RECORD)
    deadline = time.monotonic() + SECONDS
    while time.monotonic() < deadline:
        step()
    times = page.evaluate("frameTimes")
    gaps = [after - before for before, after in pairwise(times)]
    p95 = statistics.quantiles(gaps, n=20)[-1]
    print(f"{name:<34}{1000 / statistics.fmean(gaps):3.0f} frames/s, 95% within {p95:.0f} ms")


def measure_dragging(page, name):
    page.mouse.move(400, 300)
    page.mouse.down()
    measure(page, name, lambda: page.mouse.move(chance.uniform(300, 500), 300))
    page.mouse.up()


def main():
    orders = [Order(f"order-{number}", Task(somewhere(), service=300.0)) for number in range(2_200)]
    vans = [van(f"van-{number}", shift=Window(600, 30_000), max_stops=12) for number in range(200)]
    fleet = new_fleet(*(replace(each, start=somewhere(), end=None) for each in vans))
    scenario = Scenario("large", fleet, tuple(orders[:2_000]))
    day = Day.of_plan(scenario, solve(scenario.problem, iterations=500))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.set_content(render_day(day))
        page.get_by_role("button", name="Play").click()
        measure(page, "day.html, playing", lambda: page.wait_for_timeout(100))
        measure_dragging(page, "day.html, dragging the map")
        page.goto("about:blank")
        with private_stack() as stack, client_of(stack) as client:
            client.create_fleet(fleet, search_time=0)
            client.submit_many(fleet.id, scenario.orders)
            page.goto(f"{stack.http}/console/")
            page.get_by_text("2000", exact=True).wait_for()

            def order_more():
                client.submit(fleet.id, orders.pop())
                page.wait_for_timeout(100)

            measure(page, "live, about 10 new orders a second", order_more)


if __name__ == "__main__":
    main()
