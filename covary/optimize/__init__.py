"""Constrained minimization from one starting point. It knows no SEM: `protocols.py` has all that it asks for."""
