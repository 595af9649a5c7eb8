# The public plots. Editors and mypy read this file, and so does lazy_loader in __init__.py.

from .curves import composite_curves as composite_curves
from .curves import grand_composite as grand_composite
from .curves import stream_ranges as stream_ranges
from .designs import cost_breakdown as cost_breakdown
from .designs import dt_min_sweep as dt_min_sweep
from .designs import temperature_profiles as temperature_profiles
from .diagrams import cascade as cascade
from .diagrams import forest as forest
from .diagrams import heat_flow as heat_flow
from .diagrams import model_network as model_network
from .networks import grid_diagram as grid_diagram
from .networks import match_frequency as match_frequency
from .networks import match_matrix as match_matrix
from .results import family_lines as family_lines
from .results import performance_profile as performance_profile
from .results import quality_against_time as quality_against_time
from .results import ratio_boxes as ratio_boxes
from .results import root_gaps as root_gaps
from .results import time_boxes as time_boxes
from .results import time_to_optimality as time_to_optimality
from .results import trace as trace
from .style import method_styles as method_styles
from .style import save as save
from .style import use_style as use_style
