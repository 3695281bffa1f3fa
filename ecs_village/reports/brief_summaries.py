"""The briefs that are made from the summaries of runs: of a search by `best`, and of a sweep that kept no records."""

from collections.abc import Iterator, Mapping
from math import isfinite
from statistics import fmean
from typing import Any

import attrs
import numpy as np
import polars as pl

from ecs_village.config.arm_labels import factors_of
from ecs_village.config.uncertainty import PARAMETER_SET
from ecs_village.errors import ResultsError
from ecs_village.experiments.comparison import statistics_of
from ecs_village.experiments.impacts.estimates import Ratio
from ecs_village.experiments.impacts.phrases import rounded
from ecs_village.experiments.impacts.standards import STANDARDS
from ecs_village.files.tables.wording import counted
from ecs_village.model.programmes import COST, CUT_OFF
from ecs_village.output.results import Results
from ecs_village.reports import brief_basis, brief_charts
from ecs_village.reports.brief_content import (
    BASE,
    DEFINITIONS,
    PLAIN_NAMES,
    Brief,
    Estimate,
    Outcome,
    Picture,
    capitalised,
    share_in_words,
    shortened,
    uncapitalised,
    with_unit,
)
from ecs_village.reports.brief_hazards import hazards_in_words
from ecs_village.reports.brief_ranking import Option, Ranking, best_first, distinct
from ecs_village.reports.brief_titles import Titles

_CONFIDENCE = 0.95
_SIZES = ("households", "population", "mean_household_size")
"""The statistics that only say how large the village is. A ranking uses them last."""


def brief_of_search(results: Results, titles: Titles, table_lines: int) -> Brief:
    """Return the content of a two-page brief on a search for the best policy design, which `best` made.

    The brief keeps the search's own ranking, and its judgement of which designs may be the best.
    """
    manifest, about = results.manifest, results.manifest["best"]
    rows, length = results["designs"].rows(named=True), brief_basis.length_in_words(manifest)
    outcome = _outcome(manifest, about["measure"], about["unit"], more_is_better=about["more_is_better"])
    base = next(row for row in rows if row["design"] == about["reference"])
    base_choice, designs = titles.choice_of_design(base), [row for row in rows if row is not base]
    choices = {row["design"]: titles.choice_of_design(row) for row in rows}
    runs = [(titles.choice_of_design(run), run) for run in results["summary"].rows(named=True)]
    late = [choice for choice, run in runs if run.get(CUT_OFF)]
    options = [
        Option(
            row["design"],
            titles.of_choice(choices[row["design"]], base_choice),
            Estimate(row["effect"], row["low"], row["high"]),
            row["cost"],
            may_be_best=row["design"] in about["tied"],
            is_over_budget=not row["within_budget"],
            is_cut_off=choices[row["design"]] in late,
        )
        for row in designs
    ]
    ranking = Ranking(options, outcome, "option", table_lines, cost_unit=about["cost_unit"], budget=about["budget"])
    budget = ""
    if (limit := about["budget"]) is not None:  # The budget is the user's own number, so it is not rounded.
        budget = f", within a budget of {ranking.money(limit).replace(rounded(limit), f'{limit:,.12g}', 1)}"
    aim = f"{'raise' if outcome.more_is_better else 'lower'} {outcome.name}"
    which = f"Which of {len(options):,} options does most" if options[1:] else "How much does this option do"
    headline, answer = _verdict(ranking, rows, base)
    of_base = [run.get(about["measure"]) for choice, run in runs if choice == base_choice]
    on_base = [*_level_in_base(outcome, of_base), *_cost_of_base(ranking, base["cost"])]
    labelled = {BASE: base_choice} | {ranking.label(one): choices[one.name] for one in options}
    note = "The order comes from fairer tests than the changes shown, so a lower row may show a better change."
    gains = [outcome.gain(one.estimate) for one in ranking.shown() if not one.is_over_budget]
    return Brief(
        title=titles.heading(f"{counted(len(options), 'option')} compared in a simulated village"),
        question=f"{which} to {aim} over {length}{budget}?",
        cases={"Base case": titles.of_choice(base_choice)},
        headline=headline,
        answer=[" ".join(sentences) for sentences in (on_base, *answer, [*ranking.late_payments()]) if sentences],
        table=ranking.table("" if gains == sorted(gains, reverse=True) else note),
        pictures=ranking.pictures(),
        basis=[
            brief_basis.simulation(length, _size(results["summary"])),
            _repeats_of_search(designs, about["confidence"]),
            brief_basis.assumptions(manifest),
            *hazards_in_words(manifest, titles, labelled),
            *_on_the_numbers(outcome, options, is_base_cut_off=base_choice in late),
        ],
    )


