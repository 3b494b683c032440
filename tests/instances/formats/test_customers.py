import csv
import datetime
import io
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from instances.formats.customers import read_customers
from instances.problem.model import Customer
from instances.runtime.errors import InputError
from tests.town import DAY

HEADER = "id,lat,lon,demand,service_min\n"
CLEAN = HEADER + "007,-23.5,-46.25,2,5\nCafé Noir,-23.75,-46.5,3,1.5\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
NOTES = "id,lat,lon,demand,service_min,notes\na,45.1,9.1,1,2,{}\nb,45.2,9.2,2,2,{}\nc,45.3,9.3,3,2,{}\n"
EXPECTED = [
    Customer(id="007", lat=-23.5, lon=-46.25, demand=2, service_s=300),
    Customer(id="Café Noir", lat=-23.75, lon=-46.5, demand=3, service_s=90),
]


def read(tmp_path, content, **options):
    path = tmp_path / "customers.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_customers(path, DAY, **options)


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
        CLEAN.replace("Café", "\ufeff" + HEADER.upper() + "\u200bCafé"),
        CLEAN.replace("007", '"007" ').replace("1.5\n", "1.5,\n"),
        CLEAN.replace("id,", "Order #,") + "# checked by Anna\n####\nSumme:,-47.25,-92.75,5,6.5\n",
        '"Deliveries; all, but for ""late"" ones"\n' + EUROPEAN.replace("007;-23,5", '"007";"-23,5"'),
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
    found = read_customers(tmp_path / "customers.xlsx", DAY)
    assert found.customers == EXPECTED
    assert found.origins[1].endswith("sheet 'Orders', row 5")


def test_another_encoding_can_be_named(tmp_path):
    sheet = read(tmp_path, CLEAN.replace("Café Noir", "Аптека").encode("cp1251"), encoding="cp1251")
    assert sheet.customers[1].id == "Аптека"


