"""The part of a report that leads with the answer: who was affected, by how much, why and for how long."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import polars as pl

from ecs_village.config.arm_labels import factors_of
from ecs_village.errors import VillageError, VillageWarning
from ecs_village.experiments.impacts.findings import MOST_ARMS, Findings
from ecs_village.experiments.impacts.groups import TooManyGroups
from ecs_village.experiments.impacts.impact import impact
from ecs_village.experiments.impacts.pairs import observer_of, run_baseline
from ecs_village.experiments.impacts.phrases import as_percent, leading, percent
from ecs_village.experiments.impacts.standards import IN_MONEY
from ecs_village.figures import impacts
from ecs_village.figures.definitions import Figure
from ecs_village.output.results import Results
from ecs_village.output.wording import figure_text
from ecs_village.reports.sections import Section, section


class Answer(NamedTuple):
    """The opening part of a report, which compares households with and without a shock. Any field may be empty."""

    found: Results | None = None
    """The results of `impact`."""
    baseline: Results | None = None
    """The results of the twin, if the report is of a single run."""
    doubts: Sequence[str] = ()
    """Warnings about the comparison, or the reason why it is left out."""


def answer_for(results: Results, *, trust: bool) -> Answer:
    """Return the comparison of households with and without a shock, with which a report on `results` opens.

    For a sweep, its scenarios are compared. For a single run, the same scenario is first run without its shock. The
    `Answer` is empty if there is nothing to compare. `trust` allows the model's Python code that the results name to be
    run, even if the user has not run that code before.
    """
    manifest, baseline = results.manifest, None
    if "impact" in manifest:
        return Answer(results)
    is_sweep = manifest.get("design", {}).get("method") == "sweep"
    has_arms = is_sweep and any(len(levels) > 1 for levels in factors_of(manifest).values())
    if not (has_arms or "baseline" in manifest) or manifest["scenario"]["record"]["every"] == "never":
        return Answer()
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", VillageWarning)
            baseline = None if has_arms else run_baseline(results, trust=trust)
            if (subjects := observer_of(manifest, trust=trust).subjects) is None:
                return Answer(None, baseline)
            found = grouped_impact(results, baseline, next(iter(subjects.groupings), None), trust=trust)
    except (VillageError, pl.exceptions.PolarsError) as error:
        return Answer(None, baseline, [f"The comparison of households with their twins is left out. {error}"])
    messages = dict.fromkeys(str(one.message) for one in caught if one.category is VillageWarning)
    # The page says elsewhere which replicates were used, and that a list of differences is long.
    return Answer(
        found, baseline, [text for text in messages if not text.startswith("Using the") and "long list" not in text]
    )


def grouped_impact(results: Results, baseline: Results | None, by: str | None, *, trust: bool) -> Results:
    """Run `impact` with the households grouped `by` a trait, or without groups if that would give too many."""
    try:
        return impact(results, baseline, by=by, trust=trust)
    except TooManyGroups:
        return impact(results, baseline, trust=trust)


def sections_of(found: Results) -> list[Section]:
    """Return the sections of a report that show the results of `impact`.

    Living standards come first, then the effect on money and its causes, and then the household that was hit hardest.
    """

    def section_for(figure: Figure, layout: str = "stack", **more: Any) -> Section:
        return section(figure.title, figure.about, [partial(figure, found)], layout) | more

    about = found.manifest["impact"]
    arms, living, leads = about["arms"], about.get("living", {}), leading(about)
    sections = []
    if leads in living:
        is_relative = living[leads] in IN_MONEY
        over_time = impacts.relative_over_time if is_relative else impacts.effect_over_time
        by_group = impacts.relative_by_group if is_relative else impacts.effect_by_group
        sections += [
            section_for(over_time),
            section_for(by_group, table=_table_of_living_standards(found, is_relative=is_relative)),
        ]
        sections.append(section_for(impacts.poverty))
    if "worst_off" in found:
        story = Findings(found, found["worst_off"]["arm"][0]).story("worst_off")
        sections.append(section_for(impacts.worst_off, "pair", paragraphs=story))
    if (first := next(iter(about["measures"]))) not in living:
        meaning = about["measures"][first]["meaning"]
        titles = [{"title": f"{meaning} over time"}, {"title": f"{meaning}, by group"}] if sections else [{}, {}]
        sections += [
            section_for(impacts.effect_over_time) | titles[0],
            section_for(impacts.effect_by_group, table=_table_of_effects(found)) | titles[1],
        ]
    if about.get("with_risk"):
        sections.append(section_for(impacts.exceedance))
    sections.append(section_for(impacts.channels))
    if not found["interactions"].is_empty():
        sections.append(section_for(impacts.together))
    if "hardest_hit" in found:
        sections.append(
            section_for(impacts.hardest_hit, "pair", paragraphs=Findings(found, found["hardest_hit"]["arm"][0]).story())
        )
    if len(arms) == 1 and len(about["measures"]) > 1:
        sections.append(section_for(impacts.other_measures))
    return [one for one in sections if one["specs"] or one["missing"]]


def _table_of_living_standards(found: Results, *, is_relative: bool) -> dict[str, Any]:
    """Return a report's table of the change in the main measure, such as consumption, and of who became poor.

    It gives the share of people who were pushed into poverty, for how long, and the share who left.
    If one scenario was compared with the reference scenario, each row is a group of households. If several were, each
    row is a scenario. `is_relative` adds a column with the change as a percentage.
    """
    about = found.manifest["impact"]
    measure, arms = about["measures"][leading(about)], about["arms"][:MOST_ARMS]
    groups = found["groups"].filter(pl.col("arm").is_in(arms), measure=leading(about))
    outcomes = found["poverty"].pivot("outcome", index=["arm", "group"], values="value")
    groups = groups.join(outcomes, on=["arm", "group"], maintain_order="left")
    columns: dict[str, tuple[str, Callable[[float], str]]] = {
        "average_relative": ("Change", percent),
        "average": ("Amount", figure_text),
        "pushed_in": ("Pushed into poverty", percent),
        "years_poor": ("For how many years", lambda years: f"{years:.2g}"),
        "still_poor": ("Poor at the end", percent),
        "left": ("Left", percent),
    }
    keys = [key for key in columns if groups[key].count() and (is_relative or key != "average_relative")]
    rows = [["", *(columns[key][0] for key in keys)]]
    for row in (groups if len(arms) == 1 else groups.filter(group="all")).rows(named=True):
        label, ends = row["group" if len(arms) == 1 else "arm"], about["ranges"].get(row["group"])
        label += f" ({ends})" if ends else ""
        rows.append([label, *("-" if row[key] is None else columns[key][1](row[key]) for key in keys)])
    note = (
        f"The change in {measure['meaning'].lower()} over the whole run, with its amount in {measure['unit']}. Poverty "
        "counts the people who are poor in a year in which their twins are not. The living standards of households "
        "that left are unknown."
    )
    return {"rows": rows, "note": note}


def _table_of_effects(found: Results) -> dict[str, Any]:
    """Return a report's table of the effect on the first measure that `impact` analysed, such as net finances.

    The table also gives the shares of households that were hurt, recovered or left. If one scenario was compared with
    the reference scenario, each row is a group of households. If several were, each row is a scenario.
    """
    about = found.manifest["impact"]
    (name, measure), arms = next(iter(about["measures"].items())), about["arms"][:MOST_ARMS]
    groups = found["groups"].filter(pl.col("arm").is_in(arms), measure=name)
    groups = groups if len(arms) == 1 else groups.filter(group="all")
    sizes = {"effect": "At the end"} if measure["adds_up"] else {"average": "On average"}
    sizes["worst"] = "At their worst"
    shares = {"hurt": "Hurt", "recovered": "Of those, recovered", "newly_in_debt": "Newly in debt", "gone": "Left"}
    shares = {key: words for key, words in shares.items() if groups[key].count()}
    rows = [["", *sizes.values(), *shares.values()]]
    for row in groups.rows(named=True):
        label, ends = row["group" if len(arms) == 1 else "arm"], about["ranges"].get(row["group"])
        label += f" ({ends})" if ends else ""
        percents = ("-" if row[key] is None else as_percent(row[key]).lower() for key in shares)
        rows.append([label, *(figure_text(row[key]) for key in sizes), *percents])
    note = (
        f"The mean effect on {measure['meaning'].lower()}, in {measure['unit'] or 'its own units'}. "
        f"Each {about['subject']} counts as hurt if it ever falls more than {measure['threshold']:g} behind its twin, "
        "and as recovered if it then stays within a tenth of its worst gap. If it splits, its parts count as one."
    )
    return {"rows": rows, "note": note}
