"""Reading one scenario file or dict into a layer, and checking it against the scenarios that it extends."""

import datetime as dt
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs

from ecs_village.clock import Unit
from ecs_village.config.changes import Change
from ecs_village.config.keys import EXPERIMENTS, RUN_SETTINGS, check_new_entries, holder_of
from ecs_village.config.layers import Arm, Layer, Layers, digests, lacking, leaves, on_same_model
from ecs_village.config.levels import read_sensitivity, read_vary
from ecs_village.config.parameter_groups import TABLES, check_group, own_class, with_groups_of
from ecs_village.config.plugins import check_arguments, find_class, find_figures, resolved
from ecs_village.config.precedence import warn_if_outranked
from ecs_village.config.scenario import Scenario, for_layer, resolve
from ecs_village.config.schedules import Edit, SystemSpec, edited, edits_between, preceding
from ecs_village.config.settings import Setting, convert, flatten, leaves_of, value_at
from ecs_village.config.stored_layers import MODEL_CLASSES, identified
from ecs_village.config.trust import trust
from ecs_village.config.uncertainty import borrowed_sets, read_sets
from ecs_village.errors import SimulationError, VillageNote, VillageWarning, suggest
from ecs_village.files.documents import Place
from ecs_village.files.values import Range, Table, show
from ecs_village.model.figures import Drawable
from ecs_village.model.schedule import insertion, position
from ecs_village.model.systems import System, check_process

KEYS = (
    *("extends", "description", "shock", "model", "start", "steps", "seed", "currency", "land_unit"),
    *("parameters", "systems", "changes", *TABLES, "inputs", "record", "replicates", *EXPERIMENTS),
    *("fitted", "edited", "layers"),
)
CALIBRATION_KEYS = ("fit", "targets", "waves", "samples", "sets", "cutoff")
_ARM_KEYS = ("parameters", "changes", *TABLES, "systems", "extends", "model", "description", "inputs")


def mapping(data: Any, place: Place, what: str, keys: tuple[str, ...]) -> dict[str, Any]:
    """Check that a section of a scenario is a mapping with only the allowed `keys`, and return it as a dict.

    A key whose value is null is dropped. `what` names the section in an error message.
    """
    if not isinstance(data, Mapping):
        raise place.error(
            f"{what} must be written as `key: value` pairs, not {show(data)}. Its keys include {', '.join(keys[:3])}."
        )
    for key in data:
        if key not in keys:
            raise (place / key).error(f'unknown key "{key}" in {what}. {suggest(key, keys)}')
    return {key: value for key, value in data.items() if value is not None}


def items(data: Any, place: Place) -> list[tuple[Any, Place]]:
    """Return each item of a list with its file and line. A value that is not a list counts as a list of one item."""
    return [(item, place / n) for n, item in enumerate(data)] if isinstance(data, list | tuple) else [(data, place)]


def settings_in(data: Mapping[str, Any], place: Place) -> list[Setting]:
    """Return the settings (keys with values) in a scenario file, or in one entry of its `arms`, as one flat list."""
    parameters = flatten({} if data.get("parameters") is None else data["parameters"], place / "parameters")
    for setting in (setting for setting in parameters if setting.name in RUN_SETTINGS):
        if setting.name != "land_unit":
            raise setting.place.error(f'"{setting.name}" goes at the top of the file, not under `parameters`.')
        if "land_unit" in data:
            raise setting.place.error(f'"land_unit" is repeated: it is also set at {place / "land_unit"}. Keep one.')
    record = mapping({} if data.get("record") is None else data["record"], place / "record", "`record`", ("every",))
    run = [Setting((key,), data[key], place / key) for key in RUN_SETTINGS if key in data]
    for table in (table for table in TABLES if data.get(table) is not None):
        if not isinstance(data[table], Mapping):
            raise (place / table).error(f"`{table}` must map names to settings, as in `{table}: {{my_name: {{...}}}}`.")
        parameters += flatten(data[table], place / table, (table,))
    return run + flatten(record, place / "record", ("record",)) + parameters


