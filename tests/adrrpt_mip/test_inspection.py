import pytest

import adrrpt_mip as ad
from instances.problem.clock import format_clock
from tests.harbour import DURATION_S, TRAVEL_S, harbour, with_windows

# Worked out on paper. The ferry out moves for 240 s and halts for 60 s, the ferry back moves for 240 s, and boarding
# and alighting take 30 s each. For each pair: the cost under travel, the cost under duration, and the metres.
HARBOUR_LINKS = {
    ("a", "b"): (50, 50, 50),
    ("a", "depot"): (540, 600, 300),
    ("b", "a"): (50, 50, 50),
    ("b", "depot"): (490, 550, 250),
    ("depot", "a"): (540, 660, 300),
    ("depot", "b"): (490, 610, 250),
}


@pytest.mark.parametrize(("objective", "column"), [("travel", 0), ("duration", 1), (None, 1)])
def test_links(objective, column):
    links = ad.links(harbour(), objective=objective)
    assert list(links.columns) == ["origin", "destination", "cost_s", "metres"]
    assert links.to_numpy().tolist() == [[*pair, row[column], row[2]] for pair, row in HARBOUR_LINKS.items()]


def test_a_long_walk_is_a_link_only_where_no_ride_beats_it():
    def from_the_depot_to_a(instance):
        links = ad.links(instance).query("origin == 'depot' and destination == 'a'")
        return links[["cost_s", "metres"]].to_numpy().tolist()

    assert from_the_depot_to_a(harbour(range_m=None)) == [[660, 300]]
    assert from_the_depot_to_a(harbour(range_m=None, trips=[])) == [[5000, 5000]]


def test_schedule():
    route, figures = ad.schedule(harbour(), ["a", "b"])
    assert (route.fleet, route.customers) == ("robot", ("a", "b"))
    assert [step.trip for step in route.steps if isinstance(step, ad.Ride)] == ["out", "back"]
    assert (figures.duration_s, figures.travel_s, figures.load, figures.metres) == (DURATION_S, TRAVEL_S, 5, 600)
    assert ad.check(harbour(), ad.Result("harbour", "duration", "feasible", DURATION_S, routes=(route,))) == DURATION_S


def test_a_route_that_cannot_be_driven_is_refused_with_its_rule():
    with pytest.raises(ad.BrokenRuleError, match="walks at least 600 m, over the battery's range of 599 m"):
        ad.schedule(harbour(range_m=599), ["b", "a"])


@pytest.mark.parametrize(
    ("customers", "arguments", "message"),
    [
        (["z"], {}, "no customer has the id 'z'"),
        ([], {}, "at least one customer, and each once"),
        (["a", "a"], {}, "at least one customer, and each once"),
        (["a"], {"fleet": "van"}, "no fleet has the id 'van'"),
        (["a"], {"objective": "comfort"}, "objective: must be"),
    ],
)
def test_bad_arguments_of_schedule(customers, arguments, message):
    with pytest.raises(ad.InputError, match=message):
        ad.schedule(harbour(), customers, **arguments)


def test_links_keep_the_margin_and_are_blind_to_windows():
    plain, cautious = ad.links(harbour()), ad.links(with_windows(harbour(margin_s=45), a=[["09:00", "09:00"]]))
    assert (cautious.cost_s - plain.cost_s).tolist() == [45 * ("depot" in pair) for pair in HARBOUR_LINKS]


def test_a_robot_leaves_just_in_time_and_then_waits_at_the_door_and_at_the_stop():
    route, figures = ad.schedule(with_windows(harbour(margin_s=60), a=[["08:40", "08:41"]]), ["a", "b"])
    assert [(format_clock(step.start), format_clock(step.end)) for step in route.steps] == [
        ("08:26:50", "08:28:30"),  # to the pier, with 30 s to board and 60 s to spare
        ("08:30:00", "08:35:00"),
        ("08:35:30", "08:38:50"),
        ("08:40:00", "08:41:00"),  # `a` opens
        ("08:41:00", "08:41:50"),
        ("08:41:50", "08:42:50"),
        ("08:42:50", "08:45:20"),  # straight to the quay
        ("08:50:00", "08:54:00"),
        ("08:54:30", "08:56:10"),
    ]
    assert figures.duration_s == DURATION_S + 60
