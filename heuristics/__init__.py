"""Heuristics: a network in, tours out. Internal to adrrpt-mip."""
