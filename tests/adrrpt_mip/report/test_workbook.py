import dataclasses
import datetime
import zipfile

import openpyxl
import pytest

import adrrpt_mip as ad
from adrrpt_mip.report.itinerary import itineraries
from adrrpt_mip.report.workbook import writing as workbook
from adrrpt_mip.report.workbook.cells import SHARE, Cells, Look, storable
from instances.problem.plan import Serve
from tests.harbour import DURATION_S, TRAVEL_S, harbour, harbour_data
from tests.harbour_day import BILL_CENTS, COST_CENTS, COURIERS_CUSTOMER, for_couriers_alone
from tests.harbour_orders import NOTE, harbour_orders, solved_orders

SHEETS = ["Summary", "Deliveries", "Robots", "Robot days", "Courier", "Left out"]


def written(folder, instance, result=None, simulation=None):
    result = result or ad.solve(instance)
    workbook.write_workbook(folder / "plan.xlsx", instance, result, itineraries(instance, result), simulation)
    return openpyxl.load_workbook(folder / "plan.xlsx")


def rows(sheet):
    titles, *others = sheet.values
    return [dict(zip(titles, row, strict=True)) for row in others]


def summary(book):
    return {label: value for label, value, _ in book["Summary"].values if label}


def span(seconds):
    return datetime.timedelta(seconds=seconds)


def walkers(count, **changes):
    """Each customer fills a robot, and is 100 s from the depot."""
    names = [f"{k:04}" for k in range(count)]
    instance = harbour(
        stops=[],
        trips=[],
        customers=[{"id": name, "demand": 5} for name in names],
        walking={"pairs_m": [[*ends, 100] for name in names for ends in (("depot", name), (name, "depot"))]},
        **changes,
    )
    start = instance.start
    routes = tuple(
        ad.Route(
            "robot",
            (
                ad.Walk("depot", name, start, start + 100),
                ad.Serve(name, start + 100, start + 100),
                ad.Walk(name, "depot", start + 100, start + 200),
            ),
        )
        for name in names
    )
    return instance, ad.Result("walkers", "duration", "feasible", 200 * count, routes=routes)


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    return written(tmp_path_factory.mktemp("book"), harbour_orders(), solved_orders())


def test_the_summary_has_the_figures_then_the_caveats_and_then_the_bound(book):
    figures = summary(book)
    assert book.sheetnames == SHEETS
    assert figures["Date"] == datetime.datetime(2024, 5, 15)
    assert (figures["Robots"], figures["Cost"], figures["Lower bound"]) == (1, COST_CENTS / 100, COST_CENTS / 100)
    parts = [100 * value for label, value in figures.items() if label.startswith("For ")]
    assert parts == pytest.approx(list(BILL_CENTS.values()))
    counts = ("Deliveries by robot", "Deliveries left to a courier", "Left out as out of reach", "Format version")
    assert [figures[label] for label in counts] == [2, 1, 1, 1]
    order = ["Robots", "Cost", "Deliveries by robot", NOTE, "Lower bound", "Gap"]
    assert [label for label in figures if label in order] == order
    assert "A load of 0.5 kg in 3 orders. See the sheet Deliveries." in [row[2] for row in book["Summary"].values]


@pytest.mark.parametrize(
    ("objective", "label", "seconds"),
    [("travel", "Cost, as time in motion", TRAVEL_S), ("duration", "Cost, as time out", DURATION_S)],
)
def test_a_cost_in_seconds_is_a_time_under_its_own_label(tmp_path, objective, label, seconds):
    figures = summary(written(tmp_path, harbour(objective=objective)))
    assert figures[label] == figures["Lower bound"] == span(seconds)
    assert not {"Cost", "For robots", "Date"} & set(figures)


def test_deliveries_have_their_orders_times_and_weights(book):
    by_id = {row["Customer id"]: row for row in rows(book["Deliveries"])}
    for number, route in enumerate(solved_orders().routes, 1):
        (service,) = (step for step in route.steps if isinstance(step, Serve))
        row = by_id[service.at]
        assert (row["Robot"], row["Route"], row["Service begins"]) == (1, number, span(service.start))
    inn, other = by_id["a"], by_id["b"]
    assert [inn[key] for key in ("Name", "Address", "Orders")] == ["Anchor Inn", "Quay 1", "004101, 004102"]
    assert (inn["Load (kg)"], inn["Latitude"], inn["Longitude"], inn["Window opens"]) == (0.2, 60.04, -0.04, None)
    assert (other["Orders"], other["Windows"]) == ("004103", "08:40-09:00, 11:00-11:30")
    assert (other["Window opens"], other["Window closes"]) == (span(31_200), span(32_400))


