"""Difference tests between fits of the same data."""
