"""Figures. Each function takes ``ax=None`` and returns the axes."""

from hensnb.plots.curves import composite_curves, dt_min_sweep, grand_composite
from hensnb.plots.diagrams import cascade, forest, model_network
from hensnb.plots.networks import grid_diagram, match_matrix
from hensnb.plots.results import (
    family_lines,
    performance_profile,
    quality_against_time,
    ratio_boxes,
    time_boxes,
    trace,
)
from hensnb.plots.style import save, use_style

__all__ = [
    "cascade",
    "composite_curves",
    "dt_min_sweep",
    "family_lines",
    "forest",
    "grand_composite",
    "grid_diagram",
    "match_matrix",
    "model_network",
    "performance_profile",
    "quality_against_time",
    "ratio_boxes",
    "save",
    "time_boxes",
    "trace",
    "use_style",
]
