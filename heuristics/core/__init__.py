"""The plan under search, and the kernels that every method destroys and repairs it with."""
