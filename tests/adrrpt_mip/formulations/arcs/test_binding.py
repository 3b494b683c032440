"""A user's rows hold for the plan that is returned, whichever variables they speak of; or else they are refused."""

import operator

import pytest
from pyscipopt import SCIP_RESULT, Conshdlr, quicksum

import adrrpt_mip as ad
from adrrpt_mip.formulations.settings import ARC_FORMULATIONS
from adrrpt_mip.results.context import RunContext
from instances.network.plans import Plan
from instances.problem.checker import Checker
from instances.problem.clock import parse_clock
from instances.problem.plan import Ride, Serve
from instances.runtime.budget import Budget
from tests.brute_force import optimum
from tests.harbour import DURATION_S, TRAVEL_S, WALKS, harbour, harbour_data
from tests.random_instances import random_instance, sparse_instance

HARBOUR = harbour()
WALKS_WITHOUT_B = [[*ends, length] for a, b, length in WALKS for ends in ((a, b), (b, a)) if "b" not in ends]


def named(model, prefix):
    return [variable for variable in model.scip.getVars() if variable.name.startswith(prefix)]


def steps(result, kind):
    return [step for route in result.routes for step in route.steps if isinstance(step, kind)]


def metres(instance, result):
    return sum(figures.metres for figures in Checker(instance).plan(result.routes))


def timed(hook, instance=HARBOUR, **arguments):
    result = ad.solve(instance, formulation="time-expanded", on_model=hook, **arguments)
    assert result.cost_s is None or ad.check(instance, result) == result.cost_s
    return result


@pytest.mark.parametrize(("objective", "cost"), [("travel", TRAVEL_S), ("duration", DURATION_S + 600)])
@pytest.mark.parametrize("warm_start", ["none", "ci"])
@pytest.mark.parametrize("lazily", [False, True])
def test_a_row_on_service_times_binds_every_plan(objective, cost, warm_start, lazily):
    """The last ferry out leaves at 08:50. Serving from 09:05:01 on misses the ferry back at 09:10."""

    def late(model):
        rows = [variable >= 3900.5 for variable in named(model, "served_at")]
        model.add_separator("late", lambda value: rows) if lazily else model.scip.addConss(rows)

    plans = []
    result = timed(late, objective=objective, warm_start=warm_start, on_plan=plans.append)
    assert (result.status, result.cost_s) == ("optimal", cost)
    assert all(serve.start > parse_clock("09:05") for plan in (*plans, result) for serve in steps(plan, Serve))
    assert warm_start == "none" or result.warm_start["accepted"] is False


def test_service_after_the_last_ferry_is_infeasible():
    result = timed(lambda model: model.scip.addConss([each >= 7200 for each in named(model, "served_at")]))
    assert (result.status, result.routes) == ("infeasible", ())


def test_a_row_on_rides_binds_the_plan():
    def ride_these(model):
        for origin in (f"board pier at {parse_clock('08:20')}", f"board quay at {parse_clock('09:00')}"):
            rides = model.arcs[(model.arcs.origin == origin) & model.arcs.destination.str.startswith("alight")]
            model.scip.addCons(quicksum(rides.variable) >= 1)

    result = timed(ride_these)
    assert [(ride.trip, ride.start) for ride in steps(result, Ride)] == [
        ("out", parse_clock("08:20")),
        ("back", parse_clock("09:00")),
    ]
    assert (result.status, result.cost_s) == ("optimal", DURATION_S + 1200)
    assert any("only undominated journeys" in note for note in result.notes)


def test_a_row_on_a_direct_walk_binds_where_there_are_no_time_rows():
    instance = ad.generate(3, 20, stops=0).replace(range_m=10**7, end="99:00")

    def one_way_round(model):
        for ends in (("c1", "c2"), ("c3", "c1")):
            walks = model.arcs[(model.arcs.origin == ends[0]) & (model.arcs.destination == ends[1])]
            model.scip.addCons(quicksum(walks.variable) == 1)

    result = timed(one_way_round, instance)
    assert (result.status, [route.customers for route in result.routes]) == ("optimal", [("c3", "c1", "c2")])


