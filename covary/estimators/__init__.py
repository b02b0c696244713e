"""The estimators, a folder for each family. `base.py` says what one decides, and `registry.py` which one is used."""
