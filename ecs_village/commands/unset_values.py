"""Finds the values of a scenario that still describe the place which its model was built for, and not the user's."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

from ecs_village.config.bundled import bundled_scenarios
from ecs_village.config.currencies import currency_of
from ecs_village.config.layers import Layer, setter
from ecs_village.config.scenario import Scenario
from ecs_village.config.settings import overlap
from ecs_village.files.tables.wording import a_few, counted
from ecs_village.model.checks import Origin, PlaceValue
from ecs_village.model.parameters import Entry, entries, fields_of, groups, walk
from ecs_village.output.shown_units import ShownUnits
from ecs_village.output.wording import in_yaml

WIDTH = 110
_SHOWN = 12
_LONGEST_VALUE = 32


class Status(Enum):
    """The origin of a parameter's value, by which `check` tells whether the user has set it for their place."""

    SET = auto()
    """The user set the value, or it was estimated from their tables."""
    ELSEWHERE = auto()
    """The value comes from a bundled scenario of a place other than the model's own."""
    CONVERTED = auto()
    """The value is the model's default, converted into the scenario's currency."""
    DEFAULT = auto()
    """The value is the model's default, or comes from a bundled scenario of the model's own place."""


class Row(NamedTuple):
    """One parameter that differs from place to place, such as the wage, and where its value came from."""

    value: PlaceValue
    entry: Entry
    status: Status
    layer: Layer | None
    """The bundled scenario of another place that set the value, or None if no such scenario did."""

    @property
    def key(self) -> str:
        return self.value.key


