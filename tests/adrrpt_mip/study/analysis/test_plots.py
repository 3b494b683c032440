import io
import math

import matplotlib
import pytest
from matplotlib.figure import Figure

import adrrpt_mip as ad
from tests.written_studies import result, study_of


def new_axes():
    return Figure().subplots()


def points(ax):
    return [line.get_xydata().ravel().tolist() for line in ax.lines]


def costing(cost_of):
    return lambda case: result(cost := cost_of(case), cost, 1, status=None if cost else "infeasible")


def test_a_sweep_has_a_line_for_each_arm_and_no_point_over_fewer_instances(tmp_path):
    def cost(case):
        limit, number = case.settings["range_m"], int(case.instance[1:])
        return None if (limit, number) == (1000, 1) else {1000: 300, 9000: 200, "none": 100}[limit] + 1000 * number

    results = {"exact": costing(cost), "lost": ["crash"] * 2}
    study = study_of(tmp_path, results, sweep={"range_m": ["none", 9000, 1000]})
    assert study.runs["range_m"].unique().tolist() == ["none", 9000, 1000]
    ax = study.plot_sweep(ax=new_axes())
    assert points(ax) == [pytest.approx([0, math.nan, 1, 700, 2, 600], nan_ok=True)]
    assert [label.get_text() for label in ax.get_xticklabels()] == ["1,000", "9,000", "none"]
    assert "left out" in ax.get_title("left")
    assert points(study.plot_sweep("range_m", "solved", new_axes())) == [[0, 1, 1, 1, 2, 1], [0, 0, 1, 0, 2, 0]]
    with pytest.raises(ad.InputError, match="setting: must be one of 'range_m', not 'range'"):
        study.plot_sweep("range")


def test_a_sweep_holds_the_other_changes_equal(tmp_path):
    costs = {"base": 100, "slow": 150, "big": 10}
    changes = {"base": {}, "slow": {"boarding_s": 500}, "big": {"capacity": 99}}
    study = study_of(tmp_path, {"a": costing(lambda case: costs[case.change])}, changes=changes)
    assert points(study.plot_sweep("boarding_s", ax=new_axes())) == [[study.runs["boarding_s"][0], 100, 500, 150]]
    (tmp_path / "plots").mkdir()
    (tmp_path / "plots/cost_s-by-margin_s.pdf").touch()
    study.write(plots=["pdf"])
    swept = {path.name for path in tmp_path.glob("plots/*-by-*")}
    assert swept == {"cost_s-by-boarding_s.pdf", "cost_s-by-capacity.pdf"}
    for path in tmp_path.glob("plots/*.pdf"):
        assert (b"/Type3" in path.read_bytes(), b"/CIDFontType2" in path.read_bytes()) == (False, True)


def test_a_list_of_sizes_is_a_sweep_too(tmp_path):
    instances = [{"generate": {"customers": [3, 2], "capacity": 4, "seed": [1, 2]}}]
    study = study_of(tmp_path, {"a": costing(lambda case: 10 * case.customers)}, instances=instances)
    assert points(study.plot_sweep(ax=new_axes())) == [[2, 20, 3, 30]]


def test_lines_differ_without_their_colours(tmp_path):
    study = study_of(tmp_path, {f"arm {number}": [result(9, 9, number)] for number in range(20)})
    pens = [(line.get_marker(), str(line._unscaled_dash_pattern)) for line in study.plot_profile(new_axes()).lines]
    assert len(set(pens)) == 20


def test_a_returned_figure_is_saved_without_type_3_fonts_and_no_setting_is_left_changed(tmp_path):
    study = study_of(tmp_path, {"a": [result(9, 9, 1)]})
    for ax in (study.plot_boxes(), ad.plot_bounds(result(9, 9, 1), new_axes())):
        ax.figure.savefig(pdf := io.BytesIO(), format="pdf")
        assert (b"/Type3" in pdf.getvalue(), b"/CIDFontType2" in pdf.getvalue()) == (False, True)
    assert matplotlib.rcParams["pdf.fonttype"] == matplotlib.rcParamsOrig["pdf.fonttype"]
