import numpy as np
import pytest
from matplotlib.path import Path

from adrrpt_mip.report.atlas.sea import sea_rings

LOW, HIGH = np.zeros(2), np.full(2, 100.0)
ISLAND = [(40, 10), (60, 10), (60, 30), (40, 30), (40, 10)]
PROBES = [(5, 5), (50, 20), (90, 20), (5, 90), (50, 50), (90, 90)]


def wet(*coast):
    rings = sea_rings([np.array(line, float) for line in coast], LOW, HIGH)
    return rings and [probe for probe in PROBES if sum(Path(ring).contains_point(probe) for ring in rings) % 2]


@pytest.mark.parametrize(
    ("coast", "sea"),
    [
        ([[(-10, 40), (110, 40)]], PROBES[:3]),
        ([[(110, 40), (-10, 40)]], PROBES[3:]),
        ([[(-10, 40), (110, 40)], ISLAND], [(5, 5), (90, 20)]),
        ([ISLAND], [probe for probe in PROBES if probe != (50, 20)]),
        ([ISLAND[::-1]], [(50, 20)]),
        ([[(-10, 60), (110, 60)], [(110, 40), (-10, 40)]], [(50, 50)]),
        ([[(70, 70), (150, 70), (150, 150), (70, 150), (70, 70)]], PROBES[:5]),
        ([[(2, 40), (50, 41), (97, 40)]], PROBES[:3]),
    ],
    ids=["south", "north", "with an island", "island alone", "inland sea", "strait", "cut island", "ends just inside"],
)
def test_the_sea_is_on_the_right_of_the_coast(coast, sea):
    assert wet(*coast) == sea


@pytest.mark.parametrize(
    "coast",
    [[[(-10, 40), (45, 55)], [(55, 45), (110, 40)]], [[(-10, 60), (110, 60)], [(-10, 40), (110, 40)]]],
    ids=["a gap", "a missing shore"],
)
def test_no_sea_is_guessed_from_a_broken_coast(coast):
    assert wet(*coast) is None
