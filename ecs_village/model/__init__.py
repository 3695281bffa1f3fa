"""What a model is made of: systems, their schedule, parameters, an observer and invariants."""

from ecs_village.model.parameters import fields_of, groups
from ecs_village.model.prices import Prices
from ecs_village.model.publications import Publication
from ecs_village.model.subjects import Scan

__all__ = ["Prices", "Publication", "Scan", "fields_of", "groups"]
