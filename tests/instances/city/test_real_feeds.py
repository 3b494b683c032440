"""Published feeds and extracts, against plain readings of them that share no code with the importer."""

import csv
import io
import random
import subprocess
import sys
import zipfile
from collections import defaultdict

import pytest

import adrrpt_mip as ad
from benchmarks.city import FEEDS, city_files
from instances.network.alone import unserved_alone
from instances.network.network import build_network


def table(feed, name):
    with zipfile.ZipFile(feed) as archive:
        text = archive.read(f"{name}.txt").decode("utf-8-sig") if f"{name}.txt" in archive.namelist() else ""
    return list(csv.DictReader(io.StringIO(text, newline=None), restval=""))


def seconds(clock):
    hours, minutes, rest = map(int, clock.split(":"))
    return 3600 * hours + 60 * minutes + rest


class Published:
    def __init__(self, feed):
        self.calls, self.starts = defaultdict(list), defaultdict(list)
        for row in sorted(table(feed, "stop_times"), key=lambda row: int(row["stop_sequence"])):
            self.calls[row["trip_id"]].append(row)
        for row in table(feed, "frequencies"):
            self.starts[row["trip_id"]] += range(
                seconds(row["start_time"]), seconds(row["end_time"]), int(row["headway_secs"])
            )

    def shifts(self, trip):
        return [start - seconds(self.calls[trip][0]["departure_time"]) for start in self.starts.get(trip, [])] or [0]

    def has(self, ride):
        trip = ride.trip if ride.trip in self.calls else ride.trip.rpartition("@")[0]
        rows = self.calls[trip]

        def fits(k, stop, time, column, rule):
            if rows[k]["stop_id"] != stop.removeprefix("stop:") or rows[k].get(rule) not in (None, "", "0"):
                return False
            before = next(row[column] for row in rows[k::-1] if row[column])
            after = next(row[column] for row in rows[k:] if row[column])
            return seconds(before) <= time <= seconds(after)

        return any(
            fits(j, ride.destination, ride.end - shift, "arrival_time", "drop_off_type")
            for of_the_run in self.shifts(trip)
            for shift in (of_the_run, of_the_run - 24 * 3600)  # a run of the day before may go on past midnight
            for i in range(len(rows))
            if fits(i, ride.origin, ride.start - shift, "departure_time", "pickup_type")
            for j in range(i + 1, len(rows))
        )


def import_feed(shared, name, folder, **settings):
    files = city_files(shared / "data", name, folder)
    return files["gtfs"], ad.import_city(date=FEEDS[name].date, depots=FEEDS[name].depot, **files, **settings).instance


@pytest.mark.parametrize("name", FEEDS)
def test_sampled_rides_are_in_the_feed(shared, tmp_path, name):
    feed, instance = import_feed(shared, name, tmp_path)
    published, rng = Published(feed), random.Random(0)
    for trip in rng.choices(instance.trips, k=300):
        i, j = sorted(rng.sample(range(len(trip.calls)), 2))
        on, off, shift = trip.calls[i], trip.calls[j], rng.choice(trip.shifts)
        ride = ad.Ride(trip.id, on.stop, off.stop, on.departure + shift, off.arrival + shift)
        assert published.has(ride) == (on.only != "alight-only" and off.only != "board-only"), ride


@pytest.mark.parametrize("name", ["sao-paulo", "helsinki"])
def test_no_run_of_the_day_is_lost(shared, tmp_path, name):
    """Every trip of these two feeds runs on their date."""
    feed, instance = import_feed(shared, name, tmp_path)
    published = Published(feed)
    expected = sum(
        seconds(rows[0]["departure_time"]) + shift <= instance.end
        and seconds(rows[-1]["arrival_time"]) + shift >= instance.start
        for trip, rows in published.calls.items()
        if len(rows) > 1
        for shift in published.shifts(trip)
    )
    assert sum(len(trip.shifts) for trip in instance.trips) == expected


@pytest.mark.slow
@pytest.mark.parametrize("name", FEEDS)
def test_plans_pass_the_independent_checker_and_ride_what_the_feed_runs(shared, tmp_path, name):
    feed, instance = import_feed(shared, name, tmp_path, drop_unreachable=True)
    instance = instance.replace(customers=instance.customers[:12])
    result = ad.heuristic(instance, iterations=500)
    instance.write(tmp_path / "instance.json")
    result.write(tmp_path / "result.json")
    command = [sys.executable, shared / "check_plan.py", tmp_path / "instance.json", tmp_path / "result.json"]
    verdict = subprocess.run(command, capture_output=True, text=True).stdout
    assert verdict == f"valid: costs {result.cost_s}\n"
    rides = [step for route in result.routes for step in route.steps if isinstance(step, ad.Ride)]
    assert rides
    assert all(map(Published(feed).has, rides))


@pytest.mark.slow
def test_customers_out_of_reach_are_those_that_the_scheduler_cannot_serve_alone(shared, tmp_path):
    files, city = city_files(shared / "data", "sao-paulo", tmp_path), FEEDS["sao-paulo"]
    imported = ad.import_city(date=city.date, depots=city.depot, **files, range_m=1500, hours="08:00-08:45")
    assert 10 < len(imported.unreachable) < 50
    assert list(imported.unreachable) == list(unserved_alone(build_network(imported.instance)))


def test_the_sheet_from_excel_gives_the_same_instance(shared):
    data, city = shared / "data", FEEDS["sao-paulo"]
    clean, excel = (
        ad.import_city(data / "gtfs/spo.zip", city.date, data / "sao-paulo" / name, city.depot).instance
        for name in ("customers.csv", "customers-from-excel.csv")
    )
    assert clean == excel.replace(notes=clean.notes)
    assert any("customers-from-excel.csv skipped 1 row above the header" in note for note in excel.notes)
