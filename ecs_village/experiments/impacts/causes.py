"""The sentences of an impact's answer that explain it: flows of money, a policy's return, and combined stressors."""

from collections.abc import Iterator

import polars as pl

from ecs_village.experiments.impacts.groups import ALL
from ecs_village.experiments.impacts.phrases import (
    WORTH_TELLING,
    Phrases,
    in_words,
    is_from_leaving,
    listed,
    more_or_fewer,
    rounded,
)
from ecs_village.experiments.impacts.sides import LISTED_WITH


class Causes(Phrases):
    """A writer of the sentences that explain why one scenario differs from the baseline in one measure."""

    def why(self) -> Iterator[str]:
        """Yield sentences on which kinds of income and spending explain the difference from the baseline scenario.

        Nothing is yielded unless the measure being reported is net finances.
        """
        rows = self.found["channels"].filter(arm=self.arm, group=ALL)
        if self.name == self.about["finances"]:
            yield from self.largest(rows.select("category", effect=pl.col("effect") - pl.col("of_leaving")))
            opening = rows.filter(category="opening")["effect"].sum()
            if (
                self.is_paired
                and abs(opening) > WORTH_TELLING * rows.select(pl.col("effect").abs().max().fill_null(0)).item()
            ):
                yield (
                    "The twins do not start with the same money, and the effect includes that difference "
                    f"({self.signed(float(opening))}). To start them alike, give the shock as a dated change, under "
                    "`changes`."
                )
            yield from self._asset_changes()

    def _asset_changes(self) -> Iterator[str]:
        """Yield sentences on how households' assets at the end of the run differ from those in the baseline scenario.

        An account of money alone would mislead, since selling an asset looks like a gain and losing one looks like no
        change.
        """
        last = self.found["over_time"].filter(arm=self.arm, group=ALL, step=self.curve["step"][-1])
        rows = last.rows_by_key("measure", named=True, unique=True)
        changes, of_leavers = [], []
        for name, measure in self.about["measures"].items():
            row = rows.get(name, {})
            is_clear = row.get("effect") and (row["low"] is None or not row["low"] <= 0 <= row["high"])
            if is_clear and name in self.about.get("assets", ()):
                told = more_or_fewer(row["effect"], measure["unit"])
                if is_from_leaving(row):
                    of_leavers.append(told)
                elif row["staying"] is not None and abs((row["of_leaving"] or 0) / row["effect"]) > WORTH_TELLING:
                    changes.append(f"{told} ({more_or_fewer(row['staying'], '').strip()} among those that stay)")
                else:
                    changes.append(told)
        if changes:
            yield f"Those figures count only money: the average {self.who} also ends with {' and '.join(changes)}."
        if of_leavers:
            yield (
                f"The village ends with {' and '.join(of_leavers)} for each {self.who} that it began with, but only "
                f"because of those that left or died out."
            )

    def largest(self, channels: pl.DataFrame) -> Iterator[str]:
        """Yield sentences that name the kinds of income and spending in which households lost or gained most.

        `channels` has the effect on each kind. Spending on consumption gets its own sentence, since money that is saved
        by going without is not a gain.
        """
        consumed, absolute = self.about.get("consumed", []), pl.col("effect").abs()
        is_consumed = pl.col("category").is_in(consumed)
        largest = pl.when(is_consumed).then(absolute.filter(is_consumed).max()).otherwise(absolute.max())
        channels = channels.filter(absolute > WORTH_TELLING * largest, ~is_consumed | (absolute > 1e-6))
        channels = channels.sort(absolute, descending=True)
        gains = "The main gains in money come" if consumed else "The main gains and savings come"
        for sign, words in ((-1, "The main losses come"), (1, gains)):
            own = channels.filter(pl.col("effect") * sign > 0, ~is_consumed).head(3)
            if named := [f"{in_words(name)} ({self.signed(size)})" for name, size in own.rows()]:
                yield f"{words} through {listed(named)}."
        for sign in (1, -1):
            own = channels.filter(pl.col("effect") * sign > 0, is_consumed)
            if not (named := [f"{in_words(name)} (by {self.amount(size)})" for name, size in own.rows()]):
                continue
            if sign < 0:
                yield f"Spending rises on {listed(named)}."
            elif self.arm in self.about["cheaper"]:
                yield f"Spending falls on {listed(named)}, but prices are lower too."
            else:
                yield f"Spending is cut on {listed(named)}, which is a loss, though it leaves more money."

    def policy(self) -> Iterator[str]:
        """Yield a sentence on the cost of the scenario's policy, if it has one, and its effect per unit of money."""
        for row in self.rows("policies").filter(group=ALL).rows(named=True):
            cost, names = self.money(abs(row["cost"] or 0)), row["categories"].replace("_", " ")
            if row["effect"] is None:
                mixed = f"but the policy is not all that differs from {row['against']}, so its own effect is not known"
                yield (
                    f"Net payments from the policy ({names}) change by {self.signed(row['cost'] or 0, money=True)} a "
                    f"{self.who}, {mixed}."
                )
            elif row["cost"] and row["low"] is None and self.about["replicates"] > 1:
                yield (
                    f"Against {row['against']}, the policy ({names}) changes {self.measure['meaning'].lower()} by "
                    f"{self.signed(row['effect'])}. Its net cost, {self.signed(row['cost'], money=True)} a "
                    f"{self.who}, cannot be told from zero, so its effect per unit of cost is not known."
                )
            elif row.get("programmes") and not row["cost"]:
                yield f"Against {row['against']}, the policy ({names}) has no net cost in these runs."
            elif (row["cost"] or 0) <= 0 and row.get("programmes"):
                yield f"Against {row['against']}, the policy ({names}) costs {cost} less for each {self.who}."
            elif (row["cost"] or 0) <= 0:
                yield f"Against {row['against']}, {self.who}s pay {cost} each more than they receive ({names})."
            else:
                each = (
                    f"each {self.money(1)} spent changes {self.measure['meaning'].lower()} by "
                    f"{self.signed(row['per_unit'])}"
                )
                interval = self.interval(row["low"], row["high"])
                if self.name == self.about["finances"] and (row.get("consumed") or 0) >= 0.005:
                    interval += f". Each unit spent also adds {rounded(row['consumed'])} to what people spend on living"
                if LISTED_WITH in row.get("differences", ""):
                    interval += f". That is the effect of all that differs: {row['differences']}"
                yield (
                    f"Against {row['against']}, the policy ({names}) costs {cost} a {self.who}, and {each}{interval}."
                )

    def together(self) -> Iterator[str]:
        """Yield sentences that compare the combined effect of several shocks with the sum of their separate effects."""
        for row in self.rows("interactions").filter(group=ALL).drop_nulls("effect").tail(1).rows(named=True):
            is_clear = row["effect"] and (row["low"] is None or not row["low"] <= 0 <= row["high"])
            verdict = f"the two differ by {self.signed(row['effect'])}" if is_clear else "there is no clear difference"
            yield (
                f"At the end, the stressors' combined effect is {self.signed(row['together'])}, and their separate "
                f"effects add up to {self.signed(row['sum_alone'])}: {verdict}{self.interval(row['low'], row['high'])}."
            )
            if shared := self.about["counted_twice"][self.arm]:
                yield f"But both stressors include {', '.join(shared)}, which that sum counts twice."
