"""Applying a user's settings to typed parameters."""

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping
from difflib import get_close_matches
from keyword import iskeyword
from pathlib import PurePath
from typing import Any, TypeVar, get_args, get_origin

import attrs

from ecs_village.clock import Clock
from ecs_village.errors import ScenarioError, suggest
from ecs_village.files.amounts import land_measure, read_amount, split_unit
from ecs_village.files.documents import Place
from ecs_village.files.tables.sources import InputTable, changed
from ecs_village.files.values import Dotted, Range, Table, Unfit, native, plain, scalar, show
from ecs_village.model.parameters import (
    Declaration,
    Parameters,
    alternatives,
    fields_of,
    groups,
    in_words,
    is_group,
    is_table,
    walk,
    without_none,
)

P = TypeVar("P", bound=Parameters)
MISSING: Any = object()


@attrs.frozen
class Setting:
    """One value that a scenario sets, with the parts of its dotted key, and the file and line where it was written."""

    key: tuple[str, ...]
    value: Any
    place: Place
    written: tuple[str, ...] = ()
    """The key as it was written: the name of each mapping that it was nested in, and then its own, with dots unsplit.
    """

    def key_in_table(self, depth: int) -> tuple[str, ...]:
        """Return the end of this setting's key, which says which option it sets for an input table such as a CSV file.

        The first `depth` parts of the key name the table, and are dropped. With a `depth` of 3, the key
        "population.survey.households.file" gives ("file",).

        A column heading may itself contain a dot, as "Q1.2" does. If the user wrote such a heading nested under an
        option, such as `units`, it is not split at the dot.
        """
        start, names = 0, list(self.written)
        while names and start <= depth:
            start += names.pop(0).count(".") + 1
        return (*self.key[depth:start], *names) if self.written else self.key[depth:]

    @property
    def name(self) -> str:
        """The dotted key, such as "finance.interest_rate"."""
        return ".".join(self.key)

    @property
    def names(self) -> list[str]:
        """The setting's dotted key and those of its groups, outermost first, such as ["a", "a.b", "a.b.c"]."""
        return [".".join(self.key[:length]) for length in range(1, len(self.key) + 1)]


def flatten(values: Any, place: Place, key: tuple[str, ...] = ()) -> list[Setting]:
    """Return a list with one `Setting` for each value in a mapping, whose keys may be nested, dotted or both.

    For example, {"a": {"b": 1}} and {"a.b": 1} give the same key. The argument `key` is a prefix to put in front of
    every key. Raises `ScenarioError` if a key is given twice.
    """
    if not isinstance(values, Mapping):
        raise place.error(f"expected names with values, such as `finance.interest_rate: 0.1`, not {show(values)}.")
    settings = list(leaves_of(values, place, key, key))
    seen: dict[tuple[str, ...], Setting] = {}
    for setting in settings:
        if (other := seen.setdefault(setting.key, setting)) is not setting:
            raise setting.place.error(f'"{setting.name}" is repeated: it is also set at {other.place}. Keep one.')
    return settings


def apply(parameters: P, settings: list[Setting], is_checked: bool = False, also: tuple[str, ...] = ()) -> P:
    """Return a copy of the parameters with the settings applied.

    Args:
        parameters: The parameters to start from.
        settings: The values to set. In a mapping of named items, such as the crops, a new name adds an item and a
            value of null removes one.
        is_checked: True if the settings were checked earlier, so that removing an absent entry is not an error.
        also: Further names to suggest when a key is unknown.

    Raises:
        ScenarioError: A key is unknown, or a value has the wrong type or is out of range.
    """
    if not settings:
        return parameters
    return _Applier(parameters, is_checked, also).merge(type(parameters), parameters, settings, 0, Declaration())  # type: ignore[no-any-return]


