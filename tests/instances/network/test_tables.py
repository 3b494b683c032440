from hypothesis import given
from hypothesis import strategies as st

from instances.network.network import build_network
from instances.network.tables import always_open, nodes_of, service_begins
from instances.problem.cost_model import Rates
from instances.transit.rules import UNLIMITED, rules_of
from tests.harbour import harbour, with_windows

WINDOWS = st.lists(st.lists(st.integers(0, 30), min_size=2, max_size=2).map(sorted), min_size=1, max_size=5)


@given(WINDOWS)
def test_merged_windows_hold_the_same_moments_of_the_day(windows):
    instance = with_windows(a=windows).replace(start=8, end=22)
    nodes = nodes_of(instance, Rates())
    moments = [now for now in range(8, 23) if any(opens <= now <= closes for opens, closes in windows)]
    for arrival in range(8, 25):
        assert service_begins(nodes, 0, arrival) == min((now for now in moments if now >= arrival), default=UNLIMITED)
    assert nodes.first_window[1] == sum(now - 1 not in moments for now in moments)
    assert always_open(nodes, rules_of(instance)).tolist() == [len(moments) == 15, True, True]


def test_windows_that_cover_the_day_are_no_windows():
    assert not build_network(harbour()).has_windows
    assert not build_network(with_windows(a=[["09:00", "13:00"], ["07:00", "08:59:59"]])).has_windows
    assert build_network(with_windows(a=[["09:00", "13:00"], ["07:00", "08:59:58"]])).has_windows
    assert build_network(with_windows(b=[["13:00", "14:00"]])).has_windows
