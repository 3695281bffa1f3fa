"""Text descriptions of scenarios, parameters and results, for the terminal and the manual."""

import inspect
import textwrap
from collections.abc import Sequence
from typing import Any, get_args, get_origin

import attrs

from ecs_village.config.keys import RUN_SETTINGS
from ecs_village.config.land_units import shown_units
from ecs_village.config.scenario import Scenario
from ecs_village.config.settings import is_within
from ecs_village.config.shared_sets import sets_of
from ecs_village.config.twins import shocks_of
from ecs_village.errors import ScenarioError, suggest
from ecs_village.files.amounts import limits_times
from ecs_village.files.tables.sources import InputTable
from ecs_village.files.tables.wording import counted
from ecs_village.files.values import Range
from ecs_village.model.parameters import Entry, alternatives, entries, in_words, walk, without_none
from ecs_village.output.results import Results
from ecs_village.output.wording import figure_text, in_yaml

_WIDTH = 110

SETUP_ONLY = ". No dated changes"
NEW_ENTRY = "the default for a new entry"


@attrs.frozen
class Row:
    """The description of one parameter as text, for a row of a table of parameters."""

    key: str
    value: str
    unit: str
    allowed: str
    about: str
    source: str
    default: str | None
    """The model's default, if the scenario's value differs from it.

    It is "none" for an entry that the scenario added.
    """
    set_at: str | None = None
    """The file and line, or the override, that last set the parameter."""
    is_estimated: bool = False
    """True if the value was estimated from the user's tables, or converted to their currency. `source` says how."""
    has_unit: bool = False
    """True if `value` is written with its unit, as an amount of land is when the scenario has a `land_unit`."""

    @property
    def with_unit(self) -> str:
        """The value followed by its unit."""
        return self.value if self.has_unit else f"{self.value} {self.unit}".rstrip()


def parameter_rows(scenario: Scenario, *, exact: bool = True) -> list[Row]:
    """Return a row that describes each of a scenario's parameters.

    If `exact` is False, amounts that have been converted to the scenario's `land_unit` are rounded.
    """
    defaults = {entry.key: entry.value for entry in walk(type(scenario.parameters)())}
    places = {name: str(setting.place) for setting in scenario.applied for name in setting.names}
    estimates, shown, rows = {one.key: one for one in scenario.estimates}, shown_units(scenario), []
    for entry in entries(scenario.parameters):
        key, declared, source, default = entry.key, entry.declaration, entry.declaration.source, None
        if key not in defaults:
            default, source = "none", f"set at {places[key]}" if key in places else NEW_ENTRY
        elif defaults[key] != entry.value:
            default = shown.value(key, defaults[key])
            source = f"set at {places.get(key, scenario.name)}; the default is {default} ({declared.source})"
        estimate = estimates.get(key) or next((one for one in scenario.estimates if is_within(key, one.key)), None)
        if estimate is not None and (estimate.key == key or key not in places):
            source = f"{'converted' if estimate.is_converted else 'estimated'}: {shown.filled(estimate.basis)}"
        else:
            estimate = None
        unit, limits = in_currency(declared.unit, scenario.currency), declared.limits
        if has_unit := key in shown.declared:
            # A table's cells are in the unit that the table itself gives.
            unit = "" if alternatives(entry.kind) == (InputTable,) else shown.unit(declared.unit)
            limits = limits_times(limits, shown.factor(declared.unit))
        value = shown.value(key, entry.value, exact=exact)
        about = declared.about + SETUP_ONLY if declared.setup_only else declared.about
        origin = source, default, places.get(key), estimate is not None
        rows.append(Row(key, value, unit, _allowed_values(entry, limits), about, *origin, has_unit))
    return rows


def describe_parameters(scenario: Scenario, only: str | None = None) -> str:
    """Return a listing of each parameter's value, meaning, range and source, as `ecs-village describe` prints it.

    `only` limits the listing to one parameter or group. Raises `ScenarioError` if there is none of that name.
    """
    rows = [row for row in parameter_rows(scenario) if only is None or f"{row.key}.".startswith(f"{only.rstrip('.')}.")]
    if only is not None and not rows:
        keys = (entry.key for entry in walk(scenario.parameters) if entry.key)
        raise ScenarioError(f'{scenario.name}: there is no parameter or group "{only}". {suggest(only, keys)}')
    return "\n".join(
        f"  {row.key} = {row.with_unit}\n      {row.about} ({_allowed_with_unit(row)}). Source: {_source_text(row)}"
        for row in rows
    )


