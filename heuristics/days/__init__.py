"""drp-plus where robots reload. It searches the robots' whole days, and so routes and their packing together.

A step removes strings of customers and reinserts them, or moves routes between robots (`ruin`, `insertion`, `anneal`).
A round makes steps with a given number of robots while the temperature falls (`annealer`), and the search tries rounds
with one robot fewer or more (`search`).
"""
