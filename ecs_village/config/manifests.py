"""Building the manifest, which is the record of a scenario that is stored with its results.

It holds enough to write a report, because the results may outlive the scenario's files and code.
"""

import datetime as dt
import platform
from collections.abc import Iterable, Iterator, Mapping
from enum import Enum
from functools import cache
from hashlib import blake2b
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ecs_village.config.arguments import stored
from ecs_village.config.descriptions import in_currency, parameter_rows, sets_in_words
from ecs_village.config.land_units import shown_units
from ecs_village.config.meanings import varied_meanings
from ecs_village.config.parameter_groups import TABLES
from ecs_village.config.resolved_forms import resolved_form
from ecs_village.config.scenario import Scenario, without_experiments
from ecs_village.config.settings import is_within
from ecs_village.config.stored_layers import short_name
from ecs_village.config.twins import twin_of
from ecs_village.errors import ScenarioError
from ecs_village.model.hazards import hazards_of, read_index, years_of
from ecs_village.model.parameters import entries
from ecs_village.output.folders import FORMAT_VERSION

_ASSUMED_SOURCES = ("assumed", "fitted")
"""The words in a parameter's source which show that its value was not taken from a paper or from data."""
_ONLY_SHOW_RESULTS = {"commands", "figures", "reports"}
_PACKAGES = ("ecs-village", "attrs", "esper", "numpy", "polars", "scipy")


def describe_run(scenario: Scenario, seeds: list[int], **others: Any) -> dict[str, Any]:
    """Return the manifest (the description that is stored with results) for runs of a scenario with these seeds.

    Any keyword arguments in `others` are added to the manifest as further keys.
    """
    return {
        "format_version": FORMAT_VERSION,
        "scenario": scenario.to_dict() | ({"edited": True} if others.get("schedule_edits") else {}),
        "notes": list(dict.fromkeys(note for one in scenario.arms.values() or [scenario] for note in one.notes())),
        "about": _facts_for_report(scenario),
        "seeds": seeds,
        "versions": dict(versions()),
        **others,
    }


@cache
def versions() -> dict[str, str]:
    """Return the installed versions of Python and of the packages that a run depends on."""
    return {package: metadata.version(package) for package in _PACKAGES} | {"python": platform.python_version()}


@cache
def bundled_code() -> str:
    """Return a hash of the package's simulation code, which shows whether that code has changed since a run.

    The version number is not enough, because an editable install can change without a new version. The hash leaves out
    comments, and the code for commands, figures and reports.
    """
    digest = blake2b(metadata.version("ecs-village").encode(), digest_size=8)
    # The packages are not imported, which would take each worker half a second for a model that it may never run.
    packages = (find_spec(f"ecs_village{part}") for part in ("", ".components", ".systems"))
    roots = [Path(package.origin).parent for package in packages]  # type: ignore[union-attr, arg-type]
    for root in roots:
        own = (path for path in root.rglob("*.py") if root != roots[0] or not any(map(path.is_relative_to, roots[1:])))
        for path in sorted(own, key=lambda path: path.relative_to(root).as_posix()):
            if _ONLY_SHOW_RESULTS.isdisjoint(path.relative_to(root).with_suffix("").parts):
                lines = (f"  {line}".partition("  #")[0].rstrip() for line in path.read_text("utf-8").splitlines())
                digest.update("\n".join(filter(None, lines)).encode())
    return digest.hexdigest()


def describe_single_run(scenario: Scenario, **others: Any) -> dict[str, Any]:
    """Return the manifest (the description that is stored with results) for a single run of a scenario.

    If the scenario has shocks, the manifest also holds the same scenario without them. A report can then run the
    version without shocks for comparison, provided that the package's code has not changed since the run.
    """
    try:
        twin = twin_of(scenario) or (scenario if others.get("schedule_edits") else None)
    except ScenarioError:  # The run itself is sound, and `impact` can still be given a twin by name.
        twin = None
    if twin is not None:
        as_run = resolved_form(without_experiments(twin))
        others["baseline"] = {"name": short_name(twin.name), "code": bundled_code(), "scenario": as_run}
    return describe_run(scenario, [scenario.seed], **others)


def _facts_for_report(scenario: Scenario) -> dict[str, Any]:
    """Return the facts, such as a scenario's assumptions, that are stored with its results for a report to show."""
    base, rows = scenario.base, parameter_rows(scenario, exact=False)
    statistics = [pair for one in (scenario, *scenario.arms.values()) for pair in one.observer.statistics.items()]
    return {
        "name": short_name(scenario.name),
        "base": short_name(base.name),
        "differences": differences(scenario, base),
        "parameters": len(rows),
        "assumptions": [
            [row.key, row.with_unit, row.about, row.source]
            for row in rows
            if row.default is None and any(word in row.source for word in _ASSUMED_SOURCES)
        ],
        "statistics": {name: [one.meaning, in_currency(one.unit, scenario.currency)] for name, one in statistics},
        "minor": [name for name, one in statistics if not one.headline],
        "statistic_notes": {name: one.note for name, one in statistics if one.note},
        "varied": varied_meanings(scenario, scenario.vary),
        **_facts_on_hazards(scenario),
    } | ({"declared_units": dict(declared)} if (declared := shown_units(scenario).declared) else {})


