"""Files that release 0.1.0 wrote still open, and lose nothing."""

import json
import shutil
from pathlib import Path

import pandas as pd

import adrrpt_mip as ad
from adrrpt_mip.cli.app import run
from adrrpt_mip.study import runner
from tests.harbour import DURATION_S

RELEASED = Path(__file__).with_name("released")


def holds(whole, part):
    """Later releases may add keys, at any depth."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


def test_an_instance_opens_whole(tmp_path):
    instance = ad.read_instance(RELEASED / "instance.json")
    instance.write(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (RELEASED / "instance.json").read_text()
    assert ad.solve(instance, warm_start=RELEASED / "result.json").cost_s == DURATION_S


def test_a_result_opens_whole_and_passes_the_check(tmp_path):
    ad.read_result(RELEASED / "result.json").write(tmp_path / "again.json")
    assert holds(json.loads((tmp_path / "again.json").read_text()), json.loads((RELEASED / "result.json").read_text()))
    assert ad.check(RELEASED / "instance.json", RELEASED / "result.json") == DURATION_S
    assert run(["check", str(RELEASED / "instance.json"), str(RELEASED / "result.json")]) == 0


def test_a_study_opens_whole_and_its_plans_pass_the_check():
    folder = RELEASED / "study"
    runs, written = ad.read_study(folder).runs, pd.read_csv(folder / "runs.csv")
    assert set(written) - set(runs) == {"format_version"}
    for column in ("instance", "change", "arm", "status"):
        assert runs[column].tolist() == written[column].tolist()
    planned = runs[runs["cost_s"].notna()]
    checked = [ad.check(folder / row.instance_file, folder / row.result_file) for row in planned.itertuples()]
    assert checked == written["cost_s"].dropna().tolist()
    assert (len(checked), runs["failed"].sum()) == (10, 2)


def test_a_study_goes_on_without_repeating_a_run(tmp_path, monkeypatch):
    shutil.copytree(RELEASED, home := tmp_path / "copy")
    before = ad.read_study(home / "study").runs
    (home / "study" / (lost := before["result_file"][0])).unlink()
    made, store = [], runner.folder.store

    def noting_store(out, planned, outcome):
        made.append(runner.folder.result_file(planned))
        store(out, planned, outcome)

    monkeypatch.setattr(runner.folder, "store", noting_store)
    after = ad.run_study(home / "study.toml", home / "study").runs
    assert made == [lost]
    columns = ["result_file", "instance_file", "status", "cost_s"]
    assert after[columns].equals(before[columns])
