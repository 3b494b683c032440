"""Reading the instance file."""

from typing import Any

from instances.problem.files import bulk_allocation, parse_json
from instances.problem.instance_writer import FORMAT, VERSIONS
from instances.problem.model import Instance
from instances.problem.validation import shown
from instances.runtime.errors import InputError


def parse_instance(text: str, default_name: str) -> Instance:
    """Return the instance in the text of an instance file."""
    with bulk_allocation():
        data = parse_json(text, FORMAT, VERSIONS)
        _require_clocks(data, ("start", "end"), "")
        instance = Instance(**{"name": default_name, **data})
        for i, customer in enumerate(data["customers"]):
            for k, (opens, closes) in enumerate(customer.get("windows") or (), 1):
                place = f"customers[{i}] (id {shown(customer['id'])}): windows: window {k}: "
                _require_clocks({"opens": opens, "closes": closes}, ("opens", "closes"), place)
        for i, trip in enumerate(data.get("trips", ())):
            place = f"trips[{i}] (id {shown(trip['id'])}): "
            _require_clocks(trip.get("repeat") or {}, ("until",), f"{place}repeat: ")
            for k, call in enumerate(trip["calls"], 1):
                if not type(call[1]) is type(call[2]) is str:
                    times = {"arrival": call[1], "departure": call[2]}
                    _require_clocks(times, tuple(times), f"{place}call {k}: ")
    return instance


def _require_clocks(data: dict[str, Any], keys: tuple[str, ...], place: str) -> None:
    """Python callers may give seconds, but in a file a bare 8 or 830 is more likely meant as a time of day."""
    for key in keys:
        if not isinstance(data.get(key, ""), str):
            raise InputError(f'{place}{key}: {shown(data[key])} is not a time: write "HH:MM:SS" or "HH:MM"')
