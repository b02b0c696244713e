"""The function to minimize, its start values, and the search for its minimum. The optimizer is in `covary.optimize`."""
