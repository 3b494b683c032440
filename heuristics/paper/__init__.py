"""The heuristics of sections 4 and 5.2 of De Maio, Ghiani, Laganà and Manni (2024)."""
