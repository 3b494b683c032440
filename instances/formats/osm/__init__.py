"""From an OpenStreetMap extract: the streets that a robot may walk, and the scenery that a map shows."""

from instances.formats.osm.scenery import Scenery, read_scenery
from instances.formats.osm.streets import Streets, read_streets

__all__ = ["Scenery", "Streets", "read_scenery", "read_streets"]
