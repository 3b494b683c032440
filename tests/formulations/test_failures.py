"""A model is freed, unless SCIP has failed in it: freeing that one can crash the process."""

import gc
import threading

import pytest
from pyscipopt import Eventhdlr, Model

import adrrpt_mip as ad
from adrrpt_mip.formulations.failures import freeing


@pytest.mark.parametrize(
    ("error", "is_freed"),
    [
        (ValueError("the user's own"), True),
        (MemoryError("SCIP: insufficient memory error!"), False),
        (Exception("SCIP: error in LP solver!"), False),
    ],
)
def test_a_model_in_which_scip_failed_is_never_freed(error, is_freed):
    freed = []

    class Witness(Eventhdlr):
        def eventfree(self):
            freed.append(True)

    scip = Model()
    scip.includeEventhdlr(Witness(), "witness", "sees SCIP being freed")
    with pytest.raises(type(error)), freeing(scip):
        raise error
    del scip
    gc.collect()
    assert bool(freed) == is_freed


def test_no_room_for_the_solvers_thread_is_a_lack_of_memory(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    result = ad.solve(ad.example("rome-8"), formulation="two-index", warm_start="ci")
    assert (result.status, result.stop_reason) == ("feasible", "memory")