def _allowed_with_unit(row: Row) -> str:
    return f"{row.allowed}; in {row.unit}" if row.has_unit and row.unit else row.allowed


def _source_text(row: Row) -> str:
    """Return the text that says where a parameter's value came from.

    If a file sets the parameter to the value that is its default anyway, the text names both that file and the
    default's source.
    """
    is_restated = row.set_at and row.default is None and not row.is_estimated
    return f"set at {row.set_at}, to the default ({row.source})" if is_restated else row.source


def describe_layers(scenario: Scenario) -> str:
    """Return a listing of the files and overrides that make up a scenario, in the order in which they are applied.

    Each line summarises what one file or override sets. The line is marked "(a shock)" if `impact` would leave that
    file or override out to make the baseline for comparison.
    """
    shocks, lines = shocks_of(scenario), ["Layers, in order"]
    run = {one.name: one for one in scenario.applied if one.name in RUN_SETTINGS}.values()
    for layer in scenario.layers:
        parts = [f"{one.name} = {in_yaml(one.value)}" for one in layer.settings if any(one is last for last in run)]
        if count := sum(one.name not in RUN_SETTINGS for one in layer.settings):
            parts.append(counted(count, "parameter"))
        if layer.changes:
            parts.append(counted(len(layer.changes), "dated change"))
        edits = [f"{'sets' if edit.spec else 'removes'} {edit.name}" for edit in (*layer.setup, *layer.systems)]
        parts += edits if layer.extends else ["the model"]
        name = f"{layer.name} (a shock)" if layer in shocks else layer.name
        lines.append(textwrap.fill(f"  {name}: {', '.join(parts)}".rstrip(": "), _WIDTH, subsequent_indent=" " * 6))
    return "\n".join(lines)


def describe_differences(scenario: Scenario) -> str:
    """Return a listing of the parameters whose values differ from the model's defaults.

    Values that were estimated from a survey or converted to another currency are counted, but not listed.
    """
    rows = [row for row in parameter_rows(scenario, exact=False) if row.default is not None]
    # An entry that comes only from a survey has values that nobody set, so they are not listed as differences.
    changed = [
        f"  {row.key} = {row.value} (default {row.default})" for row in rows if row.set_at and not row.is_estimated
    ]
    kept = {entry.key for entry in walk(scenario.parameters)}
    gone = [entry.key for entry in walk(type(scenario.parameters)()) if entry.key not in kept]
    changed += [f"  {key} is removed" for key in gone if key.rpartition(".")[0] not in gone]
    if count := sum(row.is_estimated for row in rows):
        changed.append(f"  {counted(count, 'value is', 'values are')} estimated or converted, as `describe` shows")
    return "\n".join(
        ["Differences from the model's defaults", *changed] if changed else ["Every value is the default."]
    )


def describe_opening(scenario: Scenario, overview: Sequence[str]) -> str:
    """Return the description of a scenario that `ecs-village check` prints.

    `overview` holds lines that summarise the starting village, and may be empty. If it is not empty, the rest of the
    description is shortened so that the whole fits on a screen.
    """
    if not overview:
        return f"{describe_scenario(scenario)}\n\n{describe_differences(scenario)}"
    systems = f"{'Systems':<12}{', '.join(spec.name for spec in scenario.systems)}"
    village = [textwrap.fill(line, _WIDTH, subsequent_indent=" " * 12) for line in (*overview, systems)]
    differences = [
        line if len(line) <= _WIDTH else f"{line[: _WIDTH - 3]}..."
        for line in describe_differences(scenario).splitlines()
    ]
    return "\n".join([_heading(scenario), "", *village, "", *differences, *_study_lines(scenario)])


