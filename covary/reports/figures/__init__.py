"""A document's figures. Each says what it shows, and draws its pictures only when a renderer asks for them."""

from covary.reports.figures.dot_plot import dot_plots
from covary.reports.figures.heat_map import heat_maps
from covary.reports.figures.path_diagram import path_diagrams, unlabelled_diagram

__all__ = ["dot_plots", "heat_maps", "path_diagrams", "unlabelled_diagram"]
