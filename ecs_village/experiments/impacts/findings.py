"""The answer of an impact in sentences, which are written from its tables."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from ecs_village.experiments.assumptions import OVERALL
from ecs_village.experiments.impacts.causes import Causes
from ecs_village.experiments.impacts.groups import ALL, LATER
from ecs_village.experiments.impacts.living_findings import LivingFindings
from ecs_village.experiments.impacts.outcomes import RECOVERED_WITHIN
from ecs_village.experiments.impacts.phrases import (
    WORTH_TELLING,
    Row,
    as_percent,
    between,
    in_words,
    is_from_leaving,
    leading,
    size_columns,
    when,
)
from ecs_village.experiments.impacts.programme_findings import programme_in_words
from ecs_village.experiments.impacts.risk_findings import risk_in_words
from ecs_village.experiments.impacts.sides import opening, unpaired
from ecs_village.experiments.precision import precision_in_words
from ecs_village.output.results import Results

__all__ = ["MOST_ARMS", "Findings", "as_percent", "basis", "findings_of", "in_words", "size_columns"]

MOST_ARMS = 12
"""The largest number of arms that an impact's answer describes or its figures draw."""


class Findings(Causes):
    """A writer of the sentences that report how one scenario differs from the baseline scenario.

    The report normally starts with living standards, such as consumption and poverty, and goes on to one other measure,
    such as net finances. If the user listed another kind of measure first, the report is on that measure instead.
    """

    def __init__(self, found: Results, arm: str) -> None:
        about = found.manifest["impact"]
        living, leads = about.get("living", {}), leading(about)
        others = [name for name in about["measures"] if name not in living]
        super().__init__(found, arm, next(iter(others), None))
        self._living, self._has_others = LivingFindings(found, arm, leads) if leads in living else None, bool(others)

    def opening(self) -> str:
        """Return the first sentences of the report, which name the two scenarios and say how their settings differ.

        Results stored by release 0.2 list only the names of the differing settings, so no values are given for those.
        """
        sides = self.about.get("sides") or {self.arm: [f"another {key}" for key in self.about["differences"]]}
        if "sides" not in self.about and len(self.about["arms"]) > 1:
            return f"This compares {self.arm} with {self.about['against']}."
        told = opening(self.arm, self.about["against"], sides[self.arm])
        return told if self.is_paired else f"{told} {unpaired(self.arm, self.about['against'], self.who)}"

    def in_brief(self) -> list[str]:
        """Return the sentences of a short report on this scenario, for when several scenarios are reported."""
        living = self._living.in_brief() if self._living else []
        others = [*self._size_of_effect(), *self.policy(), *self.together()] if self._has_others else []
        return [*living, *others, *risk_in_words(self.found, self.arm), *programme_in_words(self.found, self.arm)]

    def in_full(self) -> list[str]:
        """Return the paragraphs of the full report on this scenario.

        They cover the size and duration of the effect, who is affected and why, the yearly risk from hazards, and any
        programme.
        """
        living = self._living.in_full() if self._living else []
        added = (" ".join(told(self.found, self.arm)) for told in (risk_in_words, programme_in_words))
        return [*living, *(self._paragraphs() if self._has_others else ()), *filter(None, added)]

    def _paragraphs(self) -> list[str]:
        """Return the paragraphs that say how large the effect on a measure such as net finances is, for whom, and why.

        The measure is the first in the results, leaving aside living standards such as consumption and poverty.
        """
        if not self.curve["effect"].count():
            advice = "If a system of yours measures it, put that system in both scenarios."
            return [f"{self.measure['meaning']}: no {self.who} has a value both here and in {self.usual}. {advice}"]
        if self.is_paired and not self.curve["effect"].abs().max() and not self.everyone["hurt"]:
            return [f"{self.measure['meaning']}: no {self.who} differs from its twin at any recorded time."]
        parts = (
            (*self._size_of_effect(), *self._course_over_time()),
            self._who_is_hurt(),
            (*self.why(), *self.policy(), *self.together()),
        )
        return [text for part in parts if (text := " ".join(part))]

    def _size_of_effect(self) -> Iterator[str]:
        """Yield sentences that give the size of the effect on the average household, with its interval."""
        row, usual, meaning = self.everyone, self.usual, self.measure["meaning"]
        keys = size_columns(self.measure)
        (effect, low, high), end = (row[key] for key in keys), when(self.curve.row(-1, named=True))
        time = f"at the end, in {end}" if self.measure["adds_up"] else "on average over the run"
        if effect is None:
            yield f"{meaning}: there is nothing to compare {time}."
        elif not effect or (low is not None and low <= 0 <= high):
            estimate = f"The estimate is {self.signed(effect)}{self.interval(low, high)}."
            yield f"{meaning}: no clear difference from {usual} {time}. {estimate}"
        else:
            size = f"{self.amount(effect)} {'higher' if effect > 0 else 'lower'}"
            yield f"{meaning}: {size} for the average {self.who} than in {usual}, {time}{self.interval(low, high)}."
        if self.measure["adds_up"] and is_from_leaving(last := self.curve.row(-1, named=True)):
            staying = "No others are left to compare"
            if last["staying"] is not None:
                gap = f"differ by {self.signed(last['staying'])}" if last["staying"] else "do not differ"
                staying = f"Those that stay in both scenarios {gap}"
            yield (
                f"That difference comes from {self.who}s that left or died out in only one of the two scenarios, "
                f"where they count as having nothing. {staying}."
            )
        prefix = "" if self.measure["adds_up"] else "average_"
        if None not in (ends := [row.get(prefix + name) for name in OVERALL]) and ends[0] != ends[1]:
            yield f"That interval allows for chance alone. With the uncertain assumptions too, it is {between(*ends)}."

    def _course_over_time(self) -> Iterator[str]:
        """Yield a sentence on when the difference from the baseline scenario is largest, and whether it disappears.

        It counts only the households that are still in the village in both scenarios.
        """
        rows = self.curve.drop_nulls("staying").rows(named=True)
        if not any(gaps := [row["staying"] for row in rows]):
            return
        spells = list(_spells(gaps))
        main = max(spells, key=lambda spell: abs(gaps[spell[0]]))
        earlier = [
            one for one in spells[: spells.index(main)] if gaps[one[0]] ** 2 > (WORTH_TELLING * gaps[main[0]]) ** 2
        ]
        is_parted, clauses = (self.curve["staying"] != self.curve["effect"]).any(), []
        if self.measure["adds_up"] and earlier:
            peak, over = max(earlier, key=lambda spell: abs(gaps[spell[0]]))
            since, until = _two_dates(rows[peak], rows[over or 0])
            kind = "dip" if gaps[peak] < 0 else "rise"
            clauses.append(f"there is first a {kind} of {self.amount(gaps[peak])} in {since}, gone by {until}")
        peak, over = main
        since, until = _two_dates(rows[peak], rows[peak if over is None else over])
        fate = ""
        if self.measure["adds_up"] and peak < len(gaps) - 1:
            low, high = self.everyone["low"], self.everyone["high"]
            lasts = "" if None not in (low, high) and low <= 0 <= high else ", and the gap does not close"
            fate = lasts if over is None else f", and the gap closes by {until}"
        kind = "shortfall" if gaps[peak] < 0 else "excess"
        clauses.append(f"the largest {kind} is {self.amount(gaps[peak])}, in {since}{fate}")
        told = ("among those that stay, " if is_parted else "") + "; ".join(clauses)
        yield f"{told[0].upper()}{told[1:]}."

    def _who_is_hurt(self) -> Iterator[str]:
        """Yield sentences on how many households are hurt, recover, fall into debt or leave, and who fares worst."""
        row, groups = self.everyone, self.rows("groups").filter(~pl.col("group").is_in([ALL, LATER]))
        least = self.measure["threshold"]
        behind = f"more than {self.amount(least)} behind" if least else "worse off than"
        if not self.is_paired:
            yield f"The two scenarios have different {self.who}s, so it is not known which are hurt and which recover."
        elif not row["hurt"]:
            yield f"No {self.who} is ever {behind} its twin."
        else:
            told = f"{as_percent(row['hurt'])} of {self.who}s are at some point {behind} their twins"
            if not row["recovered"]:
                yield f"{told}, and none of them recovers."
            else:
                yield (
                    f"{told}. Of those, {as_percent(row['recovered']).lower()} recover, typically in "
                    f"{self.time(row['steps_to_recover'])}."
                )
        key, *ends = size_columns(self.measure)
        keys = ["group", key, *ends]
        groups = groups.drop_nulls(key).sort(key, descending=not self.measure["more_is_better"]).select(keys)
        # Those who have most can lose most, so money does not rank the groups where living standards do.
        is_ranked = self._living is not None and self._living.differs and self.measure["unit"] == self.currency
        if groups[key].n_unique() > 1 and not is_ranked:
            (worst, least, *one), (best, most, *other) = groups.row(0), groups.row(-1)
            by = f"By {self.about['by'][0].replace('_', ' ')}, the" if len(self.about["by"]) == 1 else "The"
            may_overlap = None in (*one, *other) or max(one[0], other[0]) <= min(one[1], other[1])
            doubt = ", though chance may account for that" if may_overlap else ""
            is_gain = least > 0 if self.measure["more_is_better"] else least < 0
            lower, upper = ("gains least", "most") if is_gain else ("fares worst", "best")
            told = f'group "{worst}" {lower} ({self.signed(least)}), and "{best}" {upper} ({self.signed(most)})'
            yield f"{by} {told}{doubt}."
        if row["newly_in_debt"]:
            yield f"{as_percent(row['newly_in_debt'])} fall into debt when their twins do not."
        if row["gone"]:
            part = self.curve["of_leaving"][-1]
            yield f"{as_percent(row['gone'])} leave or die out while their twins stay" + (
                f"; leaving accounts for {self.signed(part)} of the effect."
                if self.measure["adds_up"] and part
                else "."
            )

    def story(self, table: str = "hardest_hit") -> list[str]:
        """Return a paragraph on one badly hit household, from the table `hardest_hit` or `worst_off`.

        The household may be in any of the compared scenarios, and not only in the one that this object reports on.
        """
        measure = leading(self.about) if table == "worst_off" else next(iter(self.about["measures"]))
        return _Story(self.found, self.arm, measure).told(table)