def describe_scenario(scenario: Scenario) -> str:
    """Return a description of a scenario, for the user to read.

    It gives the run's period, the files and overrides that were applied, the systems, the dated changes and the
    experiments.
    """
    lines = [_heading(scenario), *filter(None, [scenario.description]), "", describe_layers(scenario)]
    lines += ["", "Systems, in order"]
    width = max((len(spec.name) for spec in scenario.systems), default=0)
    for spec in scenario.systems:
        about = inspect.cleandoc(spec.kind.__dict__.get("__doc__") or "").partition("\n")[0]
        use = "" if spec.reference == spec.name else spec.reference.rpartition("/")[2]
        arguments = f"with {in_yaml(spec.arguments)}" if spec.arguments else ""
        lines.append(f"  {spec.name:<{width}}  {' '.join(filter(None, (use, arguments, about)))}".rstrip())
    return "\n".join([*lines, *_study_lines(scenario)])


def _study_lines(scenario: Scenario) -> list[str]:
    """Return the lines that describe a scenario's dated changes, how often it records results, and its experiments."""
    lines, shown = ["", "Dated changes"] if scenario.changes else [], shown_units(scenario)
    for change in scenario.changes:
        late = " (after the run has ended)" if scenario.clock().first_step_from(change.start) > scenario.steps else ""
        lines.append("  " + change.in_words(shown).replace(": ", f"{late}: ", 1) + f" (set at {change.place})")
    lines += ["", f"Records: {'never' if scenario.record_every == 'never' else f'every {scenario.record_every}'}"]
    lines += [f"Varies {key} over {shown.value(key, values)}" for key, values in scenario.vary.items()]
    lines += [f"Sensitivity of {name}: {shown.value('', members)}" for name, members in scenario.sensitivity.items()]
    return lines + ([f"A sweep is over {sets_in_words(scenario)}"] if scenario.uncertainty else [])


def sets_in_words(scenario: Scenario) -> str:
    """Return a phrase for a scenario's `uncertainty`, such as "20 sets of values for finance.interest_rate".

    A set holds one plausible value for each uncertain parameter.
    """
    return f"{len(sets_of(scenario.uncertainty)):,} sets of values for {', '.join(scenario.uncertainty)}"


def describe_results(scenario: Scenario, results: Results) -> str:
    """Return the summary statistics and counts of events of a single run, as `ecs-village run` prints them."""
    summary = results["summary"].drop("run", "replicate", "seed")
    rows, shown = [], shown_units(scenario)
    for name, value in (summary.row(0, named=True) if summary.width else {}).items():
        statistic = scenario.observer.statistics.get(name)
        meaning, unit = (statistic.meaning, statistic.unit) if statistic else (name, "")
        rows.append((meaning, figure_text(shown.number(value, unit)), shown.unit(unit)))
    widths = [max((len(row[column]) for row in rows), default=0) for column in (0, 1)]
    lines = [f"  {meaning:<{widths[0]}}  {figure:>{widths[1]}} {unit}".rstrip() for meaning, figure, unit in rows]
    counts = results["events"]["kind"].value_counts().sort("kind").rows()
    events = ", ".join(f"{kind} {count:,}" for kind, count in counts) or "none"
    return "\n".join([_heading(scenario), "", *lines, "", f"Events: {events}"])


def in_currency(unit: str, currency: str) -> str:
    """Return a unit with "{currency}" replaced by the name of the currency."""
    return unit.replace("{currency}", currency)


def _heading(scenario: Scenario) -> str:
    return f"{scenario.name}, seed {scenario.seed}: {period(scenario)}"


def period(scenario: Scenario) -> str:
    """Return the length of a scenario's run with its first and last dates, such as "3 years, 2015 to 2017"."""
    clock = scenario.clock()
    last = scenario.start + scenario.steps - 1 if isinstance(scenario.start, int) else clock.date_of(scenario.steps)
    length = f"{scenario.steps:,} {scenario.unit}{'' if scenario.steps == 1 else 's'}"
    return length + (f", {scenario.start} to {last}" if scenario.steps else "")


def _allowed_values(entry: Entry, limits: Range) -> str:
    """Return a description of the values that a parameter allows, covering each of the types that it may have."""

    def one_type(kind: Any) -> str:
        listed = "list: " if get_origin(kind) is tuple else ""
        while get_origin(kind) is tuple and get_args(kind):
            kind = get_args(kind)[0]
        return listed + ("table" if kind is InputTable else in_words(kind, limits))

    return "; or ".join(map(one_type, alternatives(entry.kind))) + (", or null" if without_none(entry.kind)[1] else "")
