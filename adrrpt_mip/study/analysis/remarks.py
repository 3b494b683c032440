"""What a reader of a study's figures must be told. Each function takes its runs, and yields sentences."""

from collections.abc import Iterator

import pandas as pd

from adrrpt_mip.study.analysis.rows import overruled
from adrrpt_mip.study.analysis.tables import MIXED, clock_of
from adrrpt_mip.study.design.references import REFERENCE
from instances.problem.validation import counted, listed

_FAILURES_SHOWN = 5
_SLOWED_FROM = 1.25  # wall time over CPU time
_LEAST_LOSS_S = 1.0  # over all slowed runs: short ones differ so by chance
_IDLE_SHARE = 0.5  # of the CPU time that a run's threads could have had


def on_pending(runs: pd.DataFrame) -> Iterator[str]:
    """Tell of the runs that are still to be made."""
    if pending := int((runs["status"] == "pending").sum()):
        yield f"Still to be made: {counted(pending, 'run')}. The tables hold the cases that all arms have finished."


def on_progress(runs: pd.DataFrame) -> Iterator[str]:
    """Tell why runs failed, and which releases made the others."""
    failed = runs[runs["failed"]]
    for row in failed.head(_FAILURES_SHOWN).itertuples():
        yield f"{row.status!s}: {row.instance!s}, {row.arm!s}, seed {row.seed!s}: {row.message!s}"
    if len(failed) > _FAILURES_SHOWN:
        yield f"{len(failed)} runs failed in all; runs.csv says why."
    if runs["release"].nunique() > 1:
        yield f"The runs were made by several releases of adrrpt-mip: {listed(runs['release'].dropna().unique())}."


def on_alarms(runs: pd.DataFrame) -> Iterator[str]:
    """Name each arm whose runs contradict a plan or a reference, with an example, and each with a changed model."""
    alarmed = runs[runs["alarm"].notna()]
    for arm, own in alarmed.groupby("arm", sort=False):
        first = own.iloc[0]
        who = f"the {arm!s}" if first["run"] == REFERENCE else f"the arm '{arm!s}'"
        case = first["instance"] + (f", {first['change']}" if runs["change"].nunique() > 1 else "")
        share = f"{len(own)} of {counted((runs['arm'] == arm).sum(), 'run')}"
        yield f"ALARM for {who}, in {share}. On {case}: {first['alarm']}"
    if len(alarmed):
        yield "A run with an alarm (!) counts as unsolved, with its whole time limit and no bound."
    if runs["modified"].any():
        yield f"The proofs of {listed(runs.loc[runs['modified'], 'arm'].unique())} are those of changed models."


def on_arms(runs: pd.DataFrame) -> Iterator[str]:
    """Tell of the arms that failed, that stopped short of a proof, or that solved other problems than the rest."""
    if len(failed := runs[runs["failed"]]):
        yield (
            f"{counted(len(failed), 'run')} of {listed(failed['arm'].unique())} failed. A failed run counts with its "
            "whole time limit, and a figure that it lacks as a gap of 100% or as a blank mean."
        )
    if len(near := runs[runs["solved"] & (runs["status"] == "feasible")]):
        yield f"Runs of {listed(near['arm'].unique())} count as solved once they are within that arm's gap."
    for setting in ("objective", "robots"):
        if len(arms := runs.loc[overruled(runs, f"case_{setting}"), "arm"].unique()):
            yield f"Runs of {listed(arms)} keep that arm's own {setting}, whatever the change says."
    if runs.groupby(["instance", "change"])["objective"].nunique().gt(1).any():
        yield "The arms differ in their objective. Costs and gaps are under each arm's own, so costs do not compare."
    elif runs.groupby(["change", "unit"])["objective"].nunique().gt(1).any():
        yield "The instances differ in their objective, so a mean cost may mix travel and duration."
    if runs.groupby(["change", "arm"])["unit"].nunique().gt(1).any():
        yield "Some costs are in seconds and others in cents. A row that takes in both has no mean cost."


def on_clocks(runs: pd.DataFrame) -> Iterator[str]:
    """Tell what makes the arms' times unlike each other, or unlike those of a quiet machine."""
    on_cpu = runs[runs["clock"] == "cpu"]
    if clock_of(runs) == MIXED:
        yield (
            f"The times and limits of {listed(on_cpu['arm'].unique())} are CPU time, and the others wall time. "
            "The tables neither rank nor test times on different clocks."
        )
    if len(threaded := on_cpu[on_cpu["threads"] > 1]):
        yield f"The CPU time of {listed(threaded['arm'].unique())} is the sum over several threads."
    on_wall = runs[(runs["clock"] == "wall") & runs["cpu_s"].notna()]
    # However many threads a run has, one is always at work. A sum over runs would let threads hide a slowed one.
    slowed = on_wall[on_wall["wall_s"] > _SLOWED_FROM * on_wall["cpu_s"]]
    wall, cpu = slowed["wall_s"].sum(), slowed["cpu_s"].sum()
    if wall - cpu >= _LEAST_LOSS_S:
        yield (
            f"Warning: {len(slowed)} of {counted(len(on_wall), 'run')} had {cpu:,.1f} s of CPU time in {wall:,.1f} s "
            f"of wall time ({listed(slowed['arm'].unique(), 3)}). The machine was busy, or they waited for another "
            'process. Use fewer jobs, or clock = "cpu".'
        )
    for arm, own in on_wall[on_wall["threads"] > 1].groupby("arm", sort=False):
        wall, cpu, offered = own["wall_s"].sum(), own["cpu_s"].sum(), own["wall_s"] @ own["threads"]
        if cpu <= _IDLE_SHARE * offered and offered - cpu >= _LEAST_LOSS_S:
            yield (
                f"Warning: the arm '{arm!s}' kept {cpu / wall:.1f} of its {own['threads'].max()} threads at work. "
                "The machine was busy, or the method could not use them."
            )


def on_references(runs: pd.DataFrame) -> Iterator[str]:
    """Tell what the gaps of plans and roots are measured against."""
    problems = runs.drop_duplicates(["instance", "change", "objective", "robots"])
    proved = problems[problems["optimum_known"]]
    provers = proved["best_bound_from"].where(~proved["best_bound_from"].astype(str).str.startswith("the arm '"))
    by = " and ".join(provers.fillna("the arms").unique())
    if len(proved) == len(problems):
        yield f"Every optimum is proved, by {by}."
    elif len(proved):
        yield (
            f"The optimum is proved for {len(proved)} of {len(problems)} problems, by {by}. Only a row in which all "
            "are proved has a true gap, and the best known plan may be dearer than the optimum."
        )
    else:
        yield "No optimum is proved, so there is no true gap, and the best known plan may be dearer than the optimum."
    if planless := int(problems["best_cost"].isna().sum()):
        yield f"No plan is known for {counted(planless, 'problem')}, which costs, root gaps and integrals leave out."
    if infeasible := int(proved["best_cost"].isna().sum()):
        yield f"Proved infeasible: {counted(infeasible, 'problem')}. Such a proof counts as solving it."
