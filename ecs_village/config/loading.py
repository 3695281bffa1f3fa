"""Reading a scenario from a bundled name, a file or a dict, through every scenario that it extends."""

import datetime as dt
import os
import uuid
import warnings
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

import attrs
import polars as pl

from ecs_village.clock import Unit
from ecs_village.config.arms import borrow, combine, systems_lost
from ecs_village.config.changes import Change
from ecs_village.config.levels import read_sensitivity, read_vary
from ecs_village.config.old_manifests import released_values
from ecs_village.config.parameter_groups import check_group
from ecs_village.config.plugins import check_arguments, find_class, find_figures, resolved
from ecs_village.config.scenario import (
    EXPERIMENTS,
    RUN_SETTINGS,
    Scenario,
    SystemSpec,
    alone,
    checked,
    holder_of,
    warn_if_overruled,
    with_groups,
    with_settings,
    with_settings_again,
)
from ecs_village.config.settings import Setting, convert, flatten
from ecs_village.config.trust import trust
from ecs_village.config.uncertainty import read_sets, with_frame, with_sets_of, with_sets_of_arms
from ecs_village.errors import SimulationError, VillageWarning, suggest
from ecs_village.files.documents import Place, read_document
from ecs_village.files.values import Range, Table, show
from ecs_village.model.figures import Drawable
from ecs_village.model.observers import Observer
from ecs_village.model.parameters import Parameters
from ecs_village.model.schedule import insertion, position
from ecs_village.model.systems import System, check_process

_KEYS = (
    *("extends", "description", "model", "start", "steps", "seed", "currency", "parameters"),
    *("systems", "changes", "record", "replicates", *EXPERIMENTS, "fitted", "edited"),
)
_ARM_KEYS = ("parameters", "changes", "systems", "extends", "model", "description")
_MAX_EXTENDS = 50
CALIBRATION_KEYS = ("fit", "targets", "waves", "samples", "sets", "cutoff")

ScenarioSource = Scenario | str | os.PathLike[str] | Mapping[str, Any]
SetsSource = ScenarioSource | pl.DataFrame


def load_scenario(source: ScenarioSource) -> Scenario:
    """Load and check a bundled scenario such as "nepal/baseline", a YAML file, or a dict of the same shape."""
    if isinstance(source, Scenario):
        return source
    place = Place("scenario")
    if isinstance(source, Mapping):
        return checked(_Layer(source, place, Path.cwd(), ()).scenario(), place)
    scenario = _load_file(source, Path(), None, ())
    return checked(scenario, Place(scenario.name))


def run_over(scenario: Scenario, over: SetsSource | None) -> Scenario:
    if isinstance(over, pl.DataFrame):
        over = with_frame(scenario, over, Place("over"))
    return scenario if over is None else with_sets_of(scenario, load_scenario(over), Place("over"))


def bundled_scenarios() -> dict[str, Path]:
    root = Path(str(resources.files("ecs_village.scenarios")))
    return {path.relative_to(root).with_suffix("").as_posix(): path for path in sorted(root.glob("*/*.yaml"))}


def _load_file(source: Any, folder: Path, asked_at: Place | None, chain: tuple[tuple[Path, str], ...]) -> Scenario:
    if not isinstance(source, str | os.PathLike):
        raise (asked_at or Place("scenario")).error(f"expected a bundled name or a path, not {show(source)}.")
    bundled, text = bundled_scenarios(), os.fspath(source).strip()
    portable = text.replace("\\", "/")
    if portable in bundled:
        path, name = bundled[portable], portable
    else:
        options = [folder / os.path.expanduser(option) for option in (text, portable, f"{portable}.yaml")]
        path = next((option for option in options if os.path.isfile(option)), options[0])
        name = os.path.normpath(path)
        if not os.path.isfile(path):
            beside = [str(Path(text).parent / file.name) for file in sorted(path.parent.glob("*.y*ml"))]
            cause = f'there is no file or bundled scenario "{text}". {suggest(text, [*bundled, *beside])}'
            raise (asked_at or Place("scenario")).error(cause)
    if asked_at is not None and any(path.resolve() == seen for seen, _ in chain):
        circle = " -> ".join([*(seen for _, seen in chain), name])
        raise asked_at.error(f"`extends` is circular: {circle}. Have one of them extend a bundled scenario instead.")
    if asked_at is not None and len(chain) >= _MAX_EXTENDS:
        raise asked_at.error(f"`extends` goes through more than the limit of {_MAX_EXTENDS} files.")
    data, place = read_document(path, name)
    return _Layer(data, place, path.parent, (*chain, (path.resolve(), name)), is_bundled=portable in bundled).scenario()


