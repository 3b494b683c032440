"""Time windows for the customers of any instance. Unlike the generator's, a longer slot holds each shorter one."""

import random
from typing import NamedTuple

from instances.examples.windows import WindowKind, draw_windows
from instances.network.alone import unserved_alone
from instances.network.network import build_network
from instances.problem.model import Customer, Instance
from instances.problem.records import Window

_BATCH = 100
_MOST_DRAWS = 50


class Appointment(NamedTuple):
    """A moment of service, and the share of a slot of any length that lies before it."""

    moment: int
    share_before: float

    def slot(self, slot_s: int) -> Window:
        opens = self.moment - int(self.share_before * slot_s)
        return Window(max(0, opens), opens + slot_s)


Draw = Appointment | tuple[Window, ...]


def draw_for_each(instance: Instance, kind: WindowKind) -> list[Draw]:
    """Return opening hours or an appointment for each customer, drawn until a robot can keep them alone.

    A customer for whom that never comes about keeps their last draw: the solver then says whether there is a plan.
    """
    batches = (instance.customers[first : first + _BATCH] for first in range(0, len(instance.customers), _BATCH))
    return [draw for batch in batches for draw in _draw_batch(instance, batch, kind)]


def with_windows(customer: Customer, draw: Draw, slot_s: int) -> Customer:
    """Return the customer with these windows in place of their own."""
    return customer.model_copy(update={"windows": (draw.slot(slot_s),) if isinstance(draw, Appointment) else draw})


def _draw_batch(instance: Instance, customers: tuple[Customer, ...], kind: WindowKind) -> list[Draw]:
    day = Window(instance.start, instance.end)
    streams = {each.id: random.Random(f"windows {each.id} {each.lat} {each.lon}") for each in customers}
    has_slot = {name: kind == "slots" or (kind == "mixed" and rng.random() < 0.5) for name, rng in streams.items()}

    def draw(name: str) -> Draw:
        rng = streams[name]
        return Appointment(rng.randint(*day), rng.random()) if has_slot[name] else draw_windows("hours", day, 0, rng)

    draws = {name: draw(name) for name in streams}
    hopeless = _unserved(instance, [each.model_copy(update={"windows": None}) for each in customers])
    left = [each for each in customers if each.id not in hopeless]
    for _ in range(_MOST_DRAWS):
        missed = _unserved(instance, [with_windows(each, draws[each.id], slot_s=0) for each in left])
        left = [each for each in left if each.id in missed]
        draws |= {each.id: draw(each.id) for each in left}
    return list(draws.values())


def _unserved(instance: Instance, customers: list[Customer]) -> set[str]:
    return set(unserved_alone(build_network(instance.replace(customers=customers)))) if customers else set()
