"""Declaring a model's parameters once, each with its type, unit, range, default and source."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from types import NoneType, UnionType
from typing import Any, ClassVar, Literal, Union, get_args, get_origin, get_type_hints

import attrs

from ecs_village.clock import Clock
from ecs_village.errors import SimulationError
from ecs_village.files.values import Range, Table, Word, choices, plain

_TYPES = {bool: "true or false", int: "whole number", float: "number", str: "text", Word: "text", dt.date: "date"}

TableUse = Literal["initialisation", "time series", "parameters"]


@attrs.frozen
class Declaration:
    about: str = ""
    unit: str = ""
    source: str = ""
    limits: Range = attrs.Factory(Range)
    setup_only: bool | str = False
    sources: Mapping[str, str] = attrs.Factory(dict)
    headline: bool = False
    nominal: bool = False
    table_use: TableUse | None = None


def parameter(
    default: Any = attrs.NOTHING,
    *,
    about: str,
    source: str,
    unit: str = "",
    low: float | None = None,
    high: float | None = None,
    setup_only: bool | str = False,
    sources: Mapping[str, str] | None = None,
    headline: bool = False,
    nominal: bool = False,
    table_use: TableUse | None = None,
) -> Any:
    """Declare a field of a `Parameters` class.

    `source` is a section of a paper, public data, "fitted" or "assumed". For a table, `sources` gives the entries
    whose source differs, by their dotted names within it. A dated change to a `setup_only` parameter is refused;
    give text in place of True where the reason is not that it is read only at set-up.
    In a `unit`, "{currency}" stands for the scenario's currency; such an amount rises with `prices.inflation` unless
    it is `nominal`. A `headline` parameter is one of the few that a starter scenario shows.
    `table_use` says where an ODD description lists an input table. Without it, a `setup_only` table is
    "initialisation" and any other is a "time series"; a table of constants, such as a histogram, is "parameters".
    """
    declaration = Declaration(
        about, unit, source, Range(low, high), setup_only, sources or {}, headline, nominal, table_use
    )
    return attrs.field(
        default=default,
        converter=lambda value: Table(value) if type(value) is dict else value,
        metadata={"declaration": declaration},
        kw_only=True,
    )


@attrs.frozen
class Estimate:
    """A value that is worked out for a parameter that the user has not set, such as a yield from their survey."""

    key: str
    value: Any
    basis: str
    """Where the value came from, as in "crops.csv: the median of 46 prices". For a placeholder, what is lacking."""
    is_placeholder: bool = False
    """True if nothing could be worked out, so that the user must give a value."""
    is_converted: bool = False
    """True if it is only the model's default, changed into the scenario's currency."""


class _Frozen(SimulationError, AttributeError):
    pass


def _refuse_change(group: object, name: str, value: object) -> None:
    raise _Frozen(f'The parameter "{name}" cannot be assigned to. Use scenario.override, or a dated change.')


class Parameters:
    """The base of a frozen attrs class whose fields are parameters, or further groups of them."""

    __slots__ = ()

    estimated_from: ClassVar[Mapping[str, str]] = {}
    """For a model's whole class: each key from which `estimated_values` works, with the table that it fills."""

    @classmethod
    def __attrs_init_subclass__(cls) -> None:
        cls.__setattr__ = _refuse_change  # type: ignore[method-assign]

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        """Yield each conflict between values that are in range, as a dotted name within the group and the cause."""
        return iter(())

    def notes(self, clock: Clock) -> Iterator[str]:
        """Yield what the user should know about how their values and tables were read."""
        return iter(())

    def unused_values(self, clock: Clock) -> Iterator[tuple[str, str]]:
        """Yield each key that does nothing, with the cause. It is refused if the user set it, and not a bundled file.

        Only a model's whole class is asked.
        """
        return iter(())

    def estimated_values(self, clock: Clock, is_given: Callable[[str], bool]) -> Iterator[Estimate]:
        """Yield estimates for the keys that the user has not given. Only a model's whole class is asked."""
        return iter(())

    def __deepcopy__(self, copies: dict[int, Any]) -> "Parameters":
        return self


@attrs.frozen
class NoParameters(Parameters):
    pass


