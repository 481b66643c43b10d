"""The live console in Chromium, against the real services."""

import re
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from milkrun.dispatch.events import Phase, Report, StopOutcome
from milkrun.model import Order, Place, Policy, Task, Traffic, Triangle, Window
from milkrun.model.reasons import OrderStatus
from milkrun.tracking import Ping
from tests.console.seeing import HOSTILE, WATCH_CANVASES, choose, drawn, expect_terms
from tests.live_fleets import client_of, new_fleet, van, visit
from tests.waiting import eventually


@pytest.fixture(scope="module")
def client(stack):
    with client_of(stack) as connected:
        yield connected


@pytest.fixture
def watch(page, stack, client):
    def opened(*vehicles, **settings):
        fleet = new_fleet(*vehicles, **settings)
        client.create_fleet(fleet, search_time=0)
        page.add_init_script(WATCH_CANVASES)
        page.on("dialog", lambda question: question.accept())
        page.goto(f"{stack.http}/?{urlencode({'fleet': fleet.id})}")
        expect(page.get_by_role("status").first).to_have_text("live")
        return fleet.id

    return opened


def test_an_order_is_added_moved_unpinned_pinned_and_cancelled(page, watch, client):
    fleet_id = watch()
    page.keyboard.press("n")
    for typed in (HOSTILE, "10", "20", "3:00", "4:30", "5"):
        page.keyboard.insert_text(typed)
        page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#notice")).to_contain_text("is accepted for 03:00")
    task = client.order(fleet_id, HOSTILE).order.task
    assert (task.place, task.windows, task.service) == (Place(10, 20), (Window(10800, 16200),), 300)
    expect(page.locator("#feed b")).to_have_text(HOSTILE)
    expect_terms(page, "#facts", Vehicle="west")

    for button, shown in [("Move", "east, pinned"), ("Unpin", "east"), ("Pin", "east, pinned")]:
        page.get_by_role("button", name=button, exact=True).press("Enter")
        expect_terms(page, "#facts", Vehicle=shown)
    assert client.order(fleet_id, HOSTILE).current.vehicle == "east"

    page.get_by_role("button", name="Cancel order").press("Enter")
    expect_terms(page, "#facts", Status="cancelled")
    assert client.order(fleet_id, HOSTILE).status is OrderStatus.CANCELLED
    assert page.locator("img").count() == 0


def test_a_refused_order_stays_in_the_form_with_its_cause(page, watch):
    watch()
    page.locator("#map-vehicles").dblclick()
    expect(page.locator("[name=x]")).to_have_value(re.compile(r"\d"))
    for name, typed in {"order": "backwards", "earliest": "5:00", "latest": "4:00"}.items():
        page.locator(f"[name={name}]").fill(typed)
    page.keyboard.press("Enter")
    expect(page.locator("#order-error")).to_contain_text("order.task.windows[0]")
    expect(page.locator("[name=order]")).to_have_value("backwards")


def test_decisions_reasons_and_fuzzy_etas_arrive_by_themselves(page, watch, client):
    fleet_id = watch(van("west"))
    unsure = Task(Place(10, 0), (Window(0, 10_100),), service=Triangle(60, 300, 900))
    client.submit(fleet_id, Order("unsure", unsure))
    client.submit(fleet_id, visit("after", 70, windows=(Window(10_110),)))
    client.submit(fleet_id, visit("crane job", skills=frozenset({"crane"})))
    expect_terms(page, "#figures", Open="2", Rejected="1")
    expect(page.locator("#feed li").first).to_contain_text("no vehicle has the skills")
    choose(page, "after")
    expect_terms(page, "#facts", ETA=re.compile(r"02:54.*\(02:48.* to 03:02.*\)"))


def test_a_breakdown_moves_the_open_stops(page, watch, client):
    fleet_id = watch()
    client.submit(fleet_id, visit("a", windows=(Window(15_000, 20_000),)), Window(15_000, 20_000))
    choose(page, "west")
    page.get_by_role("button", name="Report breakdown").click()
    expect_terms(page, "#facts", Now="broken down")
    choose(page, "a")
    expect_terms(page, "#facts", Vehicle="east")


