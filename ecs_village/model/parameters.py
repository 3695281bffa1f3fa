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
    """The facts that `parameter` records about a parameter, such as its meaning, unit, source and range."""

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
    """Declare a parameter as a field of a `Parameters` class, with its meaning, source, unit and range.

    Args:
        default: The value to use if a scenario gives none.
        about: The parameter's meaning, in a few words.
        source: Where the default came from: a section of a paper, public data, "fitted" or "assumed".
        unit: The unit, in which "{currency}" stands for the scenario's currency. An amount of money rises with
            `prices.inflation`, unless it is `nominal`.
        low: The least value that is allowed.
        high: The greatest value that is allowed.
        setup_only: True if the parameter is read only at set-up, so that a dated change to it is refused. To refuse
            such a change for another reason, give that reason as text.
        sources: For a mapping of named items, such as the crops, the source of each value that does not come from
            `source`. The keys are dotted names within the mapping.
        headline: True if it is one of the few parameters that a starter scenario shows.
        nominal: True if it is an amount of money that does not rise with inflation.
        table_use: For an input table, such as a CSV file, the heading under which it is listed in the model's standard
            (ODD) description. The default is "initialisation" for a `setup_only` table, and "time series" for any
            other. Give "parameters" for a table of constants, such as a histogram.

    Returns:
        An attrs field, to assign to a name that has a type annotation.

    Example:
        @attrs.frozen
        class Aid(ev.Parameters):
            amount: float = ev.parameter(2000.0, about="The payment", unit="{currency}", source="assumed", low=0)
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
    """The parameter's dotted name."""
    value: Any
    """The estimated value."""
    basis: str
    """The value's source, as in "crops.csv: the median of 46 prices". For a placeholder, it says what is missing."""
    is_placeholder: bool = False
    """True if nothing could be worked out, so that the user must give a value."""
    is_converted: bool = False
    """True if the value is just the model's default, converted into the scenario's currency."""


class _FrozenParameterError(SimulationError, AttributeError):
    """The error raised when code assigns to a parameter."""

    pass


def _refuse_change(group: object, name: str, value: object) -> None:
    raise _FrozenParameterError(
        f'The parameter "{name}" cannot be assigned to. Use scenario.override, or a dated change. '
        "`override` returns a copy with the new value, and a scenario's `changes` set values from a date."
    )


class Parameters:
    """The base class for a group of parameters.

    Decorate a subclass with `@attrs.frozen`. Each of its fields is declared with `parameter`, or is a further group.
    Assigning to a field raises `SimulationError`: use `Scenario.override` or a dated change instead.
    """

    __slots__ = ()

    estimated_from: ClassVar[Mapping[str, str]] = {}
    """The parameters, such as a survey's tables, from which `estimated_values` works out others.

    Each key is mapped to the table of parameters that its estimates fill. Only a model's top-level class sets this.
    """

    @classmethod
    def __attrs_init_subclass__(cls) -> None:
        cls.__setattr__ = _refuse_change  # type: ignore[method-assign]

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        """Yield each conflict between this group's values, such as a minimum that is above a maximum.

        Override this to add checks beyond each value's own range. Yield a parameter's dotted name within the group, and
        the rest of a sentence that starts with that name. The first conflict is raised as a `ScenarioError`.

        Example:
            def problems(self, clock):
                if self.youngest > self.oldest:
                    yield "youngest", "must not be above `oldest`."
        """
        return iter(())

    def notes(self, clock: Clock) -> Iterator[str]:
        """Yield notes that tell the user how this group's values and tables were read. By default there are none."""
        return iter(())

    def unused_values(self, clock: Clock) -> Iterator[tuple[str, str]]:
        """Yield each parameter that has no effect in this scenario, as its dotted name and the reason.

        If the user set such a parameter, loading the scenario raises a `ScenarioError` with that reason. A value from
        one of the package's own scenario files raises no error. The engine calls this method only on the top-level
        class that holds all of a model's parameters, and not on a group within it, such as `finance`.
        """
        return iter(())

    def estimated_values(self, clock: Clock, is_given: Callable[[str], bool]) -> Iterator[Estimate]:
        """Yield an `Estimate` for each unset parameter that can be worked out from the user's data.

        `is_given(key)` says whether the user has set a key. The engine calls this method only on the top-level class
        that holds all of a model's parameters, and not on a group within it, such as `finance`.
        """
        return iter(())

    def __deepcopy__(self, copies: dict[int, Any]) -> "Parameters":
        return self