def held(parameters: Parameters, settings: list[Setting], also: tuple[str, ...] = ()) -> Iterator[Setting]:
    """Check settings against the parameters, and yield them in a form that can be kept and applied again later.

    Each input table is read now, so that editing its file or changing folder later does not affect the scenario. A
    setting that has no content, such as an empty group, is dropped. `also` gives further names to suggest when a key is
    unknown.
    """
    made = apply(parameters, settings, also=also)
    for setting in settings:
        old, new = (value_at(side, setting.key) for side in (parameters, made))
        depth = next((n for n in range(len(setting.key)) if isinstance(value_at(made, setting.key[:n]), InputTable)), 0)
        option = setting.key[depth:] if depth else ()
        if isinstance(setting.value, Parameters):
            yield from flatten(
                marking_removals(None if old is MISSING else old, new, lambda x: x), setting.place, setting.key
            )
        elif option in (("file",), ("file", "file")):
            table = value_at(made, setting.key[:depth])
            yield attrs.evolve(setting, value=InputTable(table.name, table.path, table.content, table.checksum))
        elif isinstance(new, InputTable):
            yield attrs.evolve(setting, value=new)
        elif option not in (("checksum",), ("file", "checksum")) and not (
            isinstance(old, Parameters | Mapping) and old == new
        ):
            yield attrs.evolve(setting, value=copy.deepcopy(setting.value))


def value_at(value: Any, key: Iterable[str]) -> Any:
    """Return the parameter that `key` names within the group `value`, or `MISSING` if there is no such parameter.

    `key` holds the parts of a dotted name, such as ("finance", "interest_rate").
    """
    for place, name in enumerate(names := tuple(key)):
        if isinstance(value, Parameters):
            name = _field_name(name)
            value = getattr(value, name) if name in attrs.fields_dict(type(value)) else MISSING  # type: ignore[arg-type]
        elif isinstance(value, Mapping) and name not in value:  # A table may have dotted names as its keys.
            return value.get(".".join(names[place:]), MISSING)
        else:
            value = value.get(name, MISSING) if isinstance(value, Mapping) else MISSING
    return value


def _field_name(name: str) -> str:
    """Return the name of the attrs field for a key. A Python keyword, such as `from`, gets an underscore after it."""
    return f"{name}_" if iskeyword(name) else name


def stored_table(data: Mapping[str, Any], name: str, place: Place) -> InputTable:
    """Read an input table again, from the file name and options (`data`) that were stored with a run's results."""
    table = InputTable()
    for setting in flatten(data, place):
        table = changed(table, setting.key_in_table(0), setting.value, name, setting.place)
    return table


def check(parameters: Parameters, clock: Clock, settings: list[Setting], fallback: Place) -> None:
    """Raise a `ScenarioError` if any group of parameters reports a conflict between its values.

    The message gives the file and line of the setting that most probably caused the conflict. That is the one of
    `settings` whose dotted key best matches the parameter in conflict, or the latest if several match equally. If
    `settings` is empty, the message gives `fallback` instead.
    """
    for prefix, group in groups(parameters):
        for key, cause in group.problems(clock):
            name = prefix + key
            nearest = max(
                reversed(settings), key=lambda setting: _common_prefix_length(setting.key, name), default=None
            )
            raise (nearest.place if nearest else fallback).error(f'"{name}" {cause}')


def convert(
    kind: Any, value: Any, name: str, place: Place, limits: Range | None = None, unit: str | None = None
) -> Any:
    """Return a value converted to the type `kind`, which is a simple type such as `float` or a (nested) tuple of them.

    Args:
        kind: The type that is wanted.
        value: The value as the user wrote it.
        name: The key to name in an error message.
        place: The file and line to name in an error message.
        limits: The range in which a number must lie.
        unit: The parameter's declared unit. If it is given, a number may be written in another unit, and is converted.

    Raises:
        ScenarioError: The value does not fit the type or the range.
    """
    kind, optional = without_none(kind)
    if value is None and optional:
        return None
    if get_origin(kind) is tuple and get_args(kind):
        items, kinds = native(value), get_args(kind)
        if not isinstance(items, list | tuple):
            raise place.error(f'"{name}" must be a list in square brackets, not {show(value)}.')
        if kinds[-1] is Ellipsis:
            kinds = kinds[:1] * len(items)
        if len(kinds) != len(items):
            raise place.error(f'"{name}" needs {len(kinds)} values here, not {len(items)}.')
        return tuple(convert(kinds[index], item, name, place / index, limits, unit) for index, item in enumerate(items))
    try:
        return scalar(kind, value, limits) if unit is None else read_amount(kind, value, unit, limits or Range())
    except Unfit as cause:
        raise place.error(f'"{name}" {cause}' + ("" if str(cause)[-1] in ".?" else ".")) from None


