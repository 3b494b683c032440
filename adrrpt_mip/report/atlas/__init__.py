"""The map of the page: its plane, its scenery, its walks along the streets, and its tiles."""
