"""Stored results as documents, reports and diagrams."""
