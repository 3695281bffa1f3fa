"""The sentences of an answer on living standards: what people lost, who lost most, and who became poor."""

from collections.abc import Iterator

import polars as pl

from ecs_village.experiments.assumptions import OVERALL
from ecs_village.experiments.impacts.groups import ALL, IS_RANKED
from ecs_village.experiments.impacts.phrases import Phrases, Row, full_periods, listed, percent, rounded, when
from ecs_village.experiments.impacts.standards import IN_MONEY, WHOLE_YEAR, repricing
from ecs_village.output.results import Results

_LEFT = {
    "left": "left or died out while their twins stayed",
    "twin_left": "stayed while their twins did not",
    "both_left": "left or died out in both scenarios",
}


class LivingFindings(Phrases):
    """A writer of the sentences on how living standards in one scenario differ from those in the baseline scenario.

    Effects on consumption and well-being are given as percentages of their values in the baseline.
    """

    def __init__(self, found: Results, arm: str, measure: str) -> None:
        super().__init__(found, arm, measure)
        self._standard = self.about["living"][measure]
        self._is_relative = self._standard in IN_MONEY and self.everyone["average_relative"] is not None
        self._key = "average_relative" if self._is_relative else "average"
        self._poverty = found["poverty"].filter(arm=arm)
        self._outcomes = self._poverty.filter(group=ALL).rows_by_key("outcome", named=True, unique=True)
        self._tells_of_poverty = bool({"poor", "poverty_gap"} & {*self.about["living"].values()})
        self.differs = bool(self.curve["effect"].abs().max() or self.everyone["hurt"])

    def in_brief(self) -> list[str]:
        """Return a short report on one scenario's effect on living standards, such as consumption, as sentences.

        They cover the size of the effect, changes in poverty, the households that left, and any policy.
        """
        return [
            *self._size_of_effect(),
            *self._prices(),
            *self._poverty_changes(),
            *self._departures(),
            *self._policy(),
        ]

    def in_full(self) -> list[str]:
        """Return two paragraphs on one scenario's effect on living standards, such as consumption and poverty.

        The first gives the size and timing of the effect. The second says who was affected.
        """
        how_much = (
            *self._size_of_effect(),
            *self._prices(),
            *self._course_over_time(),
            *self._other_standards(),
            *self._together(),
            *self._policy(),
        )
        who = (*self._ranking(), *self._poverty_changes(), *self._departures())
        return [text for part in (how_much, who) if (text := " ".join(part))]

    def _size_of_effect(self) -> Iterator[str]:
        """Yield sentences that give the size of the effect over the whole run, with its interval."""
        row, meaning, key = self.everyone, self.measure["meaning"], self._key
        effect, low, high = row[key], row[f"{key}_low"], row[f"{key}_high"]
        if effect is None:
            yield f"{meaning}: nobody stays in both scenarios for long enough to compare."
            return
        if not self.differs:
            yield f"{meaning}: no different from {self.usual} at any recorded time."
            return
        if self._is_clear:
            size = f"{self._format_size(abs(effect))} {'higher' if effect > 0 else 'lower'}"
            yield f"{meaning}: {size} than in {self.usual}, over the whole run{self._format_interval(low, high)}."
        else:
            estimate = f"The estimate is {self._format_change(effect)}{self._format_interval(low, high)}."
            yield f"{meaning}: no clear difference from {self.usual} over the whole run. {estimate}"
            if low is None and effect:
                yield "Too few replicates show an effect to give it an interval."
        if None not in (ends := [row.get(f"{key}_{name}") for name in OVERALL]) and ends[0] != ends[1]:
            overall = " to ".join(self._format_change(row[f"{key}_{name}"]) for name in OVERALL)
            yield f"That interval allows for chance alone. With the uncertain assumptions too, it is {overall}."
        if self._is_relative and self._is_clear:
            yield f"The {'gain' if effect > 0 else 'loss'} is {self.amount(row['average'])}."

    @property
    def _is_clear(self) -> bool:
        """Whether the effect's interval excludes zero. With a single replicate, any effect but zero counts as clear."""
        effect, low, high = (self.everyone[self._key + end] for end in ("", "_low", "_high"))
        return bool(effect) and (self.about["replicates"] == 1 if low is None else not low <= 0 <= high)

    def _prices(self) -> Iterator[str]:
        """Yield a caution if this scenario starts with different prices from the baseline scenario."""
        if self.arm in self.about["repriced"]:
            yield repricing(self.arm, self.about["against"])

    def _course_over_time(self) -> Iterator[str]:
        """Yield a sentence on when the difference from the baseline scenario is largest, and its size at the end.

        Nothing is yielded for well-being, which is cumulative and so has no value for a single period.
        """
        key = "relative" if self._is_relative else "effect"
        rows = full_periods(self.about, self.curve).drop_nulls(key)
        if rows.height > 1 and rows[key].abs().max() and self._standard != "wellbeing":
            peak, last = rows.row(rows[key].abs().arg_max() or 0, named=True), rows.row(-1, named=True)
            told = f"The gap is widest in the period to {when(peak)} ({self._format_change(peak[key])})"
            yield told + (
                "." if peak == last else f", and is {self._format_change(last[key])} in the period to {when(last)}."
            )

    def _other_standards(self) -> Iterator[str]:
        """Yield a sentence for each other measure of living standards, such as food eaten, that clearly changes.

        The measure that the report starts with is left out, and so is the poverty rate. Both have their own sentences.
        """
        for name, standard in self.about["living"].items():
            if name == self.name or standard == "poor":
                continue
            if (other := LivingFindings(self.found, self.arm, name))._is_clear:
                effect = other.everyone[other._key]
                size = f"{other._format_size(abs(effect))} {'higher' if effect > 0 else 'lower'}"
                yield {
                    "consumption": f"Consumption is {size}.",
                    "poverty_gap": f"The poverty gap is {size}.",
                    "food_met": f"The share of the need for food that is met is {size}.",
                    "out_of_school": f"The number out of school is {size}.",
                    "wellbeing": (
                        f"Well-being, which gives more weight to the poor and to lean times (at an elasticity of "
                        f"{self.about['elasticity']:g}), is {size}."
                    ),
                }[standard]

    def _ranking(self) -> Iterator[str]:
        """Yield a sentence that names the groups which fare worst and best, if the groups differ."""
        key, is_better = self._key, self.measure["more_is_better"]
        groups = self.rows("groups").filter(IS_RANKED).drop_nulls(key)
        if groups[key].round_sig_figs(6).n_unique() < 2:
            return
        groups = groups.sort(key, descending=not is_better).select("group", key, f"{key}_low", f"{key}_high")
        (worst, least, *one), (best, most, *other) = groups.row(0), groups.row(-1)
        by = f"By {self.about['by'][0].replace('_', ' ')}, the" if len(self.about["by"]) == 1 else "The"
        may_overlap = None in (*one, *other) or max(one[0], other[0]) <= min(one[1], other[1])
        doubt = ", though chance may account for that" if may_overlap else ""
        lower, upper = ("gains least", "most") if (least >= 0 if is_better else least <= 0) else ("fares worst", "best")
        worst_change, best_change = self._format_change(least), self._format_change(most)
        told = f'group "{worst}" {lower} ({worst_change}), and "{best}" {upper} ({best_change})'
        yield f"{by} {told}{doubt}."

    def _poverty_changes(self) -> Iterator[str]:
        """Yield sentences on how the scenario changes poverty.

        They give the poverty rate, say who was pushed into poverty and for how long, and say who is still poor.
        """
        value = {name: row["value"] for name, row in self._outcomes.items()}
        if not self._tells_of_poverty or value["poor"] is None or value["twins_poor"] is None:
            return
        is_yearly = self.about["years"] >= WHOLE_YEAR
        if not (self.differs or value["pushed_in"] or value["lifted_out"]):
            return
        period = "In the average year" if is_yearly else "Over this run, which is less than a year"
        line = f"{self.currency} {self.about['poverty_line']:,.6g}".removeprefix("money ")
        yield (
            f"{period}, {percent(value['poor'])} of people are below the poverty line ({line} a year), against "
            f"{percent(value['twins_poor'])} in {self.usual}."
        )
        if value["pushed_in"] is None:
            return
        if not value["pushed_in"]:
            yield "Nobody is pushed into poverty."
        else:
            span = f", for {_format_years(value['years_poor'])} on average" if is_yearly else ""
            share = self._format_outcome("pushed_in", "of people")
            yield f"{share} are pushed into poverty while their twins are not{span}."
            rows = self._poverty.filter(IS_RANKED, outcome="pushed_in").drop_nulls("value")
            if rows["value"].n_unique() > 1:
                most = rows.row(rows["value"].arg_max() or 0, named=True)
                yield f'That is most common in the group "{most["group"]}" ({percent(most["value"])}).'
            if value["still_poor"]:
                share = self._format_outcome("still_poor", "of those who remain")
                yield f"At the end, {share} are poor while their twins are not."
            elif value["still_poor"] is not None:
                yield "At the end, nobody who can be compared is still poor while their twin is not."
        if value["lifted_out"]:
            share = self._format_outcome("lifted_out", "of people")
            yield f"{share} are at some time above the poverty line while their twins are below it."

    def _departures(self) -> Iterator[str]:
        """Yield sentences on how many households left or died out, since their later living standards are unknown."""
        shares = {name: share for name in _LEFT if (share := self._outcomes[name]["value"])}
        if not shares:
            return
        if not self.is_paired:
            ours, theirs = (percent(shares.get(name, 0)) for name in ("left", "twin_left"))
            yield (
                f"{ours} of {self.who}s, or {self.who}s that split from them, left or died out, against {theirs} in "
                f"{self.usual}. Their living standards are unknown, and since the two scenarios have different "
                f"{self.who}s, those departures may account for some of the gap."
            )
            return
        count = self.everyone["households"] * self.about["replicates"]
        parts = [f"{round(share * count):,} ({percent(share)}) {_LEFT[name]}" for name, share in shares.items()]
        yield (
            f"Of the {count:,.0f} {self.who}s that were followed, each with any that split from it, {listed(parts)}. "
            "Their living standards from then on are unknown, so they and their twins count only until then."
        )
        rows = self._poverty.filter(IS_RANKED, outcome="left").drop_nulls("value")
        if rows["value"].n_unique() > 1:
            most = rows.row(rows["value"].arg_max() or 0, named=True)
            yield (
                f'Leaving is most common in the group "{most["group"]}" ({percent(most["value"])}), so its figures '
                "may miss those who are hit hardest."
            )

    def _policy(self) -> Iterator[str]:
        """Yield sentences on what a policy costs, and how it changes the measure being reported, such as consumption.

        Nothing is yielded unless the policy's cost is above zero.
        """
        for row in self.rows("policies").filter(pl.col("cost") > 0, group=ALL).drop_nulls("effect").rows(named=True):
            if row["effect"]:
                size = (
                    self.amount(row["effect"]) if self._standard in IN_MONEY else self._format_size(abs(row["effect"]))
                )
                cost = self.money(row["cost"])
                yield (
                    f"Against {row['against']}, the policy ({row['categories'].replace('_', ' ')}) "
                    f"{'raises' if row['effect'] > 0 else 'lowers'} {self.measure['meaning'].lower()} by {size}, at a "
                    f"cost of {cost} a {self.who}."
                )
                if (row.get("consumed") or 0) > 0:
                    yield f"Spending on living rises by {percent(row['consumed'])} of that cost."

    def _together(self) -> Iterator[str]:
        """Yield a sentence that compares the combined effect of several shocks with the sum of their effects alone."""
        for row in self.rows("interactions").filter(group=ALL).drop_nulls("effect").tail(1).rows(named=True):
            if row["together"] or row["sum_alone"]:
                is_clear = row["effect"] and (row["low"] is None or not row["low"] <= 0 <= row["high"])
                yield (
                    f"At the end, the stressors' combined effect is {self.signed(row['together'])}, and their "
                    f"separate effects add up to {self.signed(row['sum_alone'])}, which is "
                    f"{'a' if is_clear else 'no'} clear difference."
                )

    def _format_size(self, size: float) -> str:
        """Format the size of an effect.

        A change relative to the baseline is written as a percentage, a change in a share as percentage points, and
        anything else in the measure's unit.
        """
        if self._is_relative:
            return percent(size)
        is_share = self.measure["unit"].startswith("share")
        return f"{rounded(100 * size)} percentage points" if is_share else self.amount(size)

    def _format_change(self, effect: float) -> str:
        """Format an effect with its sign, such as "-3.2%"."""
        return ("+" if effect > 0 else "-" if effect else "") + self._format_size(abs(effect))

    def _format_interval(self, low: float | None, high: float | None) -> str:
        """Format a confidence interval in brackets, or return "" if there is none."""
        if low is None or high is None or low == high:
            return ""
        return (
            f" ({100 * self.about['confidence']:g}% interval {self._format_change(low)} to {self._format_change(high)})"
        )

    def _format_outcome(self, outcome: str, whose: str) -> str:
        """Format a result on poverty, such as the share pushed into it, as a percentage with its confidence interval.

        `outcome` names the result. `whose` is the text that follows the percentage, such as "of people".
        """
        row: Row = self._outcomes[outcome]
        told = f"{percent(row['value'])} {whose}"
        if row["low"] == row["high"]:
            return told
        ends = f"{percent(row['low'])} to {percent(row['high'])}"
        if row.get(OVERALL[0]) is not None:
            ends += f", or {' to '.join(percent(row[name]) for name in OVERALL)} with the uncertain assumptions too"
        return f"{told} ({ends})"


def _format_years(years: float) -> str:
    return "a year" if round(years, 1) == 1 else f"{years:.2g} years"
