"""Orders with no id, orders on several rows, and shipments on two."""

import json

import pytest

from milkrun.errors import InputError
from milkrun.model import Order, Place, Task, Window


def test_rows_with_no_id_are_numbered_and_keep_their_customer(load):
    orders = load("Customer,x,y\nMill,1,1\nMill,2,2\nFarm,2,2").orders
    assert [(each.id, each.details) for each in orders[:2]] == [
        ("1", (("name", "Mill"),)),
        ("2", (("name", "Mill"),)),
    ]


def test_customers_who_differ_are_still_the_ids(load):
    assert [each.id for each in load("Customer,x,y\nMill,1,1\nFarm,2,2").orders] == ["Mill", "Farm"]


@pytest.mark.parametrize(
    ("header", "rows", "amount"),
    [
        ("Qty", "a,1,1,2,Rice\nb,2,2,1,Tea\na,,,3,Oil", 5),
        ("Qty", "a,1,1,2,Rice\na,1,1,2,Oil\nb,2,2,1,Tea", 4),
        ("Qty", "a,1,1,2,Rice\n,,,3,Oil\nb,2,2,1,Tea", 5),
        ("Weight", "a,1,1,2,Rice\na,1,1,3,Oil\nb,2,2,1,Tea", 5),
        ("Total weight", "a,1,1,5,Rice\na,1,1,5,Oil\nb,2,2,1,Tea", 5),
    ],
)
def test_the_rows_of_one_order_add_up(load, header, rows, amount):
    first, second = load(f"Order,x,y,{header},Item\n{rows}".replace("Order", "Order ID")).orders
    assert first == Order("a", Task(Place(1, 1)), load=(amount,), details=(("Item", "Rice; Oil"),))
    assert second.load == (1,)


def test_a_number_of_any_name_ties_the_items_of_an_order(load):
    (order,) = load("Docket no.,x,y,Qty,SKU\nd1,1,1,2,Rice\nd1,1,1,3,Oil").orders
    assert (order.id, order.load) == ("d1", (5,))


def test_a_repeated_load_may_be_each_line_or_the_total(load):
    table = "id,x,y,Weight,Item\na,1,1,5,Rice\na,1,1,5,Oil"
    with pytest.raises(InputError, match=r"load=Weight:each if .*load=Weight:once if"):
        load(table)
    loads = (load(table, columns=f"load=Weight:{way}").orders[0].load for way in ("each", "once"))
    assert list(loads) == [(10,), (5,)]


SHIPMENT = Order("d", Task(Place(5, 5), service=120), Task(Place(1, 1), service=60), load=(8,))


@pytest.mark.parametrize(
    "table",
    [
        "id,Type,Related order,x,y,service,load\np,pickup,d,1,1,1,8\nd,delivery,p,5,5,2,8",
        "id,Order type,Deliver to,x,y,service,load\nd,D,,5,5,2,\np,P,d,1,1,1,8",
        "id,Action,Shipment ID,x,y,service,load\np,Collect,s,1,1,1,8\nd,Drop-off,s,5,5,2,-8",
        "Job No,Is pickup,x,y,service,load\nd,yes,1,1,1,8\nd,no,5,5,2,8",
        json.dumps(
            [
                {
                    "id": "d",
                    "load": 8,
                    "stops": [
                        {"type": "pickup", "x": 1, "y": 1, "service": 1},
                        {"type": "delivery", "x": 5, "y": 5, "service": 2},
                    ],
                }
            ]
        ),
    ],
)
def test_two_rows_are_one_shipment(load, table):
    (order,) = load(table).orders
    assert (order.id, order.load, order.collect) == ("d", (8,), ())
    for task, meant in ((order.task, SHIPMENT.task), (order.pickup, SHIPMENT.pickup)):
        assert (task.place, task.service) == (meant.place, meant.service)


def test_each_half_keeps_its_own_window_and_details(load):
    (order,) = load(
        "id,type,link,x,y,window,Phone,Account,skills,priority\n"
        "p,pickup,d,1,1,1-2,111,7,cold,9\nd,delivery,,5,5,3-4,222,7,lift,"
    ).orders
    assert (order.pickup.windows, order.task.windows) == ((Window(60, 120),), (Window(180, 240),))
    assert order.pickup.details == (("phone", "111"), ("pickup id", "p"))
    assert (order.task.details, order.details) == ((("phone", "222"),), (("Account", "7"),))
    assert (order.skills, order.priority) == ({"cold", "lift"}, 9)


def test_a_lone_pickup_is_a_collection(load, warnings):
    orders = load("id,Stop type,x,y,load\nc,pickup,1,1,2\nv,install,2,2,3").orders
    assert [(each.load, each.collect) for each in orders] == [((), (2,)), ((3,), ())]
    assert "as in row 2, are taken to the depot" in warnings[-1]


def test_a_delivery_and_a_pickup_at_one_door_are_one_visit(load):
    (order,) = load("id,Action,x,y,load\na,delivery,1,1,5\na,pickup,1,1,2").orders
    assert order == Order("a", Task(Place(1, 1)), load=(5,), collect=(2,))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,,,1,1,2\na,,,1,1,2", "row 3, column id: 'a' is also the id in row 2$"),
        ("a,,,1,1,2\na,,,9,1,3", "also the id in row 2, which has another x"),
        ("a,,,1,1,2\n,,,,,2", "row 3, column x: is empty"),
        ("p,P,z,1,1,2\nd,D,,2,2,2", "'z' is in no other row; --ignore related"),
        ("p,P,,1,1,2\nd,D,p,2,2,1\ne,D,p,3,3,1", "one pickup and one delivery"),
        ("p,P,d,1,1,2\nd,D,p,2,2,3", "row 3, column load: is not the load of its pickup, 'p'"),
        ("p,P,d,1,oops,2\nd,D,p,2,2,2", "row 2, column y"),
        ("a,D,b,1,1,2\nb,D,,2,2,2", "ties orders together, but none is a pickup"),
        ("p,P,,1,1,2\nr,Return,,2,2,2", "--column kind=kind:Return=pickup"),
    ],
)
def test_rows_that_do_not_fit_together_are_refused(load, rows, message):
    with pytest.raises(InputError, match=message):
        load(f"id,kind,related,x,y,load\n{rows}")