class Inventory:
    """A checklist of the parameters that differ from place to place, such as wages, with who set each one.

    `ecs-village check` uses it to show which values the user has still to set for their own village. `origin` is the
    place that the model was built for, such as Nepal.

    The parameters in `values` come first, ranked by how much of the village's money depends on each. Any other
    parameters of the package that are amounts of money follow them.
    """

    def __init__(self, scenario: Scenario, origin: Origin, values: Iterable[PlaceValue]) -> None:
        self.scenario, self.origin = scenario, origin
        self._bundled = set(bundled_scenarios())
        self._layers_from_elsewhere = tuple(
            layer for layer in scenario.layers if self._folder_of(layer) != origin.folder
        )
        declared = {entry.key: entry for entry in walk(scenario.parameters)}
        ranked = [value for value in values if value.key in declared]
        others = [key for key in _bundled_amounts(scenario) if not any(overlap(key, value.key) for value in ranked)]
        self.rows = [
            Row(value, declared[value.key], *self._status(value))
            for value in (*sorted(ranked, key=lambda value: -value.money), *(PlaceValue(key, 0) for key in others))
            if value.applies
        ]

    @property
    def unset(self) -> list[Row]:
        """The rows whose values still describe the place that the model was built for, and not the user's place."""
        return [row for row in self.rows if row.status in (Status.DEFAULT, Status.CONVERTED)]

    def lines(self, *, show_all: bool) -> Iterator[str]:
        """Yield the lines in which `check` lists the values that the user has not set for their place.

        If the scenario describes the place that the model was built for, as nepal/baseline does, there is nothing to
        set, and a single line says so. With `show_all`, the full list is given in every case.
        """
        whose = f"{self.origin.name}'s"
        if not show_all and all(layer.is_override for layer in self._layers_from_elsewhere):
            yield f"This scenario describes {self.origin.name}. To list the values to set for another place, add --all."
            return
        if unset := self.unset:
            yield from _wrapped(
                f"Still {whose}: {len(unset):,} of the {len(self.rows):,} values that describe this village. Those on "
                "which most money depends come first."
            )
            yield from self._table(unset if show_all else unset[:_SHOWN])
            if not show_all and len(unset) > _SHOWN:
                yield f"  ... and {len(unset) - _SHOWN:,} more. To see them, add --all."
        else:
            yield f"None of the {len(self.rows):,} values that describe this village is still {whose}."
        for layer, rows in self._by_other_place().items():
            place = (self._folder_of(layer) or "").title()
            count = counted(len(rows), "value is", "values are")
            if show_all:
                yield from ("", f"{count} {place}'s, from {layer.name}.", *self._table(rows))
            else:
                examples = a_few([row.key for row in rows], 3)
                yield from ("", *_wrapped(f"{count} {place}'s, from {layer.name}: {examples}."))

    def currency_warnings(self) -> list[str]:
        """Return warnings about amounts of money that were never converted into the scenario's currency.

        For example, a wage may still be in the model's rupees although the scenario uses shillings. The amounts are
        grouped by currency. The model's defaults get one warning, and values from bundled scenarios of other places get
        separate ones.
        """
        ours, by_currency = self.scenario.currency, dict[tuple[str, bool], list[Row]]()
        for row in (row for row in self.rows if _is_money(row.entry)):
            if row.status is Status.DEFAULT:
                by_currency.setdefault((self.origin.currency, True), []).append(row)
            elif row.layer is not None:
                by_currency.setdefault((currency_of(row.layer, self.scenario.layers) or ours, False), []).append(row)
        warnings = []
        for (theirs, is_default), rows in by_currency.items():
            if theirs.casefold() != ours.casefold():
                examples = a_few([f"{row.key} = {_short(row.entry.value)}" for row in rows])
                can_convert = is_default and hasattr(getattr(self.scenario.parameters, "prices", None), "exchange_rate")
                advice = (
                    f", or set prices.exchange_rate to the {ours} that one {theirs} is worth" if can_convert else ""
                )
                warnings.append(
                    f"The currency is {ours}, but {counted(len(rows), 'amount is', 'amounts are')} still in {theirs}, "
                    f"unconverted, and will be read as {ours}: {examples}. Give each in {ours}{advice}."
                )
        return warnings

    def _status(self, value: PlaceValue) -> tuple[Status, Layer | None]:
        """Return a pair that says where a parameter's value came from: a `Status`, and a scenario file or None.

        The file is given in one case only, `Status.ELSEWHERE`. That status means that one of the package's own files
        set the value for a different place, as when a file for Malawi changes a model that was built for Nepal.
        """
        keys = (value.key, *value.settled_by)
        layers = [layer for key in keys if (layer := setter(self._layers_from_elsewhere, key)) is not None]
        estimates = [one for one in self.scenario.estimates if any(overlap(key, one.key) for key in keys)]
        is_estimated = any(not one.is_converted and not one.is_placeholder for one in estimates)
        if is_estimated or any(self._folder_of(layer) is None for layer in layers):
            return Status.SET, None
        if layers:
            return Status.ELSEWHERE, layers[0]
        is_converted = any(one.is_converted and overlap(value.key, one.key) for one in estimates)
        return Status.CONVERTED if is_converted else Status.DEFAULT, None

    def _folder_of(self, layer: Layer) -> str | None:
        """Return the folder of a bundled scenario file, such as "nepal".

        A layer is one scenario file or override. Return None if `layer` is the user's own file or an override.
        """
        return layer.name.partition("/")[0] if layer.name in self._bundled and not layer.is_override else None

    def _by_other_place(self) -> dict[Layer, list[Row]]:
        """Return the rows whose values were set by a bundled scenario of another place, grouped by that scenario.

        "Another place" means any place other than the one that the model was built for.
        """
        found: dict[Layer, list[Row]] = {}
        for row in self.rows:
            if row.layer is not None:
                found.setdefault(row.layer, []).append(row)
        return found

    def _table(self, rows: Sequence[Row]) -> Iterator[str]:
        """Yield the lines of a table of values, each beside the yearly amount of money that depends on it."""
        heading = f"{self.scenario.currency} a year"
        amounts = [f"{float(f'{row.value.money:.2g}'):,.0f}" if row.value.money else "-" for row in rows]
        width = max(map(len, (heading, *amounts)))
        yield f"  {heading:>{width}}"
        for row, amount in zip(rows, amounts, strict=True):
            yield f"  {amount:>{width}}  {row.key} = {self._in_words(row)}"

    def _in_words(self, row: Row) -> str:
        """Return a value with its unit. An amount is labelled with the currency in which it was given."""
        is_converted = row.status is Status.CONVERTED
        currency = (
            currency_of(row.layer, self.scenario.layers) or self.origin.currency if row.layer else self.origin.currency
        )
        shown = ShownUnits(self.scenario.land_unit, self.scenario.currency if is_converted else currency)
        value, unit = row.entry.value, row.entry.declaration.unit
        if shown.factor(unit) != 1 and isinstance(value, int | float):
            value = float(f"{shown.number(value, unit):.4g}")
        unit = shown.unit(unit)
        has_unit = value not in (None, ()) and unit != "share"
        notes = [row.value.note] if row.value.note and row.layer is None else []
        if is_converted:
            notes.append(f"{self.origin.name}'s, converted from {self.origin.currency}")
        parts = _short(value), unit if has_unit else "", f"({'; '.join(notes)})" if notes else ""
        return " ".join(filter(None, parts))


def _bundled_amounts(scenario: Scenario) -> list[str]:
    """Return the keys of a scenario's parameters that are amounts of money and that ecs-village itself declares.

    The parameters that a user declares are left out, since those are in the user's own currency already.
    """
    bundled = {
        prefix + name
        for prefix, group in groups(scenario.parameters)
        if prefix and type(group).__module__.startswith("ecs_village.")
        for name in fields_of(type(group))  # type: ignore[arg-type]
    }
    amounts = (entry for entry in entries(scenario.parameters) if _is_money(entry))
    return [entry.key for entry in amounts if entry.key in bundled or entry.key.rpartition(".")[0] in bundled]


def _is_money(entry: Entry) -> bool:
    """Return whether a parameter holds money. Zero is the same in every currency, so it does not count."""
    return "{currency}" in entry.declaration.unit and bool(entry.value)


def _short(value: Any) -> str:
    return textwrap.shorten(in_yaml(value), _LONGEST_VALUE, placeholder=" ...")


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(text, WIDTH, break_on_hyphens=False)
