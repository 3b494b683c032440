"""Routing of delivery robots that walk the streets and ride timetabled public transport.

The names in `__all__` are the public API. Each is loaded on first use, so importing the package takes no time.
"""

import importlib
from typing import TYPE_CHECKING, Any

from adrrpt_mip._clash import refuse_shadowed_packages
from adrrpt_mip._version import __version__ as __version__
from adrrpt_mip.solve import bound, heuristic, replan, solve

if TYPE_CHECKING:
    from adrrpt_mip.benchmark_library import best_known, library
    from adrrpt_mip.checking import check
    from adrrpt_mip.evaluator import Evaluator
    from adrrpt_mip.formulations.arcs.arc_model import ArcModel
    from adrrpt_mip.inspection import export, links, schedule
    from adrrpt_mip.report.map_plot import plot_map
    from adrrpt_mip.report.support_plot import plot_support
    from adrrpt_mip.report.time_plots import plot_bounds, plot_timeline
    from adrrpt_mip.report.writing import write_report
    from adrrpt_mip.results.file_reader import read_result
    from adrrpt_mip.results.result import Interrupted, Result
    from adrrpt_mip.simulation.outcome import Simulation, read_simulation
    from adrrpt_mip.simulation.simulate import simulate
    from adrrpt_mip.study.fleets.comparison import FleetComparison
    from adrrpt_mip.study.fleets.routing import compare_fleets
    from adrrpt_mip.study.results import StudyResults
    from adrrpt_mip.study.runner import read_study, run_study
    from heuristics.plus.solution_view import SolutionView
    from instances.city.account import CityImport
    from instances.city.importer import import_city
    from instances.examples import example
    from instances.examples.generator import generate
    from instances.formats import read_instance
    from instances.problem.model import Instance
    from instances.problem.plan import Ride, Route, Serve, Walk
    from instances.runtime.errors import BrokenRuleError, InputError

_HOMES = {
    "adrrpt_mip.benchmark_library": ["best_known", "library"],
    "adrrpt_mip.checking": ["check"],
    "adrrpt_mip.evaluator": ["Evaluator"],
    "adrrpt_mip.formulations.arcs.arc_model": ["ArcModel"],
    "adrrpt_mip.inspection": ["export", "links", "schedule"],
    "adrrpt_mip.report.map_plot": ["plot_map"],
    "adrrpt_mip.report.support_plot": ["plot_support"],
    "adrrpt_mip.report.time_plots": ["plot_bounds", "plot_timeline"],
    "adrrpt_mip.report.writing": ["write_report"],
    "adrrpt_mip.results.result": ["Interrupted", "Result"],
    "adrrpt_mip.results.file_reader": ["read_result"],
    "adrrpt_mip.simulation.outcome": ["Simulation", "read_simulation"],
    "adrrpt_mip.simulation.simulate": ["simulate"],
    "adrrpt_mip.study.fleets.comparison": ["FleetComparison"],
    "adrrpt_mip.study.fleets.routing": ["compare_fleets"],
    "adrrpt_mip.study.results": ["StudyResults"],
    "adrrpt_mip.study.runner": ["read_study", "run_study"],
    "heuristics.plus.solution_view": ["SolutionView"],
    "instances.city.account": ["CityImport"],
    "instances.city.importer": ["import_city"],
    "instances.runtime.errors": ["BrokenRuleError", "InputError"],
    "instances.examples": ["example"],
    "instances.formats": ["read_instance"],
    "instances.examples.generator": ["generate"],
    "instances.problem.model": ["Instance"],
    "instances.problem.plan": ["Ride", "Route", "Serve", "Walk"],
}

__all__ = [
    "ArcModel",
    "BrokenRuleError",
    "CityImport",
    "Evaluator",
    "FleetComparison",
    "InputError",
    "Instance",
    "Interrupted",
    "Result",
    "Ride",
    "Route",
    "Serve",
    "Simulation",
    "SolutionView",
    "StudyResults",
    "Walk",
    "best_known",
    "bound",
    "check",
    "compare_fleets",
    "example",
    "export",
    "generate",
    "heuristic",
    "import_city",
    "library",
    "links",
    "plot_bounds",
    "plot_map",
    "plot_support",
    "plot_timeline",
    "read_instance",
    "read_result",
    "read_simulation",
    "read_study",
    "replan",
    "run_study",
    "schedule",
    "simulate",
    "solve",
    "write_report",
]

refuse_shadowed_packages()


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(home), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
