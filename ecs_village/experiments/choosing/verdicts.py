"""The result of a search for the best design, as a table of designs and as an answer in sentences."""

from collections.abc import Iterator, Mapping, Sequence
from math import floor, log10
from typing import Any

import attrs
import polars as pl

from ecs_village.experiments.choosing.designs import WELLBEING, Candidate, label_columns
from ecs_village.experiments.choosing.race import Race
from ecs_village.experiments.impacts.phrases import listed
from ecs_village.files.tables.wording import counted
from ecs_village.model.programmes import COST

Row = Mapping[str, Any]
_MOST_NAMED = 4


@attrs.frozen
class Question:
    """What the user asked of `best`: the statistic to optimise, the budget, and which statistic is the cost."""

    measure: str
    more_is_better: bool
    budget: float | None
    cost: str
    confidence: float

    @property
    def sign(self) -> int:
        """1 if the statistic is to be maximised, or -1 if minimised. Multiplying by it makes higher always better."""
        return 1 if self.more_is_better else -1


def table_of(race: Race, candidates: list[Candidate], question: Question) -> pl.DataFrame:
    """Return the table that ranks the policy options compared by `best`, with a row for each option, best first.

    Each parameter listed under `vary` gets a column. If its name clashes with a standard column, it gets a prefix. For
    example, a parameter called `cost` gets the column `vary.cost`.
    """
    order, within, rows = race.order(), race.within_budget(), []
    for design in order:
        cost, gain = race.cost(design, question.confidence), race.effect(design, question.confidence)
        lead = race.lead(order[0], design, question.confidence)
        effect, *ends = (question.sign * value + 0.0 for value in gain[:3])  # Adding zero turns -0.0 into 0.0.
        rows.append(
            {
                "cost": cost.mean,
                "effect": effect,
                "low": min(ends),
                "high": max(ends),
                "within_budget": bool(within[design]),
                "design": candidates[design].name,
                "may_be_best": race.may_be_best(design, order[0], question.confidence),
                "behind": lead.mean,
                "fresh": race.is_fresh(design),
                "replicates": gain.replicates,
                "runs": race.runs_of(design),
                "cost_low": cost.low,
                "cost_high": cost.high,
            }
        )
    labels = {f"vary.{key}" if key in rows[0] else key: own[order] for key, own in label_columns(candidates).items()}
    return pl.DataFrame(labels).hstack(pl.DataFrame(rows))


