"""The problem itself: data, files, the timetable, plans and their checker. Internal to adrrpt-mip."""
