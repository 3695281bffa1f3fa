"""The sentences, table and figures that a brief can draw from the results of `impact`."""

import re
from collections.abc import Iterator, Mapping
from math import floor, log10
from typing import Any, Literal

import attrs
import polars as pl

from ecs_village.experiments.impacts.groups import ALL, IS_RANKED
from ecs_village.experiments.impacts.phrases import full_periods, is_from_leaving, leading, listed
from ecs_village.experiments.impacts.policy_table import village_cost
from ecs_village.experiments.impacts.sides import MOST_DIFFERENCES
from ecs_village.experiments.impacts.standards import IN_MONEY
from ecs_village.files.tables.wording import counted
from ecs_village.output.results import Results
from ecs_village.reports import brief_basis, brief_charts
from ecs_village.reports.brief_content import (
    BASE,
    DEFINITIONS,
    PLAIN_NAMES,
    Estimate,
    Outcome,
    Picture,
    Table,
    TableRow,
    Title,
    capitalised,
    share_in_words,
    shortened,
    uncapitalised,
    with_unit,
)
from ecs_village.reports.brief_hazards import hazards_in_words
from ecs_village.reports.brief_titles import Titles

Row = Mapping[str, Any]
_MOST_MEASURES = 7
_MOST_GROUPS = 7
_MOST_POINTS = 400
_LONGEST_RETURN = 20
"""The longest return period that is quoted, in years. The interval of a study's longest is the least reliable."""
_THIRDS = {
    "consumption": {"lowest third": "poorest third", "highest third": "richest third"},
    "land": {"lowest third": "third with least land", "highest third": "third with most land"},
    "wealth": {"lowest third": "third with least wealth", "highest third": "third with most wealth"},
}
"""Plain names for the lowest and highest thirds of households, by what the households are grouped by."""
STUDIED = "the case studied"
_GROUPINGS = {
    "consumption": "what they would normally consume",
    "land": "their land",
    "wealth": "their wealth",
    "size": "their size",
    "livelihood": "their livelihood",
    "female_head": "whether a woman heads them",
}


