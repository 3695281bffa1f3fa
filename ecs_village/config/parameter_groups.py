"""A model's parameters, with the groups that its systems bring (`System.parameter_groups`)."""

from collections.abc import Iterable, Mapping
from functools import lru_cache, reduce
from keyword import kwlist
from typing import Any

import attrs

from ecs_village.config.settings import Setting, apply
from ecs_village.errors import SimulationError
from ecs_village.model.hazards import OWN, Hazard
from ecs_village.model.parameters import Parameters, fields_of, is_group, parameter
from ecs_village.model.prices import Prices
from ecs_village.model.programmes import Programme
from ecs_village.model.systems import System

Groups = tuple[tuple[str, Any], ...]

TABLES: dict[str, Any] = {"hazards": Mapping[str, Hazard], "programmes": Mapping[str, Programme]}
"""The tables of parameters that any model gains once a scenario names them."""


def with_tables(parameters: Parameters, settings: Iterable[Setting]) -> Parameters:
    """Return some parameters with any of the `TABLES` that some settings are for, unless that name is taken."""
    wanted = {one.key[0] for one in settings if one.key[0] in TABLES and not hasattr(parameters, one.key[0])}
    if not wanted:
        return parameters
    current: type = type(parameters)
    added = dict(vars(current).get("_added", ())) | {name: TABLES[name] for name in wanted}
    return _extended(own_class(current), _in_order(added))(
        **{name: getattr(parameters, name) for name in fields_of(current)}
    )


def _in_order(added: Mapping[str, Any]) -> Groups:
    """Return some added groups with the `TABLES` last, so that one class serves whichever was named first."""
    return tuple(sorted(added.items(), key=lambda item: item[0] if item[1] == TABLES.get(item[0]) else ""))


def with_groups_of(
    parameters: Parameters,
    systems: Iterable[type[System]],
    settings: Iterable[Iterable[Setting]] = (),
    *,
    keep: bool = False,
) -> Parameters:
    """Return the model's own parameters, the groups of these systems and, with `keep`, any other groups.

    A group that was there keeps its values. One whose class has been replaced takes the `settings` of each layer again.
    """
    current: type = type(parameters)
    base = own_class(current)
    kept = {name: group for name, group in vars(current).get("_added", ()) if keep or group == TABLES.get(name)}
    added = kept | _brought(systems, base)
    kind: type = _extended(base, _in_order(added))
    if kind is current:
        return parameters
    old = {name: field[0] for name, field in fields_of(current).items()}
    same = [
        *(fields_of(base).keys() - added.keys()),
        *(name for name, group in added.items() if old.get(name) == group),
    ]
    replaced = (added.keys() & old.keys()).difference(same)
    joined = kind(**{name: getattr(parameters, name) for name in same if old[name] == fields_of(kind)[name][0]})
    return reduce(apply, ([one for one in layer if one.key[0] in replaced] for layer in settings), joined)  # type: ignore[no-any-return]


def _brought(systems: Iterable[type[System]], base: type) -> dict[str, type]:
    """Return the groups that the model lacks. Where one system's group extends another's, both get the extended one."""
    added: dict[str, type] = {}
    own = {name: field for name, field in fields_of(base).items() if not _gives_way(field[0])}
    for system in systems:
        for name, group in _groups_of(system).items():
            check_group(group, f'{system.__name__}.parameter_groups["{name}"]')
            if not str(name).isidentifier() or name.startswith("_") or name in _RESERVED:
                raise SimulationError(f'{system.__name__} cannot call a group of parameters "{name}". Rename it.')
            if group is Prices and name in fields_of(base):
                continue
            if name not in own and issubclass(group, added.get(name, group)):
                added[name] = group
            elif not (is_group(taken := added.get(name) or own[name][0]) and issubclass(taken, group)):
                raise SimulationError(f'{system.__name__} brings the parameters "{name}", and that name is taken.')
    return added


def _gives_way(kind: Any) -> bool:
    """Return whether a model's group lets a user's system take its name, which was free in an earlier release."""
    return is_group(kind) and getattr(kind, "gives_way", False) is True


def _groups_of(system: type[System]) -> dict[str, type]:
    """Return a system's groups, with those of the systems that it subclasses, whose methods still read them."""
    groups: dict[str, type] = {}
    for kind in reversed(system.__mro__):
        declared = vars(kind).get("parameter_groups", {})
        if not isinstance(declared, Mapping):
            raise SimulationError(f'{kind.__name__}.parameter_groups takes names with classes, as in {{"aid": Aid}}.')
        groups |= declared
    return groups


def check_group(group: Any, what: str) -> None:
    if not is_group(group):
        raise SimulationError(f"{what} is not a subclass of ecs_village.Parameters.")
    if "__attrs_attrs__" not in vars(group):
        raise SimulationError(f"{group.__name__} needs the decorator @attrs.frozen.")
    if not all(has_default for _, _, has_default in fields_of(group).values()):
        raise SimulationError(f"every parameter of {group.__name__} needs a default.")


def own_class(kind: type) -> type:
    """Return the class of parameters as its model declared it."""
    return kind.__bases__[0] if "_added" in vars(kind) else kind


_RESERVED = ("steps", "seed", "replicates", "record", "start", "currency", "self", *kwlist, *dir(Parameters))


@lru_cache(maxsize=16)
def _extended(base: type, groups: Groups) -> type[Parameters]:
    if not groups:
        return base

    def pickled(parameters: Any) -> tuple[Any, ...]:
        """The class has no name by which a worker could import it."""
        return _rebuilt, (base, groups, {name: getattr(parameters, name) for name in (*fields_of(base), *dict(groups))})

    fixed = "is settled for the whole run at its start, so it cannot change by date"
    members = {
        name: attrs.field(factory=group, kw_only=True)
        if is_group(group)
        else parameter({}, about=f"The scenario's {name}", source=OWN, setup_only=fixed)
        for name, group in groups
    }
    body = {**members, "__annotations__": dict(groups), "__module__": __name__, "__reduce__": pickled, "_added": groups}
    return attrs.frozen(type(base.__name__, (base,), body))


def _rebuilt(base: type, groups: Groups, values: dict[str, Any]) -> Parameters:
    return _extended(base, groups)(**values)