def _verdict(ranking: Ranking, rows: list[dict[str, Any]], base: dict[str, Any]) -> tuple[str, list[list[str]]]:
    """Return the headline of a brief on a search for the best policy design, and the sentences of each paragraph.

    `rows` are the rows of the search's table `designs`, best first, and `base` is the one for the base case.
    """
    first, designs = ranking.options[0], {row["design"]: row for row in rows}
    if first.is_over_budget:
        return "No option is within the budget.", [[*_cheapest(ranking)]]
    within = "" if ranking.budget is None else " within the budget"
    headline, costs = ranking.headline(within), []
    if rows[0] is base:
        does = ranking.outcome.sentence("It", first.estimate)
        headline = f"No option{within} was found to do better than {BASE}. {ranking.named(first)} comes closest. {does}"
    if first.cost:
        ends = " to ".join(
            dict.fromkeys(rounded(max(designs[first.name][end], 0)) for end in ("cost_low", "cost_high"))
        )
        likely = f" (likely range: {ends})" if " to " in ends else ""
        costs.append(f"Option 1 costs {ranking.money(first.cost)} for the village on average{likely}.")
    costs += _doubt_about_the_budget(ranking, designs)
    ties = [] if rows[0] is base else [*ranking.ties()]
    if near := [one for one in ranking.options if designs[one.name]["may_be_best"] and one.is_over_budget]:
        ties.append(f"{capitalised(ranking.numbered(near))} may be over the budget only by chance.")
    return headline, [costs, ties]


def _cheapest(ranking: Ranking) -> Iterator[str]:
    """Yield sentences on the cheapest option.

    An option with payments after the end of the run is ignored, because its cost is understated.
    """
    if whole := [one for one in ranking.options if not one.is_cut_off]:
        cheapest = min(whole, key=lambda one: one.cost or 0)
        among = " of those that are paid in full" if len(whole) < len(ranking.options) else ""
        yield f"{ranking.named(cheapest)} is the cheapest{among}, and costs {ranking.money(cheapest.cost or 0)}."
        yield ranking.outcome.sentence("It", cheapest.estimate)


