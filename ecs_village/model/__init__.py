"""What a model is made of: systems, their schedule, parameters, an observer and invariants."""

from ecs_village.model.parameters import fields_of, groups
from ecs_village.model.prices import Prices

__all__ = ["Prices", "fields_of", "groups"]
