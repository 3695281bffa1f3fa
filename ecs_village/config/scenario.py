"""The `Scenario` class, and the functions that build one by applying layers (files and overrides) in order."""

import datetime as dt
from collections.abc import Mapping, Sequence
from itertools import chain, groupby
from typing import TYPE_CHECKING, Any

import attrs

from ecs_village.clock import Clock, Unit
from ecs_village.config.bundled import bundled_scenarios
from ecs_village.config.changes import Change, check_change, in_force, misses_anniversaries, moment_of
from ecs_village.config.currencies import check_converted
from ecs_village.config.estimates import Batch, call_for_estimates, check_estimates, with_estimates
from ecs_village.config.keys import (
    EXPERIMENTS,
    RUN_SETTINGS,
    can_take,
    check_new_entries,
    fixed_keys,
    has_key,
    holder_of,
    run_value,
)
from ecs_village.config.land_units import in_land_unit
from ecs_village.config.layers import Layer, Layers, changes_of, figures_of, setter
from ecs_village.config.notebooks import as_html
from ecs_village.config.parameter_groups import TABLES, with_groups_of, with_tables
from ecs_village.config.precedence import warn_if_outranked
from ecs_village.config.resolved import Resolved
from ecs_village.config.resolved_forms import resolved_form
from ecs_village.config.schedules import edited
from ecs_village.config.settings import MISSING, Setting, apply, check, flatten, held, is_within, overlap, value_at
from ecs_village.config.shared_sets import shared_sets
from ecs_village.config.stored_layers import identified, layer_to_dict
from ecs_village.config.strikes import check_hazards_and_programmes, notes_on_hazards_and_programmes
from ecs_village.errors import ScenarioError, SimulationError, suggest
from ecs_village.files.documents import Place
from ecs_village.files.values import Table, plain
from ecs_village.model.observers import Interval, Observer
from ecs_village.model.parameters import NoParameters, Parameters, groups, walk