@attrs.frozen
class Reader:
    """A reader for one scenario file or dict.

    Paths in the file are relative to `folder`, and the function `load` loads any other scenario that the file names.
    """

    folder: Path
    label: str
    """The file's name, which is included in the hash that identifies its layer."""
    load: Callable[[Any, Place], Scenario]

    def scenario(self, layer: Layer, under: Layers, data: Mapping[str, Any], place: Place) -> Scenario:
        """Build the scenario that a file defines, by applying the file's content on top of the files that it extends.

        `data` is the file's content, and `under` holds the files that it extends, already read. `layer` is a partly
        filled `Layer` for this file, with only its name and its unchecked settings. The rest is filled in from `data`.
        """
        description = convert(str, data.get("description", ""), "description", place / "description")
        emptied: dict[str, Any] = {key: Table() for key in ("arms", "vary") if key in data}
        is_fitted = convert(bool, data.get("fitted", False), "fitted", place / "fitted")
        shock = _read_shock(data, place, is_fitted=is_fitted)
        layer = attrs.evolve(layer, description=description, shock=shock, is_fitted=is_fitted, **emptied)
        layer = identified(self._read_single_run(layer, under, data, place), under, self.label)
        scenario = resolve((*under, layer))
        warn_if_outranked(scenario, () if "changes" in data else layer.settings)
        if "arms" in data:
            layer = attrs.evolve(layer, arms=self._read_arms(scenario, data["arms"], place / "arms"))
            scenario = resolve((*under, layer))
        if data.keys() & set(EXPERIMENTS):
            layer = self._read_experiments(layer, scenario, data, place)
            layer = _with_digest_in_arms(identified(layer, under, self.label), layer.digest)
            scenario = resolve((*under, layer))
        tried = set(scenario.vary).union(scenario.uncertainty, *scenario.sensitivity.values())
        for key in tried if data.keys() & {"systems", "arms"} else ():
            holder_of(scenario, key).value(key.partition(".")[0])  # An inherited key may have gone with its system.
        return scenario

    def _read_single_run(self, layer: Layer, under: Layers, data: Mapping[str, Any], place: Place) -> Layer:
        """Read a scenario file's `model`, `systems`, `changes` and `inputs`, and check the values that it sets.

        These are the parts that describe a single run, as opposed to an experiment. `data` is the content of the file,
        or of one entry in its `arms`, and `under` holds the files that it extends. `layer` holds what has been read
        from `data` so far, and the result is a copy of `layer` with the new parts added.
        """
        settings, layer = layer.settings, attrs.evolve(layer, settings=())
        scenario = resolve(under) if under else Scenario(layer.name)
        if "model" in data:
            layer = self._read_model(layer, scenario, data["model"], place / "model")
        if "systems" in data:
            layer = attrs.evolve(
                layer, systems=tuple(self._read_system_edits(scenario.systems, data["systems"], place / "systems"))
            )
        if data.keys() & {"model", "systems", "arms"}:
            kind = layer.classes.get("parameters", [own_class(type(scenario.parameters))])[0]
            specs = (*edited(scenario.setup, layer.setup), *edited(scenario.systems, layer.systems))
            _call_at_place(place / "systems", with_groups_of, kind(), [spec.kind for spec in specs])
            scenario = resolve((*under, layer))
        listed = data.get("changes", [])
        is_whole = isinstance(listed, Mapping) and listed.keys() == {"only"}
        changes = (
            read_change(scenario.unit, *one) for one in items(listed["only"] if is_whole else listed, place / "changes")
        )
        is_stored = layer.is_manifest or (layer.file is None and bool(under) and under[-1].is_manifest)
        inputs = tuple(
            self._read_input_path(*one, must_exist=not is_stored)
            for one in items(data.get("inputs", []), place / "inputs")
        )
        for setting in (one for one in settings if one.name == "land_unit"):
            if isinstance(value_at(scenario.parameters, setting.key), str | int | float):
                raise setting.place.error(
                    'your model has a parameter called "land_unit", but that name is a key of every scenario. '
                    "Rename your parameter."
                )
        check_new_entries(scenario, settings)
        layer = attrs.evolve(layer, settings=for_layer(scenario, settings), inputs=inputs)
        return attrs.evolve(layer, changes=tuple(changes), keeps_changes=not is_whole)

    def _read_input_path(self, given: Any, place: Place, *, must_exist: bool) -> str:
        """Return the absolute path of a file that is listed under `inputs`.

        `must_exist` is False for a scenario that is loaded from stored results, since the file may have moved after the
        run.
        """
        if not isinstance(given, str | os.PathLike):
            raise place.error(f"`inputs` takes the paths of files, not {show(given)}.")
        path = self.folder / os.path.expanduser(os.fspath(given).strip().replace("\\", "/"))
        if must_exist and not os.path.isfile(path):
            raise place.error(f'there is no file "{given}" in {self.folder.resolve()}.')
        return path.resolve().as_posix()

    def _read_experiments(self, layer: Layer, study: Scenario, data: Mapping[str, Any], place: Place) -> Layer:
        """Read a scenario file's `vary`, `sensitivity`, `calibration` and `uncertainty` sections.

        `data` is the file's content, and `layer` holds what has been read from it so far. The result is a copy of
        `layer` with the four sections added. The parameters that they name are looked up in `study`, the scenario that
        the file defines.
        """
        fields: dict[str, Any] = {}
        if "vary" in data:
            fields["vary"] = read_vary(study, data["vary"], place / "vary")
        if "sensitivity" in data:
            fields["sensitivity"] = read_sensitivity(study, data["sensitivity"], place / "sensitivity")
        if "calibration" in data:
            plan = mapping(data["calibration"], at := place / "calibration", "`calibration`", CALIBRATION_KEYS)
            fields["calibration"] = Table({key: Setting((key,), value, at / key) for key, value in plan.items()})
        if "uncertainty" in data:
            given, at = data["uncertainty"], place / "uncertainty"
            if isinstance(given, str | os.PathLike) and Path(given).suffix.lower() in (".csv", ".xlsx", ".parquet"):
                raise at.error(
                    "`uncertainty` cannot read a table from a file. List the values, or take another scenario's, "
                    "as in `uncertainty: nepal/uncertainty`. From Python you can also give a Polars data frame."
                )
            is_named = isinstance(given, str | os.PathLike | Scenario)
            fields["sets"] = borrowed_sets(study, self.load(given, at), at) if is_named else read_sets(study, given, at)
        designs = ((key, data[key]) for key in ("vary", "sensitivity", "uncertainty", "calibration") if key in data)
        written = (one for key, design in designs for one in items(design, place / key)[:1])
        fields["tried"] = tuple(
            one for given, at in written if isinstance(given, Mapping) for one in leaves_of(given, at)
        )
        return attrs.evolve(layer, **fields)

    def _read_arms(self, study: Scenario, data: Any, place: Place) -> Table[str, Arm]:
        """Read the `arms` section, which names the alternative scenarios to compare.

        Returns an `Arm` for each name, which holds the files and values that the alternative adds to the main scenario,
        `study`.
        """
        if not isinstance(data, Mapping):
            example = "{usual: {}, quake: nepal/earthquake}"
            raise place.error(
                f"`arms` must give each scenario to compare a name, followed by what it changes, as in {example}."
            )
        arms = {}
        for name, given in data.items():
            at = place / name
            keys = {"extends": given} if isinstance(given, str | os.PathLike | Scenario | list) else given or {}
            for key in RUN_SETTINGS.keys() & keys if isinstance(keys, Mapping) else ():
                raise (at / key).error(
                    f'"{key}" must be the same in every arm. Move it out of `arms`, to the top of the file.'
                )
            keys = mapping(keys, at, "an arm", _ARM_KEYS)
            arm = _named_arm(study, self.load(keys["extends"], at), at) if "extends" in keys else Arm()
            under = tuple(layer.without_design() for layer in arm.over(study.layers))
            if keys.keys() - {"extends"} or not arm.last:
                description = convert(str, keys.get("description", ""), "description", at / "description")
                own = Layer(f"{study.name}, arm {name}", description=description, settings=tuple(settings_in(keys, at)))
                for setting in (one for one in own.settings if one.name in RUN_SETTINGS):
                    raise setting.place.error(
                        f'"{setting.name}" must be the same in every arm. '
                        "Move it out of `arms`, to the top of the file."
                    )
                own = identified(self._read_single_run(own, under, keys, at), under, str(name))
                arm = attrs.evolve(arm, last=(*arm.last, own))
            arms[str(name)] = arm
        return Table(arms)

    def _read_model(self, layer: Layer, parent: Scenario, data: Any, place: Place) -> Layer:
        """Read a scenario file's `model` section, `data`, and import any classes and figures that it names.

        `layer` holds what has been read from the file so far, and the result is a copy of `layer` with the section
        added. `parent` is the scenario that the file extends.
        """
        model = mapping(data, place, "`model`", ("step", "parameters", "setup", "observer", "figures"))
        classes: dict[str, tuple[type, str]] = {
            key: (find_class(model[key], base, self.folder, place / key), resolved(model[key], self.folder))
            for key, base in MODEL_CLASSES.items()
            if key in model
        }
        fields: dict[str, Any] = {"classes": Table(classes)}
        if "step" in model:
            fields["unit"] = convert(Unit, model["step"], "model.step", place / "step")
            if parent.layers and fields["unit"] is not parent.unit:
                raise (place / "step").error(
                    f"the model that this file extends has a time step of one {parent.unit}, which cannot be changed. "
                    "Remove `model.step`."
                )
        if "parameters" in classes:
            _call_at_place(
                place / "parameters", check_group, classes["parameters"][0], classes["parameters"][0].__name__
            )
        if "observer" in classes:
            trust(classes["observer"][1], Path())
        if "setup" in model:
            whole = edited((), self._read_added_systems((), model["setup"], place / "setup"))
            fields["setup"] = tuple(edits_between(parent.setup, whole))
        if "figures" in model:
            named = items(model["figures"], place / "figures")
            for reference, at in named:
                find_figures(reference, Drawable, self.folder, at)
                trust(reference, self.folder)
            fields["figures"] = tuple(resolved(reference, self.folder) for reference, _ in named)
        return attrs.evolve(layer, **fields)

    def _read_system_edits(self, specs: tuple[SystemSpec, ...], data: Any, place: Place) -> list[Edit]:
        """Read a `systems` section, and return the edits that it makes to the inherited list of systems, `specs`.

        If `data` is a list, it replaces all of the inherited systems. If it is a mapping, its `replace`, `add` and
        `remove` entries are applied in that order.
        """
        if isinstance(data, list | tuple):
            return list(edits_between(specs, edited((), self._read_added_systems((), data, place))))
        keys, edits = mapping(data, place, "`systems`", ("replace", "add", "remove")), list[Edit]()
        if not isinstance(replacements := keys.get("replace", {}), Mapping):
            raise (place / "replace").error('`replace` takes pairs, such as {IncomeSystem: "my_study:MyIncome"}.')
        for name, item in replacements.items():
            index = _call_at_place(at := place / "replace" / name, position, _aliases(edited(specs, edits)), name)
            spec = attrs.evolve(self._read_system(item, at, ("use", "with"))[0], name=specs[index].name)
            edits.append(Edit(spec.name, spec, after=preceding(specs, index)))
        edits += self._read_added_systems(edited(specs, edits), keys.get("add", []), place / "add")
        for name, at in items(keys.get("remove", []), place / "remove"):
            current = edited(specs, edits)
            edits.append(Edit(current[_call_at_place(at, position, _aliases(current), name)].name, None))
        return edits

    def _read_added_systems(self, specs: tuple[SystemSpec, ...], data: Any, place: Place) -> Iterator[Edit]:
        """Yield an `Edit` for each system in `data`, which adds that system to the existing list of systems, `specs`.

        A system goes at the end, unless its entry names a neighbour with `before` or `after`.
        """
        for item, at in items(data, place):
            spec, keys = self._read_system(item, at, ("use", "with", "after", "before", "name"))
            before, after = keys.get("before"), keys.get("after")
            index = _call_at_place(
                at / ("before" if before else "after"), insertion, _aliases(specs), spec.name, before, after
            )
            earlier = preceding(specs, index) if before or after else None
            yield (edit := Edit(spec.name, spec, specs[index].name if before else None, earlier))
            specs = edited(specs, [edit])

    def _read_system(self, item: Any, place: Place, allowed: tuple[str, ...]) -> tuple[SystemSpec, dict[str, Any]]:
        """Read one entry in a scenario's list of systems, importing its class and checking its arguments.

        Returns the system's `SystemSpec`, and the entry itself as a dict. The entry may have only the `allowed` keys.
        """
        keys = mapping(item if isinstance(item, Mapping) else {"use": item}, place, "a system", allowed)
        if "use" not in keys:
            raise place.error(
                'a system needs `use`, such as `use: "my_study:CashTransfer"`. '
                "`use` names the Python module and the class of the system."
            )
        kind = find_class(keys["use"], System, self.folder, place / "use")
        _call_at_place(place / "use", check_process, kind)
        arguments = check_arguments(kind, keys.get("with", {}), place / "with")
        name = convert(str, keys.get("name", kind.__name__), "name", place / "name")
        return SystemSpec(name, kind, resolved(keys["use"], self.folder), Table(arguments)), keys


