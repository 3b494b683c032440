"""A result for people: an HTML page, plots, GeoJSON and itineraries. Users reach these through `adrrpt_mip`."""
