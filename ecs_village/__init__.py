"""An entity-component-system (ECS) framework for simulating rural households.

Import it as `import ecs_village as ev`. Then `ev.Simulation(ev.load_scenario("nepal/baseline")).run()` runs a bundled
model and returns its results.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ecs_village import old_paths

if TYPE_CHECKING:
    from ecs_village.clock import DAYS_PER_YEAR, Calendar, Clock, Unit, Weekday
    from ecs_village.config.loading import load_scenario
    from ecs_village.config.scenario import Scenario
    from ecs_village.entities.components import choice, component, listing, owner, reference
    from ecs_village.entities.crowds import Crowd
    from ecs_village.entities.rules import Reader, happening, rule
    from ecs_village.entities.views import View
    from ecs_village.errors import (
        ResultsError,
        ScenarioError,
        SimulationError,
        VillageError,
        VillageNote,
        VillageWarning,
        suggest,
    )
    from ecs_village.experiments.calibration import calibrate
    from ecs_village.experiments.choosing.best import best
    from ecs_village.experiments.comparison import compare
    from ecs_village.experiments.impacts.impact import impact
    from ecs_village.experiments.sensitivity import sensitivity
    from ecs_village.experiments.sweeps import sweep
    from ecs_village.experiments.validation import validate
    from ecs_village.figures.definitions import figure
    from ecs_village.figures.series import Series
    from ecs_village.files.values import Table
    from ecs_village.model.invariants import Invariants
    from ecs_village.model.observers import Observer, StateTable, Statistic
    from ecs_village.model.parameters import Parameters, parameter
    from ecs_village.model.subjects import Measure, Subjects
    from ecs_village.model.systems import System, reactive
    from ecs_village.money.accounts import Account
    from ecs_village.money.forecast import Forecast
    from ecs_village.money.ledger import FINANCING
    from ecs_village.money.liabilities import Liability
    from ecs_village.money.loan_lists import LoanList
    from ecs_village.money.orders import Order
    from ecs_village.money.profiles import Life, Profile
    from ecs_village.output.results import Results, read_results
    from ecs_village.output.shown_units import show_amount
    from ecs_village.reports.odd import odd
    from ecs_village.reports.report import report
    from ecs_village.running.simulation import Simulation

__all__ = [
    "DAYS_PER_YEAR",
    "FINANCING",
    "Account",
    "Calendar",
    "Clock",
    "Crowd",
    "Forecast",
    "Invariants",
    "Liability",
    "Life",
    "LoanList",
    "Measure",
    "Observer",
    "Order",
    "Parameters",
    "Profile",
    "Reader",
    "Results",
    "ResultsError",
    "Scenario",
    "ScenarioError",
    "Series",
    "Simulation",
    "SimulationError",
    "StateTable",
    "Statistic",
    "Subjects",
    "System",
    "Table",
    "Unit",
    "View",
    "VillageError",
    "VillageNote",
    "VillageWarning",
    "Weekday",
    "best",
    "calibrate",
    "choice",
    "compare",
    "component",
    "figure",
    "happening",
    "impact",
    "listing",
    "load_scenario",
    "odd",
    "owner",
    "parameter",
    "reactive",
    "read_results",
    "reference",
    "report",
    "rule",
    "sensitivity",
    "show_amount",
    "suggest",
    "sweep",
    "validate",
]

# Imported on first use, so that the command line can print its help without loading numpy and Polars.
_MODULES = {
    "clock": ("Calendar", "Clock", "DAYS_PER_YEAR", "Unit", "Weekday"),
    "config.loading": ("load_scenario",),
    "config.scenario": ("Scenario",),
    "entities.components": ("choice", "component", "listing", "owner", "reference"),
    "entities.crowds": ("Crowd",),
    "entities.rules": ("Reader", "happening", "rule"),
    "entities.views": ("View",),
    "errors": (
        "ResultsError",
        "ScenarioError",
        "SimulationError",
        "VillageError",
        "VillageNote",
        "VillageWarning",
        "suggest",
    ),
    "experiments.calibration": ("calibrate",),
    "experiments.choosing.best": ("best",),
    "experiments.comparison": ("compare",),
    "experiments.impacts.impact": ("impact",),
    "experiments.sensitivity": ("sensitivity",),
    "experiments.sweeps": ("sweep",),
    "experiments.validation": ("validate",),
    "figures.definitions": ("figure",),
    "figures.series": ("Series",),
    "files.values": ("Table",),
    "model.invariants": ("Invariants",),
    "model.observers": ("Observer", "StateTable", "Statistic"),
    "model.parameters": ("Parameters", "parameter"),
    "model.subjects": ("Measure", "Subjects"),
    "model.systems": ("System", "reactive"),
    "money.accounts": ("Account",),
    "money.forecast": ("Forecast",),
    "money.ledger": ("FINANCING",),
    "money.liabilities": ("Liability",),
    "money.loan_lists": ("LoanList",),
    "money.orders": ("Order",),
    "money.profiles": ("Life", "Profile"),
    "output.results": ("Results", "read_results"),
    "output.shown_units": ("show_amount",),
    "reports.odd": ("odd",),
    "reports.report": ("report",),
    "running.simulation": ("Simulation",),
}

old_paths.install()

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = value = getattr(import_module(f"ecs_village.{module}"), name)
                return value
        if name in old_paths.MOVED:
            return import_module(f"ecs_village.{name}")
        raise AttributeError(f"module 'ecs_village' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