def _doubt_about_the_budget(ranking: Ranking, designs: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
    """Yield sentences that warn if the top-ranked option may be over the budget, and that name a safe alternative.

    `designs` holds the rows of the search's table by name, best first. An option is safe if the whole interval of its
    cost is within the budget, and none of its payments fall after the end of the run.
    """
    if (budget := ranking.budget) is None:
        return
    options = {one.name: one for one in ranking.options}
    late = {one.name for one in ranking.options if one.is_cut_off}
    safe = [name for name, row in designs.items() if row["cost_high"] <= budget and name not in late]
    if (first := ranking.options[0]).name not in safe:
        yield f"Its {'full' if first.is_cut_off else 'average'} cost may in fact be over the budget."
        if safe and safe[0] in options:
            yield f"The best that is clearly within it is {ranking.mention(options[safe[0]])}."
        elif options.keys().isdisjoint(safe):
            yield "No option is clearly within it."


def _level_in_base(outcome: Outcome, values: list[float | None]) -> Iterator[str]:
    """Yield a sentence that gives the mean of an outcome's `values` in the base case's runs, if there are any."""
    if known := [value for value in values if value is not None and isfinite(value)]:
        mean = fmean(known)
        size = share_in_words(mean) if outcome.kind == "points" else with_unit(mean, outcome.unit, outcome.currency)
        yield f"In {BASE}, {outcome.name} is about {size}."


def _cost_of_base(ranking: Ranking, cost: float) -> Iterator[str]:
    """Yield sentences on what the base case costs and whether that is over the budget, unless it costs nothing."""
    if cost > 0:
        over = ", which is over the budget" if ranking.budget is not None and cost > ranking.budget else ""
        yield f"{capitalised(BASE)} itself costs {ranking.money(cost)} for the village{over}."
        yield f"Each {ranking.noun}'s cost is in place of that, and not on top of it."


def _repeats_of_search(designs: list[dict[str, Any]], confidence: float) -> str:
    """Return the paragraph on how many runs the top-ranked design's estimated effect rests on.

    It also says whether those were new runs, made after the search. If they were not, good luck in the search may make
    the design look better than it is.
    """
    repeats = counted(designs[0]["replicates"], "time")
    tested = (
        f"Option 1 was then tested afresh, {repeats}, so that good luck in the search does not flatter it."
        if designs[0]["fresh"]
        else f"Option 1 was repeated {repeats} and was not tested afresh, so good luck may flatter it."
    )
    few = " That is few, so treat the results as rough." if designs[0]["replicates"] < brief_basis.FEW_REPEATS else ""
    return (
        f"The options were repeated with different luck, and the weaker ones were dropped early. {tested}{few} "
        + brief_basis.meaning_of_a_range(confidence, has_sets=False)
    )


def brief_of_summaries(results: Results, titles: Titles, table_lines: int) -> Brief:
    """Return the content of a two-page brief on a sweep that has only a summary of each run, and no household records.

    The brief ranks the sweep's scenarios by one statistic. It uses consumption if that differs between the scenarios.
    Otherwise it uses the first statistic that does differ, and tries those of the village's size, such as population,
    last. It never uses the cost, or a statistic that lacks a value in some run.
    """
    manifest, choices = results.manifest, {str(place): one for place, one in enumerate(titles.choices())}
    summary = results["summary"].filter(pl.len().over("replicate") == len(choices))
    if summary.is_empty():
        raise ResultsError(
            f"A brief needs at least one replicate that has finished for all the compared scenarios: "
            f"{results.shortfall()}"
        )
    sets = [PARAMETER_SET] if manifest["scenario"].get("uncertainty") else []
    summary = summary.sort(*sets, "run")
    values = {
        name: summary[name].cast(pl.Float64).to_numpy().reshape(-1, len(choices))
        for name in statistics_of(summary, list(factors_of(manifest)))
    }
    kept = distinct(choices, {key: b"".join(one[:, int(key)].tobytes() for one in values.values()) for key in choices})
    whole = [name for name, one in values.items() if name != COST and np.isfinite(one).all()]
    if not whole:
        raise ResultsError(
            "There is nothing to rank: no statistic of the summary has a value in every run. "
            "The full report, without --brief, shows the values that there are."
        )
    name = min(whole, key=lambda name: (not np.ptp(values[name], axis=1).any(), name != "consumption", name in _SIZES))
    repeats, length = len(values[name]), brief_basis.length_in_words(manifest)
    of_sets = summary[PARAMETER_SET].to_list()[:: len(choices)] if sets else []
    costs = np.nan_to_num(values[COST]).mean(axis=0) if COST in values else None
    late = np.nan_to_num(values.get(CUT_OFF, np.zeros((1, len(choices))))).any(axis=0)

    def compared(statistic: str) -> tuple[Outcome, dict[str, Estimate]]:
        """Return the `Outcome` that puts a statistic into words, and each scenario's difference from the first
        scenario.

        A difference is the mean over pairs of runs that share a random seed.
        """
        unit = manifest.get("about", {}).get("statistics", {}).get(statistic, ("", ""))[1]
        is_better = statistic not in STANDARDS or STANDARDS[statistic].more_is_better
        outcome = attrs.evolve(_outcome(manifest, statistic, unit, more_is_better=is_better), is_one_run=repeats == 1)
        ratio = Ratio(of_sets)
        for row in values[statistic]:
            ratio.add(row - row[0], np.ones(len(row)))
        columns = ratio.interval(_CONFIDENCE)
        rows = {key: {k: float(v[int(key)]) for k, v in columns.items() if isfinite(v[int(key)])} for key in kept}
        return outcome, {key: one for key, row in rows.items() if key != "0" and (one := Estimate.from_row(row))}

    outcome, estimates = compared(name)
    options = [
        Option(
            key,
            titles.of_choice(kept[key], kept["0"]),
            one,
            None if costs is None else float(costs[int(key)]),
            is_cut_off=bool(late[int(key)]),
        )
        for key, one in estimates.items()
    ]
    noun = "option" if all(one.cost for one in options) else "case"
    ranking = Ranking(best_first(options, outcome), outcome, noun, table_lines, knows_better=name in STANDARDS)
    first, pictures = ranking.options[0], ranking.pictures()
    cost = [f"{capitalised(noun)} 1 costs {ranking.money(first.cost)} for the village."] if first.cost else []
    others, differing = [], [one for one in whole if one != name and np.ptp(values[one], axis=1).any()]
    if second := min(differing, key=lambda one: (one != "poor", one not in STANDARDS, one in _SIZES), default=None):
        words, changes = compared(second)
        others.append(words.sentence(f"{capitalised(noun)} 1", changes[first.name]))
        bars = {capitalised(ranking.label(one)): changes[one.name] for one in ranking.shown()}
        caption = "" if repeats == 1 else "Each line is a likely range."
        pictures.append(Picture(f"What each {noun} does to {words.name}", caption, brief_charts.bars(bars, words)))
    count = counted(len(options), noun)
    cost += _cost_of_base(ranking, 0 if costs is None else float(costs[0]))
    paragraphs = ([*cost, *ranking.ties()], [*ranking.late_payments()], others, [*ranking.worst()])
    labelled = {BASE: kept["0"]} | {ranking.label(one): kept[one.name] for one in ranking.options}
    return Brief(
        title=titles.heading(f"{count} compared in a simulated village"),
        question=f"How {'do' if options[1:] else 'does'} {count} compare in effect on {outcome.name} over {length}?",
        cases={"Base case": titles.of_choice(kept["0"])},
        headline=ranking.headline(),
        answer=[" ".join(sentences) for sentences in paragraphs if sentences],
        table=ranking.table("The ranking takes no account of cost." if any(one.cost for one in options) else ""),
        pictures=pictures,
        basis=[
            brief_basis.simulation(length, _size(summary)),
            brief_basis.chance(repeats, _CONFIDENCE, has_sets=bool(sets)),
            brief_basis.assumptions(manifest),
            *hazards_in_words(manifest, titles, labelled),
            *_on_the_numbers(outcome, options, is_base_cut_off=bool(late[0])),
        ],
    )


def _outcome(manifest: Mapping[str, Any], statistic: str, unit: str, *, more_is_better: bool) -> Outcome:
    """Return the `Outcome` that puts changes in one statistic of the runs' summary into words.

    A standard statistic gets a plain name, such as "the poverty rate". For any other statistic, the brief quotes the
    description that the model gives it. If it has no description, the brief quotes its column name.
    """
    declared = manifest.get("about", {}).get("statistics", {})
    is_standard = statistic in PLAIN_NAMES and (statistic in declared or (statistic == "wellbeing" and bool(unit)))
    meaning = shortened(uncapitalised(declared.get(statistic, [statistic])[0].replace("_", " ")), 70)
    return Outcome(
        PLAIN_NAMES[statistic] if is_standard else f"“{meaning}”",
        shortened(unit, 30),
        "points" if unit == "share" else "amount",
        more_is_better,
        manifest["scenario"].get("currency", "money"),
        definition=DEFINITIONS.get(statistic, "") if is_standard else "",
    )


def _size(summary: pl.DataFrame) -> str:
    """Write the village's mean number of households at the end of a run, or nothing if the summary lacks it."""
    if "households" not in summary or not (counts := summary["households"].drop_nulls().to_numpy()).size:
        return ""
    return f"about {counted(round(counts.mean()), 'household')} (at the end)"


def _on_the_numbers(outcome: Outcome, options: list[Option], *, is_base_cut_off: bool) -> Iterator[str]:
    """Yield a paragraph that defines the outcome and says what the costs include and leave out.

    `is_base_cut_off` is true if some of the base case's payments fall after the end of the run.
    """
    sentences = [outcome.definition]
    if any(one.cost for one in options):
        sentences.append("A cost is the average total over the whole time, and a bad spell can cost far more.")
        if free := sum(not one.cost for one in options):
            sentences.append(f"No cost was recorded for {free:,} of those compared, so they count as free.")
    if is_base_cut_off:
        sentences.append(f"Some payments in {BASE} fall after the end, and are not counted in its cost.")
    if text := " ".join(filter(None, sentences)):
        yield text