@attrs.frozen
class NoParameters(Parameters):
    """The parameters of a model that declares none."""

    pass


@attrs.frozen
class Entry:
    """One parameter or group, with its dotted name, its value, its type and its declared unit, source and range."""

    key: str
    value: Any
    kind: Any
    declaration: Declaration


@cache
def fields_of(group: type) -> dict[str, tuple[Any, Declaration, bool]]:
    """Return a (type, declaration, has_default) tuple for each field of a `Parameters` class, by the field's name.

    The declaration holds the field's meaning, unit, source and range. Raises `SimulationError` if a field's type
    annotation is missing or cannot be read.
    """
    try:
        hints = get_type_hints(group)
    except (NameError, SyntaxError, TypeError) as error:
        raise SimulationError(
            f"The type of a parameter of {group.__name__} cannot be read: {error}. "
            "Check that every name in its type annotations is defined or imported at the top level of the module."
        ) from error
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
    """Return the type `X` from an annotation `X | None` or `X`, and whether the annotation allows None."""
    if get_origin(kind) in (Union, UnionType) and NoneType in get_args(kind):
        return next(option for option in get_args(kind) if option is not NoneType), True
    return kind, False


def alternatives(kind: Any) -> tuple[Any, ...]:
    """Return `(X, Y)` for a type annotation `X | Y` or `X | Y | None`, and `(X,)` for a plain `X`."""
    if get_origin(kind) in (Union, UnionType):
        return tuple(option for option in get_args(kind) if option is not NoneType)
    return (kind,)


def in_words(kind: Any, limits: Range) -> str:
    """Return a short description of the values that a type and a range allow, for messages and the manual."""
    if options := choices(kind):
        return ", ".join("null" if one is None else str(plain(one)) for one in options)
    if kind is Any:
        return "any value that the parameter allows"
    other = "group" if is_group(kind) or is_table(kind) else "a type that a scenario cannot set"
    return ", ".join(filter(None, (_TYPES.get(kind, other), str(limits))))


def is_group(kind: Any) -> bool:
    """Return whether a type is a group of parameters, that is, a subclass of `Parameters`."""
    return isinstance(kind, type) and issubclass(kind, Parameters)


def is_table(kind: Any) -> bool:
    """Return whether a type is a table of parameters, that is, a mapping such as `Mapping[str, Crop]`."""
    return get_origin(kind) in (Mapping, dict, Table) and len(get_args(kind)) == 2


def walk(group: Parameters) -> Iterator[Entry]:
    """Yield an `Entry` for a group of parameters, and then for everything nested in it, at any depth.

    That covers single parameters, subgroups, and mappings of named items such as the crops. Each subgroup or mapping
    comes before its members.
    """
    return _walk("", group, type(group), Declaration(), {})


def groups(value: Any, key: str = "") -> Iterator[tuple[str, Parameters]]:
    """Yield a (prefix, group) pair for a group of parameters and for every group that is nested in it, outermost first.

    `value` is a `Parameters` instance, or a mapping that holds some. The prefix is the start of the dotted names of the
    group's members, such as "finance.". The argument `key` is put in front of every prefix.
    """
    members: Iterable[tuple[Any, Any]] = value.items() if isinstance(value, dict) else ()
    if isinstance(value, Parameters):
        yield key, value
        kind: type = type(value)
        members = ((name, getattr(value, name)) for name in fields_of(kind))
    for name, member in members:
        if isinstance(member, Parameters | dict):
            yield from groups(member, f"{key}{name}.")


def entries(group: Parameters) -> Iterator[Entry]:
    """Yield every single parameter within a group, at any depth.

    Subgroups and mappings of named items, such as the crops, are searched but are not yielded themselves. An empty
    mapping is the exception, and is yielded as if it were a single parameter.
    """
    return (entry for entry in walk(group) if not isinstance(entry.value, Parameters | Mapping) or entry.value == {})


def _walk(key: str, value: Any, kind: Any, declared: Declaration, sources: dict[str, str]) -> Iterator[Entry]:
    """Yield an `Entry` for `value`, and then for everything nested in it.

    `value` is a single parameter, a group of parameters, or a mapping of named items such as the crops. `key` is its
    dotted name, and `kind` is its type. An item normally has the same citation as its mapping, and `sources` gives the
    citations of any items that differ, by dotted name.
    """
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
