"""The text of a feed's tables: where its rows and cells are, and when that cannot be told."""

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from instances.formats.gtfs import rows as rows_module
from instances.formats.gtfs.notes import Notes
from instances.formats.gtfs.rows import Rows
from instances.runtime.errors import InputError
from tests.town import FEED, FREQUENCIES, import_town, write_feed

TABLES = FEED | {
    "stop_times": FEED["stop_times"].replace("0\n", "0,,,\n").replace("5\n", "5,,,\n"),
    "calendar": FEED["calendar"] + "sunday,0,0,0,0,0,0,1,20240501,20240531\n",
    "calendar_dates": "service_id,date,exception_type\nweek,20240501,2\nweek,20240509,2\n",
    "frequencies": FREQUENCIES + "up,08:00:00,09:00:00,600\nup,09:00:00,10:00:00,900\n",
}


def read(text):
    notes = Notes()
    chunks = Rows("stops", io.StringIO(text), notes)
    return {number: row for rows, numbers in chunks for row, number in zip(rows, numbers, strict=True)}, notes.warnings


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("row", [2, 3])
@pytest.mark.parametrize(("slip", "cause"), [(",x,", "has .* cells, but the header"), (',"', "a quote is opened")])
def test_a_stray_comma_or_quote_is_refused_by_table_and_row(tmp_path, table, row, slip, cause):
    lines = TABLES[table].splitlines(keepends=True)
    lines[row - 1] = lines[row - 1].replace(",", slip, 1)
    with pytest.raises(InputError, match=f"town.zip: {table}.txt, row {row}: {cause}"):
        import_town(tmp_path, TABLES | {table: "".join(lines)})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b,c\n\n1,x,\n2,x,y,\n", "row 4: has 4 cells"),
        ("a,b,c\n1,x,y,\n2,x,\n", "row 2: has 4 cells"),
        ("a,b,c\n1,x,,\n2,x,y,,\n", "row 3: has 5 cells"),
        ("a,b,c,\n1,x,y,\n2,x,y,z\n", "row 3: has 4 cells, but the header names 3"),
        ('a,b,c\n1,"x,y\n2,"x",y\n3,x,y\n', "row 2: a quote"),
        ('a,b,c\n1,"x,y\n2,x",y\n', "row 2: a quote"),
        ('a,b,c,d,e\n1,x,y\n2,"x,y\n3,"x",y\n', "row 3: a quote"),
        ('a,b,c\n1,x,y\n2,x,"y', "row 3: a quote"),
        ('a,"b,c\n1,x,y\n', "row 1: a quote"),
        ('a,b,c\n1,"two\nlines",y\n2,"x,y\n' + "3,x,y\n" * 30_000, "row 4: a quote"),
    ],
    ids=lambda value: repr(value[:40]),
)
def test_cells_that_would_be_misplaced_are_refused(text, message):
    with pytest.raises(InputError, match=f"stops.txt, {message}"):
        read(text)


def test_a_cell_of_several_lines_is_read_with_a_warning():
    rows, warnings = read('a,b,c,d,e\n1,"two,\nlines",x,y,z\n2,5" gauge,x,y\n')
    assert rows == {2: ["1", "two,\nlines", "x", "y", "z"], 4: ["2", '5" gauge', "x", "y", ""]}
    assert warnings == [
        "stops.txt has a quoted cell of several lines, first in row 2; check that it is meant as one cell"
    ]


@given(
    table=st.lists(st.lists(st.text('xé,"', min_size=1, max_size=4), min_size=3, max_size=3), min_size=2, max_size=8),
    gaps=st.sets(st.integers(0, 7)),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    chunk_rows=st.integers(1, 5),
    data=st.data(),
)
def test_rows_keep_their_cells_and_numbers_and_a_surplus_cell_is_found(table, gaps, quoting, chunk_rows, data):
    def written():
        text, numbered = io.StringIO(), {}
        text.write("a,b,c\n")
        for k, row in enumerate(table):
            text.write("\n" * (k in gaps))
            csv.writer(text, quoting=quoting, lineterminator="\n").writerow(row)
            numbered[text.getvalue().count("\n")] = row
        return text.getvalue(), numbered

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rows_module, "_CHUNK_ROWS", chunk_rows)
        text, numbered = written()
        assert read(text) == (numbered, [])
        number = data.draw(st.sampled_from(list(numbered)))
        numbered[number].append(data.draw(st.sampled_from(["", "x"])))
        with pytest.raises(InputError, match=f"row {number}: has 4 cells"):
            read(written()[0])


@pytest.mark.parametrize("table", ["routes", "calendar", "calendar_dates", "frequencies"])
def test_a_trailing_comma_after_a_column_that_is_never_blank_is_passed_over(tmp_path, table):
    lines = TABLES[table].splitlines()
    imported = import_town(tmp_path, TABLES | {table: "\n".join([*lines[:2], lines[2] + ","])})
    (warning,) = imported.warnings
    assert imported.instance == import_town(tmp_path, TABLES).instance.replace(notes=[f"The import {warning}."])
    assert warning.startswith("passed over the cells past the last column in 1 row: ")
    assert warning.endswith(f"({table}.txt, row 3)")


def test_an_unquoted_comma_is_refused_even_in_a_column_that_is_not_read(tmp_path):
    trips = "route_id,service_id,trip_id,trip_headsign,direction_id\nr1,week,up,Hill, top,0\nr2,week,down,Docks,1\n"
    with pytest.raises(InputError, match=r"trips\.txt, row 2: has 6 cells"):
        import_town(tmp_path, {"trips": trips})


@pytest.mark.filterwarnings("error")
def test_the_tables_of_a_folder_are_closed(tmp_path):
    assert len(import_town(tmp_path, feed=write_feed(tmp_path / "feed")).instance.trips) == 2