def is_same_model(one: Scenario, other: Scenario) -> bool:
    """Return whether two scenarios use the same model.

    They do if their time steps are of the same length, and their classes of parameters are the same or one is a
    subclass of the other.
    """
    ours, theirs = own_class(type(one.parameters)), own_class(type(other.parameters))
    return one.unit is other.unit and (issubclass(theirs, ours) or issubclass(ours, theirs))


def _read_shock(data: Mapping[str, Any], place: Place, *, is_fitted: bool) -> bool | None:
    """Return whether a scenario file describes a shock, or None if the file alone does not settle that.

    A shock, such as an earthquake, is what `impact` leaves out to make the baseline for comparison. If the file has a
    `shock` key, its value is returned. Otherwise the result is False if calibration wrote the file (`is_fitted`), if
    the file defines a model, or if it has no `extends`.

    Any other file gives None. `shocks_of` decides about such a file later, from its position among the scenario's
    files.
    """
    shock: bool | None = convert(bool | None, data.get("shock"), "shock", place / "shock")
    if "extends" not in data and shock:
        raise (place / "shock").error(
            "a shock needs `extends`, which names the scenario that it happens to. "
            "Add a line such as `extends: nepal/baseline`, or remove `shock: true`."
        )
    is_model = isinstance(data.get("model"), Mapping) and data["model"].keys() - {"figures"}
    return False if shock is None and (is_fitted or is_model or "extends" not in data) else shock