@attrs.frozen
class Verdict:
    """Explains in sentences which policy option `best` chose. The sentences are saved with the results."""

    table: pl.DataFrame
    question: Question
    reference: str
    manifest: Mapping[str, Any]
    runs: int
    tied: list[str]
    """The names of the designs within the budget that are not clearly worse than the winner."""
    uncosted: list[str]
    """The names of the designs, other than the reference, for which no cost was recorded."""
    cut_off: Mapping[str, float]
    """Each design's mean number of monthly payments that were triggered within the run, but fall after its end."""

    def record(self) -> dict[str, Any]:
        """Return what `best` saves about its search in the manifest, the file that describes the results.

        The dict includes what the user asked for, the winning option, and the answer in sentences.
        """
        paragraphs = [["", text] for text in self._paragraphs() if text]
        first = self.table.row(0, named=True)
        return attrs.asdict(self.question) | {
            "reference": self.reference,
            "winner": first["design"] if first["within_budget"] else None,
            "tied": self.tied,
            "runs": self.runs,
            "unit": self._unit(self.question.measure),
            "cost_unit": self._unit(self.question.cost),
            "in_words": {"paragraphs": paragraphs, "basis": self._basis()},
        }

    def without_costs(self) -> str:
        """Return the warning that some of the compared options have no recorded cost, and so are treated as free."""
        names = _listed_names([{"design": name} for name in self.uncosted])
        return (
            f'There is no "{self.question.cost}" for {names}. Such '
            "designs count as free, so the budget cannot rule them out. Write each policy under `programmes`, or "
            "record its cost with `sim.measure` and give that name as `cost`."
        )

    def _paragraphs(self) -> Iterator[str]:
        """Yield the paragraphs of the answer of `best`.

        They cover the winning option, any ties, doubts about the budget, and any payments that are not counted because
        they fall due after the run ends.
        """
        first, *others = rows = self.table.rows(named=True)
        budget, rivals = self.question.budget, [row for row in rows if row["design"] != self.reference]
        within = "" if budget is None else f" within the budget of {self._money(budget)}"
        if not any(row["within_budget"] for row in rivals):
            cheapest = min(rivals if first["within_budget"] else rows, key=lambda row: row["cost"])
            besides = f', besides the reference, "{self.reference}"' if first["within_budget"] else ""
            yield f'No design is{within}{besides}. The cheapest is "{cheapest["design"]}", at {self._cost(cheapest)}.'
        elif first["design"] == self.reference:
            closest = f'The next best is "{others[0]["design"]}". {self._effect(others[0])}'
            yield f'No design{within} was found to beat the reference, "{self.reference}". {closest}'
        else:
            size = f"{self._effect(first)} {self._caveat_on_winner(first)}".strip()
            yield f'The best design{within} is "{first["design"]}". {size}'
        if others[0]["within_budget"]:
            yield self._ties(first, others)
        if budget is not None:
            yield " ".join(self._about_the_budget(first, others, budget))
        if late := [row for row in rows if self.cut_off[row["design"]] and (row is first or row["may_be_best"])]:
            most = max(self.cut_off[row["design"]] for row in late)
            yield (
                f"Some monthly payments of {_listed_names(late)} are triggered but fall due after the run has ended "
                f"(up to {amount(most)} in the average run). They count in neither the cost nor the effect, so late "
                "relief looks cheaper than it is. A longer run would reduce that bias."
            )

    def _effect(self, row: Row) -> str:
        """Return a sentence that gives one option's effect against the baseline, with its interval and its cost."""
        measure, effect = self.question.measure, row["effect"]
        unit = self._unit(measure)
        size = amount(abs(effect)) + ("" if unit in ("", "share") else f" {unit}")
        change = (
            f"{'raises' if effect > 0 else 'lowers'} {measure} by {size}" if effect else f"leaves {measure} as it is"
        )
        interval = f"{100 * self.question.confidence:g}% interval of the change: {_between(row['low'], row['high'])}"
        cost = f", and it costs {self._cost(row)}" if row["design"] not in self.uncosted else ""
        return f'Against "{self.reference}", it {change} ({interval}){cost}.'

    def _caveat_on_winner(self, winner: Row) -> str:
        """Return a sentence on why the winner's effect may not be a real gain, or "" if there is no such doubt."""
        least, most = sorted(self.question.sign * winner[end] for end in ("low", "high"))
        if not winner["fresh"]:
            return (
                "It took the lead only when the estimates of cost were revised, so it was not checked on fresh seeds "
                "(new runs), and its effect may be overstated."
            )
        if most < 0:
            return "That is worse than the reference."
        return "That cannot be told from no effect, so it is not shown to beat the reference." if least <= 0 else ""

    def _ties(self, first: Row, others: Sequence[Row]) -> str:
        """Return sentences on whether the top option, `first`, is clearly ahead, or which `others` may be as good."""
        if not (tied := [row for row in others if row["design"] in self.tied]):
            return f'"{first["design"]}" is clearly ahead of the next best, "{others[0]["design"]}".'
        text = (
            f'The leaders cannot be told apart: {_listed_names(tied)} may be as good as "{first["design"]}", or better.'
        )
        if ahead := [row for row in tied if row["fresh"] and row["behind"] < 0]:
            text += (
                f' The search ranked "{first["design"]}" first, but {_listed_names(ahead)} did better once the final '
                "checking runs are counted too."
            )
        if all(row["behind"] == 0 for row in tied):
            return f"{text} They gave the same result on every seed that they shared."
        return f"{text} More replicates may separate them."

    def _about_the_budget(self, first: Row, others: Sequence[Row], budget: float) -> Iterator[str]:
        """Yield sentences that warn the user when it is unclear whether a policy option is within the budget.

        An option's estimated cost may be too close to the budget to tell, or its cost may not have been recorded.
        """
        if first["within_budget"] and first["cost_low"] < first["cost_high"] > budget:
            ends = _between(first["cost_low"], first["cost_high"])
            yield f'The mean cost of "{first["design"]}" may be over the budget: its interval is {ends}.'
            if sure := [row for row in others if row["may_be_best"] and row["cost_high"] <= budget]:
                yield f'The best design that is clearly within it is "{sure[0]["design"]}".'
        if near := [row for row in others if row["may_be_best"] and not row["within_budget"]]:
            yield f"{_listed_names(near)} may be as good or better, and may have gone over the budget only by chance."
        if self.uncosted:
            yield self.without_costs()

    def _basis(self) -> str:
        """Return the closing paragraph, which says how many runs were made and how the figures were estimated."""
        designs, leaders = self.table.height, self.table.filter("fresh")
        full = designs * self.manifest["scenario"]["replicates"]
        text = f"The search of {designs:,} designs took {self.runs:,} runs, where a full sweep would take {full:,}."
        if 2 * self.runs > full:
            text += " With so few designs or replicates, the search cannot halve the runs as it usually does."
        if leaders.height:
            text += (
                f" The leading designs' effects are from {counted(leaders['replicates'][0], 'fresh seed')}: new runs "
                "that played no part in ranking them, so that luck does not flatter the winner. The other designs' "
                "effects are from the runs that ranked them, and are rougher. Where such an effect rises and falls in "
                "proportion to a leading design's, it is rescaled to match that design's new runs."
            )
        if self.manifest["scenario"].get("uncertainty"):
            text += " Each effect is the mean over the study's sets of uncertain values."
        if len(self.uncosted) < designs - 1:
            text += " Each cost is the total for the whole village over a run, averaged over the runs."
        return text

    def _cost(self, row: Row) -> str:
        return self._money(row["cost"])

    def _money(self, value: float) -> str:
        return f"{amount(value)} {self._unit(self.question.cost)}".strip()

    def _unit(self, name: str) -> str:
        """Return the unit of a statistic, or "" if it is not known."""
        if declared := self.manifest["about"]["statistics"].get(name):
            return str(declared[1])
        currency = self.manifest["scenario"]["currency"]
        if name == WELLBEING and self.manifest["design"]["elasticity of well-being"] is not None:
            return f"{currency} a person a year"
        return currency if name == COST and currency != "money" else ""


def amount(value: float) -> str:
    """Format a number with at least three significant figures, and no exponent."""
    text = f"{value:,.{max(0, 2 - floor(log10(abs(value))))}f}" if value else "0"
    return text.rstrip("0").rstrip(".") if "." in text else text


def _between(low: float, high: float) -> str:
    return f"{amount(low)} to {amount(high)}"


def _listed_names(rows: Sequence[Row]) -> str:
    """List the names of the options in `rows` for a sentence. After four names, the rest are only counted."""
    names = [f'"{row["design"]}"' for row in rows[:_MOST_NAMED]]
    if len(rows) > _MOST_NAMED:
        names.append(counted(len(rows) - _MOST_NAMED, "other design"))
    return listed(names)
