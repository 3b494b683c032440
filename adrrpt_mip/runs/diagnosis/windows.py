"""The proofs that a customer's own windows cannot be met. They need no limit lifted, and so no second network."""

import numpy as np

from adrrpt_mip.runs.diagnosis.relaxations import WINDOWS
from instances.network.network import Network
from instances.network.resources import battery_resource
from instances.network.service_times import service_times
from instances.problem.clock import format_clock
from instances.problem.model import Customer, Instance
from instances.problem.records import Window, their_windows
from instances.problem.validation import listed, shown
from instances.runtime.jit import Flags

_CUSTOMERS_IN_FULL = 3


def closed_all_day(instance: Instance) -> str | None:
    """Return the cause if some customer is never open within the day; otherwise None."""
    day = Window(instance.start, instance.end)
    sentences = {
        customer.id: f"{shown(customer.id)} is never open in the day, {day}, given {their_windows(customer.windows)}"
        for customer in instance.customers
        if customer.windows and all(closes < day.opens or day.closes < opens for opens, closes in customer.windows)
    }
    return _cause(sentences) if sentences else None


def blame_own_windows(network: Network, stranded: Flags) -> tuple[list[str], Flags]:
    """Return the cause for the stranded customers who would be in reach if always open, and who they are."""
    n, spans = network.n_customers, dict[int, set[Window]]()
    for fleet in np.flatnonzero(network.fleets.count).tolist():
        times = service_times(network, fleet)
        begins_by = times.departure - network.nodes.service_s
        in_reach = (times.arrival <= begins_by) & battery_resource(network, fleet).allows_a_visit()
        for node in np.flatnonzero(stranded & in_reach[:n]).tolist():
            spans.setdefault(node, set()).add(Window(int(times.arrival[node]), int(begins_by[node])))
    customers = network.instance.customers
    sentences = {customers[k].id: _missed(customers[k], spans[k]) for k in sorted(spans) if customers[k].windows}
    blamed = np.array([customer.id in sentences for customer in customers])
    return [_cause(sentences)] if sentences else [], blamed


def _missed(customer: Customer, spans: set[Window]) -> str:
    """Say how windows miss the spans, one for each fleet, in which service could begin."""
    name, windows = shown(customer.id), customer.windows or ()
    first, last = min(span.opens for span in spans), max(span.closes for span in spans)
    if all(window.closes < first for window in windows):
        return f"no robot can be at {name} before {format_clock(first)}, too late for {their_windows(windows)}"
    if all(window.opens > last for window in windows):
        deadline = f"no robot gets back in the day unless it begins to serve {name} by {format_clock(last)}"
        return f"{deadline}, too early for {their_windows(windows)}"
    possible = " or from ".join(map(str, sorted(spans)))
    return f"a round trip can serve {name} only from {possible}, outside {their_windows(windows)}"


def _cause(sentences: dict[str, str]) -> str:
    """Join the sentences on the first few customers, and name the others."""
    others = list(sentences)[_CUSTOMERS_IN_FULL:]
    rest = [f"nor can the windows of {listed(others)} be met"] if others else []
    return f"{WINDOWS}: {'; '.join([*list(sentences.values())[:_CUSTOMERS_IN_FULL], *rest])}"
