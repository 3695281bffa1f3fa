"""The explorer's settings for one scenario: its seed, and a control for each parameter that the user may change."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

from shiny import Inputs, reactive, ui

from ecs_village.config.land_units import shown_units
from ecs_village.config.loading import load_scenario
from ecs_village.config.scenario import Scenario, overridden
from ecs_village.errors import VillageError
from ecs_village.files.documents import Place
from ecs_village.files.tables.sources import InputTable
from ecs_village.model.parameters import entries
from ecs_village.reports.controls import as_shown, control, in_plain_words, setting
from ecs_village.reports.stepping import usual_baseline

_FIRST_CONTROLS = 8
"""The number of controls that a model starts with if it declares no headline parameter."""


class Form:
    """The controls for one scenario in the explorer (the live web page), and the values that the user has given them.

    `opening` is the dict that the page sends when it loads, and its key `scenario` names the scenario. After a reload,
    it also holds the seed and values that the user had chosen (see `choices`).

    A control that reused an old id would pick up the value left by another scenario or by a removed control. Each
    control therefore gets a new id, made from the counter `serials`.
    """

    def __init__(self, opening: Mapping[str, Any], inputs: Inputs, serials: Iterator[int]) -> None:
        self.source: str = opening["scenario"]
        self.scenario = load_scenario(self.source)
        self._inputs, self._serials, self._units = inputs, serials, shown_units(self.scenario)
        self._entries = {
            entry.key: as_shown(entry, self._units)
            for entry in entries(self.scenario.parameters)
            if InputTable not in getattr(entry.kind, "__args__", ())
        }
        headline = [key for key, entry in self._entries.items() if entry.declaration.headline]
        self._first = headline or list(self._entries)[:_FIRST_CONTROLS]
        self._opening_seed: str = opening.get("seed", str(self.scenario.seed))
        self._opening_values: dict[str, Any] = dict(opening.get("values", {}))
        self._seed_id = self._new_id()
        keys = [*self._first, *(key for key in opening.get("added", ()) if key in self._entries)]
        self._ids = reactive.Value({key: self._new_id() for key in keys})
        """The id of the control of each parameter that has one, by the parameter's key."""

    @cached_property
    def baseline(self) -> Scenario:
        """The scenario to compare with: this scenario as loaded, without its shock if it has one.

        The parameters' controls do not change it.
        """
        return usual_baseline(self.scenario)

    def html(self) -> Any:
        """Return the HTML of the explorer's settings: a box for the seed, the parameters' controls, and a menu to add
        more.
        """
        with reactive.isolate():  # `add` and `remove` edit the page themselves, which leaves the other controls alone
            others = {key: self._label(key) for key in self._entries if key not in self._first}
            menu = {"": ""} | others
            return ui.TagList(
                ui.div(ui.input_text(self._seed_id, "Seed", self._opening_seed, update_on="blur"), id="seed"),
                *map(self._control, self._first),
                ui.div(*map(self._removable, self._added()), id="added"),
                ui.input_selectize("more", "Another parameter", menu, options={"placeholder": "Type to search"}),
            )

    def add(self, key: str) -> None:
        """Add a control for a parameter to the page, unless it has one."""
        if key in self._entries and key not in self._ids():
            self._ids.set(self._ids() | {key: self._new_id()})
            ui.insert_ui(self._removable(key), "#added")

    def remove(self, key: str) -> None:
        """Remove a control that was added. Its parameter goes back to the scenario's value."""
        if key in self._added():
            ui.remove_ui(f"#{self._ids()[key]}_box")
            self._opening_values.pop(key, None)
            self._ids.set({other: name for other, name in self._ids().items() if other != key})

    def choices(self) -> dict[str, Any]:
        """Return the user's scenario, seed, changed values and added controls.

        The browser stores this dict and sends it back after a reload, so that the settings are restored.
        """
        values = {key: value for key, value in self._values().items() if self._is_moved(key, value)}
        return {"scenario": self.source, "seed": self._seed(), "values": values, "added": self._added()}

    def changes(self) -> dict[str, Any]:
        """Return the value of each parameter whose control has been moved, as a scenario file would give it."""
        settings = {key: setting(self._entries[key], value) for key, value in self._values().items()}
        return {key: self._units.with_unit(key, value) for key, (is_moved, value) in settings.items() if is_moved}

    def changed_labels(self) -> list[str]:
        """Return the label of each control that has been moved."""
        return [self._label(key) for key in self.choices()["values"]]

    def current(self) -> Scenario:
        """Return the scenario with the user's seed and changes. Raise `ScenarioError` if a value is not valid."""
        return overridden(self.scenario, self.changes() | {"seed": self._seed()}, Place("The controls"))

    def _is_moved(self, key: str, value: Any) -> bool:
        try:
            return setting(self._entries[key], value)[0]
        except VillageError:  # text that is not YAML cannot be the scenario's own value
            return True

    def _seed(self) -> str:
        return self._inputs[self._seed_id]() if self._seed_id in self._inputs else self._opening_seed

    def _values(self) -> dict[str, Any]:
        """Return the current value of each parameter's control, by the parameter's key.

        Just after a reload, the browser may not have drawn a control yet. The value that the user gave it before the
        reload is then used, if there is one.
        """
        ids = self._ids()
        drawn = {key: self._inputs[name]() for key, name in ids.items() if name in self._inputs}
        return {key: value for key, value in self._opening_values.items() if key in ids} | drawn

    def _added(self) -> list[str]:
        return [key for key in self._ids() if key not in self._first]

    def _new_id(self) -> str:
        return f"control{next(self._serials)}"

    def _label(self, key: str) -> str:
        return in_plain_words(self._units.renamed(key))

    def _control(self, key: str) -> Any:
        return control(self._ids()[key], self._entries[key], self._units, self._opening_values.get(key))

    def _removable(self, key: str) -> Any:
        name = f"Remove {self._label(key)}"
        button = ui.tags.button("Remove", type="button", class_="btn btn-link remove", data_key=key, aria_label=name)
        return ui.div(button, self._control(key), id=f"{self._ids()[key]}_box")
