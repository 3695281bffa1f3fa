"""Finds facts for an ODD description: the papers behind a scenario's systems, its unused parts, and its arguments."""

import inspect
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from ecs_village.config.keys import has_key
from ecs_village.config.land_units import shown_units
from ecs_village.config.loading import bundled_scenarios, load_scenario
from ecs_village.config.scenario import Scenario
from ecs_village.config.schedules import SystemSpec
from ecs_village.config.settings import overlap
from ecs_village.model.publications import Publication
from ecs_village.reports.markdown import Marked, code, text
from ecs_village.running.idle_queries import is_users


def lenders(systems: Iterable[SystemSpec], own: Scenario | None) -> Iterator[tuple[Publication, list[str]]]:
    """Find the systems that are borrowed from other bundled models, so that those models' papers can be cited.

    Yield each such model's paper, with the names of the `systems` that come from it. `own` is the scenario of the main
    published model, whose systems do not count as borrowed. A user's subclass of a bundled system counts as coming from
    the same model as its parent.
    """
    at_home = set() if own is None else {spec.kind for spec in (*own.setup, *own.systems)}
    others = [spec for spec in systems if not at_home.intersection(spec.kind.__mro__)]
    others = [spec for spec in others if not all(is_users(kind.__module__) for kind in spec.kind.__mro__[:-2])]
    for name in (name for name in bundled_scenarios() if others and name.endswith("/baseline")):
        model = load_scenario(name)
        theirs = {spec.kind for spec in (*model.setup, *model.systems)}
        borrowed = [spec.name for spec in others if theirs.intersection(spec.kind.__mro__)]
        is_a_place = len(model.layers) > 1  # Such a baseline only adapts another model to a place.
        if borrowed and not is_a_place and model.observer.publication is not None:
            yield model.observer.publication, borrowed


def idle(study: Scenario, paper: Publication | None) -> dict[str, str]:
    """Return the systems and groups of parameters that are switched off in every run of a study.

    The model's write-up uses this to tell which parts play no role in the study. The result maps each part's name to
    the reason why it is off. `paper` describes the published model, and says which settings switch off which parts.
    """
    if paper is None or paper.unused is None:
        return {}
    arms = [study, *study.arms.values()]
    settings = (one for arm in arms for change in arm.changes for one in (*change.settings, *change.scales))
    moved = {*study.vary, *study.uncertainty, *(name for one in settings for name in one.names)}
    first, *others = (
        {
            name: why
            for switch, why, names in paper.unused(arm.parameters)
            if not any(overlap(switch, key) for key in moved)
            for name in names
        }
        for arm in arms
    )
    return {name: why for name, why in first.items() if all(name in other for other in others)}


def arguments_of(spec: SystemSpec) -> dict[str, Any]:
    """Return the arguments of a system's constructor, including those that are left at their defaults."""
    declared = inspect.signature(spec.kind).parameters.values()
    return {one.name: one.default for one in declared if one.default is not one.empty} | dict(spec.arguments)


def span(study: Scenario, key: str) -> Marked:
    """Describe the values that the uncertain parameter `key` takes across a study's runs, such as "0.1 to 0.4".

    If an arm (one of the scenarios that the study compares) always uses its own value instead, the text says so.
    """
    values, in_words = study.uncertainty[key], partial(shown_units(study).value, key)
    if all(type(value) in (int, float) for value in values):
        tried = f"{code(in_words(min(values)))} to {code(in_words(max(values)))}"
    else:
        tried = " or ".join(map(code, dict.fromkeys(map(in_words, values))))
    arms = {name: arm for name, arm in study.arms.items() if has_key(arm, key) and key not in arm.uncertainty}
    kept = ", ".join(f"{code(in_words(arm.value(key)))} in the arm {text(name)}" for name, arm in arms.items())
    return Marked(f"{tried} over the sets" + (f" (but always {kept})" if kept else ""))
