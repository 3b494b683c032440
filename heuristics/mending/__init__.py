"""Mending an old plan for a changed instance, at a price for each customer who changes robot or time.

The search is that of `days`, with robots that can be told apart. docs/replanning.md describes it.
"""