@pytest.mark.parametrize("objective", ["travel", "duration"])
def test_random_instances_keep_a_delayed_service(objective):
    delayed = 0
    for seed in range(10):
        instance = random_instance(seed, 3, windows=seed % 2 == 0)
        free = ad.solve(instance, objective=objective, warm_start="ci")
        if free.cost_s is None:
            continue
        first = instance.customers[0].id
        opens = next(serve.start for serve in steps(free, Serve) if serve.at == first) + 61
        has_times = []

        def delay(model, seconds=opens - instance.start, has_times=has_times):
            has_times += [model.scip.addCons(each >= seconds) for each in named(model, "served_at_0")]

        result = timed(delay, instance, objective=objective, warm_start="ci")
        if has_times:  # the row is the same as a later window, which brute force knows
            windows = instance.customers[0].windows or [(instance.start, instance.end)]
            later = [(max(opens, begins), ends) for begins, ends in windows if ends >= opens]
            customers = [{**dict(instance.customers[0]), "windows": later}, *instance.customers[1:]]
            cost = optimum(instance.replace(customers=customers), objective) if later else None
            assert (result.cost_s, result.bound_s) == (cost, cost)
            assert all(serve.start >= opens for serve in steps(result, Serve) if serve.at == first)
            delayed += cost is not None
    assert delayed > 2


def with_a_bridge():
    """Walking to `a` takes 450 s and 450 m. The ferry takes 540 s in motion, and walks 300 m."""
    pairs = [[*ends, min(length, 450)] for *ends, length in WALKS_WITHOUT_B]
    data = harbour_data()
    return harbour(customers=data["customers"][:1], walking={"pairs_m": pairs}, objective="travel")


@pytest.mark.parametrize("formulation", ARC_FORMULATIONS)
@pytest.mark.parametrize("table", ["legs", "arcs"])
@pytest.mark.parametrize("own_variable", [False, True])
def test_a_row_on_metres_binds_the_plan(formulation, table, own_variable):
    def walk_little(model):
        arcs = getattr(model, table)
        walked = quicksum(arcs.metres * arcs.variable)
        if own_variable:
            model.scip.addCons(walked == model.scip.addVar("walked", ub=700))
        else:
            model.scip.addCons(walked <= 700)

    instance = with_a_bridge()
    assert metres(instance, ad.solve(instance)) == 900
    result = ad.solve(instance, formulation=formulation, on_model=walk_little)
    assert (result.status, result.cost_s, metres(instance, result)) == ("optimal", 1080, 600)


@pytest.mark.parametrize("lazily", [False, True])
def test_a_journey_that_walks_farther_than_its_link_counts_in_full(lazily):
    """The way home from a nearer stop, whose only boat has long gone, gives the link its metres."""
    data = harbour_data()
    early = {"id": "early", "calls": [["steps", "08:10", "08:10"], ["pier", "08:11", "08:11"]]}
    instance = harbour(
        customers=data["customers"][:1],
        stops=[*data["stops"], {"id": "steps"}],
        trips=[*data["trips"], early],
        walking={"pairs_m": [*WALKS_WITHOUT_B, ["a", "steps", 10]]},
    )

    def walk_little(model):
        row = quicksum(model.legs.metres * model.legs.variable) <= 500
        model.add_separator("short", lambda value: row) if lazily else model.scip.addCons(row)

    with pytest.raises(ad.InputError, match=r"on_model: .* no schedule at that cost that keeps your rows"):
        ad.solve(instance, formulation="two-index", on_model=walk_little)


def test_a_row_that_no_schedule_follows_is_refused_by_name():
    with pytest.raises(ad.InputError, match=r"on_model: the best solution of two-index.*charges"):
        ad.solve(HARBOUR, on_model=lambda model: model.scip.addCons(quicksum(named(model, "charge")) >= 5000))


