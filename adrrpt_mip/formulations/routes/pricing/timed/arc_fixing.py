"""The kernel of reduced-cost arc fixing with timed labels. It also finds how early each remaining arc can be used."""

from adrrpt_mip.formulations.routes.master.penalties import paid_at, unpaired_after
from adrrpt_mip.formulations.routes.pricing.labels import memory_after, remembers
from adrrpt_mip.formulations.routes.pricing.timed.labelling import WORK_PER_LEG
from adrrpt_mip.formulations.routes.pricing.timed.labels import Direction, TimedLabels, bucket_of, can_complete
from adrrpt_mip.formulations.routes.pricing.timed.legs import arrivals_by
from instances.runtime.jit import I64, Struct, Structs, lean_kernel


@lean_kernel
def find_earliest_arrivals(
    direction: Direction,
    labels: TimedLabels,
    opposite: TimedLabels,
    threshold: float,
    earliest: I64,
    scratch: tuple[TimedLabels, Structs],
    progress: Struct,
    pause_at_work: int,
) -> None:
    """Lower `earliest[arc]` to the first time at its target of any route below the threshold that takes the arc.

    It goes on from the label `progress.n_labels`. `scratch` has room for one label, and for the arrivals by one leg.
    """
    legs, arcs, limits, penalties = direction.legs, direction.arcs, direction.limits, direction.penalties
    spare, arrivals = scratch
    new, unpaired, depot = spare.states[0], spare.unpaired[0], len(limits.weight) - 1
    while progress.n_labels < len(labels.states) and progress.work <= pause_at_work:
        label = progress.n_labels
        progress.n_labels += 1
        state, here = labels.states[label], labels.trail[label].node + 0
        on_leaving = state.key + legs.per_second * state.latest + paid_at(penalties, labels.unpaired[label], here)
        progress.work += arcs.first[here + 1] - arcs.first[here]
        for arc in range(arcs.first[here], arcs.first[here + 1]):
            there = arcs.target[arc]
            new.load = state.load + limits.weight[there]
            if state.time >= earliest[arc] or state.time > arcs.last_time[arc] or new.load > limits.capacity:
                continue
            if on_leaving + arcs.least_reduced[arc] >= direction.bounds[there, bucket_of(new.load, limits.per_load), 0]:
                continue
            if remembers(direction.ng, state.memory + 0, here, there):
                continue
            progress.work += 2 * WORK_PER_LEG
            new.memory = memory_after(direction.ng, state.memory + 0, here, there)
            for word in range(len(unpaired)):
                unpaired[word] = unpaired_after(penalties, labels.unpaired[label], here, there, word)
            for k in range(arrivals_by(legs, here, there, state.time + 0, state.latest + 0, arrivals)):
                arrival = arrivals[k]
                metres = state.metres + arrival.metres
                if arrival.time >= earliest[arc] or metres > limits.most_metres[there]:
                    continue
                reduced = on_leaving + direction.cost_weight * arrival.cost + arrival.toll - arcs.dual[arc]
                new.key = reduced - legs.per_second * arrival.latest
                new.time, new.latest, new.metres = arrival.time, arrival.latest, metres
                if there == depot:
                    completes = reduced < threshold
                else:
                    completes = can_complete(direction, opposite, there, new, unpaired, threshold, progress)
                if completes:
                    earliest[arc] = arrival.time
