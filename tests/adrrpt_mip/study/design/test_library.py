import warnings

import pytest

import adrrpt_mip as ad
from adrrpt_mip.study.design.study import plan_study
from tests.harbour import harbour


def labels(*instances):
    runs = plan_study({"instances": instances, "arms": {"a": {}}}).runs
    return [(run.case.instance, run.case.instance_class) for run in runs]


def test_a_name_or_a_pattern_takes_the_librarys_instances_in_their_classes():
    ten = [(f"paper-q20-25-{number}", "paper-q20-25") for number in range(1, 11)]
    assert labels("paper-q20-25-*", "paper-q4-25-2") == [*ten, ("paper-q4-25-2", "paper-q4-25")]
    assert labels({"library": "paper-q4-25-[12]", "class": "two"}) == [(f"paper-q4-25-{k}", "two") for k in (1, 2)]


def test_files_win_and_a_pattern_that_fits_both_says_so(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    harbour().write("paper-q4-25-1")
    mine = [("paper-q4-25-1", "2 customers")]
    with pytest.warns(UserWarning, match="matches 1 file and 2 names in the library, and only the files are taken"):
        assert labels("paper-q4-25-1*") == mine
    with warnings.catch_warnings(action="error"):
        assert labels("paper-q4-25-1") == labels("./paper-q4-25-1*") == mine
        assert labels({"library": "paper-q4-25-1"}) == [("paper-q4-25-1", "paper-q4-25")]


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("papr-q4-25-3", "and no name in the library; did you mean 'paper-q4-25-3'"),
        ({"library": "paper-q5-*"}, "library: no name matches 'paper-q5-"),
        ({"library": 3}, "library: no name matches 3"),
        ({"library": "paper-*", "files": "a"}, "must have one of the keys"),
        ({"library": "paper-*", "round": "exact"}, "round: only VRPLIB files"),
    ],
)
def test_a_bad_entry_is_refused(entry, message):
    with pytest.raises(ad.InputError, match=message):
        labels(entry)
