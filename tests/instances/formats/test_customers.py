import datetime
import zipfile

import openpyxl
import pytest

from instances.errors import InputError
from instances.formats.customers import read_customers
from instances.model import Customer

HEADER = "id,lat,lon,demand,service_min\n"
CLEAN = HEADER + "007,-23.5,-46.25,2,5\nCafé Noir,-23.75,-46.5,3,1.5\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
EXPECTED = [
    Customer(id="007", lat=-23.5, lon=-46.25, demand=2, service_s=300),
    Customer(id="Café Noir", lat=-23.75, lon=-46.5, demand=3, service_s=90),
]


def read(tmp_path, content, **options):
    path = tmp_path / "customers.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_customers(path, **options)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        EUROPEAN.replace("\n", "\r\n").encode("cp1252"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.replace(",", "|").encode("utf-8-sig"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", " , "),
        "sep=;\nDeliveries, Wednesday;;\n;;;;\n" + EUROPEAN.replace("\n", "\n\n") + ";;;;\nTotal;;;5;\n",
        CLEAN.replace(HEADER, "Customer ID,Latitude (deg), LNG ,Qty,Service time [minutes]\n"),
        CLEAN.replace("service_min", "ServiceSeconds").replace(",5\n", ",300\n").replace("1.5", "90"),
        CLEAN.replace("service_min", "Service").replace(",5\n", ",5 min\n").replace("1.5", "0:01:30"),
        CLEAN.replace("-23.5,-46.25", '"-23,5","-46,25"').replace("007", '="007"').replace(",2,", ",2.0,"),
        CLEAN.replace("-23.5,-46.25", "23°30'S,46.25° W").replace("-", "\u2212"),
        CLEAN.replace("Café", HEADER + "Cafe\u0301"),
    ],
)
def test_a_sheet_reads_the_same_however_it_was_saved(tmp_path, content):
    assert read(tmp_path, content).customers == EXPECTED


def test_a_workbook_reads_as_it_is_shown(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    sheet = book.create_sheet("Orders")
    sheet.append(["Deliveries"])
    sheet.append([])
    sheet.append([None, *HEADER.strip().split(",")])
    sheet.append([None, 7, -23.5, "-46,25", 2.0, datetime.time(0, 5)])
    sheet.append([None, "Café Noir", -23.75, -46.5, 3, 1.5])
    sheet["B4"].number_format = "000"
    book.save(tmp_path / "customers.xlsx")
    found = read_customers(tmp_path / "customers.xlsx")
    assert found.customers == EXPECTED
    assert found.origins[1].endswith("sheet 'Orders', row 5")


def test_another_encoding_can_be_named(tmp_path):
    sheet = read(tmp_path, CLEAN.replace("Café Noir", "Аптека").encode("cp1251"), encoding="cp1251")
    assert sheet.customers[1].id == "Аптека"


def test_what_is_assumed_or_ignored_is_said(tmp_path):
    sheet = read(tmp_path, "name,lat,lon,opens\nAnna,1,2,09:00\n")
    assert sheet.customers == [Customer(id="1", name="Anna", lat=1, lon=2, demand=1)]
    assert [warning.split(": ")[-1] for warning in sheet.warnings] == [
        "ignored the columns 'opens'",
        "no id column, so customers are numbered from 1",
        "no demand column, so each demand is 1",
        "no service column, so serving takes 0 s",
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "x,1,2,two,0", "row 4, column 'demand': 'two' is not a number"),
        (CLEAN + "x,1,2,1.5,0", "row 4, column 'demand': 1.5 is not a whole number"),
        (CLEAN + "x,1,2,-1,0", "row 4, column 'demand': -1 is negative"),
        (CLEAN + "x,1,2,1.000,0", "row 4, column 'demand': '1.000' may have a decimal mark or a thousands mark"),
        (CLEAN + "x,1,2,1e99,0", "row 4, column 'demand': .* over the limit"),
        (CLEAN + "x,1,2,1," + "9" * 400, "row 4, column 'service_min'"),
        (CLEAN + "x,1,2,1,5:00", "row 4, column 'service_min': .*write H:MM:SS"),
        (CLEAN + "\nx,,2,1,0", "row 5, column 'lat': the cell is empty"),
        (CLEAN + "x,nan,2,1,0", "row 4, column 'lat': 'nan' is not a number of degrees"),
        (CLEAN + "x,46 W,23 S,1,0", "row 4, column 'lat'"),
        (CLEAN + "x,139.7,35.6,1,0", "row 4: .* look swapped"),
        (CLEAN + "x,-2355821,-4664900,1,0", "row 4: .* decimal mark lost"),
        (CLEAN + "x,1,5,2,5,1,0", "row 4: more cells than the header"),
        (CLEAN + "007,1,2,1,0", "row 4: the id '007' is already used in row 2"),
        (CLEAN.replace("service_min", "service"), "row 2, column 'service': 5 has no unit"),
        (CLEAN.replace("demand", "Lat"), "row 1: both 'lat' and 'Lat'"),
        (HEADER, "no customers under the header in row 1"),
        ("", "no header with a latitude and a longitude"),
        (b"\xd0\xcf\x11\xe0", "save it as plain .xlsx or CSV"),
        (b"PK\x03\x04 cut short", "not an .xlsx workbook"),
        ("lat,lon\n" + "1,2\n" * 10_001, "limit of 10,000 customers"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_fault_is_named_with_its_row(tmp_path, content, message):
    with pytest.raises(InputError, match=f"customers.csv.*{message}"):
        read(tmp_path, content)


def test_a_workbook_that_unpacks_to_too_much_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(50_000_001))
    with pytest.raises(InputError, match="unpacks to 50,000,001 bytes"):
        read_customers(tmp_path / "big.xlsx")
