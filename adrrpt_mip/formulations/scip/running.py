"""Running SCIP under a budget, and stopping it. Every model is solved by `optimize_within`.

SCIP's own clock would count the compiling of kernels, and Python sees Ctrl-C only while its main thread is free. So
SCIP runs on a thread of its own, and the calling thread, which may be any thread, watches the budget. Limits on
nodes and pivots are kept on SCIP's thread, so a solve that they end is repeatable.
"""

import ctypes
import functools
import math
import threading
from collections.abc import Callable
from contextlib import nullcontext, suppress
from typing import Any

import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, SCIP_STAGE, Model

from adrrpt_mip.formulations.scip.log import relaying_log
from adrrpt_mip.formulations.scip.lost_exceptions import raising_lost_exceptions
from adrrpt_mip.formulations.scip.model import Scip
from instances.runtime.budget import Budget

_POLL_S = 0.02
_SCIPS_CPU_CLOCK = 1


class ModelTime:
    """Time for a model. SCIP cannot be interrupted while it copies or frees one, so building must leave it some.

    Attributes
    ----------
    building
        The budget for writing the model: half of what is left.
    reserve_s
        What to keep back for freeing it.
    """

    def __init__(self, budget: Budget) -> None:
        self.building = budget.part(budget.remaining() / 2)
        self.reserve_s = 0.0

    def built(self) -> None:
        """Note that the model is written."""
        self.reserve_s = self.building.elapsed() / 2


def limit_pivots(scip: Model, most: float) -> None:
    """End the search at the first LP or node after so many simplex pivots. SCIP has no parameter for this."""

    def stop_if_passed(model: Model, _: object) -> None:
        if model.getNLPIterations() > most:
            model.interruptSolve()

    scip.attachEventHandlerCallback(stop_if_passed, [SCIP_EVENTTYPE.LPEVENT | SCIP_EVENTTYPE.NODESOLVED], "pivots")


def optimize_for_bound(scip: Model, budget: Budget) -> float:
    """Solve as `optimize_within` does, and return a lower bound on the solutions that SCIP has not found.

    That is infinite if the search was completed. If the budget ended it, it is the last bound from before the stop.
    """
    stopping, bound = threading.Event(), -math.inf

    def read_bound(model: Model, _: object) -> None:
        nonlocal bound
        value = model.getDualbound()
        if not stopping.is_set() and not model.isInfinity(abs(value)):
            bound = value

    scip.attachEventHandlerCallback(read_bound, [SCIP_EVENTTYPE.LPSOLVED | SCIP_EVENTTYPE.NODEFOCUSED], "bound")
    optimize_within(scip, budget, stopping.set)
    if stopping.is_set():
        return bound
    return math.inf if scip.getStatus() in ("optimal", "infeasible") else float(scip.getDualbound())


def optimize_within(scip: Model, budget: Budget, before_stopping: Callable[[], None] = lambda: None) -> None:
    """Solve until SCIP is done or the budget is spent, and raise whatever the solve raised.

    `before_stopping` is called before SCIP is interrupted. From then on an LP may be cut short, so the caller must
    take no more bounds from SCIP. Its solutions stay good.
    """
    shows_log = isinstance(scip, Scip) and scip.shows_log
    interrupt_lp = _lp_interrupter(scip)
    if interrupt_lp is None:
        scip.setParam("limits/time", min(scip.getParam("limits/time"), budget.remaining()))
    # SCIP's CPU clock is slower to read than its wall clock, so it is used only where SCIP's times count.
    if budget.clock == "cpu" and (shows_log or not scip.isInfinity(float(scip.getParam("limits/time")))):
        scip.setParam("timing/clocktype", _SCIPS_CPU_CLOCK)
    with relaying_log(scip) if shows_log else nullcontext(lambda: None) as relay_log:
        _optimize_on_a_thread(scip, budget, before_stopping, interrupt_lp, relay_log)


def _optimize_on_a_thread(
    scip: Model,
    budget: Budget,
    before_stopping: Callable[[], None],
    interrupt_lp: Callable[[], object] | None,
    relay_log: Callable[[], None],
) -> None:
    scip.setParam("misc/catchctrlc", False)
    done, errors = threading.Event(), list[BaseException]()
    claim = threading.Lock()  # taken by the solver's thread as it begins, or by this one to call it off

    def work() -> None:
        if not claim.acquire(blocking=False):
            return
        try:
            with raising_lost_exceptions():
                scip.optimizeNogil()
        except BaseException as error:
            errors.append(error)
        finally:
            done.set()

    def watch() -> None:
        while not done.wait(_POLL_S):
            if errors or budget.spent():
                before_stopping()
                interrupt(scip)
                if interrupt_lp is not None and scip.getStage() == SCIP_STAGE.SOLVING:
                    interrupt_lp()
            relay_log()

    try:
        _start_thread(work)
        watch()
    except BaseException as error:  # such as KeyboardInterrupt
        errors.append(error)
        has_begun = not claim.acquire(blocking=False)
        while has_begun and not done.is_set():  # the model must outlive its thread
            with suppress(BaseException):
                watch()
    if errors:
        raise errors[0]


def _start_thread(work: Callable[[], None]) -> None:
    try:
        threading.Thread(target=work, name="scip").start()
    except RuntimeError as error:  # there is no room for the thread's stack
        raise MemoryError(str(error)) from error


def interrupt(scip: Model) -> None:
    """Ask SCIP to stop. It cannot be asked while it sets up the search, so callers ask again until it has stopped."""
    if scip.getStage() != SCIP_STAGE.INITSOLVE:
        with suppress(Exception):  # the solver's thread may have entered that stage meanwhile
            scip.interruptSolve()


def _lp_interrupter(scip: Model) -> Callable[[], object] | None:
    """Return a call of SCIPinterruptLP, which PySCIPOpt does not wrap: without it one long LP outlasts any limit."""
    interrupt_lp = _find_interrupt_lp()
    if interrupt_lp is None:
        return None
    unwrap = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    pointer = unwrap(("PyCapsule_GetPointer", ctypes.pythonapi))(scip.to_ptr(False), b"scip")
    return lambda: interrupt_lp(ctypes.c_void_p(pointer), ctypes.c_uint(1))


@functools.cache
def _find_interrupt_lp() -> Any:
    try:
        return ctypes.CDLL(pyscipopt.scip.__file__).SCIPinterruptLP
    except (OSError, AttributeError):  # a platform where a module does not show its libraries' symbols
        return None
