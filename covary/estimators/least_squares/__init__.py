"""Least squares on continuous data: GLS, OLS, ULS, WLS (ADF) and DWLS."""
