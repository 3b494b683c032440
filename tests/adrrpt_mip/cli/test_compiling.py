"""`adrrpt compile`, and the real kernels in a cache that something has happened to."""

import ast
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from adrrpt_mip.cli import compiling
from adrrpt_mip.cli.app import COMMANDS, run
from instances.runtime.kernel_store import kernel_store
from instances.runtime.known_calls import read_known_calls
from tests.harbour import DURATION_S, harbour
from tests.random_instances import random_instance

ROOT = Path(__file__).resolve().parents[3]
CALLED_BY_KERNELS_ONLY = {"instances.transit.walks.walk_seconds"}

# Records the calls that `compile` makes. Prints their kernels, and the calls that the commands make besides.
SCRIPT = """
import json, pathlib, sys
from adrrpt_mip.cli.app import run
from adrrpt_mip.cli.compiling import calls_by_part
from instances.runtime.dispatch import calls_made
from instances.runtime.known_calls import write_known_calls

write_known_calls(calls_by_part(), pathlib.Path("known_calls.json"))
ahead = list(calls_made)
statuses = [run(command.split()) for command in json.loads(sys.argv[1])]
print(json.dumps([[f"{call.module}.{call.name}" for call in ahead], calls_made[len(ahead):], statuses]))
"""

FILES = {
    "square.vrp": "NAME : square\nTYPE : CVRP\nDIMENSION : 4\nEDGE_WEIGHT_TYPE : EUC_2D\nCAPACITY : 2\n"
    "NODE_COORD_SECTION\n1 0 0\n2 0 30\n3 40 30\n4 40 0\nDEMAND_SECTION\n1 0\n2 1\n3 1\n4 1\n"
    "DEPOT_SECTION\n1\n-1\nEOF\n",
    "customers.csv": "id,lat,lon,demand\na,45.05,9.001,1\nb,45.051,9.002,1\n",
    "feed/stops.txt": "stop_id,stop_name,stop_lat,stop_lon\nS,South,45.001,9\nN,North,45.05,9\n",
    "feed/routes.txt": "route_id,route_short_name,route_type\nR,1,3\n",
    "feed/trips.txt": "route_id,service_id,trip_id\nR,day,out\nR,day,back\n",
    "feed/calendar_dates.txt": "service_id,date,exception_type\nday,20260304,1\n",
    "feed/stop_times.txt": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\nout,10:00:00,10:00:00,S,1\n"
    "out,10:10:00,10:10:00,N,2\nback,11:00:00,11:00:00,N,1\nback,11:10:00,11:10:00,S,2\n",
}
EVERY_COMMAND = [
    "compile --quiet",
    "generate --customers 12 --capacity 20 --depots 2 --out made.json",
    "import --gtfs feed --date 2026-03-04 --customers customers.csv --depot 45,9 --out city.json",
    "solve made.json --threads 2 --out plan.json",
    "solve made.json --formulation three-index --warm-start plan.json --node-limit 1",
    "bound made.json --formulation two-index --objective duration --warm-start none",
    "solve city.json",
    "solve square.vrp --robots 2",
    "solve harbour.json --formulation time-expanded --warm-start si",
    *(f"solve random-{seed}.json --formulation {name}" for seed in range(4) for name in ("routes", "three-index")),
    "heuristic made.json --method rdr --repair multi --iterations 5",
    "heuristic rome-50 --iterations 300",
    "check made.json plan.json",
    "simulate made.json plan.json --days 20",
    "replan made.json plan.json --objective duration --iterations 50",
    "report made.json plan.json --out page.html",
    "export harbour.json --out model.lp",
    "export made.json --cuts all --out cuts.lp",
    "library paper-q4-25-1",
    "compare-fleets square.vrp --time-limit 0.5",
]


def python(folder, *arguments, **variables):
    environment = {**os.environ, "PYTHONPATH": str(ROOT), **variables}
    return subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True)


