# The public API. Editors and mypy read this file, and so does lazy_loader in __init__.py.

from . import errors as errors
from . import notebooks as notebooks
from . import plots as plots
from .core.costs import Costs as Costs
from .core.instance import Instance as Instance
from .core.problem import Problem as Problem
from .core.solution import Solution as Solution
from .core.streams import Stream as Stream
from .core.streams import Utility as Utility
from .errors import HensnbError as HensnbError
from .errors import HensnbWarning as HensnbWarning
from .instances.catalogue import load as load
from .instances.catalogue import load_problem as load_problem
from .instances.catalogue import suite as suite
from .io.design_file import save_design as save_design
from .io.reading import read as read
from .io.solution_file import save_solution as save_solution
from .io.verification import load_design as load_design
from .io.verification import load_solution as load_solution
from .matching.alternatives import alternatives as alternatives
from .matching.open_model import model as model
from .matching.separation import violated_cuts as violated_cuts
from .matching.solve import solve as solve
from .matching.sweep import sweep as sweep
from .reports.comparison import comparison_table as comparison_table
from .reports.exporting import export as export
from .reports.report import report as report
from .retrofitting.audit import audit as audit
from .retrofitting.edits import add_exchanger as add_exchanger
from .retrofitting.edits import loops as loops
from .retrofitting.edits import optimise_loads as optimise_loads
from .retrofitting.edits import remove_exchanger as remove_exchanger
from .retrofitting.edits import set_load as set_load
from .retrofitting.edits import undo_split as undo_split
from .retrofitting.rating import rate as rate
from .retrofitting.reading import read_network as read_network
from .retrofitting.retrofit import retrofit as retrofit
from .studies.runner import study as study
from .synthesis.design import design as design
from .synthesis.network import Design as Design
from .targeting.result import Targets as Targets
from .targeting.targets import targets as targets

__version__: str
