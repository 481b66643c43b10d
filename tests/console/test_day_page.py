"""`day.html` in Chromium."""

import base64
import re
import threading
from dataclasses import replace
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from milkrun.console import Tiles, render_day
from milkrun.errors import InputError
from milkrun.model import (
    Place,
    Reason,
    Triangle,
    Window,
)
from milkrun.model.reasons import OrderStatus
from milkrun.reports import OrderResult
from milkrun.scenario import Disruption, DisruptionKind
from milkrun.travel import Euclidean
from tests.console.days import HOUR, day_of, square_day
from tests.console.seeing import HOSTILE, WATCH_CANVASES, choose, drawn, expect_terms
from tests.waiting import eventually

PIXEL = base64.b64decode("R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7")


@pytest.fixture
def show(page, tmp_path):
    def opened(day, tiles=None):
        (tmp_path / "day.html").write_text(render_day(day, tiles), encoding="utf-8")
        page.add_init_script(WATCH_CANVASES)
        page.goto((tmp_path / "day.html").as_uri())

    return opened


def slide_to(page, hour, of=7):
    page.get_by_role("slider").fill(str(round(400 * hour / of)))


def test_the_file_needs_nothing_else_and_opens_on_the_whole_day(page, show):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    show(square_day(geographic=True))
    expect_terms(page, "#figures", Served="3", Open="0", Rejected="1", Late="1", Mean_wait="3 h 00")
    expect(page.locator("#feed li").first).to_contain_text("too large for any vehicle")
    assert asked == [page.url]


def test_the_slider_shows_the_day_as_it_stood(page, show):
    show(square_day())
    slide_to(page, 0.2)
    expect_terms(page, "#figures", Served="0", Open="2", Rejected="0")
    assert "order-2" not in drawn(page)["texts"]
    early = drawn(page, "map-vehicles")["texts"]["van-0"]
    slide_to(page, 0.8)
    later = drawn(page, "map-vehicles")["texts"]["van-0"]
    assert later[0] > early[0] + 100
    assert later[1] == pytest.approx(early[1])

    slide_to(page, 2.5)
    expect(page.locator("#risks li")).to_have_text(re.compile("order-2.*30 min late"))
    assert (drawn(page)["solid"], drawn(page)["dashed"]) == (1, 2)


def test_a_promise_is_at_risk_only_until_its_work_begins(page, show):
    show(square_day())
    slide_to(page, 4.9)
    expect(page.locator("#risks li")).to_have_count(1)
    slide_to(page, 5.1)
    expect(page.locator("#risks li")).to_have_count(0)


def test_a_plan_opens_with_every_leg_dashed(page, show):
    show(replace(day_of([Place(0, 0), Place(1, 0), Place(1, 1)]), driven=False))
    expect_terms(page, "#figures", Served="0", Open="2")
    assert (drawn(page)["solid"], drawn(page)["dashed"]) == (0, 3)


def test_a_breakdown_and_its_failed_order_show_from_their_time_on(page, show):
    day = square_day()
    lost = OrderResult(day.orders[3].order, OrderStatus.FAILED, Reason.BREAKDOWN, decided=0)
    breakdown = Disruption(7 * HOUR, DisruptionKind.BREAKDOWN, vehicle="van-0")
    scenario = replace(day.scenario, disruptions=(breakdown,))
    show(replace(day, scenario=scenario, orders=(*day.orders[:3], replace(lost, closed=7 * HOUR))))
    expect_terms(page, "#figures", Failed="1")
    assert "van-0 broken down" in drawn(page, "map-vehicles")["texts"]
    assert drawn(page)["solid"] == 3 + 2  # no drive home, and the cross of the failed order
    slide_to(page, 6.5)
    expect_terms(page, "#figures", Failed="0", Open="1")
    assert "van-0" in drawn(page, "map-vehicles")["texts"]


def test_the_timeline_draws_travel_waiting_service_lateness_promise_and_eta(page, show):
    day = day_of([Place(0, 0), Place(1, 0)])
    [route], [result] = day.routes, day.orders
    stop = replace(route.stops[0], arrival=HOUR / 2)
    promise, eta = Window(HOUR / 4, HOUR * 3 / 4), Triangle(HOUR / 2, HOUR * 3 / 4, HOUR)
    result = replace(result, promise=promise, eta=eta)
    show(replace(day, routes=(replace(route, stops=(stop,)),), orders=(result,)))
    choose(page, "first")
    expect_terms(page, "#facts", First_ETA="00:45  (00:30 to 01:00)", Late_by="15 min")
    timeline = drawn(page, "timeline-canvas")
    zero, one = (timeline["texts"][hour][0] - 4 for hour in ("00:00", "01:00"))

    def minutes(*places):
        return tuple(round((x - zero) / (one - zero) * 60) for x in places)

    bars = {(height, *minutes(left, left + width)) for left, width, height in timeline["bars"]}
    assert bars >= {(2, 0, 30), (8, 30, 60), (14, 60, 120), (4, 45, 60), (2, 15, 45)}
    assert minutes(*timeline["corners"]) == (30, 45, 60)


def test_play_moves_the_clock_from_the_start(page, show):
    show(square_day())
    page.get_by_role("button", name="Play").click()
    expect(page.locator("#clock")).to_have_text(re.compile("0[0-5]:(?!00)"))


def test_an_id_made_of_html_stays_text(page, show):
    show(square_day(first=HOSTILE))
    choose(page, HOSTILE)
    expect(page.locator("#feed b", has_text="onerror")).to_have_text(HOSTILE)
    assert page.locator("img").count() == 0
    assert page.title() == f"{HOSTILE} · milkrun"


