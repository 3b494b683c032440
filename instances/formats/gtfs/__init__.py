"""GTFS feeds: from the published tables to the stops and trips of one day."""
