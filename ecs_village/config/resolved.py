"""The fields of a scenario, once all of its files and overrides have been applied.

The subclass `Scenario` adds the methods that make other scenarios.
"""

import datetime as dt
from collections.abc import Mapping
from typing import Any

import attrs

from ecs_village.clock import Clock, Unit
from ecs_village.config.changes import Change
from ecs_village.config.layers import Layers
from ecs_village.config.schedules import SystemSpec
from ecs_village.config.settings import Setting
from ecs_village.files.values import Table
from ecs_village.model.observers import Interval, Observer
from ecs_village.model.parameters import Estimate, NoParameters


@attrs.frozen(eq=False, repr=False)
class Resolved:
    """The base class of `Scenario`. It holds a scenario's final values, with all its files and overrides applied."""

    name: str
    """The name of the bundled scenario, or the path of the scenario's file."""
    description: str = ""
    unit: Unit = Unit.DAY
    start: dt.date | int = dt.date(2015, 1, 1)
    """The date of step 1, or its year in a yearly model."""
    steps: int = 0
    """The number of steps in a run."""
    seed: int = 1
    """The seed of a run, or the seed from which an experiment derives those of its replicates."""
    currency: str = "money"
    """The name of the currency, which is only a label. To convert amounts, set `prices.exchange_rate`."""
    land_unit: str | None = None
    """The unit in which areas, yields and money per area are shown, or None for the model's. It changes no result."""
    parameters: Any = attrs.Factory(NoParameters)
    """The parameters' values at the start of the run, such as `scenario.parameters.finance.interest_rate`."""
    observer: type[Observer] = Observer
    figures: tuple[str, ...] = ()
    setup: tuple[SystemSpec, ...] = ()
    systems: tuple[SystemSpec, ...] = ()
    changes: tuple[Change, ...] = ()
    record_every: Interval = Interval.STEP
    replicates: int = 1
    """The number of times that an experiment repeats each run, with a different seed each time."""
    vary: Mapping[str, tuple[Any, ...]] = attrs.Factory(Table)
    """The values that a sweep tries, by key."""
    sensitivity: Mapping[str, Mapping[str, tuple[Any, ...]]] = attrs.Factory(Table)
    """The named groups of parameters for a sensitivity analysis, with each one's low and high values or its choices."""
    arms: Mapping[str, "Resolved"] = attrs.Factory(Table)
    """The alternative scenarios that a study compares, by name. The others are compared with the first."""
    uncertainty: Mapping[str, tuple[Any, ...]] = attrs.Factory(Table)
    """The sets of plausible values for uncertain parameters, as a list for each parameter with one value per set.

    A sweep shares out its replicates among the sets.
    """
    calibration: Mapping[str, Setting] = attrs.Factory(Table)
    """The scenario's `calibration` section, as it was written, which tells `calibrate` what to fit."""
    estimates: tuple[Estimate, ...] = ()
    """The values that were worked out for parameters that the user did not set."""
    # The rest is for the engine: the layers, the settings that were applied, and notes on the sets of uncertain values.
    layers: Layers = ()
    applied: tuple[Setting, ...] = ()
    set_notes: tuple[str, ...] = ()

    @property
    def inputs(self) -> tuple[str, ...]:
        """The paths of the files that the user's own systems read, as listed under `inputs`."""
        return tuple(dict.fromkeys(path for layer in self.layers for path in layer.inputs))

    def clock(self) -> Clock:
        """Return a clock with the scenario's steps and dates, standing at step 0."""
        return Clock(self.unit, self.start, self.steps)
