"""One fit: from a request to a problem, and from a problem to its result."""
