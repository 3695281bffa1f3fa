"""The part of a report that leads with the answer: who was affected, by how much, why and for how long."""

import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import polars as pl

from ecs_village.config.arm_labels import factors_of
from ecs_village.errors import VillageError, VillageWarning
from ecs_village.experiments.impacts.findings import MOST_ARMS, Findings, as_percent
from ecs_village.experiments.impacts.groups import TooManyGroups
from ecs_village.experiments.impacts.impact import impact
from ecs_village.experiments.impacts.pairs import observer_of, run_baseline
from ecs_village.figures import impacts
from ecs_village.figures.definitions import Figure
from ecs_village.output.results import Results
from ecs_village.output.wording import figure_text
from ecs_village.reports.sections import Section, section


class Answer(NamedTuple):
    found: Results | None = None
    baseline: Results | None = None
    """Of a single run."""
    doubts: Sequence[str] = ()


def answer_for(results: Results, *, trust: bool) -> Answer:
    """Return the impact of a sweep's arms, or of a run against its twin."""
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
            try:
                found = impact(results, baseline, by=next(iter(subjects.groupings), None), trust=trust)
            except TooManyGroups:
                found = impact(results, baseline, trust=trust)
    except (VillageError, pl.exceptions.PolarsError) as error:
        return Answer(None, baseline, [f"The comparison of households with their twins is left out. {error}"])
    told = dict.fromkeys(str(one.message) for one in caught if one.category is VillageWarning)
    # The page says elsewhere which replicates were used, and that a list of differences is long.
    return Answer(
        found, baseline, [text for text in told if not text.startswith("Using the") and "long list" not in text]
    )


def sections_of(found: Results) -> list[Section]:
    def of(figure: Figure, layout: str = "stack", **more: Any) -> Section:
        return section(figure.title, figure.about, [partial(figure, found)], layout) | more

    arms = found.manifest["impact"]["arms"]
    sections = [of(impacts.effect_over_time), of(impacts.effect_by_group, table=_shares(found)), of(impacts.channels)]
    sections += [of(impacts.together)] * (not found["interactions"].is_empty())
    if "hardest_hit" in found:
        sections.append(
            of(impacts.hardest_hit, "pair", paragraphs=Findings(found, found["hardest_hit"]["arm"][0]).story())
        )
    sections += [of(impacts.other_measures)] * (len(arms) == 1 and len(found.manifest["impact"]["measures"]) > 1)
    return [one for one in sections if one["specs"] or one["missing"]]


def _shares(found: Results) -> dict[str, Any]:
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
        f"The mean effect on {measure['meaning'].lower()}, in {measure['unit'] or 'its own units'}. One is "
        "hurt if it ever falls "
        f"more than {measure['threshold']:g} behind its twin, and has recovered if it then stays within a tenth of its "
        "worst gap. One that splits is counted with its offshoots."
    )
    return {"rows": rows, "note": note}
