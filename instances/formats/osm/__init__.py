"""The streets that a robot may walk, from an OpenStreetMap extract."""

from instances.formats.osm.streets import Streets, read_streets

__all__ = ["Streets", "read_streets"]
