"""What an instance has to say of how it was made."""

from collections.abc import Sequence

from instances.problem.fields import InstanceFields
from instances.problem.records import Unreachable
from instances.problem.validation import counted

IMPORT_NOTE = "The import"  # how the notes begin that hold the warnings of an import
_MOST_WARNINGS = 2


def left_out(instance: InstanceFields) -> list[Unreachable]:
    """Return the customers whom the import dropped. A plan neither serves them nor pays for them."""
    kept = {customer.id for customer in instance.customers}
    return [each for each in instance.unreachable if each.customer.id not in kept]


def notes_on_the_left_out(instance: InstanceFields) -> list[str]:
    """Return a sentence on the customers who were dropped, if any were."""
    count = len(left_out(instance))
    return [f"Out of reach, and so in neither the plan nor its cost: {counted(count, 'customer')}."] if count else []


def notes_for_a_result(instance: InstanceFields) -> list[str]:
    """Return that sentence, and then the instance's own notes."""
    return [*notes_on_the_left_out(instance), *instance.notes]


def in_brief(notes: Sequence[str]) -> list[str]:
    """Return the notes for a terminal. If many are warnings of the import, which has printed them, count those."""
    others = [note for note in notes if not note.startswith(IMPORT_NOTE)]
    count = len(notes) - len(others)
    if count <= _MOST_WARNINGS:
        return list(notes)
    return [*others, f"{IMPORT_NOTE} gave {counted(count, 'warning')}; see the notes in the instance's file."]
