import pytest
from matplotlib import rc_context
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

import adrrpt_mip as ad

NAME = "paper-q4-25-1"


def new_axes():
    return Figure().subplots()


def test_plots_take_a_name_of_the_library_and_a_results_file(tmp_path):
    best = ad.best_known(NAME)
    best.write(path := tmp_path / "best.json")
    assert ad.plot_map(NAME, ax=new_axes()).get_title("left") == NAME
    assert "ride" in [each.get_gid() for each in ad.plot_map(NAME, path, new_axes()).collections]
    assert round(ad.plot_timeline(NAME, path, new_axes()).get_ylim()[0] - 0.6) == len(best.routes)
    assert ad.plot_bounds(path, new_axes()).lines[0].get_ydata()[-1] == best.cost_s / 60
    with pytest.raises(ad.InputError, match="result: must be a Result or the path of a file, not 5"):
        ad.plot_timeline(NAME, 5)


def test_plot_support_takes_a_name_of_the_library():
    links = [{"origin": "depot", "destination": each.id, "value": 2} for each in ad.example(NAME).customers]
    root = ad.Result(NAME, "travel", "unknown", formulation="two-index", statistics={"root_solution": links})
    assert len(ad.plot_support(NAME, root, new_axes()).collections[0].get_segments()) == 25


def test_a_pdf_of_several_pages_gets_no_type_3_fonts_in_silence(tmp_path):
    figure = ad.plot_bounds(ad.best_known(NAME), new_axes()).figure
    with pytest.warns(UserWarning, match="Type 3"), PdfPages(tmp_path / "plain.pdf") as pages:
        pages.savefig(figure)
    with rc_context({"pdf.fonttype": 42}), PdfPages(advised := tmp_path / "advised.pdf") as pages:
        pages.savefig(figure)
    assert b"/Type3" not in advised.read_bytes()
