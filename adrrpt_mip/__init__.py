"""Routing of delivery robots that walk the streets and ride timetabled public transport."""