class _Story(Causes):
    """The writer of a paragraph about one badly hit household."""

    def told(self, table: str) -> list[str]:
        """Return a paragraph that compares the household in `table` with the same household in the baseline scenario.

        It gives their values when the household is furthest behind, and at the end.
        """
        rows = self.found[table].filter(measure=self.name).with_columns(gap=pl.col("value") - pl.col("twin"))
        rows = rows.drop_nulls("gap")
        first, last = rows.row(0, named=True), rows.row(-1, named=True)
        worst = rows.sort("gap", descending=not self.measure["more_is_better"], maintain_order=True).row(0, named=True)
        name = first["label"] or f"{self.who.capitalize()} {first[self.who]}"
        where = f"in {first['arm']}, with seed {first['seed']}"
        states = [
            f"in {when(row)}, {self.level(row['value'])} against its twin's {self.level(row['twin'])}"
            for row in (worst, last)
        ]
        told = f"{name} ({where}) fell furthest behind its twin in {self.usual}, of those that stayed."
        ending = "" if worst["step"] == last["step"] else f"; and {states[1]}"
        causes = self.largest(self.found[f"{table}_channels"]) if self.name == self.about["finances"] else ()
        return [" ".join([told, f"{self.measure['meaning']} at the worst, {states[0]}{ending}.", *causes])]


