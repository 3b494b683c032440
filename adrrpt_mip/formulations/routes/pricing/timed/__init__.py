"""Pricing with timed labels, which know the timetable and the windows. docs/routes.md states the method in algebra."""
