"""An export of orders: grouping them into visits, and what the instance keeps of its import."""

import random

import pytest

import adrrpt_mip as ad
from adrrpt_mip.cli.app import run
from adrrpt_mip.report.caveats import caveats
from instances.city.grouping import OrderGrouping
from instances.city.notes import as_notes
from instances.city.settings import CitySettings
from instances.formats.customers import read_customers
from tests.town import DAY, DEPOT, WEDNESDAY, import_town, write_feed

HEADER = "Order no,Customer no,Customer,Address,lat,lon,Weight (kg),Service (min),Opening hours,Deliver by,skip_price\n"
QUAY = "07,Älv Pharmacy,Quay 1,45.061,9.001"
ORDERS = f"""{HEADER}a,{QUAY},5.5,2,9-17,9:45,3.10
b,{QUAY},4,5,"9.30-12, 13-17",,4.20
c,08,Mill Shop,Mill Road 7,45.059,9.002,0.7,5,,,
d,09,Outpost,Moor 3,45.2,9.0,1.2,5,,,
"""


def visits(city):
    return {each.id: each.order_ids for each in city.instance.customers}


def test_a_visit_has_the_weight_the_times_and_the_price_of_all_its_orders(tmp_path):
    city = import_town(tmp_path, customers=ORDERS, group_orders=True, capacity=9.5)
    assert visits(city) == {"07": ("a", "b"), "08": ("c",), "09": ("d",)}
    visit = city.instance.customers[0]
    assert (visit.name, visit.address, visit.demand, visit.skip_price) == ("Älv Pharmacy", "Quay 1", 95, 7.3)
    # The deadline of the short service now holds for the long one.
    assert (visit.service_s, visit.windows) == (300, ((9 * 3600 + 1800, 9 * 3600 + 2400),))
    assert city.instance.fleet[0].capacity == 95
    assert "3 customers, with a demand of 11.4 kg in all, from 'Weight (kg)'" in city.kept
    assert "capacity       9.5 kg" in str(city)
    assert "2 orders share 1 visit" in str(city)
    assert visits(import_town(tmp_path, customers=ORDERS)) == dict.fromkeys("abcd")


def test_the_default_courier_takes_the_rest_of_a_visit_for_one_price(tmp_path):
    rows = f"a,{QUAY},1,2,,,3\nb,{QUAY},1,2,,,\nc,{QUAY},1,2,,,\n"
    for sheet, price in ((rows, 11), (rows.replace(",3\n", ",\n"), 8)):
        city = import_town(tmp_path, customers=HEADER + sheet, group_orders=True, skip_price=8)
        assert [each.skip_price for each in city.instance.customers] == [price]


@pytest.mark.parametrize(
    ("second", "ids", "warning"),
    [
        (f"{QUAY},15.1,2,,,", ["07", "07/2"], "as together they are over the capacity: '07'"),
        (f"{QUAY},1,2,13-17,,", ["07", "07/2"], "as they have no time of the robots' day in common"),
        (f"{QUAY},1,2,,,5", ["07", "07/2"], "as only some of them may go by courier"),
        ("08,Dentist,QUAY 1,45.061,9.001,1,2,,,", ["07", "08"], "at 'Quay 1', as they are for different customers"),
        ("08,Dentist,Quay 1,45.062,9.001,1,2,,,", ["07", "08"], "at 'Quay 1', as their positions differ"),
        ("07,Branch,Mill 2,45.062,9.001,1,2,,,", ["07, Quay 1", "07, Mill 2"], ""),
    ],
)
def test_the_account_says_why_orders_were_not_grouped(tmp_path, second, ids, warning):
    city = import_town(tmp_path, customers=f"{HEADER}a,{QUAY},5,2,9-12,,\nb,{second}\n", group_orders=True)
    assert list(visits(city)) == ids
    assert warning in "\n".join(city.instance.notes)
    assert "2 orders in 2 visits: no two orders could be grouped" in city.kept


@pytest.mark.parametrize(
    ("times", "settings", "kept", "dropped"),
    [
        (["2,,9:10", "2,,", "2,,"], {}, [("b", "c")], [("a",)]),  # the one ride arrives at 09:15
        (["20,,", "2,9.50-17,"], {}, [("a",), ("b",)], []),  # together they would miss the ride back at 10:00
        (["2,,9:10", "2,,9:05"], {"robot_price": 1, "skip_price": 5}, [("a", "b")], [("a", "b")]),
    ],
)
def test_grouping_puts_no_order_out_of_reach(tmp_path, times, settings, kept, dropped):
    rows = "".join(f"{name},{QUAY},1,{cells},\n" for name, cells in zip("abc", times, strict=False))
    flags = {"group_orders": True, "drop_unreachable": True, "range_m": 2000, **settings}
    city = import_town(tmp_path, customers=HEADER + rows, **flags)
    assert list(visits(city).values()) == kept
    assert [each.customer.order_ids for each in city.instance.unreachable] == dropped


@pytest.mark.parametrize(
    ("columns", "cells", "visit_id"),
    [("Customer no,", "07,", "07"), ("name,address,", "Älv,Quay 1,", "Quay 1"), ("name,", "Älv,", "Älv")],
)
def test_a_visit_keeps_its_id_from_day_to_day(tmp_path, columns, cells, visit_id):
    for orders in (("1", "2"), ("3",)):
        sheet = f"Order no,{columns}lat,lon\n" + "".join(f"{order},{cells}45.061,9.001\n" for order in orders)
        assert visits(import_town(tmp_path, customers=sheet, group_orders=True)) == {visit_id: orders}


