"""What a model is made of: systems, their schedule, parameters, an observer and invariants."""

from ecs_village.model.checks import Origin, PlaceValue, Plausibility
from ecs_village.model.interfaces import Interface
from ecs_village.model.parameters import Estimate, fields_of, groups
from ecs_village.model.prices import Prices
from ecs_village.model.publications import Publication
from ecs_village.model.steps import with_steps
from ecs_village.model.subjects import Scan
from ecs_village.model.systems import is_bundled, reactive_as_released
from ecs_village.money.meter import Metering, Readings

__all__ = [
    "Estimate",
    "Interface",
    "Metering",
    "Origin",
    "PlaceValue",
    "Plausibility",
    "Prices",
    "Publication",
    "Readings",
    "Scan",
    "fields_of",
    "groups",
    "is_bundled",
    "reactive_as_released",
    "with_steps",
]
