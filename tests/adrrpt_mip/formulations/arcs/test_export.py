import itertools
import random
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from pyscipopt import SCIP_PARAMSETTING, quicksum

import adrrpt_mip as ad
from adrrpt_mip.formulations.scip.model import Scip, new_scip
from adrrpt_mip.formulations.settings import ARC_FORMULATIONS
from instances.problem.clock import format_clock
from instances.problem.model import Instance
from tests.brute_force import optimum
from tests.harbour import DURATION_S, TRAVEL_S, harbour, harbour_data, with_windows
from tests.random_instances import START, random_data, random_instance


def optimum_of(path, add_rows=lambda scip: None):
    with new_scip() as scip:
        scip.readProblem(str(path))
        add_rows(scip)
        scip.setSeparating(SCIP_PARAMSETTING.OFF)  # on models this small, cuts and heuristics take most of the time
        scip.setHeuristics(SCIP_PARAMSETTING.OFF)
        scip.setPresolve(SCIP_PARAMSETTING.FAST)
        scip.optimize()
        return scip.getObjVal() if scip.getNSols() else None


def optimum_in_glpk(path):
    reader = {".lp": "--lp", ".mps": "--freemps"}[path.suffix]
    report = path.with_suffix(".txt")
    solved = subprocess.run(["glpsol", reader, path, "--output", report], capture_output=True, text=True, check=False)
    assert solved.returncode == 0, solved.stdout
    text = report.read_text()
    return float(re.search(r"Obj = (\S+) \(MIN", text)[1]) if re.search(r"Status:.* OPTIMAL", text) else None


# In the harbour the one sensible route takes the ferry both ways. Links know no timetable, so only `time-expanded`
# waits for the ferry back. Service takes 2 * 60 s.
TO_A_S, FROM_B_S = 100 + 30 + 300 + 30 + 200, 150 + 30 + 240 + 30 + 100
HARBOUR_OPTIMA = {
    "two-index": {"travel": TRAVEL_S, "duration": TO_A_S + 50 + FROM_B_S + 120},
    "three-index": {"travel": TRAVEL_S, "duration": TO_A_S + 50 + FROM_B_S + 120},
    "time-expanded": {"travel": TRAVEL_S, "duration": DURATION_S},
}


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("objective", ["travel", "duration"])
@pytest.mark.parametrize("formulation", ARC_FORMULATIONS)
def test_a_file_reads_back_as_a_relaxation_and_names_its_lazy_rows(tmp_path, formulation, objective, suffix):
    path = tmp_path / f"model{suffix}"
    sentences = ad.export(harbour(), path, formulation=formulation, objective=objective)
    assert "(7)" in sentences[0]
    assert all(sentence in path.read_text() for sentence in sentences)
    assert optimum_of(path) == pytest.approx(HARBOUR_OPTIMA[formulation][objective])
    assert list(tmp_path.iterdir()) == [path]


