from adrrpt_mip.formulations.routes.tree.enumeration import _LARGEST_POOL, _Aim
from adrrpt_mip.formulations.routes.tree.enumeration_work import EnumerationWork, TrialWork

LAST = TrialWork(100, 4000)
ESTIMATE = EnumerationWork(TrialWork(50, 1000), LAST)
PLENTY = 10**9


def next_gap(whole, n_routes, work=PLENTY):
    aim = _Aim(first=10, needed=20, whole=whole, cutoff=10**6, work=work)
    return aim.gap_after(LAST, n_routes, ESTIMATE, PLENTY)


def test_a_trial_goes_to_the_whole_gap_rather_than_just_short_of_it():
    assert [next_gap(whole, n_routes=10) for whole in (250, 310, 500)] == [250, 310, 300]


def test_no_trial_follows_one_that_has_nearly_filled_a_pool():
    assert next_gap(130, n_routes=_LARGEST_POOL // 100, work=20_000) == 130
    assert next_gap(130, n_routes=_LARGEST_POOL * 9 // 10, work=20_000) == 0