def test_what_is_assumed_or_ignored_is_said(tmp_path):
    sheet = read(tmp_path, "name,lat,lon,floor\nAnna,1,2,third\n")
    assert sheet.customers == [Customer(id="1", name="Anna", lat=1, lon=2, demand=1)]
    assert [warning.split(": ")[-1] for warning in sheet.warnings] == [
        "ignored the columns 'floor'",
        "no id column, so customers are numbered from 1; --column id=TITLE names one",
        "no demand column, so each demand is 1; --column demand=TITLE names one",
        "no service column, so serving takes 0 s; --column service=TITLE names one",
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
        (NOTES.format("", '"Blue door', ""), "row 3: a quote opens here and is not closed"),
        (NOTES.format('"Blue door', "", '"Red" door'), "row 2: a quote opens here"),
        (NOTES.format('"Blue door', "x" * 70_000, "y" * 70_000), "row 2: a quote opens here"),
        (NOTES.format("ring", '"', '"'), "row 3, column 'notes': a quote opens here"),
        (NOTES.format('"Blue door', 'screen 12"', "").replace(",", ";"), "row 2, column 'notes': a quote opens here"),
        ('"Deliveries\n' + CLEAN, "row 1: a quote opens here"),
        (CLEAN.replace("lat", '"lat'), "row 1: a quote opens here"),
        (NOTES.format('12"', "", "").replace("notes", '"notes'), "row 1: a quote opens here"),
        (NOTES.format("", "", "").replace(",2,2,", ",2,1,5,"), "row 3: more cells than the header"),
        (CLEAN.replace("\n", ",\n").replace("1.5,", "1,5"), "row 3: more cells than the header"),
        (CLEAN + "#1002,,,2,2", "row 4, column 'lat': the cell is empty. So '#1002' has no position$"),
        (CLEAN + "#A-17", "row 4, .*'#A-17' has no position"),
        (CLEAN + "# 12 Florist", "row 4, .*has no position"),
        (CLEAN + "#N/A", "row 4, .*has no position"),
        (CLEAN + "Total Wine,,,2,2", "row 4, .*'Total Wine' has no position"),
        ("name,id,lat,lon\nA,1,45,9\nTotal,2,,", "row 3, .*'2' has no position"),
        ("name,address,lat,lon\nA,Via Po 1,45,9\nTotal,Via Po 2,,", "row 3, .*'Total' has no position"),
        (CLEAN.replace(HEADER, HEADER + "-,deg,deg,pcs,s\n"), "row 2, .*if the row holds a note or units, delete it"),
        (
            CLEAN + "id,lon,lat,demand,service_min\nx,2,1,1,0",
            "row 4: a second header, which differs from that in row 1",
        ),
        (CLEAN + "#N/A,1,2,1,0", "row 4, column 'id': the cell holds the error #N/A"),
        (CLEAN + "x,1,2,#WERT!,0", "row 4, column 'demand': the cell holds the error #WERT!"),
        (CLEAN + "4.00638E+12,1,2,1,0", "row 4, column 'id': .* may have lost its last digits"),
        (CLEAN + "x,1,2,1,0.003472", "row 4, column 'service_min': .* less than a second"),
        (CLEAN + "x,45°75',2,1,0", "row 4, column 'lat': .* more than 60 minutes"),
        (CLEAN.replace("service_min", "Service (h:mm)"), r'5 has no unit.* --column service_min="Service \(h:mm\)"'),
        ("id,Y,X\na,4983000,500000", "row 2: .* in columns 'Y' and 'X', are not on Earth: .* not metres"),
        ("lat,lon,lat,lon\n1,2,3,4", r"both 'lat' \(A\) and 'lat' \(C\) .* --column lat=.column A."),
        ("Nr;Breite;Länge\n1;45,1;9,1", "Row 1 has 'Nr', 'Breite', 'Länge', but no 'lat' or 'lon'; --column lat="),
        ("Order ID,Customer ID,lat,lon\n1,C7,1,2\n1,C7,1,2", "row 3: the id 'C7' .* from column 'Customer ID'"),
        (CLEAN + "x" + "," * 20_000, "row 4: more than the limit of 16,384 cells"),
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
        read_customers(tmp_path / "big.xlsx", DAY)


@pytest.mark.parametrize(
    ("content", "count", "warning"),
    [
        ("Deliveries\n\nWednesday\n" + CLEAN, 2, "skipped 2 rows above the header (rows 1, 3)"),
        ("x,45.1,9.1,1,2\n" + CLEAN, 2, "skipped 1 row with a position above the header (row 1); move any"),
        (CLEAN + HEADER + "x,1,2,1,0", 3, "skipped 1 row with the header again (row 4)"),
        (CLEAN + "Total,,,5,", 2, "skipped 1 row called 'Total', as a total and not a customer (row 4)"),
        (CLEAN + "Total,-23.6,-46.3,5,1", 3, "took 1 row called a total for a customer"),
        (CLEAN + "# to do", 2, "skipped 1 row with only a comment after # (row 4)"),
        (CLEAN + "#x,1,2,1,0", 3, "read 1 row starting with # like any other (row 4)"),
        (CLEAN + '"Blue" Bar,1,2,1,0', 3, "dropped a stray quote in 1 row (row 4)"),
        (CLEAN + "x,1,2,1,5:00:00", 3, "serving takes over an hour in 1 row of column 'service_min' (row 4)"),
        (CLEAN.encode("cp1252"), 2, "read as Windows-1252; if 'Café' is misspelt, pass --encoding"),
        (CLEAN.replace("\n", ",\n").replace("1.5,", "1.5,cancelled"), 2, "ignored the columns F (no title)"),
        (NOTES.format("", "", "").replace(",2,2,", ",2,2"), 3, "read 1 row with fewer cells than the header"),
        (NOTES.format('"\nx,,,1,2,"', "", ""), 3, "(row 2); check that it hides no row"),
        ("id,name,lat,lon\na,#N/A,1,2", 1, "left 1 row without a name, as column 'name' holds an error"),
        ("name,address,lat,lon\nA,#N/A,1,2", 1, "left 1 row without an address, as column 'address' holds an error"),
        ("lat,lon,Parcels,Qty\n1,2,3,4", 1, """the demand from 'Qty', not 'Parcels'; --column demand="Parcels" """),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_nothing_is_skipped_or_guessed_in_silence(tmp_path, content, count, warning):
    sheet = read(tmp_path, content)
    assert len(sheet.customers) == count
    assert warning in "\n".join(sheet.warnings)


@pytest.mark.parametrize(
    "content",
    [
        "sep=,\n" + NOTES.format("", "", ""),
        NOTES.format('"Blue door,\nthird floor"', '12" screen', '"say ""hi"""'),
        NOTES.format("x,", "x,", "x,"),
        NOTES.format("", "", "").replace("\na", "\n#a").replace("\nb", "\n#b").replace("\nc", "\n#c"),
    ],
)
def test_sound_rows_raise_no_alarm(tmp_path, content):
    sheet = read(tmp_path, content)
    assert [customer.demand for customer in sheet.customers] == [1, 2, 3]
    assert [warning.split(": ")[-1] for warning in sheet.warnings] == ["ignored the columns 'notes'"]


@pytest.mark.parametrize(
    ("second", "ids", "warning"),
    [
        ("C7", ["81", "82"], "took the id from 'Order no', since 'Client ID' does not tell all rows apart"),
        ("", ["81", "82"], "took the id from 'Order no', since 'Client ID' does not tell all rows apart"),
        ("C8", ["C7", "C8"], "took the id from 'Client ID', not 'Order no'"),
    ],
)
def test_the_id_comes_from_a_column_that_tells_the_rows_apart(tmp_path, second, ids, warning):
    sheet = read(tmp_path, f"Order no,Client ID,lat,lon\n81,C7,1,2\n82,{second},1,2\n")
    assert [customer.id for customer in sheet.customers] == ids
    assert warning in "\n".join(sheet.warnings)


FOREIGN = (
    'Nr;id;Широта;Länge;"Kisten\n(voll)";Load;Halt;\n007;a;-23,5;-46,25;2;80%;5;A\nCafé Noir;b;-23,75;-46,5;3;;1,5;B'
)
MAPPING = {"id": "nr", "lat": "широта", "lon": "Lange", "demand": "Kisten (voll)", "service_min": "Halt"}


def test_any_column_can_be_named_or_left_out(tmp_path):
    assert read(tmp_path, FOREIGN, columns=MAPPING).customers == EXPECTED
    changed = read(tmp_path, FOREIGN, columns=MAPPING | {"id": None, "demand": "", "name": "column H"}).customers
    assert [(customer.id, customer.name, customer.demand) for customer in changed] == [("1", "A", 1), ("2", "B", 1)]


def test_a_named_column_keeps_its_unit_and_gives_no_other_number(tmp_path):
    sheet = read(
        tmp_path, "x,y,Unloading minutes,units\n1,2,3,4", columns={"service": "unloading minutes", "id": "units"}
    )
    assert sheet.customers == [Customer(id="4", lat=2, lon=1, demand=1, service_s=180)]
    swapped = read(tmp_path, "x,y\n1,2", columns={"lat": "x", "lon": "y"}).customers[0]
    assert (swapped.lat, swapped.lon) == (1, 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"columns": {"demand": "Demnad"}},
            "row 1: no column is called 'Demnad', for the demand; did you mean 'demand'",
        ),
        ({"columns": {"lat": "North"}}, "Row 1 has 'id', 'lat', .* but no 'North'"),
        ({"columns": {"lat": "lon"}}, "no column is left for lon"),
        ({"columns": {"lat": "lon", "lon": "lon"}}, "need a column each"),
        ({"columns": {"lat": ""}}, "lat needs a column"),
        ({"columns": {"demnd": "demand"}}, "'demnd' is not one of id, .* did you mean 'demand'"),
        ({"columns": {"service_s": "service_min"}}, "column 'service_min' states another unit"),
        ({"columns": {"service_s": "a", "service_min": "b"}}, "the service is given twice"),
        ({"columns": ["id=Nr"]}, "must be a mapping"),
        ({"sheets": "North"}, "--sheet is for workbooks"),
    ],
)
def test_a_wrong_choice_is_named(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, CLEAN, **options)


