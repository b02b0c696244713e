"""Acting on an LM test: the request that frees its parameter."""
