import dataclasses

import pytest
from matplotlib.figure import Figure

import adrrpt_mip as ad
from tests.harbour import harbour


def with_links(*links):
    solution = [{"fleet": "robot", "origin": one, "destination": other, "value": x} for one, other, x in links]
    return ad.Result("harbour", "travel", "unknown", formulation="two-index", statistics={"root_solution": solution})


def strokes(ax):
    return {each.get_gid(): len(each.get_segments()) for each in ax.collections if each.get_gid()}


def test_both_directions_add_up_and_no_coordinates_are_needed():
    result = with_links(("depot", "a", 0.5), ("a", "depot", 0.5), ("a", "b", 0.25), ("b", "depot", 1.75))
    ax = ad.plot_support(harbour(), result, Figure().subplots())
    assert strokes(ax) == {"whole": 1, "fractional, ½ or more": 1, "below ½": 1}
    assert {text.get_text() for text in ax.texts} == {"a", "b", "0.25", "1.75"}
    assert "laid out by walking distances" in ax.get_xlabel()
    assert not ad.plot_support(harbour(), result, Figure().subplots(), labels=False).texts


@pytest.mark.parametrize("formulation", ["two-index", "routes"])
def test_every_edge_of_a_root_is_drawn_and_its_lp_is_named(formulation):
    instance = ad.example("rome-8")
    result = ad.bound(instance, formulation=formulation, warm_start="none")
    figure = Figure()
    ax = ad.plot_support(instance, result, figure.subplots())
    figure.draw_without_rendering()
    edges = {frozenset(ends) for ends in result.root_solution()[["origin", "destination"]].to_numpy()}
    assert sum(strokes(ax).values()) == len(edges)
    assert f"The root LP of {formulation}" in ax.get_xlabel()


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (dataclasses.replace(with_links(), stop_reason="time-limit"), "stopped .* before two-index had solved an LP"),
        (with_links(("depot", "z", 1)), "another instance, for it visits 'z'"),
        (with_links(("depot", "a", 1)), "another instance, for it leaves out 'b'"),
    ],
)
def test_a_result_that_has_nothing_to_draw_here_is_refused(result, message):
    with pytest.raises(ad.InputError, match=message):
        ad.plot_support(harbour(), result)