def _named_arm(study: Scenario, other: Scenario, place: Place) -> Arm:
    """Build one of the scenarios to compare from an entry such as `arms: {quake: nepal/earthquake}`.

    The returned `Arm` applies the named scenario, `other`, on top of the main scenario, `study`. So if `study` extends
    a file with a drought, this alternative has the drought as well as the earthquake, and the user is told so. Raises
    `ScenarioError` if the two scenarios use different models.
    """
    if not is_same_model(study, other):
        raise place.error(f"{other.name} is of another model, so it cannot be an arm of this study. Run it separately.")
    layers = tuple(layer.without_design() for layer in other.layers)
    if (added := on_same_model(study.layers, layers)) is None:
        return Arm(layers[1:], layers[:1], digests(study.layers[:1]))
    kept = lacking(layers, study.layers[1:-1])
    shocks = tuple(layer for layer in kept if layer.shock)
    if names := " and ".join(leaves(shocks if added else kept)):
        advice = f"To leave that out, set `extends: {other.base.name if added else other.name}`"
        message = (
            f"{place}: this arm (one of the scenarios being compared) also includes {names}, because the file's "
            f"`extends` applies to every arm. {advice} and list {names} separately under `arms`."
        )
        warnings.warn(message, VillageWarning if shocks and not added else VillageNote, stacklevel=2)
    return Arm(added)


