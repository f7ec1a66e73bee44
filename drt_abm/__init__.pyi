# This is the one list of the public names. Editors and type checkers read it, and `__init__.py` loads each name from
# it on first use. `import X as X` is how a stub exports a name, and lazy_loader accepts only relative imports.

from .agents.dispatcher import Dispatcher as Dispatcher
from .agents.passenger import Passenger as Passenger
from .agents.plugins.desk import Desk as Desk
from .agents.shuttle import Shuttle as Shuttle
from .api import compare as compare
from .api import size_fleet as size_fleet
from .api import sweep as sweep
from .dispatch.plugins.explanation import Explanation as Explanation
from .dispatch.plugins.protocols import Assigner as Assigner
from .dispatch.plugins.protocols import BatchAssigner as BatchAssigner
from .dispatch.plugins.protocols import CandidateSelector as CandidateSelector
from .dispatch.plugins.protocols import FleetView as FleetView
from .dispatch.plugins.protocols import Offer as Offer
from .dispatch.plugins.protocols import Prices as Prices
from .dispatch.plugins.protocols import Rebalancer as Rebalancer
from .dispatch.plugins.protocols import Request as Request
from .dispatch.plugins.protocols import Router as Router
from .dispatch.plugins.protocols import ShuttleView as ShuttleView
from .errors import InputError as InputError
from .experiments.comparison.results import Comparison as Comparison
from .experiments.league import league as league
from .experiments.sweep.results import SweepResults as SweepResults
from .experiments.sweep.results import load_sweep as load_sweep
from .live.widget import LiveView as LiveView
from .model import DRTModel as DRTModel
from .results.results import Results as Results
from .results.store import load_results as load_results
from .scenario.files.build import make_scenario as make_scenario
from .scenario.files.build import save_scenario as save_scenario
from .scenario.files.load import load_scenario as load_scenario
from .scenario.scenario import Scenario as Scenario
from .settings import Settings as Settings

__version__: str
