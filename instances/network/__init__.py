"""The timetable, the journeys between visits, links, and the scheduling of a route."""
