"""Limits on the size of an instance. They keep times and distances within 32 bits and tables within memory."""

MAX_CUSTOMERS = 10_000
MAX_WINDOWS = 100  # of one customer
MAX_DEPOTS = 200
MAX_FLEETS = 200
MAX_STOPS = 50_000
MAX_VISIT_STOP_PAIRS = 100_000_000  # (depots + customers) x stops
MAX_CALLS = 20_000_000  # over all runs, repeats included
MAX_TRANSFERS = 50_000_000  # pairs of stops within max_transfer_m
MAX_SECONDS = 1_000_000_000
MAX_METRES = 1_000_000_000
MAX_DEMAND = 1_000_000_000
MAX_PRICE = 100_000_000  # in the currency
MAX_DETOUR = 50
MAX_FILE_BYTES = 2**30
