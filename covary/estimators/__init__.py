"""The estimators, a module or folder for each family."""
