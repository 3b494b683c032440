"""A run of `replan`: reading the old plan, mending it, and saying what changed."""