@attrs.frozen
class Entry:
    """One parameter, as `describe` lists it."""

    key: str
    value: Any
    kind: Any
    declaration: Declaration


@cache
def fields_of(group: type) -> dict[str, tuple[Any, Declaration, bool]]:
    """Return each field's type, its declaration, and whether it has a default."""
    try:
        hints = get_type_hints(group)
    except (NameError, SyntaxError, TypeError) as error:
        raise SimulationError(f"The type of a parameter of {group.__name__} cannot be read: {error}.") from error
    if untyped := [one.name for one in attrs.fields(group) if one.init and one.name not in hints]:
        raise SimulationError(f"{group.__name__}.{untyped[0]} needs a type, as in `{untyped[0]}: float = ...`.")
    return {
        field.name: (
            hints[field.name],
            field.metadata.get("declaration", Declaration()),
            field.default is not attrs.NOTHING,
        )
        for field in attrs.fields(group)
        if field.init and "derived" not in field.metadata
    }


def without_none(kind: Any) -> tuple[Any, bool]:
    """Return the `X` of `X | None`, and whether None was allowed."""
    if get_origin(kind) in (Union, UnionType) and NoneType in get_args(kind):
        return next(option for option in get_args(kind) if option is not NoneType), True
    return kind, False


def alternatives(kind: Any) -> tuple[Any, ...]:
    """Return the `X` and `Y` of `X | Y` or `X | Y | None`. Any other type is its own only alternative."""
    if get_origin(kind) in (Union, UnionType):
        return tuple(option for option in get_args(kind) if option is not NoneType)
    return (kind,)


def in_words(kind: Any, limits: Range) -> str:
    """Describe the values that a single type allows."""
    if options := choices(kind):
        return ", ".join("null" if one is None else str(plain(one)) for one in options)
    if kind is Any:
        return "any value that the parameter allows"
    other = "group" if is_group(kind) or is_table(kind) else "a type that a scenario cannot set"
    return ", ".join(filter(None, (_TYPES.get(kind, other), str(limits))))


def is_group(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Parameters)


def is_table(kind: Any) -> bool:
    return get_origin(kind) in (Mapping, dict, Table) and len(get_args(kind)) == 2


def walk(group: Parameters) -> Iterator[Entry]:
    """Yield every group, table and single parameter within a group, parents first."""
    return _walk("", group, type(group), Declaration(), {})


def groups(value: Any, key: str = "") -> Iterator[tuple[str, Parameters]]:
    """Yield every group within a value, parents first, with the start of its members' dotted names."""
    members: Iterable[tuple[Any, Any]] = value.items() if isinstance(value, dict) else ()
    if isinstance(value, Parameters):
        yield key, value
        kind: type = type(value)
        members = ((name, getattr(value, name)) for name in fields_of(kind))
    for name, member in members:
        if isinstance(member, Parameters | dict):
            yield from groups(member, f"{key}{name}.")


def entries(group: Parameters) -> Iterator[Entry]:
    """Yield every single parameter within a group."""
    return (entry for entry in walk(group) if not isinstance(entry.value, Parameters | Mapping) or entry.value == {})


def _walk(key: str, value: Any, kind: Any, declared: Declaration, sources: dict[str, str]) -> Iterator[Entry]:
    prefix = f"{key}." if key else ""
    if declared.sources:
        sources = {prefix + name: source for name, source in declared.sources.items()} | sources
    nearest = key if sources else ""
    while nearest and nearest not in sources:
        nearest = nearest.rpartition(".")[0]
    yield Entry(key, value, kind, attrs.evolve(declared, source=sources[nearest]) if nearest else declared)
    if isinstance(value, Parameters):
        group: type = type(value)
        for name, (field_kind, field, _) in fields_of(group).items():
            if declared.setup_only and not field.setup_only:
                field = attrs.evolve(field, setup_only=declared.setup_only)
            yield from _walk(prefix + name, getattr(value, name), field_kind, field, sources)
    elif isinstance(value, Mapping):
        table = next(filter(is_table, alternatives(kind)), None)
        item_kind, inherited = Any if table is None else get_args(table)[1], attrs.evolve(declared, sources={})
        for name, item in value.items():
            yield from _walk(f"{prefix}{name}", item, item_kind, inherited, sources)