def _with_digest_in_arms(layer: Layer, provisional: str) -> Layer:
    """Return a copy of a scenario file's content, `layer`, in which a temporary identifier is replaced by the real one.

    A file is identified by a hash of its content. Each alternative scenario under its `arms` records that hash, to say
    which file it builds on. But the hash is known only once the whole file has been read, so the alternatives are first
    given the temporary value `provisional`.
    """

    def renamed(own: Layer) -> Layer:
        return (
            attrs.evolve(own, extends=own.extends - {provisional} | {layer.digest})
            if provisional in own.extends
            else own
        )

    arms = {name: attrs.evolve(arm, last=tuple(map(renamed, arm.last))) for name, arm in (layer.arms or {}).items()}
    return attrs.evolve(layer, arms=Table(arms)) if arms else layer


def read_change(unit: Unit, data: Any, place: Place) -> Change:
    """Read and check one item of a scenario's `changes`, and return it as a dated change."""
    keys = mapping(data, place, "a change", ("from", "until", "set", "scale"))
    if "from" not in keys or not (keys.get("set") or keys.get("scale")):
        example = "{from: 2020-03-24, set: {some.parameter: 0}}"
        raise place.error(
            f"a change needs `from` and `set` (or `scale`), as in {example}. "
            "`from` is when it starts, `set` gives new values, and `scale` multiplies the current ones."
        )
    kind = int if unit is Unit.YEAR else dt.date
    start = convert(kind, keys["from"], "from", place / "from")
    until = convert(kind | None, keys.get("until"), "until", place / "until")
    if until is not None and until < start:
        raise (place / "until").error(f"`until` ({until}) is before `from` ({start}).")
    settings, scales = (flatten(keys.get(key, {}), place / key) for key in ("set", "scale"))
    return Change(start, until, tuple(settings), place, tuple(map(_as_factor, scales)))


def _as_factor(scale: Setting) -> Setting:
    """Return a `scale` setting with its value checked and converted to a number, so that "50%" becomes 0.5."""
    is_percent = isinstance(scale.value, str) and scale.value.rstrip().endswith("%")
    given = scale.value.rstrip("% ") if is_percent else scale.value
    factor = convert(float, given, f"scale of {scale.name}", scale.place, Range(0, 1e6))
    return attrs.evolve(scale, value=factor / 100 if is_percent else factor)


def _aliases(specs: tuple[SystemSpec, ...]) -> list[tuple[str, str]]:
    """Return a pair of names for each system: the name that the scenario gives it, and the name of its class."""
    return [(spec.name, spec.kind.__name__) for spec in specs]


def _call_at_place(place: Place, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function and return its result, turning any `SimulationError` into a `ScenarioError`.

    The new error's message starts with `place`, which is a scenario's file and line.
    """
    try:
        return function(*arguments)
    except SimulationError as error:
        first, space, rest = str(error).partition(" ")
        raise place.error(f"{first.lower() if first in ('There', 'Give') else first}{space}{rest}") from None
