"""What follows from a solution: standard errors, fit indices, tests, effects and residuals."""