def findings_of(found: Results) -> dict[str, Any]:
    """Write the report that the results of `impact` show when printed, and return it as a dict to be stored.

    The dict has the report under `paragraphs`, and a note on the method under `basis`. Each paragraph is a (heading,
    text) pair. The heading names the scenario, and is empty if only one scenario is compared with the baseline. Only
    the first 12 scenarios are described.
    """
    arms = found.manifest["impact"]["arms"]
    each = {arm: Findings(found, arm) for arm in arms[:MOST_ARMS]}
    if len(arms) == 1:
        paragraphs = (each[arms[0]].opening(), *each[arms[0]].in_full())
        return {"paragraphs": [["", text] for text in paragraphs], "basis": basis(found)}
    told = [[f"{arm}.", " ".join([one.opening(), *one.in_brief()])] for arm, one in each.items()]
    more = f" {len(arms) - len(told):,} more arms are left out." if len(arms) > len(told) else ""
    return {"paragraphs": told, "basis": basis(found) + more}


def basis(found: Results) -> str:
    """Return the note on the method that ends the written report of `impact`.

    It says how many replicates were run, and explains that a "twin" is the same household in the baseline scenario.
    """
    about = found.manifest["impact"]
    who = about["subject"]
    twin = f"A twin is the same {who}, with the same luck, in the reference scenario, which is {about['against']}."
    if about.get("unpaired") == about["arms"]:
        twin = f"The reference is {about['against']}."
    elif about.get("unpaired"):
        twin += f" There are no twins in {', '.join(about['unpaired'])}."
    if about["replicates"] == 1:
        return (
            f"{twin} This is one pair of runs, so chance may decide much of the result. To average over many pairs, "
            "run `impact` on the scenario itself."
        )
    sets = f", over {about['sets']:,} sets of the uncertain values" if "sets" in about else ""
    record = found.manifest.get("precision")
    precision = f" {precision_in_words(record)}" if record else ""
    return f"{twin} The figures are from {about['replicates']:,} replicates{sets}.{precision}"


def _spells(gaps: list[float]) -> Iterator[tuple[int, int | None]]:
    """Yield each spell in which a scenario differs from the baseline, as (index of its peak, index of its end).

    `gaps` has the difference at each recorded step. A spell ends when the gap has shrunk to a tenth of its peak or
    changed sign. The end is None if that never happens.
    """
    peak = None
    for place, gap in enumerate(gaps):
        if peak is not None and gap / gaps[peak] <= RECOVERED_WITHIN:
            yield peak, place
            peak = None
        if gap and (peak is None or abs(gap) > abs(gaps[peak])):
            peak = place
    if peak is not None:
        yield peak, None


def _two_dates(first: Row, last: Row) -> tuple[str, str]:
    """Format the dates of two rows. If they are in the same month, `last` is written as a day and month."""
    is_close = first is not last and "date" in first and when(first) == when(last)
    return when(first), f"{last['date'].day} {last['date']:%B}" if is_close else when(last)