@settings(max_examples=60)
@given(
    names=st.lists(st.text('aé7 ,;\t|"\n#', max_size=8).map(str.strip), min_size=1, max_size=5),
    order=st.permutations(range(5)),
    separator=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_whatever_a_csv_writer_saves_is_read_back(tmp_path, names, order, separator, quoting, encoding):
    rows = [[f"0{k}", name, 45 + k / 8, -9 - k / 8, k] for k, name in enumerate(names)]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=quoting)
    writer.writerows([row[k] for k in order] for row in [["id", "name", "lat", "lon", "demand"], *rows])
    customers = read(tmp_path, text.getvalue().encode(encoding)).customers
    assert [[c.id, c.name or "", c.lat, c.lon, c.demand] for c in customers] == rows


@settings(max_examples=200)
@given(st.lists(st.integers(0, 200), min_size=1, max_size=3))
def test_stray_quotes_never_lose_a_row_in_silence(tmp_path, places):
    text = NOTES.format("ring", "", "back door") + "d,45.4,9.4,4,2,\n"
    for place in places:
        at = place % len(text)
        text = f'{text[:at]}"{text[at:]}'
    try:
        positions = [(customer.lat, customer.lon) for customer in read(tmp_path, text).customers]
    except InputError:
        return
    assert positions == [(45.1, 9.1), (45.2, 9.2), (45.3, 9.3), (45.4, 9.4)]