def test_rows_that_seldom_move_the_optimum_are_as_the_docs_state_them(tmp_path):
    ad.export(harbour(), tmp_path / "model.lp", formulation="time-expanded")
    with new_scip() as scip:
        scip.readProblem(str(tmp_path / "model.lp"))
        rows = {row.name: (scip.getValsLinear(row), scip.getLhs(row), scip.getRhs(row)) for row in scip.getConss()}
        names, open_side = [variable.name for variable in scip.getVars()], -scip.infinity()
    a, b, depot = range(3)

    def terms(prefix, coefficient):
        """Of fleet or robot 0. That robot's leader is `a`, who is farther than `b`, so it can serve both."""
        ends = {name: tuple(map(int, name.split("_")[2:4])) for name in names if name.startswith(f"{prefix}_0_")}
        return {name: coefficient(*arc) for name, arc in ends.items() if coefficient(*arc)}

    def metres(tail, head):
        return 50 if {tail, head} == {a, b} else {a: 200, b: 150, depot: 100}.get(min(tail, head), 0)

    used = f"used_0_{a}"
    assert rows["r3_depot_0"] == ({**terms("x", lambda tail, _: tail == depot), used: -1}, 0, 0)
    assert rows["t3_depot_0"] == ({**terms("t", lambda tail, _: tail == depot), used: -1}, 0, 0)
    assert rows["leader_0"] == ({**terms("x", lambda _, head: head == a), used: -1}, 0, 0)
    assert rows["follower_1"] == ({**terms("x", lambda _, head: head == b), used: -1}, open_side, 0)
    assert rows["t5_range_0"] == ({**terms("t", metres), used: -1000}, open_side, 0)
    assert rows["t6_load_0"] == ({**terms("t", lambda _, head: {a: 2, b: 3}.get(head)), used: -5}, open_side, 0)
    day_s = 4 * 3600
    from_a_to_b = terms("leg", lambda *arc: (day_s + 60 + 50) * (arc == (a, b)))
    assert rows["order_1"] == ({**from_a_to_b, "served_at_0": 1, "served_at_1": -1}, open_side, day_s)


def add_rows_7(scip, instance, robots_for):
    """Write out (7) for every set of customers, as a user would, from the names that the docs give the variables."""
    edges = {tuple(map(int, x.name.split("_")[1:])): x for x in scip.getVars() if x.name.startswith("edge_")}
    for size in range(2, len(instance.customers) + 1):
        for chosen in itertools.combinations(range(len(instance.customers)), size):
            within = [edges[pair] for pair in itertools.combinations(chosen, 2) if pair in edges]
            demand = sum(instance.customers[k].demand for k in chosen)
            scip.addCons(quicksum(within) <= size - robots_for(demand))


def assert_exact_with_rows_7(path, instance, formulation, objective, robots_for=lambda demand: 1):
    ad.export(instance, path, formulation=formulation, objective=objective)
    found = optimum_of(path, lambda scip: add_rows_7(scip, instance, robots_for))
    assert found == pytest.approx(optimum(instance, objective), abs=0.01), instance.name


def on_foot(seed, *fleets):
    """Five customers, two depots and a long day, so that a route costs just what its links do."""
    data = random_data(seed, 5)
    rng = random.Random(seed)
    walks = [[0 if i == j else rng.randint(100, 900) for j in range(7)] for i in range(7)]
    customers = [{**customer, "demand": rng.randint(1, 4)} for customer in data["customers"]]
    changes = {"end": "23:00", "stops": [], "trips": [], "depots": [{"id": "D0"}, {"id": "D1"}], "fleet": fleets}
    return Instance(**{**data, **changes, "customers": customers, "walking": {"matrix_m": walks}})


