"""Where the page's button gets map tiles from."""

import re
from typing import NamedTuple

from instances.problem.validation import shown
from instances.runtime.errors import InputError

_OPENSTREETMAP = "https://tile.openstreetmap.org"
_EXAMPLE = _OPENSTREETMAP + "/{z}/{x}/{y}.png"
# The origin goes into the page's content security policy, which takes no other form of host.
_ADDRESS = re.compile(r"(?P<origin>https?://(?P<host>[a-z0-9-]+(\.[a-z0-9-]+)*)(:\d{1,5})?)/\S*", re.I | re.ASCII)


class Tiles(NamedTuple):
    """A server of tiles in Web Mercator."""

    address: str
    origin: str
    host: str
    credit: str | None

    @property
    def are_openstreetmaps(self) -> bool:
        """Whether they come from OpenStreetMap's own server, whose credit and policy are known."""
        return self.origin == _OPENSTREETMAP


def tiles_at(address: str | None, credit: str | None) -> Tiles | None:
    """Return the tiles at an address: by default OpenStreetMap's, and none for "none"."""
    if credit is not None and address in (None, "none"):
        raise InputError("tiles_credit: is for tiles of your own, so give their address too")
    if address == "none":
        return None
    address = _EXAMPLE if address is None else address
    is_template = isinstance(address, str) and set(re.findall(r"{[^}]*}", address)) == {"{z}", "{x}", "{y}"}
    if not is_template or not (parts := _ADDRESS.fullmatch(address)):
        raise InputError(
            "tiles: must be none, or a web address with {z}, {x} and {y} in its path and nothing else in braces,"
            f" such as {_EXAMPLE}, not {shown(address)}"
        )
    return Tiles(address, parts["origin"], parts["host"], credit)
