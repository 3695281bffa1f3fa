"""What a model is made of: systems, their schedule, parameters, an observer and invariants."""

from ecs_village.model.parameters import fields_of, groups

__all__ = ["fields_of", "groups"]