def test_details_are_shown_as_text(page, show):
    day, details = square_day(), (("__proto__", "=1+1"), ("name", HOSTILE))
    first = replace(day.orders[0], order=replace(day.orders[0].order, details=details))
    fleet = day.scenario.fleet
    driven = replace(fleet, vehicles=(replace(fleet.vehicles[0], details=(("name", HOSTILE),)),))
    show(
        replace(day, orders=(first, *day.orders[1:]), scenario=replace(day.scenario, fleet=driven))
    )
    choose(page, "first")
    expect(page.locator("#facts .own")).to_have_text([HOSTILE, "=1+1"])
    choose(page, "van-0")
    expect_terms(page, "#facts", name=HOSTILE)
    assert page.locator("img").count() == 0


def test_the_keyboard_reaches_every_stop(page, show):
    show(square_day())
    reached = []
    for _ in range(7):
        page.keyboard.press("Tab")
        reached.append(page.evaluate("document.activeElement.id || document.activeElement.tagName"))
    assert reached == ["theme", "map", "wanted", "BUTTON", "play", "slider", "timeline"]
    page.keyboard.press("ArrowDown")
    expect(page.locator("#details-title")).to_have_text("Vehicle van-0")
    for _ in range(3):
        page.keyboard.press("ArrowRight")
    expect_terms(page, "#facts", Promise="04:00–04:30", Late_by="30 min")  # noqa: RUF001
    page.keyboard.press("Escape")
    expect(page.locator("#details")).to_be_hidden()

    before = drawn(page)["texts"]["first"]
    page.locator("#map").press("ArrowLeft")
    assert drawn(page)["texts"]["first"] == pytest.approx([before[0] + 60, before[1]])


def test_a_click_on_the_map_chooses_the_stop_there(page, show):
    show(square_day())
    x, y = drawn(page)["texts"]["order-1"]
    page.locator("#map-vehicles").click(position={"x": x - 9, "y": y + 10})
    expect(page.locator("#details-title")).to_have_text("Order order-1")


def test_finding_an_order_brings_it_back_into_sight(page, show):
    show(square_day())
    for _ in range(20):
        page.locator("#map").press("ArrowUp")
    assert "order-1" not in drawn(page)["texts"]
    choose(page, "order-1")
    assert "order-1" in drawn(page)["texts"]


def test_the_chosen_theme_outlasts_a_reload(page, show):
    show(square_day())
    page.get_by_role("button", name="Dark").click()
    page.reload()
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")


def test_times_are_local_on_the_day_that_the_clocks_change(page, show):
    midnight = datetime(2026, 3, 28, 23, tzinfo=UTC).timestamp()
    show(square_day(origin=midnight, time_zone="Europe/Paris"))
    choose(page, "first")
    expect_terms(page, "#facts", Work="01:00–03:00")  # noqa: RUF001


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_text_has_enough_contrast(page, show, scheme):
    def luminance(selector, style):
        colour = page.locator(selector).first.evaluate(f"node => getComputedStyle(node).{style}")
        channels = [
            ((int(part) / 255 + 0.055) / 1.055) ** 2.4 for part in re.findall(r"\d+", colour)
        ]
        return sum(c * weight for c, weight in zip(channels, (0.2126, 0.7152, 0.0722), strict=True))

    page.emulate_media(color_scheme=scheme)
    show(square_day())
    behind = luminance("aside", "backgroundColor")
    assert (behind > 0.5) == (scheme == "light")
    for selector in ("#feed b", "#feed small", "#feed .good", "#feed .bad", ".brand"):
        darker, lighter = sorted([behind, luminance(selector, "color")])
        assert (lighter + 0.05) / (darker + 0.05) >= 4.5, selector


def test_a_large_day_draws_every_leg_but_only_the_rows_in_view(page, show):
    show(day_of([Place(number % 50, number // 50) for number in range(2_001)], vans=200))
    expect_terms(page, "#figures", Served="2000")
    assert drawn(page)["solid"] == 2_200
    assert page.locator("body *").count() < 1_000
    rows = [text for text in drawn(page, "timeline-canvas")["texts"] if text.startswith("van-")]
    assert 1 < len(rows) < 12
    choose(page, "van-199")
    assert "van-199" in drawn(page, "timeline-canvas")["texts"]


def test_an_empty_day_shows(page, show):
    show(replace(square_day(), orders=(), routes=()))
    expect_terms(page, "#figures", Served="0", Vehicles_used="0 of 1")


def test_tiles_come_from_the_configured_server(page, show):
    asked = []

    class TileServer(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(PIXEL)

    with ThreadingHTTPServer(("127.0.0.1", 0), TileServer) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        template = f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}.png"
        show(square_day(geographic=True), Tiles(template, "<i>Mock</i> maps"))
        eventually(lambda: drawn(page)["images"])
        # The tile that holds 43.705 N, 7.405 E.
        eventually(lambda: "/15/17058/11952.png" in asked)
        server.shutdown()
    expect(page.locator("#map-note")).to_have_text("<i>Mock</i> maps")


def test_a_leg_follows_the_road_where_travel_knows_it(page, show):
    class Winding(Euclidean):
        def geometry(self, places):
            return [(places[0].x, places[0].y), (7.402, 43.702), (places[1].x, places[1].y)]

    day = day_of([Place(7.40, 43.7), Place(7.41, 43.71)])
    fleet = replace(day.scenario.fleet, travel=Winding())
    show(replace(day, scenario=replace(day.scenario, fleet=fleet)))
    assert drawn(page)["solid"] == 4


@pytest.mark.parametrize(
    "url", ["javascript:{z}{x}{y}", "http://127.0.0.1/{z}/{x}", 'http://a";b/{z}/{x}/{y}']
)
def test_a_bad_tile_address_is_refused(url):
    with pytest.raises(InputError, match="MILKRUN_TILE_URL"):
        Tiles(url)
