"""ML estimates with standard errors and tests that do not assume normality: MLM, MLMV and MLR."""