def grouped(path, rows):
    path.write_text(HEADER + "".join(rows), encoding="utf-8")
    sheet = read_customers(path, DAY, capacity=10, as_orders=True)
    return sheet, OrderGrouping(sheet, CitySettings(date=WEDNESDAY, depots=DEPOT)).visits(set()).customers


def test_random_orders_are_each_delivered_once_and_within_all_their_limits(tmp_path):
    shared = split = 0
    for seed in range(60):
        rng, rows = random.Random(seed), []
        for order in range(10):
            who = rng.randrange(3)
            hours = rng.choice(["", "9-12", "11-17", '"9-10, 14-16"', "closed"])
            times = f"{rng.choice([2, 5, 45])},{hours},{rng.choice(['', '', '11:30', '15:00'])}"
            rows.append(f"o{order},{who},,Quay {who},45.0{who},9,{rng.randint(1, 70) / 10},{times},\n")
        sheet, made = grouped(tmp_path / "c.csv", rows)
        orders = {order.id: order for order in sheet.customers}
        assert sorted(name for visit in made for name in visit.order_ids) == sorted(orders)
        assert len({visit.id for visit in made}) == len(made)
        for visit in made:
            own = [orders[name] for name in visit.order_ids]
            assert {order.address for order in own} == {visit.address}
            assert visit.demand == sum(order.demand for order in own) <= sheet.capacity
            for begins in range(DAY.start, DAY.end + 1, 300):
                allowed = all(is_open(order, begins) for order in own)
                on_time = all(begins + visit.service_s <= sheet.deadlines.get(order.id, 1e9) for order in own)
                assert is_open(visit, begins) == (allowed and on_time), seed
        assert set(grouped(tmp_path / "c.csv", rng.sample(rows, len(rows)))[1]) == set(made)
        shared += sum(len(visit.order_ids) > 1 for visit in made)
        split += sum("/" in visit.id for visit in made)
    assert min(shared, split) > 60


def is_open(customer, moment):
    return customer.windows is None or any(opens <= moment <= closes for opens, closes in customer.windows)


def test_what_the_import_found_travels_through_files_and_changes_into_results(tmp_path, capsys):
    (tmp_path / "c.csv").write_text(ORDERS.replace("Order no", "Priority"), encoding="utf-8")
    trips = 'route_id,service_id,trip_id,trip_headsign\nr1,week,up,"Docks, east"\nr2,week,down,\nr2,sun,x,\n'
    feed = write_feed(tmp_path / "town")
    (feed / "trips.txt").write_text(trips)
    files = ["--gtfs", str(feed), "--customers", str(tmp_path / "c.csv"), "--out", str(tmp_path / "city.json")]
    flags = f"--date {WEDNESDAY} --depot 45.001,9 --capacity 12.5 --group-orders --drop-unreachable --column id="
    assert run(["import", *files, *flags.split()]) == 0
    assert "09 (Outpost, Moor 3): no round trip fits" in capsys.readouterr().out

    instance = ad.read_instance(tmp_path / "city.json")
    assert [(trip.mode, trip.headsign) for trip in instance.trips] == [("bus", "Docks, east"), ("tram", None)]
    assert instance.load_unit.spell(instance.fleet[0].capacity) == "12.5 kg"
    ((dropped, _),) = [(each.customer, each.reason) for each in instance.unreachable]
    assert (dropped.id, dropped.address, dropped.demand, dropped.order_ids) == ("09", "Moor 3", 12, ("4",))
    assert "The import of c.csv ignored the columns 'Priority'." in instance.notes

    changed = instance.replace(customers=instance.customers[:1], robots=2, skip_price=1)
    changed.write(tmp_path / "changed.json")
    assert ad.read_instance(tmp_path / "changed.json") == changed
    for key in ("notes", "unreachable", "load_unit", "date"):
        assert getattr(changed, key) == getattr(instance, key)
    assert (changed.customers[0].address, changed.customers[0].order_ids) == ("Quay 1", ("1", "2"))

    result = ad.solve(instance)
    assert result.notes[1:] == instance.notes
    assert result.summary().count("in neither the plan nor its cost: 1 customer.") == 1
    assert sum("Out of reach" in sentence for sentence in caveats(instance, result, [])) == 1

    result.write(tmp_path / "plan.json")
    assert run(["check", str(tmp_path / "city.json"), str(tmp_path / "plan.json")]) == 0
    said = capsys.readouterr().err
    assert f"note: The import gave {len(instance.notes)} warnings" in said
    assert said.count("note: ") == 2


@pytest.mark.parametrize(
    ("warning", "note"),
    [
        ("{}, sheet 'A': skipped 1 row (row 2)", "The import of c.xlsx, sheet 'A', skipped 1 row (row 2)."),
        ("{}: no id column, so it is", "The import of c.xlsx found no id column, so it is."),
        ("marked so: 1 of 2,000 stops; --x helps", "The import found 1 of 2,000 stops marked so; --x helps."),
        ("no stop is near", "The import warned that no stop is near."),
    ],
)
def test_a_warning_becomes_a_sentence_without_the_folder(tmp_path, warning, note):
    assert as_notes([warning.format(tmp_path / "c.xlsx")], [tmp_path / "c.xlsx"]) == [note]


def test_the_wholesalers_export_needs_no_column_named(shared):
    files = shared / "data/gtfs/helsinki.zip", "2022-02-22", shared / "data/helsinki/orders.xlsx"
    instance = ad.import_city(*files, (60.1885, 24.976), group_orders=True, drop_unreachable=True).instance
    assert (len(instance.customers), sum(len(each.order_ids) for each in instance.customers)) == (38, 68)
    assert instance.load_unit.spell(sum(each.demand for each in instance.customers)) == "306.0 kg"
    assert [each.customer.order_ids for each in instance.unreachable] == [("004169",), ("004170", "004171")]