@pytest.mark.parametrize(
    ("seed", "formulation", "objective", "most_m"),
    [(29, "two-index", "duration", 2429), (16, "time-expanded", "travel", None)],
    ids=["a link of 0 m whose journey walks", "a cycle of walks in which no time passes"],
)
def test_places_that_coincide(seed, formulation, objective, most_m):
    instance = random_instance(seed, 4).replace(objective=objective)
    most_m = most_m or metres(instance, ad.solve(instance)) - 1

    def walk_less(model):
        model.scip.addCons(quicksum(model.arcs.metres * model.arcs.variable) <= most_m)

    if formulation == "two-index":
        with pytest.raises(ad.InputError, match="no schedule at that cost"):
            ad.solve(instance, formulation=formulation, on_model=walk_less, warm_start="ci")
    else:
        result = ad.solve(instance, formulation=formulation, on_model=walk_less, warm_start="ci")
        assert (result.status, metres(instance, result) <= most_m) == ("optimal", True)


def with_a_boat_that_has_gone(more_walks=(), **changes):
    """Both links of `a` walk 300 m. But the way home that is left when a robot gets there walks 400 m."""
    data = harbour_data()
    early = {"id": "early", "calls": [["steps", "08:10", "08:10"], ["pier", "08:11", "08:11"]]}
    walks = [["depot", "pier", 100], ["pier", "depot", 100], ["quay", "a", 200], ["a", "quay", 300]]
    return harbour(
        customers=data["customers"][:1],
        stops=[*data["stops"], {"id": "steps"}],
        trips=[*data["trips"], early],
        walking={"pairs_m": [*walks, ["a", "steps", 200], *more_walks]},
        **changes,
    )


@pytest.mark.parametrize("unit", [1, 1000])
@pytest.mark.parametrize("each_leg", [False, True])
def test_a_row_on_metres_binds_where_its_links_are_equally_long(unit, each_leg):
    def walk_little(model):
        assert set(model.legs.metres) == {300}
        walked = list(model.legs.metres / unit * model.legs.variable)
        model.scip.addConss([leg <= 350 / unit for leg in walked] if each_leg else [quicksum(walked) <= 650 / unit])

    with pytest.raises(ad.InputError, match="no schedule at that cost"):
        ad.solve(with_a_boat_that_has_gone(), on_model=walk_little)


def test_a_row_that_counts_equally_long_links_is_not_one_on_metres():
    instance = with_a_boat_that_has_gone()
    result = ad.solve(instance, on_model=lambda model: model.scip.addCons(quicksum(model.legs.variable) <= 2))
    assert (result.status, metres(instance, result)) == ("optimal", 700)


def on_metres(model):
    return quicksum(model.legs.metres * model.legs.variable)


def test_a_row_on_energy_binds_for_a_fleet_whose_own_links_are_equally_long():
    data = harbour_data()
    fleet = [{**data["fleet"][0], "id": "heavy"}, {**data["fleet"][0], "id": "light", "depot": "far", "range_m": None}]
    instance = with_a_boat_that_has_gone(
        [["far", "a", 900], ["a", "far", 1000]], depots=[*data["depots"], {"id": "far"}], fleet=fleet
    )

    def limit_energy(model):
        rate = model.legs.fleet.map({"light": 1, "heavy": 3})
        model.scip.addCons(quicksum(rate * model.legs.metres * model.legs.variable) <= 1950)

    def forbid_the_heavy_robot(model):  # it would walk 700 m
        model.scip.addCons(model.leg("depot", "a") <= 0)

    # The model's best solution has the heavy robot, whose links keep the row. It must not replace this start.
    by_the_light_robot = ad.solve(instance, on_model=forbid_the_heavy_robot)
    result = ad.solve(instance, on_model=limit_energy, warm_start=by_the_light_robot)
    assert [route.fleet for route in result.routes] == ["light"]
    assert result.cost_s == by_the_light_robot.cost_s == 1960
    assert result.bound_s == ad.solve(instance).cost_s == 1700


