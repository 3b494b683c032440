import dataclasses

import pytest

import adrrpt_mip as ad
from adrrpt_mip.report.caveats import caveats
from adrrpt_mip.report.itinerary import itineraries
from instances.problem.notes import left_out
from tests.harbour import DURATION_S, ROUTE, harbour
from tests.harbour_orders import LEFT_OUT, NOTE, harbour_orders, solved_orders


def test_only_those_who_are_not_in_the_instance_are_left_out():
    assert [each.customer.id for each in left_out(harbour_orders())] == [LEFT_OUT["id"]]


def test_the_plans_own_come_first_and_no_note_stands_twice():
    instance, result = harbour_orders(), dataclasses.replace(solved_orders(), notes=("Of the run.", NOTE))
    assert caveats(instance, result, itineraries(instance, result)) == [
        "Out of reach, and so in neither the plan nor its cost: 1 customer.",
        "There is under a minute to spare at 2 of 4 connections.",
        NOTE,
        "Of the run.",
    ]


@pytest.mark.parametrize(("slack_s", "sentences"), [(59, 1), (60, 0)])
def test_a_connection_with_a_whole_minute_to_spare_is_not_tight(slack_s, sentences):
    walk, *rest = ROUTE.steps
    early = dataclasses.replace(walk, start=walk.start - slack_s, end=walk.end - slack_s)
    routes = (dataclasses.replace(ROUTE, steps=(early, *rest)),)
    result = ad.Result("harbour", "duration", "feasible", DURATION_S + slack_s, routes=routes)
    assert len(caveats(harbour(), result, itineraries(harbour(), result))) == sentences
