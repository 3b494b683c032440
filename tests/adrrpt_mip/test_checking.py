import pytest

import adrrpt_mip as ad
from tests.adrrpt_mip.results.test_result import edited
from tests.harbour import harbour, with_windows


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cost_s": 1699}, "cost_s is 1699, but the plan costs 1700 s"),
        ({"objective": "travel"}, "the plan costs 1080 s under travel"),
        ({"bound_s": 1701}, "above the plan's cost"),
        ({"status": "optimal"}, "the status is optimal, but bound_s is 1360"),
        ({"status": "infeasible"}, "but there is a plan"),
        ({"gap": 0.25}, "gap is 0.25"),
    ],
)
def test_a_false_claim_is_a_broken_rule(changes, message, tmp_path):
    with pytest.raises(ad.BrokenRuleError, match=message):
        ad.check(harbour(), edited(tmp_path, **changes))


def test_a_plan_from_before_a_window_or_a_margin_is_told_which_it_breaks(tmp_path):
    with pytest.raises(ad.BrokenRuleError, match="route 1: step 6: serving 'b' begins at 08:20:40, outside their win"):
        ad.check(with_windows(b=[["09:00", "10:00"]]), edited(tmp_path))
    with pytest.raises(ad.BrokenRuleError, match=r"route 1: step 2: leaves 30 s to board, .* and a margin of 60 s"):
        ad.check(harbour(margin_s=60), edited(tmp_path))


def test_bare_routes_are_refused_as_no_result():
    with pytest.raises(ad.InputError, match="result: must be a Result or the path of a file"):
        ad.check("paper-q4-25-1", ad.best_known("paper-q4-25-1").routes)