@pytest.mark.parametrize("warm_start", ["ci", "none"])
@pytest.mark.parametrize("sense", [operator.le, operator.eq])
def test_a_variable_of_the_users_takes_the_metres_that_are_really_walked(sense, warm_start):
    def solve(most_m):
        def hook(model):
            model.scip.addCons(sense(on_metres(model), model.scip.addVar(ub=most_m)))

        return ad.solve(with_a_boat_that_has_gone(), on_model=hook, warm_start=warm_start)

    result = solve(700)
    assert (result.status, result.cost_s) == ("optimal", 1700)
    with pytest.raises(ad.InputError, match="no schedule at that cost"):
        solve(699)


@pytest.mark.parametrize("has_a_constraint", [False, True])
def test_no_value_of_a_users_variable_gets_past_their_handler(has_a_constraint):
    class AtMost650(Conshdlr):
        def conscheck(self, constraints, solution, *_):
            is_within = self.model.getSolVal(solution, self.metres) <= 650
            return {"result": SCIP_RESULT.FEASIBLE if is_within else SCIP_RESULT.INFEASIBLE}

        def consenfolp(self, *_):
            return self.conscheck([], None)

        def conslock(self, *_):
            pass

    def hook(model):
        scip, handler = model.scip, AtMost650()
        handler.metres = scip.addVar(ub=800)
        scip.includeConshdlr(handler, "mine", "", chckpriority=-10, enfopriority=-10, needscons=has_a_constraint)
        if has_a_constraint:
            scip.addPyCons(scip.createCons(handler, "mine", initial=False, separate=False, propagate=False))
        scip.addCons(on_metres(model) == handler.metres)

    with pytest.raises(ad.InputError, match="no schedule at that cost"):  # the only plan walks 700 m
        ad.solve(with_a_boat_that_has_gone(), on_model=hook)


def test_a_plan_that_walks_farther_than_its_links_says_so():
    def hook(model):
        def only_if_violated(value):
            return [on_metres(model) <= 650] if model.legs.metres @ model.legs.variable.map(value) > 650 else []

        model.add_separator("metres", only_if_violated)

    notes = ad.solve(with_a_boat_that_has_gone(), on_model=hook).notes
    assert any(note.startswith("The plan walks 100 m more than the links") for note in notes)


def test_a_row_on_energy_binds_where_each_fleet_has_its_own_rate():
    fleet = harbour_data()["fleet"][0]
    instance = with_a_boat_that_has_gone(fleet=[{**fleet, "id": "light"}, {**fleet, "id": "heavy"}])

    def save_energy(model):
        rate = model.legs.fleet.map({"light": 1, "heavy": 3})
        model.scip.addCons(quicksum(rate * model.legs.metres * model.legs.variable) <= 650)

    with pytest.raises(ad.InputError, match="no schedule at that cost"):
        ad.solve(instance, on_model=save_energy)


@pytest.mark.parametrize("is_consistent", [False, True])
def test_a_separator_whose_row_cuts_off_the_plan_that_it_accepts_gets_a_note(is_consistent):
    def hook(model):
        x = model.legs.variable
        many_robots = quicksum(x[model.legs.origin.str.startswith("D")]) >= 7

        def separate(value):
            return many_robots if is_consistent or any(1e-6 < value(each) < 1 - 1e-6 for each in x) else None

        model.add_separator("many", separate)

    result = ad.solve(sparse_instance(3, 8), objective="travel", on_model=hook, warm_start="ci")
    assert (len(result.routes) >= 7) == is_consistent
    assert any("'many' accepted the best solution" in note for note in result.notes) != is_consistent


def test_a_plan_below_the_bound_of_a_modified_model_is_not_called_optimal():
    bounds = RunContext.under(Budget()).bounds
    bounds.note_users_rows()
    bounds.raise_bound(100, "two-index")
    with pytest.raises(ad.InputError, match=r"on_model: a plan of 90 s .* ruled it out"):
        bounds.offer(Plan((), 90), "rounding")
