"""Constrained minimization from one starting point."""