class ImpactFindings:
    """Writes the sentences, table and figures of a two-page brief from the results of `impact`.

    In its methods, `arm` is the name of one of the scenarios that were compared with the base case.
    """

    def __init__(self, found: Results, titles: Titles) -> None:
        self.found, self.about, self.scenario = found, found.manifest["impact"], found.manifest["scenario"]
        self.currency, self.subject = self.scenario.get("currency", "money"), self.about["subject"].replace("_", " ")
        self._titles, self._choices = titles, titles.choices_by_name()
        base = self._choices.get(self.about["against"])
        self.base_may_pay = base is None or bool(titles.entries(base, "programmes"))
        """True if the base case has a programme of its own, or if the results do not hold its settings."""
        self.living: Mapping[str, str] = self.about.get("living", {})
        self.everyone = found["groups"].filter(group=ALL)
        self.length = brief_basis.length_in_words(found.manifest, max(found["over_time"]["step"]))
        self.first_own = next((name for name in self.about["measures"] if name not in self.living), None)
        self.leads: str = leading(self.about)
        """The measure that the brief leads with. It is the model's own if no case changes living standards at all."""
        is_unchanged = not found["over_time"].filter(measure=self.leads)["effect"].abs().max()
        if is_unchanged and self.first_own == next(iter(self.about["measures"])) and self.first_own:
            self.leads = self.first_own

    def outcome(self, measure: str) -> Outcome:
        """Return the `Outcome` that puts changes in one measure into words, with the measure's plain name and unit.

        Changes in consumption and well-being are given as percentages of their value in the base case.
        """
        about, standard = self.about["measures"][measure], self.living.get(measure, "")
        kind: Literal["percent", "points", "amount"] = "amount"
        if standard in IN_MONEY and self.everyone.filter(measure=measure)["average_relative"].count():
            kind = "percent"
        elif standard and about["unit"].startswith("share"):
            kind = "points"
        name = PLAIN_NAMES.get(standard) or shortened(uncapitalised(about["meaning"].replace("_", " ")), 60)
        when = f"for the average {self.subject} by the end" if about["adds_up"] else f"on average over {self.length}"
        unit, is_one_run = shortened(about["unit"], 30), self.about["replicates"] == 1
        definition = DEFINITIONS.get(standard, "")
        if measure == self.about.get("finances"):
            definition = f"“{capitalised(name)}” means money held, less debts."
        return Outcome(name, unit, kind, about["more_is_better"], self.currency, is_one_run, when, definition)

    def estimate(self, arm: str, measure: str, group: str = ALL) -> Estimate | None:
        """Return how much the scenario `arm` changes a measure for a group of households, compared with the base case.

        For a measure that accumulates, such as net finances, this is the change at the end of the run. For any other
        measure, it is the average change over the run. Return None if there is no value.
        """
        rows = self.found["groups"].filter(arm=arm, measure=measure, group=group).rows(named=True)
        column = "effect" if self.about["measures"][measure]["adds_up"] else "average"
        is_relative = self.outcome(measure).kind == "percent"
        return Estimate.from_row(rows[0], "average_relative" if is_relative else column) if rows else None

    def name_of_change(self, arm: str) -> str:
        """Return what a brief on the one scenario `arm` calls its difference from the base case.

        That is a name such as "the flood hazard" if the scenario only adds one hazard, and otherwise "this change".
        """
        added = re.fullmatch(r"the hazard (\w+)", "; ".join(self.about.get("sides", {}).get(arm, ())))
        return f"the {shortened(added[1].replace('_', ' '), 40)} hazard" if added else "this change"

    def poverty(self, arm: str, opening: str) -> Iterator[str]:
        """Yield sentences that compare the poverty rate in the scenario `arm` with the rate in the base case.

        Whether a person is poor is decided over a whole year, and not month by month. The sentences also give the share
        of people who are pushed into poverty or kept out of it. `opening` is the first words of the sentence on the
        scenario's rate, such as "In option 1".
        """
        if "poverty" not in self.found or not {"poor", "poverty_gap"} & {*self.living.values()}:
            return
        rows = self.found["poverty"].filter(arm=arm, group=ALL).rows_by_key("outcome", named=True, unique=True)
        here, there = rows["poor"]["value"], rows["twins_poor"]["value"]
        if here is None or there is None:
            return
        yield f"Judged on whole years, about {share_in_words(there)} of people are poor in {BASE}."
        if share_in_words(here) == share_in_words(there):
            yield f"{opening}, the share is about the same."
        else:
            doubt = "" if self._poverty_clearly_moves(arm, here - there) else ", but the difference may be chance"
            yield f"{opening}, about {share_in_words(here)} are{doubt}."
        outcome, words = ("pushed_in", "pushed into") if here >= there else ("lifted_out", "kept out of")
        if (share := Estimate.from_row(rows[outcome], "value")) and share.ends[0] > 0:
            ends = " to ".join(map(share_in_words, share.ends))
            likely = f" (likely range: {ends})" if share.has_range else ""
            yield f"At some time, {share_in_words(share.value)} of people are {words} poverty{likely}."
        if here > there:
            yield from self._poor_already(arm)

    def _poverty_clearly_moves(self, arm: str, change: float) -> bool:
        """Return whether a `change` in the yearly poverty rate, in the scenario `arm`, is unlikely to be due to chance.

        That change has no confidence interval of its own. The test therefore uses a related figure, which is the change
        in the poverty rate averaged over all the recorded periods. That figure must differ clearly from zero, and must
        have the same sign as `change`.
        """
        rate = next((name for name, standard in self.living.items() if standard == "poor"), None)
        if rate is None or (estimate := self.estimate(arm, rate)) is None:
            return False
        return self.outcome(rate).is_clear(estimate) and estimate.value * change > 0

    def _poor_already(self, arm: str) -> Iterator[str]:
        """Yield a sentence that names the groups in which most people are poor even in the base case, if there are any.

        People who are poor already cannot be pushed into poverty, so the poverty rate misses the harm to them.
        """
        rates = self.found["poverty"].filter(arm=arm, outcome="twins_poor")
        groups = rates.filter(IS_RANKED)
        poor = groups.filter(pl.col("value") > 0.5)["group"]
        if 0 < len(poor) < groups.height:
            names = [_group_in_a_sentence(self._name_of_group(name)) for name in poor]
            where = f" in {listed(names) if len(names) < 3 else counted(len(names), 'group')}"
        elif rates.filter(pl.col("value") > 0.5, group=ALL).height:
            where = " in every group" if len(poor) > 1 else ""
        else:
            return
        yield f"Most people{where} are poor already, and these figures miss any harm to those who are."

    def who(self, arm: str, label: str) -> Iterator[str]:
        """Yield sentences on which groups of households the scenario `arm` affects most and least in the main measure.

        `label` is what the sentences call the scenario, such as "option 2". It is empty if the brief has only one.
        """
        outcome, groups = self.outcome(self.leads), self._groups(arm)
        if len({f"{one.value:.6g}" for one in groups.values()}) < 2:
            return
        (most, largest), *_, (least, smallest) = sorted(groups.items(), key=lambda pair: -abs(pair[1].value))
        is_chance = not outcome.is_one_run and (largest.overlaps(smallest) or None in (largest.low, smallest.low))
        most, least = map(_group_in_a_sentence, (most, least))
        yield f"{capitalised(self.subject)}s were grouped by {self._grouping}."
        yield (
            f"{f'In {label}, the' if label else 'The'} change in {outcome.name} is largest for {most} "
            f"({outcome.change(largest.value)}) and smallest for {least} ({outcome.change(smallest.value)})."
        )
        if is_chance:
            yield "That gap may be due to chance."

    def risk(self, arm: str, label: str = "") -> Iterator[str]:
        """Yield a sentence on how large the effect is in a rare bad year, such as one year out of 20.

        Nothing is yielded unless the scenario `arm` differs from the base case in a hazard, such as drought. `label` is
        what the sentence calls the scenario, and may be empty.

        If the hazard had no effect, or too few years were simulated, the sentence says that instead.
        """
        if arm not in self.about.get("with_risk", ()):
            return
        outcome, years = self.outcome(self.leads), self._bad_years(arm)
        if not self.found["over_time"].filter(arm=arm)["effect"].abs().max():
            yield "The hazard may not have struck in the years that were simulated."
            return
        if not (periods := [period for period in years if period <= _LONGEST_RETURN]):
            yield "Too few years were simulated to say how bad a rare year can be."
            return
        bad, case = years[period := max(periods)], f" in {label}" if label else ""
        yield (
            f"In one year out of {period}{case}, {self._of_a_year(arm)} is {outcome.change(bad.value)} or worse"
            f"{outcome.in_brackets(bad)}."
        )

    def other_measure(self, arm: str, subject: str) -> Iterator[str]:
        """Yield a sentence on how the scenario `arm` changes a second measure, such as net finances.

        A brief usually leads with a living standard, such as consumption. This sentence adds the first measure of
        another kind that `impact` analysed. Nothing is yielded if the brief already leads with that measure. `subject`
        is what the sentence calls the scenario.
        """
        if self.first_own not in (None, self.leads) and self.first_own:
            yield self.outcome(self.first_own).sentence(subject, self.estimate(arm, self.first_own))

    def policy(self, arm: str) -> Row | None:
        """Return the row of the table `policies` for the scenario `arm`, the brief's main measure and all households.

        Return None if the scenario has no policy with a recorded cost.
        """
        rows = self.found["policies"].filter(arm=arm, measure=self.leads, group=ALL).drop_nulls("cost")
        return rows.row(0, named=True) if rows.height else None

    @property
    def cost_is_for(self) -> str:
        """The words that say whom a cost covers, which are usually "for the village"."""
        return "for the village" if "village_cost" in self.found["policies"] else f"for each {self.subject}"

    def is_cut_off(self, arm: str) -> bool:
        """Return whether some of the payments in the scenario `arm` fall after the end of the run."""
        return arm in self.about.get("cut_off", ())

    def cost_of(self, arm: str) -> float | None:
        """Return what the policy in the scenario `arm` costs for the whole village over the run, or None if there is
        none.

        Results from ecs-village 0.2 hold only the cost per household, so for those results that cost is returned.
        """
        if (row := self.policy(arm)) is None or "village_cost" not in row:
            return None if row is None else float(row["cost"])
        rows = self.found["policies"].filter(arm=arm, measure=self.leads)
        return village_cost(rows)

    def cost(self, arm: str, subject: str, labels: Mapping[str, str]) -> Iterator[str]:
        """Yield sentences on what the policy in the scenario `arm` costs, and on its effect per sum spent.

        `subject` is what the sentences call the scenario, such as "Option 1". The cost may be given relative to another
        scenario, as in "NPR 500 more than option 2". `labels` maps each scenario's name in the results to such a label.
        """
        if (row := self.policy(arm)) is None or not (cost := self.cost_of(arm)):
            return
        amount, other = with_unit(abs(cost), self.currency, self.currency), labels.get(row["against"], BASE)
        if row["against"] not in (self.about["against"], *labels):
            other = "the same village without that help"
        is_whole = other == BASE and cost > 0 and not self.base_may_pay
        than = "" if is_whole else f" {'more' if cost > 0 else 'less'} than {other}"
        yield f"{subject} costs {amount}{than} {self.cost_is_for} over {self.length}."
        if row["cost"] > 0 and (bought := Estimate.from_row(row, "per_unit")):
            size, outcome = 10.0 ** floor(log10(row["cost"])), self.outcome(self.leads)
            outcome = attrs.evolve(outcome, kind="amount" if outcome.kind == "percent" else outcome.kind, when="")
            spent = f"{'Each' if is_whole else 'Each extra'} {with_unit(size, self.currency, self.currency)} spent"
            spent += f" for each {self.subject}"
            if outcome.is_clear(bought):
                yield outcome.sentence(spent, bought.times(size))

    def table_of_measures(self, arm: str) -> Table:
        """Return a table of how much the scenario `arm` changes each measure, compared with the base case.

        The brief's main measure comes first, then the measures of living standards, and then the rest.
        """
        names = sorted(self.about["measures"], key=lambda name: (name != self.leads, name not in self.living))
        found = {name: one for name in names if (one := self.estimate(arm, name))}
        changed = {name: one for name, one in found.items() if one.value or one.has_range or name == self.leads}
        has_ranges, rows = any(one.has_range for one in changed.values()), []
        for name, estimate in [*changed.items()][:_MOST_MEASURES]:
            outcome = self.outcome(name)
            cells = [capitalised(outcome.change(estimate.value))]
            if has_ranges:
                is_clear = "Not known" if estimate.low is None else "Yes" if outcome.is_clear(estimate) else "No"
                cells += [outcome.range(estimate) or "-", is_clear]
            when = f" per {self.subject}, at the end" if self.about["measures"][name]["adds_up"] else ""
            rows.append(TableRow(Title(capitalised(outcome.name.removeprefix("the ")) + when), cells))
        notes = [f"Changes are from {BASE}, and are averages over the whole time unless they are at the end."]
        if "poverty" in self.found and "poor" in map(self.living.get, changed):
            notes.append("The poverty rate here also counts short spells, unlike the rate for whole years.")
        if len(changed) > len(rows):
            notes.append(f"{counted(len(changed) - len(rows), 'more measure is', 'more measures are')} not shown.")
        if same := len(found) - len(changed):
            notes.append(f"{counted(same, 'other measure does', 'other measures do')} not change.")
        headings = ["Measure", "Change", *(["Likely range", "A clear change?"] if has_ranges else [])]
        return Table("The main results", headings, rows, " ".join(notes))

    def pictures(self, arm: str, label: str, *, groups_first: bool = False) -> Iterator[Picture]:
        """Yield a brief's figures for the scenario `arm`, with the most useful first.

        `label` is what their titles call the scenario, and is empty if the brief has only one. With `groups_first`, the
        figure by group of households comes before the figure over time.
        """
        outcome, of = self.outcome(self.leads), f", in {label}" if label else ""
        ranges = "" if outcome.is_one_run else " Each line is a likely range."
        if not groups_first:
            yield from self._over_time(arm, self.leads, of)
        if len(groups := self._groups(arm)) > 1:
            largest = sorted(groups, key=lambda name: -abs(groups[name].value))[:_MOST_GROUPS]
            rest = f" The {len(largest)} most affected of {len(groups)} groups are shown."
            caption = f"{capitalised(self.subject)}s are grouped by {self._grouping}.{ranges}"
            chart = brief_charts.bars({capitalised(k): v for k, v in groups.items() if k in largest}, outcome)
            title = f"{capitalised(outcome.name)} by group{of}"
            yield Picture(title, caption + (rest if len(groups) > len(largest) else ""), chart)
        if groups_first:
            yield from self._over_time(arm, self.leads, of)
        if years := self._bad_years(arm):
            chart = brief_charts.bars({f"1 year in {period}": one for period, one in years.items()}, outcome)
            caption = f"In such a year, {self._of_a_year(arm)} differs from {BASE} by this much, or is worse.{ranges}"
            yield Picture(f"How bad a year can be{of}", caption, chart)
        for name in dict.fromkeys([self.first_own or self.leads, *self.about["measures"]]):
            if name != self.leads and self._curve(arm, name)["effect"].abs().max():
                yield from self._over_time(arm, name, of)

    def basis(self, labels: Mapping[str, str]) -> Iterator[str]:
        """Yield the paragraphs on how far to trust a brief: what was simulated, how often, and with what
        assumptions.

        `labels` maps each scenario's name in the results to what the brief calls it, such as "option 2".
        """
        arms = [*labels]
        about, sizes = self.about, self.everyone.filter(measure=self.leads)["households"]
        yield brief_basis.simulation(self.length, f"about {counted(round(sizes[0]), self.subject)}")
        yield brief_basis.chance(about["replicates"], about["confidence"], has_sets="sets" in about)
        yield brief_basis.assumptions(self.found.manifest)
        names = {BASE: about["against"]} | {label: arm for arm, label in labels.items()}
        cases = {label: self._choices[name] for label, name in names.items() if name in self._choices}
        is_one_run = not (self.scenario.get("arms") or self.scenario["vary"])  # Its manifest lacks the base case.
        yield from hazards_in_words(self.found.manifest, self._titles, {STUDIED: {}} if is_one_run else cases)
        definitions = [self.outcome(name).definition for name in dict.fromkeys([self.leads, self.first_own]) if name]
        if "poverty" in self.found and about.get("poverty_line"):
            line = with_unit(about["poverty_line"], self.currency, self.currency)
            definitions.append(f"A person is poor if they consume less than {line} a year.")
        if any(map(self.cost_of, arms)):
            has_overheads = all(row.get("programmes") for arm in arms if (row := self.policy(arm)))
            overheads = "with overheads" if has_overheads else "and may leave out overheads"
            definitions.append(f"A cost is the average total that is paid out, less what is paid in, {overheads}.")
        if text := " ".join(filter(None, definitions)):
            yield text
        if doubts := [*self._doubts(arms)]:
            yield " ".join(doubts)

    def _doubts(self, arms: list[str]) -> Iterator[str]:
        """Yield sentences that caution the reader about comparing the scenarios in `arms` with the base case.

        They say if the scenarios start with different households, if they differ in many ways at once, or if households
        leave the village.
        """
        if set(arms) & set(self.about.get("unpaired", ())):
            yield f"Not all the cases start with the same {self.subject}s, which may explain some of the change."
        if any(len(self.about.get("sides", {}).get(arm, ())) > MOST_DIFFERENCES for arm in arms):
            yield f"A case differs from {BASE} in many ways, and its change is the effect of all of them together."
        rows = self.everyone.filter(pl.col("arm").is_in(arms), measure=self.leads)
        if gone := max(rows["gone"].drop_nulls(), default=0):
            most = "Up to " if len(arms) > 1 else ""
            yield f"{most}{share_in_words(gone)} of {self.subject}s leave or die out, but would not in {BASE}."
            if self.leads in self.living:
                yield "They are not counted after they go, so the harm may be understated."
        for name in dict.fromkeys(filter(None, [self.leads, self.first_own])):
            ends = (row for arm in arms for row in self._curve(arm, name).tail(1).rows(named=True))
            if self.about["measures"][name]["adds_up"] and any(map(is_from_leaving, ends)):
                cases = "In some cases, the" if len(arms) > 1 else "The"
                yield f"{cases} change in {self.outcome(name).name} comes only from {self.subject}s that left."

    @property
    def _grouping(self) -> str:
        words = (_GROUPINGS.get(title, title.replace("_", " ")) for title in self.about["by"])
        return shortened(" and by ".join(words), 80)

    def _groups(self, arm: str) -> dict[str, Estimate]:
        """Return how much the scenario `arm` changes the brief's main measure for each group of households.

        The keys are the groups' names in plain words, such as "poorest third".
        """
        groups: dict[str, Estimate] = {}
        for name in self.found["groups"].filter(IS_RANKED, arm=arm, measure=self.leads)["group"]:
            label = self._name_of_group(name)
            if estimate := self.estimate(arm, self.leads, name):
                groups[f"{label} ({len(groups) + 1})" if label in groups else label] = estimate
        return groups

    def _name_of_group(self, name: str) -> str:
        """Return plain words, such as "poorest third", for the group of households called `name` in the results."""
        words = {"true": "yes", "false": "no"} | _THIRDS.get(", ".join(self.about["by"]), {})
        title, colon, own = name.rpartition(": ")
        return shortened((title + colon + words.get(own, own)).replace("_", " "), 30)

    def _curve(self, arm: str, measure: str) -> pl.DataFrame:
        return full_periods(self.about, self.found["over_time"].filter(arm=arm, measure=measure, group=ALL))

    def _over_time(self, arm: str, measure: str, of: str) -> Iterator[Picture]:
        """Yield the figure of how the scenario `arm` changes a measure over time, or nothing if there are no values.

        `of` is text for the end of the figure's title, such as ", in option 2".
        """
        outcome, rows = self.outcome(measure), self._curve(arm, measure).rows(named=True)
        column = "relative" if outcome.kind == "percent" else "effect"
        rows = rows[:: -(len(rows) // _MOST_POINTS + 1)][::-1]
        if points := [
            (row.get("date", row.get("year")), one) for row in rows if (one := Estimate.from_row(row, column))
        ]:
            band = " The band is the likely range." if any(one.has_range for _, one in points) else ""
            title = f"{capitalised(outcome.name)} over time{of}"
            yield Picture(title, f"Zero is {BASE}.{band}", brief_charts.over_time(points, outcome))

    def _risk_rows(self, arm: str) -> list[dict[str, Any]]:
        has_risk = arm in self.about.get("with_risk", ())
        return self.found["risk"].filter(arm=arm, measure=self.leads, group=ALL).rows(named=True) if has_risk else []

    def _bad_years(self, arm: str) -> dict[int, Estimate]:
        """Return the effect of the scenario `arm` on the brief's main measure in bad years, by return period.

        For example, the key 10 gives the effect that is exceeded once in ten years, on average.
        """
        rows = [row for row in self._risk_rows(arm) if row["effect"] is not None]
        factor: float | None = 1
        if self.outcome(self.leads).kind == "percent":  # Only the effect has a relative form, so the ends are scaled.
            factor = next((row["relative"] / row["effect"] for row in rows if row["effect"] and row["relative"]), None)
        estimates = {row["return_years"]: Estimate(row["effect"], row["low"], row["high"]) for row in rows}
        return {} if factor is None else {period: one.times(factor) for period, one in estimates.items()}

    def _of_a_year(self, arm: str) -> str:
        """Return the words for the quantity that a sentence on a bad year reports, such as "consumption".

        For a measure that accumulates, the words are like "the year's change in net finances".
        """
        name = self.outcome(self.leads).name
        return f"the year's change in {name}" if any(row["is_change"] for row in self._risk_rows(arm)) else name


def _group_in_a_sentence(name: str) -> str:
    """Return the words for a group of households within a sentence, such as "the poorest third"."""
    is_third = name.split()[1:] == ["third"] or name.startswith("third with ")
    return f"the {name}" if is_third else f"the group “{name}”"