def test_a_slow_driver_puts_a_promise_at_risk_and_leaves_a_solid_path(page, watch, client):
    fleet_id = watch(van("west", shift=Window()))
    client.submit(fleet_id, visit("near", 5))
    [stop] = eventually(lambda: client.routes(fleet_id)[0].committed)
    client.send_telemetry(fleet_id, [Report("west", Phase.FINISHED, stop.not_before, 1)])
    expect_terms(page, "#figures", Served="1")
    page.reload()
    expect_terms(page, "#figures", Served="1")
    assert drawn(page)["solid"] == 1

    client.submit(fleet_id, visit("far", 500, 100), Window(0, 900))
    eventually(lambda: any(each.order_id == "far" for each in client.routes(fleet_id)[0].committed))
    client.set_traffic(fleet_id, [Traffic(0, 5)])
    expect(page.locator("#risks li")).to_have_text(re.compile("far.* late"))
    client.set_traffic(fleet_id, [Traffic(0, 1)])
    expect(page.locator("#risks li")).to_have_count(0)


def test_a_ping_moves_its_vehicle_and_a_new_vehicle_brings_its_shift(page, watch, client):
    fleet_id = watch()
    client.add_vehicle(fleet_id, van("extra", 500))
    expect_terms(page, "#figures", Vehicles_used="0 of 3")
    choose(page, "extra")
    before = drawn(page, "map-vehicles")["texts"]["extra"]
    client.send_telemetry(fleet_id, [Ping("extra", 0, Place(900, 0))])
    eventually(lambda: drawn(page, "map-vehicles")["texts"]["extra"][0] > before[0] + 100)
    expect_terms(page, "#facts", Shift=re.compile("02:46"))


def test_the_page_says_how_to_start_a_fleet_and_waits_for_it(page, stack, client):
    fleet = new_fleet()
    page.goto(f"{stack.http}/console/?fleet={fleet.id}")
    expect(page.get_by_text("milkrun submit")).to_be_visible()
    client.create_fleet(fleet, search_time=0)
    expect(page.locator("#connection")).to_have_text("live")
    expect(page.get_by_text("milkrun submit")).to_be_hidden()


def test_an_order_for_tomorrow_is_not_shown_on_a_route_of_today(page, watch, client):
    fleet_id = watch(policy=Policy(day_length=86_400))
    tomorrow = Window(100_800, 104_400)
    assert client.hold(fleet_id, visit("held"), tomorrow).accepted
    assert client.submit(fleet_id, visit("booked"), tomorrow).accepted
    note = re.compile("for a later round of west · promised 28:00")
    expect(page.locator("#feed small")).to_have_text([note])
    expect_terms(page, "#figures", Open="1", **{"Vehicles used": "0 of 2"})


def test_details_and_outcomes_are_shown_as_text_until_they_are_erased(page, watch, client):
    fleet_id = watch(van("west", shift=Window(0, 30_000), details=(("phone", "007"),)))
    page.keyboard.press("n")
    for name, typed in {"order": "a", "x": "10", "y": "0", "name": HOSTILE}.items():
        page.locator(f"#new-order [name={name}]").fill(typed)
    page.keyboard.press("Enter")
    expect_terms(page, "#facts", name=HOSTILE)
    assert client.order(fleet_id, "a").order.details == (("name", HOSTILE),)

    stop = eventually(lambda: client.routes(fleet_id, "west")[0].committed)[0]
    outcome = StopOutcome(received_by=HOSTILE, photos=("javascript:alert(1)",))
    now = client.fleet(fleet_id).clock.now()
    client.send_telemetry(
        fleet_id, [Report("west", Phase.FINISHED, now, stop.sequence, outcome=outcome)]
    )
    expect_terms(page, "#facts", Received_by=HOSTILE, Photos="javascript:alert(1)")
    assert page.locator("img, #facts a").count() == 0

    client.erase_details(fleet_id, "a")
    expect_terms(page, "#facts", Details="erased")
    assert page.locator("#facts .own").count() == 0
    choose(page, "west")
    expect_terms(page, "#facts", phone="007")
