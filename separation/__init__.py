"""Separation of cuts: a support graph in, violated sets out. Internal to adrrpt-mip."""
