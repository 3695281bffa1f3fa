"""A model's parameters, with the groups that its systems bring (`System.parameter_groups`)."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import attrs

from ecs_village.errors import SimulationError
from ecs_village.parameters import Parameters, fields_of, is_group
from ecs_village.schedule import System

Groups = tuple[tuple[str, type], ...]


def with_groups_of(parameters: Parameters, systems: Iterable[type[System]]) -> Parameters:
    """The model's own parameters and the groups of just these systems. A group that was there keeps its values."""
    current: type = type(parameters)
    base = own_class(current)
    declared: dict[str, Any] = {name: field[0] for name, field in fields_of(base).items()}
    added: dict[str, type] = {}
    for system in systems:
        for name, group in system.parameter_groups.items():
            check_group(group, f'{system.__name__}.parameter_groups["{name}"]')
            if not str(name).isidentifier() or name.startswith("_") or name in _RESERVED:
                raise SimulationError(f'{system.__name__} cannot call a group of parameters "{name}". Rename it.')
            if name not in declared:
                declared[name] = added[name] = group
            elif not (isinstance(declared[name], type) and issubclass(declared[name], group)):
                raise SimulationError(f'{system.__name__} brings the parameters "{name}", and that name is taken.')
    kind = _extended(base, tuple(added.items()))
    if kind is current:
        return parameters
    old = fields_of(current)
    return kind(**{name: getattr(parameters, name) for name in declared if old.get(name, [None])[0] == declared[name]})


def check_group(group: Any, what: str) -> None:
    if not is_group(group):
        raise SimulationError(f"{what} is not a subclass of ecs_village.Parameters.")
    if "__attrs_attrs__" not in vars(group):
        raise SimulationError(f"{group.__name__} needs the decorator @attrs.frozen.")
    if not all(has_default for _, _, has_default in fields_of(group).values()):
        raise SimulationError(f"every parameter of {group.__name__} needs a default.")


def own_class(kind: type) -> type:
    """The class as its model declared it."""
    return kind.__bases__[0] if "_added" in vars(kind) else kind


_RESERVED = ("steps", "seed", "replicates", "record", "start", "currency", *dir(Parameters))


@lru_cache(maxsize=16)
def _extended(base: type, groups: Groups) -> type[Parameters]:
    if not groups:
        return base

    def reduce(parameters: Any) -> tuple[Any, ...]:
        """The class has no name by which a worker could import it."""
        return _rebuilt, (base, groups, {name: getattr(parameters, name) for name in (*fields_of(base), *dict(groups))})

    members = {name: attrs.field(factory=group, kw_only=True) for name, group in groups}
    body = {**members, "__annotations__": dict(groups), "__module__": __name__, "__reduce__": reduce, "_added": groups}
    return attrs.frozen(type(base.__name__, (base,), body))


def _rebuilt(base: type, groups: Groups, values: dict[str, Any]) -> Parameters:
    return _extended(base, groups)(**values)
