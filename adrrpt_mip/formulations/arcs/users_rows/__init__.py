"""Making the rows that `on_model` adds bind the plan that is returned."""