def is_within(key: str, group: str) -> bool:
    """Return whether the dotted name `key` is the same as `group`, or names something nested in it."""
    return f"{key}.".startswith(f"{group}.")


def overlap(one: str, other: str) -> bool:
    """Return whether two dotted names are the same, or one is a group that holds the other."""
    return is_within(one, other) or is_within(other, one)


def marking_removals(old: Any, value: Any, leaf: Callable[[Any], Any] = plain) -> Any:
    """Return the nested mapping that a scenario would have to give to turn the parameters `old` into `value`.

    The mapping holds everything in `value`, and None for each entry that must be removed. For example, if `old` has the
    crops maize and rice and `value` has only maize, the result includes {"rice": None}. Each single value is converted
    by the function `leaf`.
    """
    if isinstance(value, Parameters):
        kind: type = type(value)
        return {
            name: marking_removals(getattr(old, name, None), getattr(value, name), leaf) for name in fields_of(kind)
        }
    if isinstance(value, Mapping):
        kept = {plain(key): marking_removals((old or {}).get(key), item, leaf) for key, item in value.items()}
        return kept | {plain(key): None for key in old or () if key not in value}
    return leaf(value)


def leaves_of(
    values: Mapping[Any, Any], place: Place, key: tuple[str, ...] = (), written: tuple[str, ...] = ()
) -> Iterator[Setting]:
    """Yield a `Setting` for each innermost value in nested mappings, without checking for repeated keys.

    `key` and `written` are the keys that lead to `values`, in two forms. `key` is split at every dot, and `written` is
    as the user typed it. If the user wrote `a.b: {c: 1}` and `values` is {"c": 1}, then `key` is ("a", "b") and
    `written` is ("a.b",).
    """
    for name, value in values.items():
        full, names = (*key, *(part.strip() for part in str(name).split("."))), (*written, str(name).strip())
        if isinstance(value, Mapping) and value:
            yield from leaves_of(value, place / name, full, names)
        else:
            yield Setting(full, native(value), place / name, names)


def _common_prefix_length(key: tuple[str, ...], name: str) -> int:
    """Return the number of leading parts that a key has in common with a dotted name."""
    parts = name.split(".")
    return next((n for n in range(min(len(key), len(parts)), 0, -1) if list(key[:n]) == parts[:n]), 0)