def _mapping(data: Any, place: Place, what: str, keys: tuple[str, ...]) -> dict[str, Any]:
    """A mapping with known keys. A key with nothing after it counts as left out."""
    if not isinstance(data, Mapping):
        raise place.error(f"{what} takes keys with values ({', '.join(keys[:3])}), not {show(data)}.")
    for key in data:
        if key not in keys:
            raise (place / key).error(f'unknown key "{key}" in {what}. {suggest(key, keys)}')
    return {key: value for key, value in data.items() if value is not None}


def _items(data: Any, place: Place) -> list[tuple[Any, Place]]:
    """A list's items with their places. A single item needs no brackets."""
    return [(item, place / n) for n, item in enumerate(data)] if isinstance(data, list | tuple) else [(data, place)]


@attrs.frozen
class _Layer:
    """One file or dict, to be laid over whatever it extends."""

    data: Any
    place: Place
    folder: Path
    chain: tuple[tuple[Path, str], ...]
    is_bundled: bool = False

    def scenario(self) -> Scenario:
        place = self.place
        if self.data is None:
            raise place.error("the file is empty. Start it with `extends: nepal/baseline`.")
        data = _mapping(self.data, place, "a scenario", _KEYS)
        if "extends" in data:
            scenario = self._extended(data["extends"], place / "extends")
        elif "model" in data and "steps" in data:
            scenario = Scenario(place.source)
        else:
            raise place.error(
                "add `extends`, such as `extends: nepal/baseline`. A new model needs `model` and `steps`."
            )
        description = convert(str, data.get("description", ""), "description", place / "description")
        scenario = attrs.evolve(
            scenario,
            name=place.source,
            description=description,
            is_bundled=self.is_bundled,
            is_fitted=convert(bool, data.get("fitted", False), "fitted", place / "fitted"),
            parent=scenario if "extends" in data else None,
            origin=str(self.chain[-1][0]) if self.chain else uuid.uuid4().hex,
            is_override=False,
            joined=(),
        )
        if "edited" in data:
            edits = "its run had systems added, replaced or removed from Python, and this scenario lacks those edits."
            warnings.warn(f"{place}: {edits}", VillageWarning, stacklevel=3)
        settings = [Setting((key,), self.data[key], place / key) for key in RUN_SETTINGS if key in self.data]
        record = _mapping(data.get("record", {}), place / "record", "`record`", ("every",))
        settings += flatten(record, place / "record", ("record",)) + _parameters(data, place)
        settings = released_values(data, settings, bundled_scenarios) + settings
        replaced: dict[str, Any] = {key: Table() for key in ("vary", "arms") if key in data}
        scenario = self._over(attrs.evolve(scenario, **replaced), data, place, settings, extends="extends" in data)
        warn_if_overruled(scenario, [one for one in settings if "changes" not in data])
        borrowed: dict[str, Scenario] = {}
        if "arms" in data:
            scenario = attrs.evolve(scenario, arms=self._arms(scenario, data["arms"], place / "arms", borrowed))
        if "vary" in data:
            scenario = attrs.evolve(scenario, vary=read_vary(scenario, data["vary"], place / "vary"))
        if "sensitivity" in data:
            groups = read_sensitivity(scenario, data["sensitivity"], place / "sensitivity")
            scenario = attrs.evolve(scenario, sensitivity=groups)
        if "uncertainty" in data:
            scenario = self._uncertain(scenario, data["uncertainty"], place / "uncertainty")
        scenario = with_sets_of_arms(scenario, borrowed, place / "arms")
        if "calibration" in data:
            at = place / "calibration"
            given = _mapping(data["calibration"], at, "`calibration`", CALIBRATION_KEYS)
            plan = {key: Setting((key,), value, at / key) for key, value in given.items()}
            scenario = attrs.evolve(scenario, calibration=Table({**scenario.calibration, **plan} if plan else {}))
        tried = set(scenario.vary).union(scenario.uncertainty, *scenario.sensitivity.values())
        for key in tried if data.keys() & {"systems", "arms"} else ():
            holder_of(scenario, key).value(key.partition(".")[0])  # an inherited one may have gone with its system
        return scenario if "extends" in data else attrs.evolve(scenario, root=scenario)

    def _uncertain(self, scenario: Scenario, given: Any, place: Place) -> Scenario:
        if isinstance(given, str | os.PathLike) and Path(given).suffix.lower() in (".csv", ".xlsx", ".parquet"):
            raise place.error("this takes a scenario, or the values. From Python it also takes a table as a frame.")
        if isinstance(given, str | os.PathLike | Scenario):
            source = self._extended(given, place)
            shared = Table({key: own for key, own in scenario.uncertainty.items() if key in source.uncertainty})
            return with_sets_of(attrs.evolve(scenario, uncertainty=shared), source, place)
        return attrs.evolve(scenario, uncertainty=read_sets(scenario, given, place))

    def _extended(self, given: Any, place: Place) -> Scenario:
        """A scenario, or several as one."""
        joined = None
        for source, at in _items(given, place) or [(given, place)]:
            one = source if isinstance(source, Scenario) else _load_file(source, self.folder, at, self.chain)
            joined = one if joined is None else combine(joined, one, at)
        assert joined is not None
        return joined

    def _over(
        self,
        scenario: Scenario,
        data: Mapping[str, Any],
        place: Place,
        settings: list[Setting],
        *,
        extends: bool = True,
    ) -> Scenario:
        """With a layer's model, systems, settings and dated changes, in each of its arms too."""
        arms = {name: self._rebuilt(arm, data, place, extends=True) for name, arm in scenario.arms.items()}
        if lost := systems_lost(scenario, arms, data.get("systems")):
            message = f"{place / 'systems'}: this undoes the arms' own systems ({', '.join(lost)}). Give `arms` again."
            warnings.warn(message, VillageWarning, stacklevel=4)
        scenario = attrs.evolve(
            self._rebuilt(attrs.evolve(scenario, arms=Table()), data, place, extends=extends), arms=Table(arms)
        )
        scenario, listed = with_settings(scenario, settings), data.get("changes", [])
        is_whole = isinstance(listed, Mapping) and listed.keys() == {"only"}
        added = [
            self._change(scenario, *item) for item in _items(listed["only"] if is_whole else listed, place / "changes")
        ]

        def changed(one: Scenario) -> Scenario:
            return attrs.evolve(one, changes=(*(() if is_whole else one.changes), *added))

        return attrs.evolve(changed(scenario), arms=Table({name: changed(arm) for name, arm in scenario.arms.items()}))

    def _rebuilt(self, scenario: Scenario, data: Mapping[str, Any], place: Place, *, extends: bool) -> Scenario:
        if "model" in data:
            scenario = self._model(scenario, data["model"], place / "model", extends=extends)
        if "systems" in data:
            scenario = attrs.evolve(scenario, systems=self._systems(scenario, data["systems"], place / "systems"))
        return _grouped(scenario, place / "systems")

    def _arms(self, scenario: Scenario, data: Any, place: Place, borrowed: dict[str, Scenario]) -> Table[str, Scenario]:
        """`borrowed` is filled with the scenarios that arms are given as."""
        if not isinstance(data, Mapping):
            raise place.error(
                "`arms` takes names with what each changes, such as {usual: {}, quake: nepal/earthquake}."
            )
        study, arms = alone(scenario), {}
        for name, given in data.items():
            at, arm = place / name, study
            keys = {"extends": given} if isinstance(given, str | os.PathLike | Scenario | list) else given or {}
            for key in RUN_SETTINGS.keys() & keys if isinstance(keys, Mapping) else ():
                raise (at / key).error(f'"{key}" is the same in every arm. Put it at the top of the file.')
            keys = _mapping(keys, at, "an arm", _ARM_KEYS)
            settings = _parameters(keys, at)
            if "extends" in keys:
                arm = borrow(study, other := self._extended(keys["extends"], at), at)
                doubts = {k: v for k, v in other.uncertainty.items() if all(one.name != k for one in settings)}
                borrowed[str(name)] = attrs.evolve(other, uncertainty=Table(doubts))
            own = (*arm.own, *(setting.name for setting in settings))
            arms[str(name)] = checked(attrs.evolve(self._over(arm, keys, at, settings), own=own), at)
        return Table(arms)

    def _model(self, scenario: Scenario, data: Any, place: Place, *, extends: bool) -> Scenario:
        model = _mapping(data, place, "`model`", ("step", "parameters", "setup", "observer", "figures"))
        values: dict[str, Any] = {}
        if "step" in model:
            values["unit"] = unit = convert(Unit, model["step"], "model.step", place / "step")
            if extends and unit is not scenario.unit:
                raise (place / "step").error(f"the model that this extends steps by {scenario.unit}: leave this out.")
            if not extends and unit is Unit.YEAR:
                values["start"] = 1
        if "parameters" in model:
            kind = find_class(model["parameters"], Parameters, self.folder, place / "parameters")
            try:
                check_group(kind, kind.__name__)
            except SimulationError as error:
                raise (place / "parameters").error(str(error)) from None
            values["parameters"], values["settings"] = kind(), ()
        if "observer" in model:
            values["observer"] = find_class(model["observer"], Observer, self.folder, place / "observer")
            trust(resolved(model["observer"], self.folder), Path())
        if "setup" in model:
            values["setup"] = self._added((), model["setup"], place / "setup")
        if "figures" in model:
            named = _items(model["figures"], place / "figures")
            for reference, at in named:
                find_figures(reference, Drawable, self.folder, at)
                trust(reference, self.folder)
            values["figures"] = tuple(resolved(reference, self.folder) for reference, _ in named)
        classes: dict[str, str] = {
            key: resolved(model[key], self.folder) for key in ("parameters", "observer") if key in model
        }
        changed = _grouped(attrs.evolve(scenario, classes=Table({**scenario.classes, **classes}), **values), place)
        return with_settings_again(changed, scenario.settings) if "parameters" in model else changed

    def _systems(self, scenario: Scenario, data: Any, place: Place) -> tuple[SystemSpec, ...]:
        """A list is the whole schedule. A mapping edits the inherited one: replace, then add, then remove."""
        if isinstance(data, list | tuple):
            return self._added((), data, place)
        edits = _mapping(data, place, "`systems`", ("replace", "add", "remove"))
        specs, replacements = list(scenario.systems), edits.get("replace", {})
        if not isinstance(replacements, Mapping):
            raise (place / "replace").error('`replace` takes pairs, such as {IncomeSystem: "my_study:MyIncome"}.')
        for name, item in replacements.items():
            index = _position(specs, name, place / "replace" / name)
            spec, _ = self._spec(item, place / "replace" / name, ("use", "with"))
            specs[index] = attrs.evolve(spec, name=specs[index].name)
        specs = list(self._added(tuple(specs), edits.get("add", []), place / "add"))
        for name, at in _items(edits.get("remove", []), place / "remove"):
            del specs[_position(specs, name, at)]
        return tuple(specs)

    def _added(self, existing: tuple[SystemSpec, ...], data: Any, place: Place) -> tuple[SystemSpec, ...]:
        specs = list(existing)
        for item, at in _items(data, place):
            spec, keys = self._spec(item, at, ("use", "with", "after", "before", "name"))
            try:
                specs.insert(insertion(_aliases(specs), spec.name, keys.get("before"), keys.get("after")), spec)
            except SimulationError as error:
                raise (at / ("before" if "before" in keys else "after")).error(_lower(error)) from None
        return tuple(specs)

    def _spec(self, item: Any, place: Place, allowed: tuple[str, ...]) -> tuple[SystemSpec, dict[str, Any]]:
        keys = _mapping(item if isinstance(item, Mapping) else {"use": item}, place, "a system", allowed)
        if "use" not in keys:
            raise place.error('a system needs `use`, such as `use: "my_study:CashTransfer"`.')
        kind = find_class(keys["use"], System, self.folder, place / "use")
        try:
            check_process(kind)
        except SimulationError as error:
            raise (place / "use").error(str(error)) from None
        arguments = check_arguments(kind, keys.get("with", {}), place / "with")
        name = convert(str, keys.get("name", kind.__name__), "name", place / "name")
        return SystemSpec(name, kind, resolved(keys["use"], self.folder), Table(arguments)), keys

    def _change(self, scenario: Scenario, data: Any, place: Place) -> Change:
        keys = _mapping(data, place, "a change", ("from", "until", "set", "scale"))
        if "from" not in keys or not (keys.get("set") or keys.get("scale")):
            example = "{from: 2020-03-24, set: {some.parameter: 0}}"
            raise place.error(f"a change needs `from` and `set` (or `scale`), as in {example}.")
        kind = int if scenario.unit is Unit.YEAR else dt.date
        start = convert(kind, keys["from"], "from", place / "from")
        until = convert(kind | None, keys.get("until"), "until", place / "until")
        if until is not None and until < start:
            raise (place / "until").error(f"`until` ({until}) is before `from` ({start}).")
        settings, scales = (flatten(keys.get(key, {}), place / key) for key in ("set", "scale"))
        return Change(start, until, tuple(settings), place, tuple(map(_as_factor, scales)))