@pytest.mark.parametrize("objective", ["travel", "duration"])
def test_two_index_lacks_only_the_capacity_rows_where_only_the_load_binds(tmp_path, objective):
    for seed in range(10):
        fleets = [{"id": f"F{k}", "depot": f"D{k}", "capacity": 6, "count": 1 + k} for k in range(2)]
        instance = on_foot(seed, *fleets)
        assert_exact_with_rows_7(tmp_path / "m.lp", instance, "two-index", objective, lambda demand: -(-demand // 6))


@pytest.mark.parametrize("objective", ["travel", "duration"])
def test_three_index_lacks_only_the_subtour_rows_where_nobody_rides(tmp_path, objective):
    roomy = {"id": "roomy", "depot": "D0", "capacity": 20, "range_m": 1200}
    tireless = {"id": "tireless", "depot": "D1", "capacity": 6, "count": 1}
    for seed in range(10):
        assert_exact_with_rows_7(tmp_path / "m.lp", on_foot(seed, roomy, tireless), "three-index", objective)


@pytest.mark.parametrize("objective", ["travel", "duration"])
@pytest.mark.parametrize("day_s", [None, 2400])
def test_time_expanded_lacks_only_the_subtour_rows(tmp_path, objective, day_s):
    for seed in range(15):
        instance = random_instance(seed, 3, **({} if day_s is None else {"end": format_clock(START + day_s)}))
        assert_exact_with_rows_7(tmp_path / "m.lp", instance, "time-expanded", objective)


@pytest.mark.parametrize("objective", ["travel", "duration"])
def test_time_expanded_keeps_the_windows(tmp_path, objective):
    for seed in range(20):
        assert_exact_with_rows_7(tmp_path / "m.lp", random_instance(seed, 3, windows=True), "time-expanded", objective)


@pytest.mark.parametrize("formulation", ARC_FORMULATIONS)
def test_a_file_says_so_if_it_lacks_the_windows(tmp_path, formulation):
    def says_so(instance):
        sentences = ad.export(instance, tmp_path / "m.lp", formulation=formulation)
        assert all(sentence in (tmp_path / "m.lp").read_text() for sentence in sentences)
        return any("lazy: the time windows" in sentence for sentence in sentences)

    instance = with_windows(b=[["08:20", "08:40"]])
    assert says_so(instance) == (formulation != "time-expanded")
    assert says_so(instance.replace(end="300:00"))  # too long a day for time rows
    assert not says_so(harbour())


def test_ids_cannot_break_a_file(tmp_path):
    data = harbour_data()
    data["fleet"][0]["id"] = "è End Subject To: \\ " * 4
    ad.export(Instance(**data), tmp_path / "model.lp")
    assert optimum_of(tmp_path / "model.lp") == pytest.approx(HARBOUR_OPTIMA["two-index"]["duration"])


@pytest.mark.parametrize(("name", "formulation"), [("model.txt", "two-index"), ("model.lp", "routes")])
def test_what_cannot_be_exported(tmp_path, name, formulation):
    with pytest.raises(ad.InputError, match=r"\.lp or \.mps|as it goes"):
        ad.export(harbour(), tmp_path / name, formulation=formulation)
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed")
@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("formulation", ARC_FORMULATIONS)
def test_glpk_opens_a_file_and_finds_the_same_optimum(tmp_path, formulation, suffix):
    path = tmp_path / f"model{suffix}"
    nobody_to_serve, out_of_reach = harbour().replace(customers=[]), harbour(range_m=1)
    optima = []
    for instance in (nobody_to_serve, out_of_reach, harbour(), *(random_instance(seed, 2) for seed in range(6))):
        ad.export(instance, path, formulation=formulation)
        optima.append(optimum_in_glpk(path))
        assert optima[-1] == pytest.approx(optimum_of(path))
    assert optima[:3] == [0, None, HARBOUR_OPTIMA[formulation]["duration"]]


def test_scip_is_given_only_ascii_paths(tmp_path, monkeypatch):
    (home := tmp_path / "Jos\N{LATIN SMALL LETTER E WITH ACUTE}").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(home))
    given, write = [], Scip.writeProblem

    def noting_write(scip, path, **options):
        given.append(path)
        write(scip, path, **options)

    monkeypatch.setattr(Scip, "writeProblem", noting_write)
    ad.export(harbour(), home / "model.lp")
    assert ad.solve(harbour(), on_model=lambda model: None, warm_start="none").cost_s == DURATION_S
    assert len(given) == 3
    assert all(path.isascii() for path in given)
    assert (home / "model.lp").read_text().endswith("End\n")


def test_a_model_that_a_full_disk_cut_short_is_not_passed_on(tmp_path, monkeypatch):
    monkeypatch.setattr(Scip, "writeProblem", lambda scip, path, **options: Path(path).write_text("Minimize\n Obj:"))
    with pytest.raises(ad.InputError, match="no room for a copy of the model"):
        ad.export(harbour(), tmp_path / "model.lp")
    assert not list(tmp_path.iterdir())
