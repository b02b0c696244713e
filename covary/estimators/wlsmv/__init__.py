"""Least squares for ordinal data: WLSMV, ULSMV and their relatives."""
