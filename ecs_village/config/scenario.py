"""A scenario: a model's classes, its schedule and its values, checked and ready to run."""

import copy
import datetime as dt
import uuid
import warnings
from collections.abc import Iterable, Iterator, Mapping
from functools import reduce
from typing import Any

import attrs

from ecs_village.clock import Clock, Unit
from ecs_village.config.arguments import stored
from ecs_village.config.changes import Change, check_change, in_force, misses_anniversaries
from ecs_village.config.overruled import set_in_vain
from ecs_village.config.parameter_groups import with_groups_of
from ecs_village.config.settings import Setting, apply, check, convert, flatten, in_batches, marking_removals
from ecs_village.errors import ScenarioError, VillageWarning, suggest
from ecs_village.files.documents import Place
from ecs_village.files.tables.wording import counted
from ecs_village.files.values import Range, Table, plain
from ecs_village.model.observers import Interval, Observer
from ecs_village.model.parameters import NoParameters, Parameters, entries, groups, walk
from ecs_village.model.schedule import Slot
from ecs_village.model.systems import System
from ecs_village.output.displays import grid, heading, paragraph
from ecs_village.output.wording import in_yaml
from ecs_village.randomness import MAX_SEED

MAX_STEPS = 200_000

RUN_SETTINGS: dict[str, tuple[str, type, Range | None]] = {
    "steps": ("steps", int, Range(0, MAX_STEPS)),
    "seed": ("seed", int, Range(0, MAX_SEED)),
    "replicates": ("replicates", int, Range(1, 1_000_000)),
    "start": ("start", dt.date, None),
    "currency": ("currency", str, None),
    "record.every": ("record_every", Interval, None),
}
"""The keys that are not a model's parameters: each one's field of Scenario, type and range."""
EXPERIMENTS = ("arms", "vary", "sensitivity", "uncertainty", "calibration")


@attrs.frozen
class SystemSpec:
    name: str
    kind: type[System]
    reference: str
    arguments: Mapping[str, Any]

    def slot(self) -> Slot:
        return Slot(self.name, self.kind(**copy.deepcopy(dict(self.arguments))))

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name, "use": self.reference, "with": stored(self.arguments)}