class _Applier:
    """Applies settings to nested parameters, by walking down their keys and checking each value against its type."""

    def __init__(self, root: Parameters, is_checked: bool, also: tuple[str, ...]) -> None:
        self._root = root
        self._is_checked = is_checked
        self._also = also

    def merge(self, kind: Any, current: Any, settings: list[Setting], depth: int, declared: Declaration) -> Any:
        """Apply `settings` to one parameter or collection of parameters, and return its new value.

        `current` is its old value, `kind` is its type, and `declared` gives its unit and range. The first `depth` parts
        of each setting's key name it. So for a setting of "finance.interest_rate", it is the group `finance` if `depth`
        is 1, and the interest rate itself if `depth` is 2.
        """
        inner, optional = without_none(kind)
        own = next((setting for setting in settings if len(setting.key) == depth), None)
        below = [setting for setting in settings if len(setting.key) > depth]
        if InputTable in alternatives(kind):
            return _table_or_value(kind, current, settings, depth, declared)
        if len(alternatives(kind)) > 1:
            return self._merge_union(kind, current, settings, depth, declared)
        if not is_group(inner) and not is_table(inner):
            if own is None or below:
                name = ".".join(below[0].key[:depth])
                raise below[0].place.error(
                    f'"{name}" takes a single value: there is no "{below[0].name}". Write `{name}: VALUE`.'
                )
            return convert(kind, own.value, own.name, own.place, declared.limits, declared.unit)
        if own is not None:
            if isinstance(own.value, Parameters) and isinstance(own.value, inner):
                below = flatten(marking_removals(current, own.value, lambda same: same), own.place, own.key) + below
            elif own.value is None and optional and not below:
                return None
            elif own.value not in (None, {}):
                names = fields_of(inner) if is_group(inner) else current or ()
                example = f', such as "{own.name}.{next(iter(names))}"' if names else ""
                raise own.place.error(f'"{own.name}" is a group of parameters. Set one of them{example}.')
        children: dict[str, list[Setting]] = {}
        for setting in below:
            children.setdefault(setting.key[depth], []).append(setting)
        if is_table(inner):
            return self._merge_table(inner, current, children, depth, declared)
        return self._merge_group(inner, current, children, depth, settings[0])

    def _merge_union(self, kind: Any, current: Any, settings: list[Setting], depth: int, declared: Declaration) -> Any:
        """Apply `settings` to a parameter that may have one of several types, and return its new value.

        For example, a hazard's `chance` may be one number, or a number for each year. Writing a mapping, such as
        `chance: {2030: 0.3}`, replaces the chances for all years. Writing a dotted key, such as `chance.2030: 0.3`,
        changes only that year's.
        """
        nested = [option for option in alternatives(kind) if is_group(option) or is_table(option)]
        below = [setting for setting in settings if len(setting.key) > depth]
        if below and nested:
            is_whole = is_table(nested[0]) and all(one.written[-1:] == one.key[-1:] for one in below)
            if is_table(nested[0]) and not is_whole and current is not None and not isinstance(current, Mapping):
                name = ".".join(below[0].key[:depth])
                raise below[0].place.error(
                    f'"{below[0].name}" would change one point of "{name}", but that is the single value {current}. '
                    f'Give "{name}" all of its points, as in {{2015: {current}, {below[0].key[depth]}: ...}}. '
                    "Each point is a key, such as a year, with its value."
                )
            kept = current if isinstance(current, Parameters | Mapping) and not is_whole else None
            return self.merge(nested[0], kept, below, depth, declared)
        if not below and settings[0].value is None and without_none(kind)[1]:
            return None
        is_list = isinstance(settings[0].value, list | tuple)
        single = [option for option in alternatives(kind) if option not in nested]
        errors = []
        for option in sorted(single, key=lambda option: bool(get_args(option)) != is_list):
            try:
                return self.merge(option, None, settings, depth, declared)
            except ScenarioError as error:
                errors.append(error)
        raise errors[0]

    def _merge_group(
        self, kind: type, current: Any, children: dict[str, list[Setting]], depth: int, first: Setting
    ) -> Any:
        """Return a group of parameters with the settings for its fields applied, creating the group if it is new."""
        fields, values = fields_of(kind), {}
        for written, settings in children.items():
            if (name := _field_name(written)) not in fields:
                raise self._unknown_key_error(settings[0], depth, list(fields))
            field_kind, declaration, _ = fields[name]
            old = getattr(current, name, None) if current is not None else _default(kind, name)
            values[name] = self.merge(field_kind, old, settings, depth + 1, declaration)
        if current is not None:
            return attrs.evolve(current, **values)
        if missing := [name for name, (_, _, has_default) in fields.items() if not has_default and name not in values]:
            name = ".".join(first.key[:depth])
            parent = ".".join(first.key[: depth - 1])
            siblings = [key for key in self._all_keys() if key.rpartition(".")[0] == parent]
            raise first.place.error(
                f'"{name}" is new, so it also needs {", ".join(missing)}. Give those values too, or correct the name.'
                + (f" {suggest(name, siblings)}" if siblings else "")
            )
        return kind(**values)

    def _merge_table(
        self, kind: Any, current: Any, children: dict[str, list[Setting]], depth: int, declared: Declaration
    ) -> Any:
        """Apply settings to a mapping of named items, such as the crops, and return the new mapping.

        `children` holds the settings for each item, by the item's name. They may change the item, add it or remove it.
        """
        key_kind, item_kind = get_args(kind)
        table = dict(current or {})
        if key_kind is Dotted:
            for one in (setting for settings in children.values() for setting in settings):
                if one.value is None and item_kind is not Any:
                    table.pop(".".join(one.key[depth:]), None)
                else:
                    value = (
                        _lists_to_tuples(one.value)
                        if item_kind is Any
                        else self.merge(item_kind, None, [one], len(one.key), declared)
                    )
                    table[".".join(one.key[depth:])] = value
            return Table(table)
        seen: dict[Any, Setting] = {}
        for text, settings in children.items():
            first = settings[0]
            key = convert(key_kind, text, ".".join(first.key[: depth + 1]), first.place)
            if (other := seen.setdefault(key, first)) is not first:
                raise first.place.error(f'"{first.name}" is repeated: it is also set at {other.place}. Keep one.')
            if len(settings) == 1 and len(first.key) == depth + 1 and first.value is None:
                if key not in table and not self._is_checked:
                    raise self._unknown_key_error(first, depth, [str(name) for name in table])
                table.pop(key, None)
            else:
                table[key] = self.merge(item_kind, table.get(key), settings, depth + 1, declared)
        return Table(table)

    def _unknown_key_error(self, setting: Setting, depth: int, siblings: list[str]) -> ScenarioError:
        """Return the error for an unknown parameter, with a suggestion of the key that was probably meant."""
        # A hazard lists the keys that it changes, whether or not there are such parameters.
        keys = [
            key
            for key in (*self._all_keys(), *self._also)
            if not key.endswith((f".scale.{setting.name}", f".set.{setting.name}"))
        ]
        misplaced = [key for key in keys if key.rpartition(".")[2] == setting.key[-1] and key != setting.name]
        near = misplaced if len(misplaced) == 1 else get_close_matches(setting.name.lower(), keys, n=1, cutoff=0.8)
        near = near or misplaced
        advice = f'Did you mean "{near[0]}"?' if near else suggest(setting.key[depth], siblings)
        return setting.place.error(f'unknown parameter "{setting.name}". {advice}')

    def _all_keys(self) -> list[str]:
        return [entry.key for entry in walk(self._root) if entry.key]


