"""Studies whose results the tests write themselves, with figures that can be worked out on paper."""

import adrrpt_mip as ad
from adrrpt_mip.results.fields import TracePoint
from adrrpt_mip.study import folder
from adrrpt_mip.study.design.study import plan_study
from adrrpt_mip.study.running.job import JobOutcome, failure_record
from tests.harbour import ROUTE, harbour


def result(cost, bound, time_s, found_s=0.0, routes=1, **others):
    status = others.pop("status", None) or ("unknown" if cost is None else "optimal" if cost == bound else "feasible")
    plan = () if cost is None else (ROUTE,) * routes
    trace = (TracePoint(found_s, cost, bound, "test"),)
    return ad.Result("x", "duration", status, cost, bound, plan, time_s=time_s, trace=trace, **others)


def study_of(out, results, arms=None, **others):
    """`results` has, for each arm, a Result, "crash" or None for each instance, or a function of the case."""
    count = max((len(given) for given in results.values() if isinstance(given, list)), default=1)
    instances = [harbour(name=f"i{number}") for number in range(count)]
    arms = {arm: {"time_limit": 10, **(arms or {}).get(arm, {})} for arm in results if arm != "reference solve"}
    study = plan_study({"instances": instances, "arms": arms, **others})
    with folder.opened(out, study):
        for run in study.runs:
            given = results[run.arm]
            given = given(run.case) if callable(given) else given[int(run.case.instance[1:])]
            if given == "crash":
                folder.store(out, run, JobOutcome(failure_record("crashed", "why", 0.5)))
            elif given is not None:
                given.write(out / folder.result_file(run))
    return ad.read_study(out)
