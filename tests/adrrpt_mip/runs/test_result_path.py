"""No output takes the place of an input."""

import shutil

import pytest

import adrrpt_mip as ad
from adrrpt_mip.cli.app import run
from instances.library import BUNDLED
from instances.problem.files import check_writable


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Holds an instance, a dear plan for it, and that plan as a VRPLIB solution."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(BUNDLED["rome-8"], "city.json")
    names = [customer.id for customer in ad.example("rome-8").customers]
    ad.heuristic("city.json", method="ci", initial=[[name] for name in names]).write("plan.json")
    (tmp_path / "plan.sol").write_text("".join(f"Route #{k}: {name}\n" for k, name in enumerate(names, 1)))
    return tmp_path


@pytest.mark.parametrize(
    "line",
    [
        "solve city.json --warm-start plan.sol --out plan.sol",
        "solve city.json --initial plan.sol --out ./plan.sol",
        "heuristic city.json --initial plan.sol --out plan.sol",
        "solve city.json --objective duration --warm-start plan.json --out plan.json",
        "bound city.json --as-printed --warm-start plan.json --out plan.json",
        "bound city.json --robots 2 --warm-start plan.json --out plan.json",
    ],
)
def test_a_start_is_not_overwritten(folder, capsys, line):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert run(line.split()) == 2
    assert "is the start too" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize(("time_limit", "cheaper"), [("0", False), ("60", True)])
def test_a_run_may_go_on_in_the_result_file_that_it_starts_from(time_limit, cheaper):
    before = ad.check("city.json", "plan.json")
    assert (
        run(["solve", "city.json", "--warm-start", "plan.json", "--out", "plan.json", "--time-limit", time_limit]) == 0
    )
    after = ad.check("city.json", "plan.json")
    assert after < before if cheaper else after == before


def test_the_api_keeps_the_instances_file(folder):
    (folder / "city.lp").hardlink_to("city.json")
    (folder / "plan.csv").symlink_to("plan.json")
    for overwrite in (
        lambda: ad.solve("city.json", checkpoint="city.json"),
        lambda: ad.export("city.json", "city.lp"),
        lambda: ad.write_report("city.json", "plan.json", "plan.csv"),
    ):
        with pytest.raises(ad.InputError, match="is an input too"):
            overwrite()


@pytest.mark.usefixtures("folder")
def test_a_start_that_the_users_rows_may_forbid_is_not_overwritten():
    with pytest.raises(ad.InputError, match="is the start too"):
        ad.solve("city.json", warm_start="plan.json", checkpoint="plan.json", on_model=print)


def test_a_bundled_example_is_kept(folder, capsys, monkeypatch):
    monkeypatch.setitem(BUNDLED, "rome-8", folder / "city.json")
    assert run(["solve", "rome-8", "--out", "city.json"]) == 2
    assert "is an input too" in capsys.readouterr().err


@pytest.mark.parametrize("table", ["feed/stops.txt", "feed/gtfs/STOPS.TXT"])
def test_a_feeds_tables_are_kept_and_an_instance_beside_them_is_renewed(tmp_path, table):
    (tmp_path / table).parent.mkdir(parents=True)
    for name in (table, "feed/city.json"):
        (tmp_path / name).touch()
    check_writable(tmp_path / "feed/city.json", tmp_path / "feed")
    with pytest.raises(ad.InputError, match="is a file of the input"):
        check_writable(tmp_path / table, tmp_path / "feed")
