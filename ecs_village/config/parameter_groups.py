"""Extending a model's parameters with the groups that its systems declare, and with hazards and programmes."""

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
"""The tables of parameters that are added to any model once a scenario sets a value in them, with their types."""


def with_tables(parameters: Parameters, settings: Iterable[Setting]) -> Parameters:
    """Make room in a model's parameters for hazards or programmes, if any of the `settings` defines one.

    For a setting such as "hazards.drought.chance", the returned parameters gain an empty mapping called `hazards`, and
    likewise for `programmes`. The setting itself is not applied. Nothing is added if the parameters already have
    something of that name.
    """
    wanted = {one.key[0] for one in settings if one.key[0] in TABLES and not hasattr(parameters, one.key[0])}
    if not wanted:
        return parameters
    current: type = type(parameters)
    added = dict(vars(current).get("_added", ())) | {name: TABLES[name] for name in wanted}
    return _class_with_groups(own_class(current), _tables_last(added))(
        **{name: getattr(parameters, name) for name in fields_of(current)}
    )


def _tables_last(added: Mapping[str, Any]) -> Groups:
    """Sort the extra groups of parameters that a scenario adds to its model, and return them as (name, type) pairs.

    The groups that systems declare come first, then `hazards`, then `programmes`. With this fixed order, two scenarios
    get the same `Parameters` class even if one mentions its programmes before its hazards.
    """
    return tuple(sorted(added.items(), key=lambda item: item[0] if item[1] == TABLES.get(item[0]) else ""))


def with_groups_of(
    parameters: Parameters,
    systems: Iterable[type[System]],
    settings: Iterable[Iterable[Setting]] = (),
    *,
    keep: bool = False,
) -> Parameters:
    """Return a model's parameters, extended with the groups of parameters that `systems` declare in `parameter_groups`.

    Args:
        parameters: The current parameters. A group that is already among them keeps its values.
        systems: The classes of the systems whose groups are wanted.
        settings: The values set by each scenario file or override. If a system replaces a group's class, these values
            are applied again to that group.
        keep: True to keep groups that were added earlier, even if none of these systems declares them.
    """
    current: type = type(parameters)
    base = own_class(current)
    kept = {name: group for name, group in vars(current).get("_added", ()) if keep or group == TABLES.get(name)}
    added = kept | _groups_added_by(systems, base)
    kind: type = _class_with_groups(base, _tables_last(added))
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


def _groups_added_by(systems: Iterable[type[System]], base: type) -> dict[str, type]:
    """Return the groups of parameters that the systems declare and the model's class `base` lacks, by name.

    Two systems may declare a group under the same name if one group's class is a subclass of the other's. Both systems
    then use the subclass.
    """
    added: dict[str, type] = {}
    own = {name: field for name, field in fields_of(base).items() if not _can_be_displaced(field[0])}
    for system in systems:
        for name, group in _groups_of(system).items():
            check_group(group, f'{system.__name__}.parameter_groups["{name}"]')
            if not str(name).isidentifier() or name.startswith("_") or name in _RESERVED:
                raise SimulationError(
                    f'{system.__name__} cannot call a group of parameters "{name}", since that name is reserved '
                    "or is not a public Python name. Rename the group in `parameter_groups`. "
                    "Use letters, digits and underscores, starting with a letter."
                )
            if group is Prices and name in fields_of(base):
                continue
            if name not in own and issubclass(group, added.get(name, group)):
                added[name] = group
            elif not (is_group(taken := added.get(name) or own[name][0]) and issubclass(taken, group)):
                raise SimulationError(
                    f'{system.__name__} declares a group of parameters called "{name}", and that name is taken '
                    "by the model or by another system. "
                    "Give the group another name in its `parameter_groups`."
                )
    return added


def _can_be_displaced(kind: Any) -> bool:
    """Return whether a user's group of parameters may replace a built-in group that has the same name.

    `kind` is the built-in group's class. The result is True for a group that the package added in a later release, such
    as `prices`, because users' systems may already have been using that name.
    """
    return is_group(kind) and getattr(kind, "gives_way", False) is True


def _groups_of(system: type[System]) -> dict[str, type]:
    """Return the groups of parameters that a system declares, and those that its base classes declare."""
    groups: dict[str, type] = {}
    for kind in reversed(system.__mro__):
        declared = vars(kind).get("parameter_groups", {})
        if not isinstance(declared, Mapping):
            raise SimulationError(
                f'{kind.__name__}.parameter_groups must map names to `Parameters` classes, as in {{"aid": Aid}}.'
            )
        groups |= declared
    return groups


def check_group(group: Any, what: str) -> None:
    """Raise an error unless `group` is an attrs subclass of `Parameters` with a default for every parameter.

    `what` is the name by which the error message refers to `group`.
    """
    if not is_group(group):
        raise SimulationError(
            f"{what} is not a subclass of ecs_village.Parameters. "
            "Define its class as in `class Aid(ecs_village.Parameters)`."
        )
    if "__attrs_attrs__" not in vars(group):
        raise SimulationError(f"{group.__name__} needs the decorator @attrs.frozen.")
    if not all(has_default for _, _, has_default in fields_of(group).values()):
        raise SimulationError(f"every parameter of {group.__name__} needs a default.")


def own_class(kind: type) -> type:
    """Return the model's original class of parameters, given that class or a subclass with groups added to it."""
    return kind.__bases__[0] if "_added" in vars(kind) else kind


_RESERVED = ("steps", "seed", "replicates", "record", "start", "currency", "self", *kwlist, *dir(Parameters))


@lru_cache(maxsize=16)
def _class_with_groups(base: type, groups: Groups) -> type[Parameters]:
    """Return a subclass of `base`, a model's class of parameters, with a field for each (name, type) in `groups`."""
    if not groups:
        return base

    def pickled(parameters: Any) -> tuple[Any, ...]:
        """Tell pickle to rebuild this class when loading, since a class made at run time cannot be imported by name."""
        return _unpickle, (
            base,
            groups,
            {name: getattr(parameters, name) for name in (*fields_of(base), *dict(groups))},
        )

    fixed = "is settled for the whole run at its start, so it cannot change by date"
    members = {
        name: attrs.field(factory=group, kw_only=True)
        if is_group(group)
        else parameter({}, about=f"The scenario's {name}", source=OWN, setup_only=fixed)
        for name, group in groups
    }
    body = {**members, "__annotations__": dict(groups), "__module__": __name__, "__reduce__": pickled, "_added": groups}
    return attrs.frozen(type(base.__name__, (base,), body))


def _unpickle(base: type, groups: Groups, values: dict[str, Any]) -> Parameters:
    """Rebuild pickled parameters whose class had groups added to it."""
    return _class_with_groups(base, groups)(**values)