def kernels_that_python_may_call():
    for package in ("adrrpt_mip", "heuristics", "instances", "separation"):
        for path in (ROOT / package).rglob("*.py"):
            module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
            for node in ast.walk(ast.parse(path.read_bytes())):
                decorators = {ast.unparse(each).split(".")[-1] for each in getattr(node, "decorator_list", [])}
                if decorators & {"kernel", "lean_kernel"}:
                    yield f"{module}.{node.name}"


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    (home := tmp_path_factory.mktemp("commands")).joinpath("feed").mkdir()
    for name, text in FILES.items():
        (home / name).write_text(text)
    harbour().write(home / "harbour.json")
    for seed in range(4):
        random_instance(seed).write(home / f"random-{seed}.json")
    ended = python(home, "-c", SCRIPT, json.dumps(EVERY_COMMAND))
    assert ended.returncode == 0, ended.stderr
    ahead, later, statuses = json.loads(ended.stdout.splitlines()[-1])
    assert set(statuses) <= {0, 3}, ended.stderr
    return set(ahead), later, read_known_calls(home / "known_calls.json")


def test_compile_misses_no_kernel(compiled):
    kernels = set(kernels_that_python_may_call())
    assert "instances.transit.scan.scan" in kernels
    assert kernels - compiled[0] <= CALLED_BY_KERNELS_ONLY


def test_no_command_needs_a_kernel_for_other_types(compiled):
    # A study's runs are solves, in other processes.
    assert {command.split()[0] for command in EVERY_COMMAND} == set(COMMANDS) - {"study"}
    assert compiled[1] == []


def test_the_record_of_calls_is_up_to_date(compiled):
    assert read_known_calls() == compiled[2], "run `python -m adrrpt_mip.cli.compiling`"


@pytest.mark.parametrize("instance", ["rome-8", "detour.vrp"])
def test_a_small_solve_from_the_cache_loads_no_slow_library(compiled, tmp_path, instance):
    if instance.endswith(".vrp"):  # the way to the last customer is shorter by way of the others
        header = "TYPE: CVRP\nDIMENSION: 4\nCAPACITY: 2\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: LOWER_ROW\n"
        sections = (
            "EDGE_WEIGHT_SECTION\n5\n6 4\n30 5 7\nDEMAND_SECTION\n1 0\n2 1\n3 1\n4 1\nDEPOT_SECTION\n1\n-1\nEOF\n"
        )
        (instance := tmp_path / instance).write_text(header + sections)
    script = f"import sys; from adrrpt_mip.cli.app import run; print(run(['solve', {str(instance)!r}]), *sys.modules)"
    status, *loaded = python(tmp_path, "-c", script).stdout.splitlines()[-1].split()
    slow = {"numba", "scipy", "pandas", "pydantic"} | ({"psutil"} if sys.platform == "linux" else set())
    assert (status, slow.intersection(loaded)) == ("0", set())


def test_a_truncated_cache_still_solves(compiled, tmp_path):
    for folder in filter(Path.is_dir, kernel_store.folders):
        shutil.copytree(folder, cache := tmp_path / "adrrpt-kernels", dirs_exist_ok=True)
    for path in [*cache.glob("links_to-*"), *cache.glob("journeys_to-*")]:
        path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    harbour().write(tmp_path / "harbour.json")
    solve = ["-m", "adrrpt_mip", "solve", "harbour.json", "--quiet", "--out", "plan.json"]
    solved = python(tmp_path, *solve, NUMBA_CACHE_DIR=str(tmp_path))
    assert solved.returncode == 0
    assert solved.stderr.count(f"{cache} has damaged") == 1
    plan = json.loads((tmp_path / "plan.json").read_text())
    assert (plan["status"], plan["cost_s"]) == ("optimal", DURATION_S)


def test_compile_fails_if_a_kernel_cannot_be_stored(tmp_path, monkeypatch, capsys):
    (tmp_path / "file").touch()
    store = type(kernel_store)([tmp_path / "file/cache"])
    monkeypatch.setattr(compiling, "kernel_store", store)
    monkeypatch.setattr(compiling, "read_known_calls", dict)
    monkeypatch.setattr(compiling, "_PARTS", {"a part": lambda: store.write("kernel", b"code")})
    assert run(["compile"]) == 2
    printed = capsys.readouterr()
    assert f"error: the kernel cache is not complete: kernels cannot be stored in {tmp_path}" in printed.err
    assert not printed.out
