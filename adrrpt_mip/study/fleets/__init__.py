"""Robots against vans: section 5.4 of the paper."""
