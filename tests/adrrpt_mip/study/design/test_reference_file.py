import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

import adrrpt_mip as ad
from adrrpt_mip.study.design.reference_file import read_reference_file

EXPECTED = {("a-1", "travel", None): (120, 100), ("a-2", None, None): (7, None)}


def read(folder, text, encoding="utf-8"):
    (path := folder / "known.csv").write_bytes(text.encode(encoding))
    return read_reference_file(path)


@pytest.mark.parametrize(
    "text",
    [
        "instance,objective,lower_s,upper_s,cpu_s\na-1,travel,100,120,3\na-2,,,7,1\n",
        "\ufeffCosts\r\n\r\nName;Objective;LB;BKS\r\nA-1.json;Travel;99,25;120,0\r\n;;;\r\na-2.vrp;;-;7\r\nNote\r\n",
        ',Instance,objective,Lower bound (s),Upper bound (s)\n0,"a-1",travel,100.0,120.0\n1,a-2,,NA,7.0\n1,a-2,,,7\n',
    ],
    ids=["plain", "spreadsheet", "pandas"],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, text):
    assert read(tmp_path, text) == EXPECTED


def test_a_workbook(tmp_path):
    book = Workbook()
    for row in (["instance", "objective", "lb", "ub"], ["a-1", "travel", 100, 120], ["a-2", None, None, 7]):
        book.active.append(row)
    book.save(tmp_path / "known.xlsx")
    assert read_reference_file(tmp_path / "known.xlsx") == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("instance,value\na,1\n", "no header has the column 'instance' and one of 'lower', 'upper', 'optimum'"),
        ("instance,ub,cost\na,1,1\n", "row 1: 'ub', 'cost' both name the upper"),
        ("instance,lb,ub\na,5,4\n", "row 2: the bound 5 is above the cost 4"),
        ("instance,ub\na,827.3\n", "row 2: ub: 827.3 is no whole number"),
        ('instance,ub\na,"50,774"\n', "row 2: ub: '50,774' may have a decimal mark or a thousands mark"),
        ("instance,ub\na,50,774\n", "row 2: has more cells than the header"),
        ("instance,ub\na,1\nA,2\n", "row 3: an earlier row has other values for 'a'"),
        ("instance,ub\n,1\n", "row 2: instance: the cell is empty"),
        ("instance,objective,ub\na,time,1\n", "row 2: objective: must be one of 'travel'"),
    ],
    ids=["header", "twice", "order", "fraction", "thousands", "cells", "two rows", "no name", "objective"],
)
def test_a_bad_file_is_refused_with_its_place(tmp_path, text, message):
    with pytest.raises(ad.InputError, match=message):
        read(tmp_path, text)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    values=st.lists(st.tuples(st.integers(0, 10**10), st.integers(0, 999)), min_size=1, max_size=4),
    separator=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_whole_numbers_are_read_exactly(tmp_path_factory, values, separator, encoding):
    rows = [("instance", "lower", "upper"), *((f"é{k}", bound, bound + gap) for k, (bound, gap) in enumerate(values))]
    text = "\n".join(separator.join(map(str, row)) for row in rows)
    found = read(tmp_path_factory.mktemp("known"), text, encoding)
    assert found == {(name, None, None): (cost, bound) for name, bound, cost in rows[1:]}