def _as_factor(scale: Setting) -> Setting:
    is_percent = isinstance(scale.value, str) and scale.value.rstrip().endswith("%")
    given = scale.value.rstrip("% ") if is_percent else scale.value
    factor = convert(float, given, f"scale of {scale.name}", scale.place, Range(0, 1e6))
    return attrs.evolve(scale, value=factor / 100 if is_percent else factor)


def _parameters(data: Mapping[str, Any], place: Place) -> list[Setting]:
    settings = flatten(data.get("parameters", {}), place / "parameters")
    for setting in (setting for setting in settings if setting.name in RUN_SETTINGS):
        raise setting.place.error(f'"{setting.name}" goes at the top of the file, not under `parameters`.')
    return settings


def _grouped(scenario: Scenario, place: Place) -> Scenario:
    try:
        return with_groups(scenario)
    except SimulationError as error:
        raise place.error(str(error)) from None


def _aliases(specs: list[SystemSpec]) -> list[tuple[str, str]]:
    return [(spec.name, spec.kind.__name__) for spec in specs]


def _position(specs: list[SystemSpec], name: Any, place: Place) -> int:
    try:
        return position(_aliases(specs), name)
    except SimulationError as error:
        raise place.error(_lower(error)) from None


def _lower(error: Exception) -> str:
    return str(error)[0].lower() + str(error)[1:]
