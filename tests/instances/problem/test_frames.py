import re
import warnings

import numpy as np
import pandas as pd
import pytest

from instances.problem.model import Instance

IDS = ["depot", "north", "south", "a"]
PAIRS = pd.DataFrame({"from": ["depot"], "to": ["a"], "metres": [5]})
MATRIX = pd.DataFrame(np.ones((4, 4)), IDS, IDS)
FRAMES = {
    "depots": pd.DataFrame({"id": ["depot"]}),
    "stops": pd.DataFrame({"id": ["north", "south"]}),
    "customers": pd.DataFrame({"id": ["a"], "demand": [1]}),
    "fleet": pd.DataFrame({"id": ["robot"], "depot": ["depot"], "capacity": [1]}),
    "trips": pd.DataFrame({"trip": "t", "stop": ["north", "south"], "arrival": [0, 9], "departure": [0, 9]}),
}


def build(**given):
    return Instance(**{"start": 0, "end": 99, "speed_kmh": 6, "walking": {"pairs_m": PAIRS}, **FRAMES, **given})


@pytest.mark.parametrize(
    ("table", "columns", "message"),
    [
        ("customers", ["tw_start"], "customers: the column 'tw_start' (did you mean 'windows'?) is ignored"),
        ("customers", ["Weight "], "the column 'Weight ' (did you mean 'demand'?) is ignored"),
        ("fleet", ["insurer"], "the column 'insurer' is ignored; those that count are 'id', 'depot', 'count'"),
        ("fleet", ["fixed_cost"], "the column 'fixed_cost' (did you mean 'price'?) is ignored"),
        ("fleet", ["max_distance", "colour"], "the columns 'max_distance' (did you mean 'range_m'?), 'colour' are"),
        ("depots", ["demand"], "depots: the column 'demand' is ignored"),
        ("stops", ["stop_lat"], "stops: the column 'stop_lat' (did you mean 'lat'?) is ignored"),
        ("trips", ["headway"], "trips: the column 'headway' (did you mean 'every_s'?) is ignored"),
    ],
)
def test_an_ignored_column_is_named_at_the_users_line(table, columns, message):
    with pytest.warns(UserWarning, match=re.escape(message)) as caught:
        assert build(**{table: FRAMES[table].assign(**dict.fromkeys(columns, 1))}) == build()
    assert [each.filename for each in caught] == [__file__]


def test_so_is_what_is_ignored_of_the_walks():
    with pytest.warns(UserWarning, match="pairs_m: the column 'seconds' is ignored") as caught:
        build().replace(walking={"pairs_m": PAIRS.assign(seconds=3)}, capacity=2)
    assert [each.filename for each in caught] == [__file__]
    with pytest.warns(UserWarning, match="matrix_m: the rows and columns 'b' are ignored"):
        build(walking={"matrix_m": MATRIX.assign(b=1)})


def test_frames_of_known_columns_give_no_warning():
    with warnings.catch_warnings(action="error"):
        assert build(customers=FRAMES["customers"].set_index("id"), walking={"matrix_m": MATRIX}).customers[0].id == "a"
