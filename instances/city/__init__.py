"""Makes an instance from a city's own data: a GTFS feed, a sheet of customers, and perhaps its streets."""