def test_a_robots_day_has_its_connections_and_its_load(book):
    day = rows(book["Robot days"])
    (route,) = (row["Route"] for row in day if row["Orders"] == "004101, 004102")
    steps = [row for row in day if row["Route"] == route]
    names = ["Leave", "Walk", "Ride", "Walk", "Deliver", "Walk", "Wait", "Ride", "Walk", "Back"]
    assert [row["Step"] for row in steps] == names
    ride, delivery = steps[2], steps[4]
    assert [ride[key] for key in ("Where", "Line", "Towards", "Slack (s)")] == ["pier → Città", "F1", "Città", 0]
    assert ride["Next run"] - ride["Start"] == span(600)
    assert (steps[0]["On board (kg)"], delivery["Delivered (kg)"], delivery["On board (kg)"]) == (0.2, 0.2, 0)
    assert delivery["Where"] == "Anchor Inn, Quay 1"
    (robot,) = rows(book["Robots"])
    assert (robot["First leaves"], robot["Last back"]) == (day[0]["Start"], day[-1]["Start"])
    assert [robot[key] for key in ("Routes", "Rides", "Delivered (kg)", "Time out")] == [2, 4, 0.5, span(3400)]
    assert robot["Walked (km)"] == sum(row["Walk (m)"] or 0 for row in day) / 1000 == 1.1


def test_the_unserved_are_listed_with_price_or_reason(book):
    (skipped,), (left_out,) = rows(book["Courier"]), rows(book["Left out"])
    keys = ("Customer id", "Orders", "Load (kg)", "Why out of reach")
    assert [skipped[key] for key in keys] == [COURIERS_CUSTOMER, "004104", 0.1, "no walk leads there"]
    assert [left_out[key] for key in keys] == ["0099", "004199", 5.1, "no ferry calls there"]
    assert skipped["Courier's price"] == 4.01


@pytest.mark.parametrize("title", SHEETS[1:])
def test_a_table_is_ready_to_filter_and_print(book, title):
    sheet = book[title]
    assert (sheet.freeze_panes, sheet.auto_filter.ref, sheet.print_title_rows) == ("A2", sheet.dimensions, "$1:$1")
    assert (sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight) == (True, 0)
    for header, *cells in sheet.columns:
        assert sheet.column_dimensions[header.column_letter].hidden == all(cell.value is None for cell in cells)


def test_a_walk_of_no_length_has_no_row(tmp_path):
    pairs = [[a, b, 0 if "pier" in (a, b) else metres] for a, b, metres in harbour_data()["walking"]["pairs_m"]]
    day = rows(written(tmp_path, harbour(walking={"pairs_m": pairs}))["Robot days"])
    assert sorted(row["Walk (m)"] for row in day if row["Step"] == "Walk") == [50, 150, 200]


@pytest.mark.parametrize(
    ("text", "stored"),
    [("=1+1", "=1+1"), ("#N/A", "#N/A"), ("&L\x00\x1b\ud83d\uffff", "&L\\x00\\x1b\\ud83d\\uffff"), ("a\r\nb", "a\nb")],
)
def test_users_text_stays_text_on_every_sheet(tmp_path, text, stored):
    customers = [each | {"name": text, "address": text} for each in harbour_data()["customers"]]
    instance = harbour(name=text, notes=[text], customers=customers, load_unit={"name": text})
    book = written(tmp_path, instance)
    assert {(row["Name"], row["Address"]) for row in rows(book["Deliveries"])} == {(stored, stored)}
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type in "fe"]


def test_text_that_no_cell_can_hold_is_cut_visibly_and_a_long_note_goes_on(tmp_path):
    customers = [each | {"name": "😀" * 20_000} for each in harbour_data()["customers"]]
    book = written(tmp_path, harbour(customers=customers, notes=["word " * 10_000]))
    name = rows(book["Deliveries"])[0]["Name"]
    assert name.endswith("😀… [cut here: a cell holds no more]")
    assert len(name.encode("utf-16-le")) <= 2 * 32_767
    assert sum(label.count("word") for label, *_ in book["Summary"].values if label) == 10_000
    assert max(row.height or 0 for sheet in book for row in sheet.row_dimensions.values()) <= 409
    assert storable("_x0041_") == "_x005F_x0041_"


def test_hours_go_past_24_and_the_summary_says_so(tmp_path):
    book = written(tmp_path, *walkers(1, start="25:00", end="26:00"))
    assert rows(book["Deliveries"])[0]["Service begins"] == span(25 * 3600 + 100)
    assert any(label.startswith("Hours go past 24") for label in summary(book))


