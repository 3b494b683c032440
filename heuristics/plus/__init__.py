"""drp-plus: string removal under annealing, with set partitioning over the routes seen."""
