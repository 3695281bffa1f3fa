"""The sentences with which the explorer opens: what is compared with what, and how the two runs differ."""

from collections.abc import Mapping, Sequence
from typing import Any

from ecs_village.config.scenario import Scenario
from ecs_village.config.stored_layers import short_name
from ecs_village.experiments.impacts.phrases import listed, percent
from ecs_village.figures.drawing import shown_statistic
from ecs_village.output.results import Results
from ecs_village.output.wording import figure_text

_LIVING_STANDARDS = ("consumption", "poor")
"""The statistics that the sentence on the difference names first, in a model that has them."""
_MOST_NAMED = 2


def what_is_compared(scenario: Scenario, baseline: Scenario, changed_labels: Sequence[str]) -> str:
    """Return the explorer's opening sentences: what the scenario is compared with, and which settings the user changed.

    `scenario` is the scenario before the user's changes. `baseline` is that scenario without its shock, or the same
    object if it has no shock. `changed_labels` are the labels of the changed settings.
    """
    if baseline is scenario:
        text = "This scenario has no shock, so the baseline is the scenario as it was loaded, with the same seed."
    else:
        text = f"The baseline is {short_name(baseline.name)}: this scenario without its shock, with the same seed."
    if scenario.arms or scenario.vary:
        text += " This scenario is a study, but the explorer runs it once, without its arms or its varied values."
    if changed_labels:
        return f"{text} You have changed {listed([f'“{label}”' for label in changed_labels])}, but not in the baseline."
    return f"{text} Change a setting to see what difference it makes." if baseline is scenario else text


def difference_in_words(results: Results, ours: Mapping[str, Any], baseline: Mapping[str, Any], when: str) -> str:
    """Return a sentence on how a scenario's run differs from its baseline's run, naming at most two statistics.

    Args:
        results: Results of the scenario, whose manifest gives the statistics' meanings and units.
        ours: The scenario's statistics, by name.
        baseline: The baseline's statistics, by name.
        when: The date or year of both summaries, in words.
    """
    minor = results.manifest.get("about", {}).get("minor", ())
    clauses = []
    for name in sorted(ours, key=lambda name: (name not in _LIVING_STANDARDS, name in minor)):
        (meaning, unit, own), (*_, other) = (shown_statistic(results, name, one.get(name)) for one in (ours, baseline))
        if own is None or other is None or figure_text(own) == figure_text(other):
            continue
        amounts = [figure_text(own), figure_text(other)]
        if unit == "share":
            amounts = [percent(own), percent(other)]
        elif unit:
            amounts[0] += f" ({unit})"
        if amounts[0] != amounts[1]:
            clauses.append(f"“{meaning}” is {amounts[0]}, against {amounts[1]} in the baseline")
    if not clauses:
        return f"Up to {when}, the table shows no difference between the two runs."
    return f"Up to {when}, {', and '.join(clauses[:_MOST_NAMED])}."
