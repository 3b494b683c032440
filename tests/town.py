"""A small town's files: stops A to D lie 2.2 km apart on a meridian, with the depot by A and the customers by D."""

import datetime
import zipfile

from instances.city.importer import import_city
from instances.formats.customer_times import Day
from instances.problem.clock import format_clock

MARKUP = "</title></script>'><img src=x onerror=alert(1)>{{7*7}}"
WEDNESDAY = "2024-05-15"
DAY = Day(datetime.date.fromisoformat(WEDNESDAY), 8 * 3600, 18 * 3600)
DEPOT = (45.001, 9.0)
CUSTOMERS = "id,lat,lon,demand,service_min\n007,45.061,9.001,2,5\nCafé Noir,45.059,9.002,3,1.5\n"
STOP_TIMES = "trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type,shape_dist_traveled\n"
FREQUENCIES = "trip_id,start_time,end_time,headway_secs\n"


def calls(trip, *visits):
    """Rows of stop_times.txt. A visit is "A 09:00:00", or "A" for a blank time; further columns follow a comma."""
    rows = []
    for number, visit in enumerate(visits, 1):
        first, comma, rest = visit.partition(",")
        stop, _, time = first.partition(" ")
        rows.append(f"{trip},{time},{time},{stop},{5 * number}{comma}{rest}\n")
    return "".join(rows)


FEED = {
    "stops": "stop_id,stop_name,stop_lat,stop_lon,parent_station,wheelchair_boarding\n"
    "A,Älv,45.00,9.0,,1\nB,Bridge,45.02,9.0,,\nC,Castle,45.04,9.0,,\nD,Docks,45.06,9.0,,1\n",
    "routes": "route_id,route_short_name,route_long_name,route_type\nr1,1,Uptown,3\nr2,,Riverside,900\n",
    "trips": "route_id,service_id,trip_id,wheelchair_accessible\nr1,week,up,1\nr2,week,down,\n",
    "stop_times": STOP_TIMES
    + calls("up", "A 09:00:00", "B 09:05:00", "C 09:10:00", "D 09:15:00")
    + calls("down", "D 10:00:00", "C 10:05:00", "B 10:10:00", "A 10:15:00"),
    "calendar": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
    "week,1,1,1,1,1,0,0,20240501,20240531\n",
}


def write_feed(path, tables=FEED, inside=""):
    """Write a zip if the path is called one, or else a folder. A table is text, bytes, or None to leave it out."""
    files = {
        f"{inside}{name}.txt": content.encode() if isinstance(content, str) else content
        for name, content in tables.items()
        if content is not None
    }
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)
    else:
        for name, content in files.items():
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            (path / name).write_bytes(content)
    return path


def write_osm(path, nodes, ways):
    """Write nodes, {id: (lat, lon)}, and ways, (node ids, tags)."""
    lines = [f'<node id="{id_}" lat="{lat:.7f}" lon="{lon:.7f}"/>' for id_, (lat, lon) in nodes.items()]
    for number, (refs, tags) in enumerate(ways, 1):
        parts = [f'<nd ref="{ref}"/>' for ref in refs] + [f'<tag k="{k}" v="{v}"/>' for k, v in tags.items()]
        lines.append(f'<way id="{number}">{"".join(parts)}</way>')
    path.write_text('<osm version="0.6">' + "\n".join(lines) + "</osm>")
    return path


def import_town(folder, tables=None, *, feed=None, date=WEDNESDAY, customers=CUSTOMERS, depots=DEPOT, **settings):
    """Import the town, with some of its tables replaced."""
    (folder / "customers.csv").write_text(customers, encoding="utf-8")
    feed = feed or write_feed(folder / "town.zip", FEED | (tables or {}))
    return import_city(feed, date, folder / "customers.csv", depots, **settings)


def runs(instance, trip_id):
    """Every run of a GTFS trip in an instance, as "A 09:00:00 B 09:05:00", in order of time."""
    found = [
        (trip.calls[0].departure + shift, " ".join(f"{c.stop} {format_clock(c.departure + shift)}" for c in trip.calls))
        for trip in instance.trips
        if trip.id.partition("@")[0] == trip_id
        for shift in trip.shifts
    ]
    return [text for _, text in sorted(found)]