@attrs.frozen(eq=False, repr=False)
class Scenario:
    """Made by `load_scenario`. It cannot be changed: `override` gives a new one."""

    name: str
    """The bundled name, or the file's."""
    description: str = ""
    unit: Unit = Unit.DAY
    start: dt.date | int = dt.date(2015, 1, 1)
    """The date of step 1, or its year in a yearly model."""
    steps: int = 0
    """How many a run has."""
    seed: int = 1
    """A run's, or that from which the replicates' are derived."""
    currency: str = "money"
    """Only a name: it converts nothing."""
    parameters: Any = attrs.Factory(NoParameters)
    """The values at the start, such as `scenario.parameters.finance.interest_rate`."""
    observer: type[Observer] = Observer
    figures: tuple[str, ...] = ()
    setup: tuple[SystemSpec, ...] = ()
    systems: tuple[SystemSpec, ...] = ()
    changes: tuple[Change, ...] = ()
    record_every: Interval = Interval.STEP
    replicates: int = 1
    """How many seeds an experiment has."""
    vary: Mapping[str, tuple[Any, ...]] = attrs.Factory(Table)
    """The values that a sweep tries, by key."""
    sensitivity: Mapping[str, Mapping[str, tuple[Any, ...]]] = attrs.Factory(Table)
    """Named groups of parameters, each with its low and high value, or its choices."""
    arms: Mapping[str, "Scenario"] = attrs.Factory(Table)
    """Named alternatives. The first is the reference."""
    uncertainty: Mapping[str, tuple[Any, ...]] = attrs.Factory(Table)
    """Each uncertain parameter's value in each of some sets, to which a sweep deals out its replicates."""
    calibration: Mapping[str, Setting] = attrs.Factory(Table)
    """What `calibrate` is to do, as it was written."""
    # The rest is how it was made, which is for the engine.
    root: "Scenario | None" = None
    settings: tuple[Setting, ...] = ()
    classes: Mapping[str, str] = attrs.Factory(Table)
    parent: "Scenario | None" = None
    joined: tuple["Scenario", ...] = ()
    """Those that it combines. Its `parent` is then the nearest that they all extend."""
    origin: str = attrs.Factory(lambda: uuid.uuid4().hex)
    """Its file, or else a name that no other has."""
    is_override: bool = False
    is_bundled: bool = False
    is_fitted: bool = False
    own: tuple[str, ...] = ()
    """In an arm: the keys that it sets itself, which the study's settings leave alone."""

    def __repr__(self) -> str:
        return f"Scenario({self.name})"

    def _repr_html_(self) -> str:
        given = {name for setting in self.settings for name in setting.names}
        usual, own = ({one.key: one.value for one in entries(it)} for it in (type(self.parameters)(), self.parameters))
        rows = [("systems", ", ".join(spec.name for spec in self.systems)), ("record.every", self.record_every.value)]
        rows += [(key, in_yaml(value)) for key, value in own.items() if key in given or key not in usual]
        rows += [
            (setting.name, "null") for setting in self.settings if setting.value is None and setting.name not in own
        ]
        rows += [("change", change.in_words()) for change in self.changes]
        rows += [(f"vary: {key}", in_yaml(levels)) for key, levels in self.vary.items()]
        rows += [(key, ", ".join(names)) for key in EXPERIMENTS if key != "vary" and (names := getattr(self, key))]
        rows += [("replicates", f"{self.replicates:,}")] * (self.replicates > 1)
        title = f"{self.name}, seed {self.seed}: {counted(self.steps, self.unit.value)} from {self.start}"
        return heading(title) + paragraph(self.description) + grid(["Setting", "Value"], rows)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scenario) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.steps, self.seed))

    @property
    def base(self) -> "Scenario":
        """The scenario at the end of its chain of `extends`, as that was loaded."""
        return self.root or self

    def override(self, values: Mapping[str, Any]) -> "Scenario":
        """A copy with some values changed. A key is a parameter's dotted name, or one of `RUN_SETTINGS`."""
        return overridden(self, values, Place("override"))

    def arm(self, name: str) -> "Scenario":
        """One of the `arms`, to run alone."""
        if name not in self.arms:
            advice = suggest(name, self.arms) if self.arms else "It has no `arms`."
            raise ScenarioError(f'{self.name}: there is no arm "{name}". {advice}')
        about = {"name": f"{self.name}, arm {name}", "description": self.description, "figures": self.figures}
        arm = self.arms[name]
        sets = {k: v for k, v in self.uncertainty.items() if _taken(arm, [Setting(tuple(k.split(".")), v, Place(k))])}
        return attrs.evolve(arm, own=(), uncertainty=Table(sets), calibration=self.calibration, **about)  # type: ignore[arg-type]

    def value(self, key: str) -> Any:
        """The value for a key that `override` would take."""
        if key in RUN_SETTINGS:
            return getattr(self, RUN_SETTINGS[key][0])
        value = self.parameters
        for name in key.split("."):
            members = value if isinstance(value, Mapping) else {}
            if isinstance(value, Parameters):
                members = attrs.asdict(value, recurse=False)  # type: ignore[arg-type]
            if name not in members:
                keys = (entry.key for entry in walk(self.parameters) if entry.key)
                raise ScenarioError(f'{self.name}: unknown parameter "{key}". {suggest(key, keys)}')
            value = members[name]
        return value

    def clock(self) -> Clock:
        """Its steps and dates, standing at step 0."""
        return Clock(self.unit, self.start, self.steps)

    def notes(self) -> list[str]:
        """What was made of the user's tables: which columns were ignored, and what is drawn in place of blanks."""
        clock = self.clock()
        late = [change for change in self.changes if clock.first_step_from(change.start) > clock.steps]
        idle = [change for change in self.changes if misses_anniversaries(change, clock)]
        return [
            *(note for _, group in groups(self.parameters) for note in group.notes(clock)),
            *(f"The change from {change.start} comes after the run has ended, so it does nothing." for change in late),
            *(
                f"Prices rise only on anniversaries of the start, and the change from {one.start} has none."
                for one in idle
            ),
        ]

    def parameters_by_step(self, clock: Clock) -> dict[int, Parameters]:
        """The parameters from each step on which dated changes or inflation alter them."""
        return in_force(self.parameters, self.changes, clock, self.currency)

    def to_dict(self) -> dict[str, Any]:
        """Everything resolved, as plain data that `load_scenario` accepts."""
        parameters = with_groups(self).parameters  # without those of a system that was added from Python
        data = {
            "description": self.description,
            "model": {
                "step": self.unit.value,
                **self.classes,
                "figures": list(self.figures),
                "setup": [spec.to_dict() for spec in self.setup],
            },
            "start": plain(self.start),
            "steps": self.steps,
            "seed": self.seed,
            "currency": self.currency,
            "systems": [spec.to_dict() for spec in self.systems],
            "parameters": marking_removals(type(parameters)(), parameters),
            "changes": [change.to_dict(self.parameters) for change in self.changes],
            "record": {"every": self.record_every.value},
            "replicates": self.replicates,
            "vary": plain(self.vary),
            "sensitivity": plain(self.sensitivity),
        }
        optional = {
            "arms": {name: _arm_as_dict(data, arm) for name, arm in self.arms.items()},
            "uncertainty": plain(self.uncertainty),
            "calibration": {key: plain(setting.value) for key, setting in self.calibration.items()},
        }
        return data | {key: value for key, value in optional.items() if value}