@pytest.mark.parametrize(("robots", "breaks"), [(3, 2), (1025, 0)])
def test_robots_share_a_sheet_and_each_begins_a_page_while_excel_allows(tmp_path, robots, breaks):
    instance, result = walkers(robots)
    workbook.write_workbook(tmp_path / "plan.xlsx", instance, result, itineraries(instance, result))
    with zipfile.ZipFile(tmp_path / "plan.xlsx") as archive:
        assert sum("worksheets/sheet" in name for name in archive.namelist()) == len(SHEETS)
        days = archive.read("xl/worksheets/sheet4.xml").decode()
    assert (days.count("<row "), days.count("<brk ")) == (1 + 5 * robots, breaks)
    assert ('<brk id="6"' in days) == bool(breaks)


def test_without_a_plan_there_are_no_figures_of_one(tmp_path):
    figures = summary(written(tmp_path, harbour_orders(), ad.Result("", "money", "infeasible", message="Too far.")))
    assert "It is proved that no plan exists. Too far." in figures
    assert not {"Robots", "Cost", "Deliveries by robot"} & set(figures)
    assert figures["Left out as out of reach"] == 1


def test_with_several_fleets_a_replanned_robot_keeps_its_name(tmp_path):
    def day(*names):
        return harbour(
            depots=["N", "S"],
            stops=[],
            trips=[],
            customers=[{"id": name, "demand": 1} for name in names],
            fleet=[{"id": depot.lower(), "depot": depot, "capacity": 1} for depot in "NS"],
            walking={"pairs_m": [[*ends, 500] for name in names for ends in ((name[0], name), (name, name[0]))]},
        )

    def robots(instance, result):
        book = written(tmp_path, instance, result)
        assert any("numbered through all fleets" in str(label) for label in summary(book))
        return {(row["Customer id"], row["In its fleet"]) for row in rows(book["Deliveries"])}

    yesterday, today = day("N1", "N2", "S1", "S2"), day("N2", "S1", "S2")
    old = ad.solve(yesterday)
    assert robots(today, ad.replan(today, old, iterations=100)) < robots(yesterday, old)


def test_a_plan_for_couriers_alone(tmp_path):
    book = written(tmp_path, for_couriers_alone())
    assert (summary(book)["Robots"], summary(book)["Cost"]) == (0, 0.75)
    assert (len(rows(book["Deliveries"])), len(rows(book["Courier"]))) == (0, 3)


@pytest.mark.parametrize("assumptions", [None, {"tolerance_s": 90}])
def test_a_simulation_stands_in_the_summary_and_beside_each_delivery(tmp_path, assumptions):
    simulation = ad.simulate(harbour_orders(), solved_orders(), days=50, assumptions=assumptions)
    book = written(tmp_path, harbour_orders(), solved_orders(), simulation)
    figures = summary(book)
    assert figures["Missed connections"] == pytest.approx(simulation.missed_connections.value)
    assert figures["Mean cost"] == pytest.approx(simulation.cost_mean.value / 100)
    assert any("Some were replaced" in label for label in figures) == bool(assumptions)
    by_id = {row["Customer id"]: row for row in rows(book["Deliveries"])}
    punctual = f"Simulated days at most {'90 s' if assumptions else '15 min'} behind plan"
    assert len(simulation.deliveries) == 2
    for each in simulation.deliveries:
        assert by_id[each.customer][punctual] == each.punctual
        assert by_id[each.customer]["Simulated days in window"] == (each.in_window if each.customer == "b" else None)


def test_only_all_and_none_read_as_such():
    cells = Cells(openpyxl.Workbook().active)
    formats = [cells.make(share, Look(SHARE)).number_format for share in (0.0, 0.0001, 0.9999, 1.0)]
    assert formats == [SHARE, '"<0.1%"', '">99.9%"', SHARE]


def test_the_bound_and_the_gap_are_the_results(tmp_path):
    instance, result = walkers(1)
    figures = summary(written(tmp_path, instance, dataclasses.replace(result, bound_s=150)))
    assert (figures["Status"], figures["Lower bound"], figures["Gap"]) == ("feasible", span(150), 0.25)


def test_a_failure_leaves_the_old_file(tmp_path, monkeypatch):
    def disk_full(book, path, save=openpyxl.Workbook.save):
        save(book, path)
        raise OSError(28, "No space left on device")

    (tmp_path / "plan.xlsx").write_text("old")
    monkeypatch.setattr(openpyxl.Workbook, "save", disk_full)
    with pytest.raises(ad.InputError, match=r"plan\.xlsx: cannot be written: No space"):
        written(tmp_path, *walkers(1))
    monkeypatch.setattr(workbook, "MOST_ROWS", 4)
    with pytest.raises(ad.InputError, match="the sheet Robot days would have 5 rows"):
        written(tmp_path, *walkers(1))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
