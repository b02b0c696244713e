"""Fit indices, overall and by group, and the baseline model behind them."""