def alone(scenario: Scenario) -> Scenario:
    """Without what makes it an experiment."""
    return attrs.evolve(scenario, **dict.fromkeys(EXPERIMENTS, Table()))  # type: ignore[arg-type]


def holder_of(scenario: Scenario, key: str) -> Scenario:
    """The scenario itself, or else an arm whose systems bring a key's group."""
    group = key.partition(".")[0]
    return next((one for one in (scenario, *scenario.arms.values()) if hasattr(one.parameters, group)), scenario)


def variant(scenario: Scenario, arm: str | None, values: Mapping[str, Any], place: Place) -> Scenario:
    """One run of an experiment. It is `override` and then `arm`, without the work of checking the other arms."""
    arms = Table({} if arm is None else {arm: scenario.arms[arm]})
    settings = flatten(values, place)
    kept = [
        one
        for one in settings
        if holder_of(scenario, one.name) is scenario or hasattr(scenario.arms[arm or ""].parameters, one.key[0])
    ]
    made = with_settings(attrs.evolve(alone(scenario), arms=arms), kept)
    made = made if arm is None else made.arm(arm)
    return made if all(setting.name == "seed" for setting in settings) else checked(made, place)


def lineage(scenario: Scenario | None) -> Iterator[Scenario]:
    while scenario is not None:
        yield scenario
        scenario = scenario.parent


def keeps(arm: Scenario, key: str) -> bool:
    """Whether an arm sets a key itself, so that the study's values and sets do not reach it."""
    return any(f"{key}.".startswith(f"{own}.") for own in arm.own)


def restores_defaults(scenario: Scenario) -> bool:
    """Whether it is a `MODEL/v0.1`."""
    return scenario.is_bundled and scenario.name.endswith("/v0.1")


def overridden(scenario: Scenario, values: Mapping[str, Any], place: Place) -> Scenario:
    settings = flatten(values, place)
    parent, origin = scenario.parent if scenario.is_override else scenario, uuid.uuid4().hex
    made = with_settings(scenario, settings)
    made = attrs.evolve(made, parent=parent, origin=origin, is_override=True, is_bundled=False, is_fitted=False)
    warn_if_overruled(made, settings)
    return made if all(setting.name == "seed" for setting in settings) else checked(made, place)


def warn_if_overruled(scenario: Scenario, settings: list[Setting]) -> None:
    arms = {name: arm.own for name, arm in scenario.arms.items()}
    for setting in settings:
        for cause in set_in_vain(setting.name, arms, scenario.vary, scenario.changes, scenario.clock):
            warnings.warn(f"{setting.place}: {cause}", VillageWarning, stacklevel=4)


def changed_from(scenario: Scenario, step: int, values: Mapping[str, Any]) -> Scenario:
    """With a last dated change, from a step to the end."""
    place = Place("fork")
    start = scenario.start + step - 1 if isinstance(scenario.start, int) else scenario.clock().date_of(step)
    settings = flatten(values, place)
    for setting in settings:
        if setting.name in RUN_SETTINGS:
            raise place.error(f'"{setting.name}" cannot change during a run: only parameters can.')
    return checked(
        attrs.evolve(scenario, changes=(*scenario.changes, Change(start, None, tuple(settings), place))), place
    )


def with_settings_again(scenario: Scenario, settings: Iterable[Setting]) -> Scenario:
    """Those that another scenario was given, in the order and the batches in which it had them."""
    return reduce(with_settings, in_batches(settings), scenario)


def with_settings(scenario: Scenario, settings: list[Setting]) -> Scenario:
    values: dict[str, Any] = {}
    others = []
    for setting in settings:
        if setting.name == "start":
            values["start"] = _start(scenario, setting)
        elif setting.name in RUN_SETTINGS:
            field, kind, limits = RUN_SETTINGS[setting.name]
            daily = setting.name == "record.every" and scenario.unit is Unit.DAY and setting.value == "day"
            values[field] = convert(kind, "step" if daily else setting.value, setting.name, setting.place, limits)
        else:
            others.append(setting)
    others = [setting for setting in others if holder_of(scenario, setting.name) is scenario]
    parameters = apply(scenario.parameters, others, also=tuple(RUN_SETTINGS))
    for field, tried in (("vary", scenario.vary), ("uncertainty", scenario.uncertainty)):
        values[field] = Table({key: levels for key, levels in tried.items() if not _pins(settings, key, levels)})
    values["arms"] = Table({name: with_settings(arm, _taken(arm, settings)) for name, arm in scenario.arms.items()})
    return attrs.evolve(scenario, parameters=parameters, settings=(*scenario.settings, *others), **values)


