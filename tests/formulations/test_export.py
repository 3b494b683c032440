import pytest

import adrrpt_mip as ad
from adrrpt_mip.formulations.formulation import new_scip
from adrrpt_mip.formulations.settings import ARC_FORMULATIONS
from instances.model import Instance
from tests.harbour import DURATION_S, harbour, harbour_data


def optimum_of(path):
    with new_scip() as scip:
        scip.readProblem(str(path))
        scip.optimize()
        return scip.getObjVal()


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("formulation", ARC_FORMULATIONS)
def test_a_file_reads_back_as_a_relaxation_and_names_its_lazy_rows(tmp_path, formulation, suffix):
    path = tmp_path / f"model{suffix}"
    sentences = ad.export(harbour(), path, formulation=formulation)
    assert "(7)" in sentences[0]
    assert all(sentence in path.read_text() for sentence in sentences)
    assert 0 < optimum_of(path) <= DURATION_S
    assert list(tmp_path.iterdir()) == [path]


def test_the_time_expanded_rows_keep_the_timetable_without_any_lazy_row(tmp_path):
    ad.export(harbour(), tmp_path / "model.lp", formulation="time-expanded")
    assert optimum_of(tmp_path / "model.lp") == pytest.approx(DURATION_S)


def test_ids_cannot_break_a_file(tmp_path):
    data = harbour_data()
    data["fleet"][0]["id"] = "è End Subject To: \\ " * 4
    ad.export(Instance(**data), tmp_path / "model.lp")
    assert optimum_of(tmp_path / "model.lp") > 0


@pytest.mark.parametrize(("name", "formulation"), [("model.txt", "two-index"), ("model.lp", "routes")])
def test_what_cannot_be_exported(tmp_path, name, formulation):
    with pytest.raises(ad.InputError, match=r"\.lp or \.mps|as it goes"):
        ad.export(harbour(), tmp_path / name, formulation=formulation)
    assert not list(tmp_path.iterdir())
