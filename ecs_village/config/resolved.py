"""The values that a scenario's layers resolve to. `Scenario` adds the methods that make other scenarios."""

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
    """The fields of a scenario."""

    name: str
    """The bundled name, or the file's."""
    description: str = ""
    unit: Unit = Unit.DAY
    start: dt.date | int = dt.date(2015, 1, 1)
    """The date of step 1, or its year in a yearly model."""
    steps: int = 0
    """The number of steps in a run."""
    seed: int = 1
    """The seed of a run, or the seed from which an experiment derives those of its replicates."""
    currency: str = "money"
    """The name of the currency. It converts nothing."""
    land_unit: str | None = None
    """The unit in which areas, yields and money per area are shown, or None for the model's own. No result changes."""
    parameters: Any = attrs.Factory(NoParameters)
    """The values at the start, such as `scenario.parameters.finance.interest_rate`."""
    observer: type[Observer] = Observer
    figures: tuple[str, ...] = ()
    setup: tuple[SystemSpec, ...] = ()
    systems: tuple[SystemSpec, ...] = ()
    changes: tuple[Change, ...] = ()
    record_every: Interval = Interval.STEP
    replicates: int = 1
    """The number of seeds in an experiment."""
    vary: Mapping[str, tuple[Any, ...]] = attrs.Factory(Table)
    """The values that a sweep tries, by key."""
    sensitivity: Mapping[str, Mapping[str, tuple[Any, ...]]] = attrs.Factory(Table)
    """Named groups of parameters, each with its low and high value, or its choices."""
    arms: Mapping[str, "Resolved"] = attrs.Factory(Table)
    """Named alternatives. The first is the reference."""
    uncertainty: Mapping[str, tuple[Any, ...]] = attrs.Factory(Table)
    """Each uncertain parameter's value in each of some sets, to which a sweep deals out its replicates."""
    calibration: Mapping[str, Setting] = attrs.Factory(Table)
    """The plan for `calibrate`, as it was written."""
    estimates: tuple[Estimate, ...] = ()
    """The values that were worked out for parameters that the user did not set."""
    # The rest is for the engine: the layers, and the resolver's record of the settings it applied and the sets it met.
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
