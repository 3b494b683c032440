"""Batches of runs with their tables and plots, and the comparison of fleets."""
