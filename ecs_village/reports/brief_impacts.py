"""The brief of an impact, which compares one case or several with a base case, household by household."""

from collections.abc import Mapping
from itertools import islice

from ecs_village.errors import ResultsError
from ecs_village.files.tables.wording import counted
from ecs_village.output.results import Results
from ecs_village.reports.brief_content import (
    BASE,
    Brief,
    Title,
    capitalised,
)
from ecs_village.reports.brief_findings import STUDIED, ImpactFindings
from ecs_village.reports.brief_ranking import Option, Ranking, best_first, distinct
from ecs_village.reports.brief_titles import Titles

_LOOKS_CHEAPER = "Some payments fall after the end of the simulation, and count in neither the cost nor the change."


def brief_of_impact(found: Results, titles: Titles, table_lines: int) -> Brief:
    """Return the content of a two-page brief on the results of `impact`.

    If several scenarios were compared with the base case, the brief ranks them in a table of about `table_lines` lines
    at most. If only one was, the brief describes it in more detail.
    """
    impact = ImpactFindings(found, titles)
    base, cases = _cases(found, titles)
    if len(cases) == 1:
        return _of_one(impact, titles, base, *cases.popitem())
    return _of_many(impact, titles, base, cases, table_lines)


def _cases(found: Results, titles: Titles) -> tuple[Title, dict[str, Title]]:
    """Return the titles that a brief gives to the scenarios which `impact` compared.

    The result is the title of the base case (the scenario that the others are compared with), and a dict from each
    other scenario's name in the results to its title.
    """
    about, scenario = found.manifest["impact"], found.manifest["scenario"]
    names, known = [about["against"], *about["arms"]], titles.choices_by_name()
    if not (scenario.get("arms") or scenario["vary"]) or ("paths" in found and known.keys().isdisjoint(names)):
        return titles.of_base_run(names[0]), {names[1]: titles.of_one_run(names[0])}
    if not known.keys() >= set(names):  # A level that is a table has another name in the manifest.
        base, *others = (Title(f"Version {number} of the village") for number in range(1, len(names) + 1))
        return base, dict(zip(names[1:], others, strict=True))
    effects = found["groups"].select("arm", "effect", "average").partition_by("arm", as_dict=True, include_key=False)
    results = {arm: rows.fill_null(0).rows() for (arm,), rows in effects.items()}
    results[names[0]] = [(0, 0)] * len(results[names[1]])
    base_choice, *_ = (choices := distinct({name: known[name] for name in names}, results)).values()
    cases = {name: titles.of_choice(choice, base_choice) for name, choice in choices.items() if name != names[0]}
    return titles.of_choice(base_choice), cases


def _of_one(impact: ImpactFindings, titles: Titles, base: Title, arm: str, title: Title) -> Brief:
    """Return a brief that compares one scenario with the base case, such as a drought with no drought.

    `arm` is that scenario's name in the results, `title` is its title, and `base` is the base case's title.
    """
    is_own_title = titles.arms_are_files or not (impact.scenario.get("arms") or impact.scenario["vary"])
    heading = title.text if is_own_title else titles.heading("What one change does to a simulated village")
    outcome = impact.outcome(impact.leads)
    whom = ", and to whom" if any(impact.who(arm, "")) else ""
    opening = "In a single simulation" if outcome.is_one_run else f"Compared with {BASE}"
    change = impact.name_of_change(arm)
    paragraphs = (
        [*impact.poverty(arm, f"With {change}")],
        [*impact.who(arm, ""), *impact.risk(arm)],
        [*impact.other_measure(arm, capitalised(change))],
        [*impact.cost(arm, capitalised(change), {}), *([_LOOKS_CHEAPER] if impact.is_cut_off(arm) else [])],
    )
    return Brief(
        title=heading,
        question=f"What difference does {change} make to the village over {impact.length}{whom}?",
        cases={"Base case": base} if is_own_title else {"Case studied": title, "Base case": base},
        headline=outcome.sentence(f"{opening}, {change}", impact.estimate(arm, impact.leads)),
        answer=[text for sentences in paragraphs if (text := " ".join(sentences))],
        table=impact.table_of_measures(arm),
        pictures=[*islice(impact.pictures(arm, ""), 3)],
        basis=[*impact.basis({arm: STUDIED})],
    )


def _of_many(
    impact: ImpactFindings, titles: Titles, base: Title, cases: Mapping[str, Title], table_lines: int
) -> Brief:
    """Return a brief that ranks several scenarios by how each differs from the base case.

    `cases` maps each scenario's name in the results to its title, and `base` is the base case's title. `table_lines` is
    the number of lines that the table may fill.
    """
    outcome = impact.outcome(impact.leads)
    estimates = {arm: estimate for arm in cases if (estimate := impact.estimate(arm, impact.leads))}
    if not estimates:
        raise ResultsError(
            f"There is nothing to rank: the change in {outcome.name} could not be measured in any scenario. "
            "Run `impact` with another --measure."
        )
    unranked = [
        Option(arm, cases[arm], one, impact.cost_of(arm), is_cut_off=impact.is_cut_off(arm))
        for arm, one in estimates.items()
    ]
    options = best_first(unranked, outcome)
    has_other_bases = any(row["against"] != impact.about["against"] for arm in cases if (row := impact.policy(arm)))
    are_extra = impact.base_may_pay or has_other_bases
    cost_title = "Extra cost" if are_extra else f"Cost {impact.cost_is_for}"
    noun = "option" if all(one.cost is not None for one in options) else "case"
    ranking = Ranking(options, outcome, noun, table_lines, cost_title, costs_are_extra=are_extra)
    first, last = options[0], options[-1]
    told = last if any(ranking.worst()) and not ranking.improves(first) else first
    labels = {one.name: ranking.mention(one) for one in options}
    costs = [one.cost for one in options if one.cost]
    costs_differ = bool(costs) and min(costs) < 0.9 * max(costs) and not has_other_bases
    paragraphs = (
        [*ranking.ties(), *impact.cost(first.name, capitalised(labels[first.name]), labels)],
        [*ranking.late_payments()],
        [*ranking.worst()],
        [*impact.poverty(told.name, f"In {labels[told.name]}")],
        [*impact.who(told.name, labels[told.name]), *impact.risk(told.name, labels[told.name])],
    )
    notes = ["The ranking takes no account of cost."] if any(one.cost for one in options) else []
    if has_other_bases:
        notes.append(f"Each cost is what a case adds {impact.cost_is_for} to the most similar one with less help.")
    elif are_extra and costs:
        notes.append(f"Each cost is {impact.cost_is_for}, and is on top of what {BASE} costs.")
    if unmeasured := len(cases) - len(options):
        notes.append(f"{counted(unmeasured, noun)} could not be measured.")
    pictures = ranking.pictures(with_costs=costs_differ)
    pictures += islice(impact.pictures(told.name, labels[told.name], groups_first=True), 3 - len(pictures))
    neutral = f"{len(cases):,} {noun}s compared in a simulated village"
    return Brief(
        title=neutral if titles.arms_are_files else titles.heading(neutral),
        question=f"How do these {len(cases):,} {noun}s compare in their effect on {outcome.name} over {impact.length}?",
        cases={"Base case": base},
        headline=ranking.headline(),
        answer=[text for sentences in paragraphs if (text := " ".join(sentences))],
        table=ranking.table(" ".join(notes)),
        pictures=pictures,
        basis=[*impact.basis({one.name: ranking.label(one) for one in options})],
    )