def _taken(scenario: Scenario, settings: list[Setting]) -> list[Setting]:
    """Those of a study's settings that reach this arm."""
    return [
        setting
        for setting in settings
        if (setting.name in RUN_SETTINGS or hasattr(scenario.parameters, setting.key[0]))
        and not keeps(scenario, setting.name)
    ]


def _start(scenario: Scenario, setting: Setting) -> dt.date | int:
    place = setting.place
    start: dt.date | int = convert(int if scenario.unit is Unit.YEAR else dt.date, setting.value, "start", place)
    if isinstance(start, dt.date):
        if (start.month, start.day) == (2, 29) or start.year < 2:
            raise place.error(f"a run cannot start on {start}: years have 365 days, and begin with the year 2.")
        if scenario.unit is Unit.MONTH and start.day != 1:
            raise place.error(f"a monthly model starts on the first of a month, not on {start}.")
    return start


def with_groups(scenario: Scenario) -> Scenario:
    """With the parameters that its systems bring."""
    systems = [spec.kind for spec in (*scenario.setup, *scenario.systems)]
    parameters = with_groups_of(scenario.parameters, systems, scenario.settings)
    kept = tuple(setting for setting in scenario.settings if hasattr(parameters, setting.key[0]))
    return attrs.evolve(scenario, parameters=parameters, settings=kept)


def range_of(scenario: Scenario, setting: Setting) -> tuple[float, float]:
    """The two values that a setting gives for a numeric parameter, each checked as if it were set."""
    if not isinstance(setting.value, list | tuple) or len(setting.value) != 2 or setting.name in RUN_SETTINGS:
        raise setting.place.error(f'"{setting.name}" needs to be a parameter, with a [low, high] pair of values.')
    scenario = alone(holder_of(scenario, setting.name))
    low, high = (
        with_settings(scenario, [attrs.evolve(setting, value=end)]).value(setting.name) for end in setting.value
    )
    if type(low) not in (int, float) or type(high) not in (int, float) or low == high:
        raise setting.place.error(f'"{setting.name}" needs two different numbers.')
    return low, high


def checked(scenario: Scenario, place: Place) -> Scenario:
    if scenario.record_every is Interval.MONTH and scenario.unit is Unit.YEAR:
        raise place.error("a yearly model cannot record every month. Use step, year or never.")
    if isinstance(scenario.start, dt.date) and scenario.start.year + scenario.steps // scenario.unit.per_year > 9990:
        raise place.error(f"{scenario.steps:,} steps would run past the year 9990, the last that has dates.")
    clock = scenario.clock()
    check(scenario.parameters, clock, list(scenario.settings), place)
    for change in scenario.changes:
        check_change(scenario.parameters, change, clock)
    scenario.parameters_by_step(clock)
    for arm in scenario.arms.values():
        checked(arm, place)
    return scenario


def _pins(settings: list[Setting], key: str, levels: tuple[Any, ...]) -> bool:
    """Setting a varied key pins it, as does setting a varied group to one of its levels. Or a sweep would undo it."""
    made = {setting.name: plain(setting.value) for setting in settings if f"{setting.name}.".startswith(f"{key}.")}
    if not made or key in made:
        return bool(made)
    return any(made == {one.name: plain(one.value) for one in flatten({key: level}, Place(key))} for level in levels)


def _arm_as_dict(study: Mapping[str, Any], arm: Scenario) -> dict[str, Any]:
    """What differs from the study."""
    own = arm.to_dict()
    model = {key: value for key, value in own["model"].items() if value != study["model"].get(key) and key != "figures"}
    data = {"model": model, "systems": own["systems"]} if own["systems"] != study["systems"] else {"model": model}
    data["parameters"] = _changes(study["parameters"], own["parameters"], removals=False)
    for key in arm.own:  # even where the study has the same value, since the arm's outranks `vary`
        _copy_in(data["parameters"], own["parameters"], key.split("."))
    if own["changes"] != study["changes"]:
        data["changes"] = {"only": own["changes"]}
    return {key: value for key, value in data.items() if value != {}}


def _copy_in(target: dict[str, Any], source: Any, path: list[str]) -> None:
    value = source
    for name in path:
        if not isinstance(value, Mapping) or name not in value:
            return
        value = value[name]
    for name in path[:-1]:
        target = target.setdefault(name, {})
    target.setdefault(path[-1], value)


def _changes(old: Any, new: Any, *, removals: bool = True) -> Any:
    if not isinstance(old, Mapping) or not isinstance(new, Mapping):
        return new
    is_table = "checksum" in new
    gone = {key: None for key in old if key not in new and removals and (is_table or old[key] is not None)}
    differing = (key for key in new if key not in old or old[key] != new[key] or (is_table and key == "file"))
    return gone | {key: _changes(old.get(key), new[key]) for key in differing}
