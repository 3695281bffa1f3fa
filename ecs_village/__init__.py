"""An entity-component-system framework for simulating rural households."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ecs_village.checking import Invariants
    from ecs_village.errors import VillageError, VillageNote, VillageWarning
    from ecs_village.experiments.calibration import calibrate
    from ecs_village.experiments.comparison import compare
    from ecs_village.experiments.sensitivity import sensitivity
    from ecs_village.experiments.sweeps import sweep
    from ecs_village.experiments.validation import validate
    from ecs_village.figures.declaring import figure
    from ecs_village.figures.series import Series
    from ecs_village.loading import load_scenario
    from ecs_village.orders import Order
    from ecs_village.parameters import Parameters, parameter
    from ecs_village.recording import Observer, StateTable, Statistic
    from ecs_village.reports.report import report
    from ecs_village.results import Results, read_results
    from ecs_village.rules import View, happening, rule
    from ecs_village.scenario import Scenario
    from ecs_village.schedule import System, reactive
    from ecs_village.simulation import Simulation
    from ecs_village.watching import component, owner, reference

__all__ = [
    "Invariants",
    "Observer",
    "Order",
    "Parameters",
    "Results",
    "Scenario",
    "Series",
    "Simulation",
    "StateTable",
    "Statistic",
    "System",
    "View",
    "VillageError",
    "VillageNote",
    "VillageWarning",
    "calibrate",
    "compare",
    "component",
    "figure",
    "happening",
    "load_scenario",
    "owner",
    "parameter",
    "reactive",
    "read_results",
    "reference",
    "report",
    "rule",
    "sensitivity",
    "sweep",
    "validate",
]

# Imported on first use, so that the command line can print its help without loading numpy and Polars.
_MODULES = {
    "watching": ("component", "owner", "reference"),
    "checking": ("Invariants",),
    "errors": ("VillageError", "VillageNote", "VillageWarning"),
    "experiments.calibration": ("calibrate",),
    "experiments.comparison": ("compare",),
    "experiments.sensitivity": ("sensitivity",),
    "experiments.sweeps": ("sweep",),
    "experiments.validation": ("validate",),
    "figures.declaring": ("figure",),
    "figures.series": ("Series",),
    "reports.report": ("report",),
    "loading": ("load_scenario",),
    "orders": ("Order",),
    "parameters": ("Parameters", "parameter"),
    "recording": ("Observer", "StateTable", "Statistic"),
    "results": ("Results", "read_results"),
    "rules": ("View", "happening", "rule"),
    "scenario": ("Scenario",),
    "schedule": ("System", "reactive"),
    "simulation": ("Simulation",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = value = getattr(import_module(f"ecs_village.{module}"), name)
                return value
        raise AttributeError(f"module 'ecs_village' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