def _facts_on_hazards(scenario: Scenario) -> dict[str, Any]:
    """Return the facts about a scenario's hazards that `report --brief` needs, or an empty dict if it has none.

    The entry `hazard_meanings` describes in words each parameter that a hazard changes.

    The entry `hazard_indices` holds the yearly values, such as rainfall, of each hazard that is triggered by a table.
    It is keyed first by the scenario and then by the hazard. The main scenario's key is "", and each alternative
    scenario under `arms` has its own name as its key.
    """
    targets: dict[str, None] = {}
    indices: dict[str, dict[str, dict[str, float]]] = {}
    for arm, one in {"": scenario, **scenario.arms}.items():
        for name, hazard in hazards_of(one.parameters).items():
            targets |= dict.fromkeys([*hazard.scale, *hazard.set])
            if hazard.index is not None:
                years, values = years_of(one.clock()), read_index(hazard.index)
                indices.setdefault(arm, {})[name] = {str(year): values[year] for year in years if year in values}
    facts = {"hazard_meanings": varied_meanings(scenario, targets), "hazard_indices": indices}
    return {key: fact for key, fact in facts.items() if fact}


def differences(scenario: Scenario, base: Scenario) -> list[list[str]]:
    """Return a row for each key whose value differs between two scenarios.

    A row has the key, the value in `scenario` and the value in `base`, all as text. `seed`, `land_unit` and
    `calibration` are not compared.
    """
    here, there = _comparable_values(scenario), _comparable_values(base)
    shown = shown_units(scenario)

    def in_words(key: str, value: Any) -> str:
        """Return a value as text, for the table that lists how two scenarios differ.

        Areas are shown in the scenario's `land_unit`, so the function must know which parameter the value belongs to.
        It reads that from `key`, the row's label, such as "finance.interest_rate" or "vary: finance.interest_rate". A
        row labelled "sensitivity: GROUP" covers several parameters, and `value` then holds their values by name.
        """
        return shown.value("" if key.startswith("sensitivity: ") else key.rpartition(": ")[2], value)

    written = {name for side in (scenario, base) for setting in side.applied for name in setting.names}

    def differs(key: str) -> bool:
        """Return whether a key's value differs between the two scenarios that are being compared.

        Suppose that only one of them has a certain hazard or programme, such as a drought. The drought's keys then
        count as differences only if they were changed from their defaults.
        """
        if key in here and key in there:
            return bool(here[key] != there[key])
        return key.partition(".")[0] not in TABLES or (
            key in written and here.get(key, there.get(key)) not in (None, {})
        )

    return [
        [key, *(in_words(key, values[key]) if key in values else "none" for values in (here, there))]
        for key in {**here, **there}
        if differs(key)
    ]


def arm_in_words(study: Scenario, arm: Scenario) -> Iterator[str]:
    """Yield a phrase, such as "without hazards.drought", for each difference between `arm` and `study`.

    `study` is the main scenario, and `arm` is one of the alternative scenarios that it compares.
    """
    ours, theirs = ([spec.name for spec in one.systems] for one in (study, arm))
    yield from (f"with {name}" for name in theirs if name not in ours)
    yield from (f"without {name}" for name in ours if name not in theirs)
    gone = [
        f"{table}.{name}"
        for table in TABLES
        for name in _entry_names(study, table)
        if name not in _entry_names(arm, table)
    ]
    yield from (f"without {entry}" for entry in gone)
    for key, value, _ in differences(*map(without_experiments, (arm, study))):
        if key != "systems" and not any(is_within(key, entry) for entry in gone):
            yield f"{key} = {value}"


def _entry_names(scenario: Scenario, table: str) -> Iterable[str]:
    """Return the names of a scenario's hazards if `table` is "hazards", or of its programmes if it is "programmes"."""
    return found if isinstance(found := getattr(scenario.parameters, table, None), dict) else ()


def _comparable_values(scenario: Scenario) -> Mapping[str, Any]:
    """Return a scenario's settings, systems, parameters, changes and experiments as one flat mapping.

    The mapping is used to list how two scenarios differ. It leaves out `seed`, `land_unit` and `calibration`.
    """
    keys = ("start", "steps", "currency", "record.every", "replicates")
    values = {key: scenario.value(key) for key in keys} | {"observer": scenario.observer.__name__}
    for key, specs in (("setup", scenario.setup), ("systems", scenario.systems)):
        values[key] = [spec.name for spec in specs]
        for spec in specs:
            if spec.kind.__name__ != spec.name or spec.arguments:
                values[f"{key}: {spec.name}"] = {
                    "use": spec.kind.__name__,
                    **{k: v if isinstance(v, Enum | dt.date | tuple) else stored(v) for k, v in spec.arguments.items()},
                }
    values |= {entry.key: entry.value for entry in entries(scenario.parameters)}
    for number, change in enumerate(scenario.changes, 1):
        when = f"change {number}, {change.start} to {change.until or 'the end'}"
        values |= {f"{when}: {setting.name}": setting.value for setting in change.settings}
        values |= {f"{when}: {scale.name}": f"times {scale.value:g}" for scale in change.scales}
    for name, arm in scenario.arms.items():
        values[f"arm {name}"] = "; ".join(arm_in_words(scenario, arm)) or "as the study"
    values |= {f"vary: {key}": levels for key, levels in scenario.vary.items()}
    if scenario.uncertainty:
        values["uncertainty"] = sets_in_words(scenario)
    return values | {f"sensitivity: {name}": members for name, members in scenario.sensitivity.items()}