@attrs.frozen(eq=False, repr=False)
class Scenario(Resolved):
    """A model with its systems, parameter values and experiments, which is all that is needed to run it.

    Make one with `load_scenario`. A scenario cannot be changed, so use `override` to get a copy with other values.
    """

    if TYPE_CHECKING:
        arms: Mapping[str, "Scenario"] = attrs.Factory(Table)

    def __repr__(self) -> str:
        return f"Scenario({self.name})"

    def _repr_html_(self) -> str:
        return as_html(self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and resolved_form(self) == resolved_form(other)

    def __hash__(self) -> int:
        return hash((self.steps, self.seed))

    @property
    def base(self) -> "Scenario":
        """The scenario at the root of this one's chain of `extends`, such as "nepal/baseline".

        It has none of the values that later files and overrides set.
        """
        return resolve(self.layers[:1])

    def override(self, values: Mapping[str, Any]) -> "Scenario":
        """Return a copy of the scenario with some values changed.

        Args:
            values: The new values, by key. A key is a parameter's dotted name, or `start`, `steps`, `seed`, `currency`,
                `land_unit`, `replicates` or `record.every`.

        Raises:
            ScenarioError: A key is unknown, or a value has the wrong type, is out of range or conflicts with another.

        Example:
            short = scenario.override({"steps": 365, "finance.interest_rate": 0.1})
        """
        return overridden(self, values, Place("override"))

    def arm(self, name: str) -> "Scenario":
        """Return the arm called `name` as a scenario that can be run by itself.

        An arm is one of the alternative scenarios that are listed under `arms` for comparison. Raises `ScenarioError`
        if there is no arm of that name.
        """
        if name not in self.arms:
            advice = suggest(name, self.arms) if self.arms else "It has no `arms`."
            raise ScenarioError(f'{self.name}: there is no arm "{name}". {advice}')
        return attrs.evolve(self.arms[name], name=f"{self.name}, arm {name}", description=self.description)

    def value(self, key: str) -> Any:
        """Return the value of a parameter or a run setting, given a key such as "finance.interest_rate" or "steps".

        Raises `ScenarioError` for an unknown key.
        """
        if key in RUN_SETTINGS:
            return getattr(self, RUN_SETTINGS[key][0])
        if (value := value_at(self.parameters, key.split("."))) is MISSING:
            keys = (entry.key for entry in walk(self.parameters) if entry.key)
            raise ScenarioError(f'{self.name}: unknown parameter "{key}". {suggest(key, keys)}')
        return value

    def notes(self) -> list[str]:
        """Return messages for the user about this scenario.

        Some say how the input was read. Others point out a dated change, a hazard or a programme that has no effect.
        """
        clock = self.clock()
        late = [change for change in self.changes if clock.first_step_from(change.start) > clock.steps]
        idle = [change for change in self.changes if misses_anniversaries(change, clock)]
        notes = [
            *(note for _, group in groups(self.parameters) for note in group.notes(clock)),
            *notes_on_hazards_and_programmes(self, clock),
            *(
                f"The change from {change.start} comes after the run has ended, so it does nothing. "
                "To use it, give it an earlier date or run more `steps`."
                for change in late
            ),
            *(
                f"The change to inflation from {one.start} does nothing. Prices rise only on anniversaries of the "
                "run's start, and none falls within the change's dates."
                for one in idle
            ),
        ]
        return in_land_unit(self, notes)

    def parameters_by_step(self, clock: Clock, more: Sequence[Change] = ()) -> dict[int, Parameters]:
        """Return a mapping from each step on which any parameter changes to all the parameters in force from then on.

        Parameters change through dated changes and inflation. `more` gives further dated changes to apply after the
        scenario's own.
        """
        return in_force(self.parameters, (*self.changes, *more), clock, self.currency)

    def to_dict(self) -> dict[str, Any]:
        """Return the scenario as plain data that `load_scenario` accepts.

        The data has every value, and lists under `layers` the files and overrides that gave those values.
        """
        return resolved_form(self) | {"layers": [*map(layer_to_dict, self.layers)]}


def resolve(layers: Layers) -> Scenario:
    """Build a scenario by applying layers (files and overrides) in order.

    Of two values for a key, the later one wins.
    """
    return _with_experiments(_resolve_single_run(layers))


def _resolve_single_run(layers: Layers) -> Scenario:
    """Build a scenario from its layers (scenario files and overrides), ignoring experiments such as `arms` and `vary`.

    The list of systems is built first, because systems add groups of parameters that the layers may set.
    """
    last = [layer for layer in layers if not layer.is_override][-1]
    classes = {key: kind for layer in layers for key, (kind, _) in layer.classes.items()}
    setup = edited((), (edit for layer in layers for edit in layer.setup))
    systems = edited((), (edit for layer in layers for edit in layer.systems))
    try:
        parameters = with_groups_of(classes.get("parameters", NoParameters)(), [one.kind for one in (*setup, *systems)])
    except SimulationError as error:
        raise Place(last.name).error(str(error)) from None
    parameters = with_tables(parameters, (one for layer in layers for one in layer.settings))
    unit, observer = layers[0].unit or Unit.DAY, classes.get("observer", Observer)
    made = Scenario(last.name, last.description, unit, parameters=parameters, observer=observer, layers=layers)
    made = attrs.evolve(made, setup=setup, systems=systems, start=1 if unit is Unit.YEAR else made.start)
    if call_for_estimates(parameters, (one for layer in layers for one in layer.settings)):
        made = with_values_and_estimates(made)
    else:
        for layer in layers:
            made = with_values(made, layer.settings, is_checked=True)
    return attrs.evolve(made, changes=changes_of(layers), figures=figures_of(layers))


def _with_experiments(study: Scenario) -> Scenario:
    """Return a scenario with its experiments filled in from its files and overrides.

    The experiments are `arms`, `vary`, `sensitivity`, `calibration` and `uncertainty`.
    """
    plans: dict[str, Any] = {"arms": {}, "vary": {}, "sensitivity": {}, "calibration": {}}
    varied_in = ""
    for layer in study.layers:
        if varied_in in layer.extends:
            plans["vary"] = {
                key: one for key, one in plans["vary"].items() if not _fixes_varied_key(layer.settings, key, one)
            }
        if layer.vary is not None:
            varied_in = layer.digest
        given = {key: getattr(layer, key) for key in plans if getattr(layer, key) is not None}
        plans |= given | ({"calibration": {**plans["calibration"], **layer.calibration}} if layer.calibration else {})
    arms = {name: _resolve_single_run(arm.over(study.layers)) for name, arm in plans.pop("arms").items()}
    sets, tables = shared_sets(study, arms), {key: Table(plan) for key, plan in plans.items()}
    for name, arm in arms.items():
        own: dict[str, Any] = {key: tables[key] or None for key in ("sensitivity", "calibration")} | {
            "sets": sets.by_arm[name] or None
        }
        arms[name] = with_layer(without_experiments(arm), study.name, **run_of(study, arm), **own)
    return attrs.evolve(study, arms=Table(arms), uncertainty=sets.columns, set_notes=sets.notes, **tables)  # type: ignore[arg-type]


def _fixes_varied_key(settings: Sequence[Setting], key: str, levels: tuple[Any, ...]) -> bool:
    """Return whether a scenario file picks one value for `key`, which a file that it extends lists under `vary`.

    If so, `key` is no longer varied. `settings` holds what the file sets, and `levels` holds the values under `vary`.

    If `key` is a single parameter, the result is True whenever the file sets it. If `key` is a group of parameters,
    such as "finance", the result is True only if what the file sets in that group equals one of the `levels`.
    """
    made = {setting.name: plain(setting.value) for setting in settings if is_within(setting.name, key)}
    if not made or key in made:
        return bool(made)
    return any(made == {one.name: plain(one.value) for one in flatten({key: level}, Place(key))} for level in levels)


def with_layer(scenario: Scenario, name: str, *, is_override: bool = True, **fields: Any) -> Scenario:
    """Return a copy of a scenario with one more layer (a scenario file or override) applied on top.

    The new `Layer` is called `name`, and `fields` gives its content, such as `settings` or `changes`. It must not
    change the model or the list of systems.
    """
    if all(value is None or value == () for value in fields.values()):
        return scenario
    layer = identified(Layer(name, is_override=is_override, **fields), scenario.layers)
    layers, made = (*scenario.layers, layer), with_values(scenario, layer.settings, is_checked=True)
    return _with_experiments(attrs.evolve(made, layers=layers, changes=changes_of(layers), figures=figures_of(layers)))


def run_of(source: Scenario, scenario: Scenario) -> dict[str, Any]:
    """Return the changes that would give `scenario` the same run settings and figures as `source`.

    The run settings are the keys that are not parameters, such as `start`, `steps`, `seed` and `record.every`. To apply
    the changes, pass the result to `with_layer` as keyword arguments.
    """
    values = {key: source.value(key) for key in RUN_SETTINGS if source.value(key) != scenario.value(key)}
    figures = None if source.figures == scenario.figures else source.figures
    return {"settings": tuple(flatten(values, Place(source.name))), "figures": figures}


def with_values(scenario: Scenario, settings: Sequence[Setting], *, is_checked: bool = False) -> Scenario:
    """Return a copy of a scenario with the settings applied, without recording where the new values came from.

    The alternative scenarios under its `arms` are left unchanged.

    A setting that was valid in its own file may have nothing to act on once several files are combined. It may be for a
    group of parameters that this scenario lacks, or may remove a crop that is already gone. Such a setting normally
    raises an error. With `is_checked=True`, it is skipped instead.
    """
    settings = [one for one in settings if not is_checked or can_take(scenario, one.name)]
    scenario = _with_tables(scenario, settings)
    own = [one for one in settings if one.name not in RUN_SETTINGS]
    if own and (scenario.estimates or call_for_estimates(scenario.parameters, own)):
        return with_values_and_estimates(scenario, Batch(settings, is_checked=is_checked))
    parameters = apply(scenario.parameters, own, is_checked)
    values = _run_values(scenario, settings)
    return attrs.evolve(scenario, parameters=parameters, applied=(*scenario.applied, *settings), **values)


def _with_tables(scenario: Scenario, settings: Sequence[Setting]) -> Scenario:
    """Make room in a scenario's parameters for hazards or programmes, if any of the `settings` defines one.

    For a setting such as "hazards.drought.chance", the returned scenario gains an empty `hazards` if it had none. The
    setting itself is not applied.
    """
    parameters = with_tables(scenario.parameters, settings)
    return scenario if parameters is scenario.parameters else attrs.evolve(scenario, parameters=parameters)


def _run_values(scenario: Scenario, settings: Sequence[Setting]) -> dict[str, Any]:
    """Return the values of the settings that are not parameters, such as `steps`, by `Scenario` attribute name."""
    return {RUN_SETTINGS[one.name][0]: run_value(scenario.unit, one) for one in settings if one.name in RUN_SETTINGS}


def with_values_and_estimates(scenario: Scenario, *more: Batch) -> Scenario:
    """Work out all of a scenario's values again, including estimated ones, and return the updated scenario.

    This is needed because one new setting, such as a survey table or an exchange rate, can change many other values.
    The work starts from the model's defaults, applies the scenario's files and overrides, and then applies the further
    settings in `more`.
    """
    layers = scenario.layers
    batches = [Batch.of(it, layers, [one for one in it.settings if can_take(scenario, one.name)]) for it in layers]
    batches += more
    applied = tuple(one for batch in batches for one in batch.settings)
    made = attrs.evolve(scenario, applied=applied, **_run_values(scenario, applied))
    batches = [it._replace(settings=[one for one in it.settings if one.name not in RUN_SETTINGS]) for it in batches]
    parameters, estimates = with_estimates(type(scenario.parameters)(), batches, made.clock())
    return attrs.evolve(made, parameters=parameters, estimates=estimates)


def for_layer(scenario: Scenario, settings: Sequence[Setting]) -> tuple[Setting, ...]:
    """Check new settings against a scenario, and return them ready to be stored as part of it.

    Any input table that a setting names is read now, so that later edits to the table's file do not affect the
    scenario.
    """
    made = [attrs.evolve(one, value=run_value(scenario.unit, one)) for one in settings if one.name in RUN_SETTINGS]
    others = sorted((one for one in settings if one.name not in RUN_SETTINGS), key=_group_of)
    by_group = {group: list(members) for group, members in groupby(others, _group_of)}
    # A group that estimates fill is checked last, since this layer's own tables may add entries to it.
    filled = {table.partition(".")[0] for table in scenario.parameters.estimated_from.values()}
    kept: dict[str, list[Setting]] = {}
    for group in sorted(by_group, key=filled.__contains__):
        holder, earlier = holder_of(scenario, group), [*made, *chain.from_iterable(kept.values())]
        if group in filled and call_for_estimates(holder.parameters, earlier):
            holder = with_values(holder, earlier, is_checked=True)
        kept[group] = list(
            held(with_tables(holder.parameters, by_group[group]), by_group[group], also=tuple(RUN_SETTINGS))
        )
    return (*made, *(one for group in by_group for one in kept[group]))


def _group_of(setting: Setting) -> str:
    """Return the name of the group of parameters that a setting belongs to, such as "finance" or "hazards.drought"."""
    return ".".join(setting.key[: 2 if setting.key[0] in TABLES else 1])


def without_experiments(scenario: Scenario) -> Scenario:
    """Return a scenario for a single run, with no `arms`, `vary`, `sensitivity`, `uncertainty` or `calibration`."""
    layers = tuple(attrs.evolve(layer.without_design(), sets=None) for layer in scenario.layers)
    return attrs.evolve(scenario, layers=layers, **dict.fromkeys(EXPERIMENTS, Table()))  # type: ignore[arg-type]


def overridden(scenario: Scenario, values: Mapping[str, Any], place: Place, arm: str | None = None) -> Scenario:
    """Return a checked copy of a scenario with `values` applied as an override.

    `place` says where the values came from, such as "--set", for use in messages. `arm` may name one of the scenario's
    arms (the alternative scenarios that it compares), and the copy then has only that arm.
    """
    given = flatten(values, place)
    check_new_entries(scenario if arm is None else scenario.arms[arm], given)
    settings = for_layer(scenario, given)
    made = with_layer(scenario, place.source, settings=settings)
    if arm is not None:
        made = attrs.evolve(made, arms=Table({arm: made.arms[arm]}))
    warn_if_outranked(made, settings)
    return made if all(setting.name == "seed" for setting in settings) else checked(made, place)


def variant(scenario: Scenario, arm: str | None, values: Mapping[str, Any], place: Place) -> Scenario:
    """Return the scenario for one run of an experiment, with `values` applied.

    `arm` names one of the alternative scenarios under `arms`, or is None for the main scenario. A value is skipped if
    the chosen alternative has no such parameter, or sets that parameter itself.
    """
    single = without_experiments(scenario if arm is None else scenario.arm(arm))
    fixed, settings = [] if arm is None else fixed_keys(scenario, arm), flatten(values, place)
    reaching = [
        one
        for one in for_layer(scenario, settings)
        if has_key(single, one.name) and not any(is_within(one.name, key) for key in fixed)
    ]
    made = with_layer(single, place.source, settings=tuple(reaching))
    return made if all(setting.name == "seed" for setting in settings) else checked(made, place)


def changed_from(scenario: Scenario, step: int, values: Mapping[str, Any]) -> Scenario:
    """Return a copy of a scenario with a dated change that applies `values` from `step` until the end of the run.

    This is used when a running simulation is copied (forked) to continue with other values. The change is marked as a
    shock, so that the copy's results are compared with a run that lacks the change.
    """
    place = Place("fork")
    start = moment_of(scenario.clock(), step)
    settings = flatten(values, place)
    for setting in settings:
        if setting.name in RUN_SETTINGS:
            raise place.error(f'"{setting.name}" cannot change during a run: only parameters can.')
    change = Change(start, None, tuple(settings), place)
    return checked(with_layer(scenario, place.source, changes=(change,), shock=True), place)


def checked(scenario: Scenario, place: Place) -> Scenario:
    """Return the scenario unchanged, or raise a `ScenarioError` if its values contradict each other.

    The scenario's arms (the alternative scenarios that it compares) are checked too.
    """
    if scenario.record_every is Interval.MONTH and scenario.unit is Unit.YEAR:
        raise place.error("a yearly model cannot record every month. Set `record.every` to step, year or never.")
    if isinstance(scenario.start, dt.date) and scenario.start.year + scenario.steps // scenario.unit.per_year > 9990:
        raise place.error(
            f"{scenario.steps:,} steps would run past the year 9990, where the calendar ends. Use fewer `steps`."
        )
    clock = scenario.clock()
    check_estimates(scenario.estimates, place)
    check_converted(scenario.parameters, scenario.layers)
    for key, cause in scenario.parameters.unused_values(clock):
        if (layer := setter(scenario.layers, key)) and not (layer.is_manifest or layer.name in bundled_scenarios()):
            raise next(one for one in layer.settings if overlap(key, one.name)).place.error(f'"{key}" {cause}')
    check(scenario.parameters, clock, [one for one in scenario.applied if one.name not in RUN_SETTINGS], place)
    for change in scenario.changes:
        check_change(scenario.parameters, change, clock)
    scenario.parameters_by_step(clock)
    check_hazards_and_programmes(scenario, clock)
    for arm in scenario.arms.values():
        checked(arm, place)
    return scenario