def _table_or_value(kind: Any, current: Any, settings: list[Setting], depth: int, declared: Declaration) -> Any:
    """Return the new value of a parameter that can hold an input table (such as a CSV file), with `settings` applied.

    A setting for the parameter itself, such as a path or a data frame, replaces the table and all the options for
    reading it. A setting for the parameter's `file` option changes the file and keeps the other options.
    """
    for setting in sorted(settings, key=lambda setting: (len(setting.key), setting.key[depth:] != ("file",))):
        if key := setting.key_in_table(depth):
            table = current if isinstance(current, InputTable) else None
            current = changed(table, key, setting.value, setting.name, setting.place)
        else:
            current = _first_that_fits(kind, setting, declared)
    return current


def _first_that_fits(kind: Any, setting: Setting, declared: Declaration) -> Any:
    """Convert a setting's value for a parameter that allows several types, such as a number or a CSV file.

    The first type that fits the value is used, and an input table (a file) is tried last. So a value that fits any
    other type is never read as a file's name, even if a file has that name.
    """
    if setting.value is None and without_none(kind)[1]:
        return None
    others = [option for option in alternatives(kind) if option is not InputTable]
    with_unit = split_unit(setting.value) if land_measure(declared.unit) else None
    is_amount = with_unit is not None and not PurePath(with_unit[1]).suffix[1:].isalpha()
    number = with_unit[0] if with_unit and is_amount else setting.value
    for option in others:
        try:
            scalar(option, number if option in (int, float) else setting.value)
        except Unfit:
            continue
        return convert(option, setting.value, setting.name, setting.place, declared.limits, declared.unit)
    try:
        return changed(None, (), setting.value, setting.name, setting.place)
    except ScenarioError as error:
        if not others:
            raise
        also = "; or ".join(in_words(option, declared.limits) for option in others)
        raise ScenarioError(f'{error} Besides a table, "{setting.name}" takes: {also}.') from None


def _lists_to_tuples(value: Any) -> Any:
    return tuple(map(_lists_to_tuples, value)) if isinstance(value, list | tuple) else value


def _default(kind: type, name: str) -> Any:
    """Return the default value of a field of an attrs class, or None if it has none."""
    default = getattr(attrs.fields(kind), name).default
    if isinstance(default, attrs.Factory):  # type: ignore[arg-type]
        return default.factory()
    return None if default is attrs.NOTHING else default
