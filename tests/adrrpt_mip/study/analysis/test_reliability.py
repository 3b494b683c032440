import pytest

import adrrpt_mip as ad
from adrrpt_mip.study.design.study import plan_study
from tests.calm import CALM
from tests.harbour import DURATION_S, harbour

TROUBLE = CALM | {"walking": {"mean": 1.1, "spread": 0}, "battery": {"mean": 1.5, "spread": 0}, "tolerance_s": 60}
STUDY = {
    "instances": [harbour()],
    "sweep": {"margin_s": [0, 20], "range_reserve": [0.3, 0.5]},
    "arms": {"exact": {}},
    "plots": [],
}


def test_a_study_sets_cost_against_reliability_and_repeats_no_run_for_it(tmp_path):
    plain = ad.run_study(STUDY, tmp_path)
    with pytest.raises(ad.InputError, match="simulates no plan"):
        plain.plot_reliability()
    made = {path: path.stat().st_mtime_ns for path in tmp_path.glob("runs/*")}

    results = ad.run_study(STUDY | {"simulate": {"days": 3, "assumptions": TROUBLE}}, tmp_path)
    assert {path: path.stat().st_mtime_ns for path in tmp_path.glob("runs/*")} == made
    table = results.tables["reliability"].set_index("change")
    # Half the range allows no plan. With 700 m planned the battery has 1,000 m, of which 600 m take 900.
    assert table["punctual"].isna().tolist() == [False, True, False, True]
    columns = ["cost_s", "mean_cost_s", "punctual", "missed_connections", "flat_batteries"]
    assert table[columns].dropna().to_numpy().tolist() == [
        [DURATION_S, DURATION_S + 610, 0, 1, 0],
        [DURATION_S + 20, DURATION_S + 30, 1, 0, 0],
    ]
    assert "not measured" in (tmp_path / "tables/reliability.md").read_text(encoding="utf-8")

    ax = ad.read_study(tmp_path).plot_reliability("punctual", "mean_cost")
    assert [line.get_xydata().tolist() for line in ax.lines] == [[[0, DURATION_S + 610], [1, DURATION_S + 30]]]
    assert [text.get_text() for text in ax.texts] == ["0", "20"]
    assert "left out" in ax.get_title("left")

    calm = ad.run_study(STUDY | {"simulate": {"days": 3, "assumptions": {"noise": 0}}}, tmp_path)
    assert calm.runs["mean_cost_s"].equals(calm.runs["cost_s"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"simulate": {"day": 3}}, "simulate: unknown key 'day'; did you mean 'days'"),
        ({"simulate": {"assumptions": {"noise": -1}}}, "simulate: assumptions: noise: must be at least 0"),
        ({"sweep": {"range_reserve": [10]}}, "range_reserve: must be less than 1"),
        ({"sweep": {"range_reserve": [0.1], "range_m": "none"}}, "range_reserve: no robot has a range"),
    ],
)
def test_bad_settings_are_refused_before_any_run(changes, message):
    with pytest.raises(ad.InputError, match=message):
        plan_study(STUDY | changes)
