"""An impact's answer, in a few sentences made from its numbers."""

import datetime as dt
from collections.abc import Iterator, Mapping
from math import floor, log10
from typing import Any

import polars as pl

from ecs_village.experiments.assumptions import OVERALL
from ecs_village.experiments.impacts.groups import ALL, LATER
from ecs_village.experiments.impacts.outcomes import RECOVERED_WITHIN
from ecs_village.experiments.impacts.sides import LISTED_WITH, opening, unpaired
from ecs_village.experiments.precision import precision_in_words
from ecs_village.output.results import Results

Row = Mapping[str, Any]
MOST_ARMS = 12
"""The most arms that an answer tells of or draws."""
_LONGEST_NAME = 30
_WORTH_TELLING = 0.03
"""The share of the largest effect below which a part of it is not mentioned."""
_CATEGORIES = {"closing": "cash that leavers took", "write_off": "debts that leavers took"}


class Findings:
    def __init__(self, found: Results, arm: str) -> None:
        self._found, self._arm, self._about = found, arm, found.manifest["impact"]
        self._name, self._measure = next(iter(self._about["measures"].items()))
        self._who, self._currency = self._about["subject"], found.manifest["scenario"].get("currency", "money")
        self._usual = self._about["against"] if len(self._about["against"]) <= _LONGEST_NAME else "the reference"
        self._is_paired = arm not in self._about.get("unpaired", ())
        self._curve = self._rows("over_time").filter(group=ALL)
        self._all = self._rows("groups").filter(group=ALL).row(0, named=True)

    def opening(self) -> str:
        """Name both sides and what differs. An impact that release 0.2 stored has only the keys that differ."""
        sides = self._about.get("sides") or {self._arm: [f"another {key}" for key in self._about["differences"]]}
        if "sides" not in self._about and len(self._about["arms"]) > 1:
            return f"This compares {self._arm} with {self._about['against']}."
        told = opening(self._arm, self._about["against"], sides[self._arm])
        return told if self._is_paired else f"{told} {unpaired(self._arm, self._about['against'], self._who)}"

    def in_brief(self) -> list[str]:
        return [*self._size(), *self._policy(), *self._together()]

    def in_full(self) -> list[str]:
        """Return paragraphs on how much and for how long, who, and why."""
        if not self._curve["effect"].count():
            advice = "If a system of yours measures it, put that system in both scenarios."
            return [f"{self._measure['meaning']}: no {self._who} has a value both here and in {self._usual}. {advice}"]
        if self._is_paired and not self._curve["effect"].abs().max() and not self._all["hurt"]:
            return [f"{self._measure['meaning']}: no {self._who} differs from its twin at any record."]
        parts = (*self._size(), *self._course()), self._whom(), (*self._why(), *self._policy(), *self._together())
        return [text for part in parts if (text := " ".join(part))]

    def _size(self) -> Iterator[str]:
        row, usual, meaning = self._all, self._usual, self._measure["meaning"]
        keys = size_columns(self._measure)
        (effect, low, high), end = (row[key] for key in keys), _when(self._curve.row(-1, named=True))
        time = f"at the end, in {end}" if self._measure["adds_up"] else "on average over the run"
        if effect is None:
            yield f"{meaning}: there is nothing to compare {time}."
        elif not effect or (low is not None and low <= 0 <= high):
            estimate = f"The estimate is {self._signed(effect)}{self._interval(low, high)}."
            yield f"{meaning}: no clear difference from {usual} {time}. {estimate}"
        else:
            size = f"{self._amount(effect)} {'higher' if effect > 0 else 'lower'}"
            yield f"{meaning}: {size} for the average {self._who} than in {usual}, {time}{self._interval(low, high)}."
        if self._measure["adds_up"] and _is_from_leaving(last := self._curve.row(-1, named=True)):
            staying = "No others are left to compare"
            if last["staying"] is not None:
                gap = f"differ by {self._signed(last['staying'])}" if last["staying"] else "do not differ"
                staying = f"Those that are there on both sides {gap}"
            yield (
                f"That comes from {self._who}s that left or died out on one side only, and so count with nothing. "
                f"{staying}."
            )
        prefix = "" if self._measure["adds_up"] else "average_"
        if None not in (ends := [row.get(prefix + name) for name in OVERALL]) and ends[0] != ends[1]:
            yield f"That interval is from chance alone. With the assumptions too, it is {_between(*ends)}."

    def _course(self) -> Iterator[str]:
        rows = self._curve.drop_nulls("staying").rows(named=True)
        if not any(gaps := [row["staying"] for row in rows]):
            return
        spells = list(_spells(gaps))
        main = max(spells, key=lambda spell: abs(gaps[spell[0]]))
        earlier = [
            one for one in spells[: spells.index(main)] if gaps[one[0]] ** 2 > (_WORTH_TELLING * gaps[main[0]]) ** 2
        ]
        is_parted, clauses = (self._curve["staying"] != self._curve["effect"]).any(), []
        if self._measure["adds_up"] and earlier:
            peak, over = max(earlier, key=lambda spell: abs(gaps[spell[0]]))
            since, until = _from_and_to(rows[peak], rows[over or 0])
            kind = "dip" if gaps[peak] < 0 else "rise"
            clauses.append(f"there is first a {kind} of {self._amount(gaps[peak])} in {since}, gone by {until}")
        peak, over = main
        since, until = _from_and_to(rows[peak], rows[peak if over is None else over])
        fate = ""
        if self._measure["adds_up"] and peak < len(gaps) - 1:
            low, high = self._all["low"], self._all["high"]
            lasts = "" if None not in (low, high) and low <= 0 <= high else ", and it does not close"
            fate = lasts if over is None else f", and it closes by {until}"
        kind = "shortfall" if gaps[peak] < 0 else "excess"
        clauses.append(f"the largest {kind} is {self._amount(gaps[peak])}, in {since}{fate}")
        told = "among those that stay, " * is_parted + "; ".join(clauses)
        yield f"{told[0].upper()}{told[1:]}."

    def _whom(self) -> Iterator[str]:
        row, groups = self._all, self._rows("groups").filter(~pl.col("group").is_in([ALL, LATER]))
        least = self._measure["threshold"]
        behind = f"more than {self._amount(least)} behind" if least else "worse off than"
        if not self._is_paired:
            yield "Who is hurt and who recovers cannot be told without twins."
        elif not row["hurt"]:
            yield f"No {self._who} is ever {behind} its twin."
        else:
            told = f"{as_percent(row['hurt'])} of {self._who}s are at some point {behind} their twins"
            if not row["recovered"]:
                yield f"{told}, and none of them recovers."
            else:
                yield (
                    f"{told}. Of those, {as_percent(row['recovered']).lower()} recover, typically in "
                    f"{self._time(row['steps_to_recover'])}."
                )
        key, *ends = size_columns(self._measure)
        keys = ["group", key, *ends]
        groups = groups.drop_nulls(key).sort(key, descending=not self._measure["more_is_better"]).select(keys)
        if groups[key].n_unique() > 1:
            (worst, least, *one), (best, most, *other) = groups.row(0), groups.row(-1)
            by = f"By {self._about['by'][0].replace('_', ' ')}, the" if len(self._about["by"]) == 1 else "The"
            may_overlap = None in (*one, *other) or max(one[0], other[0]) <= min(one[1], other[1])
            doubt = ", though chance may account for that" if may_overlap else ""
            is_gain = least > 0 if self._measure["more_is_better"] else least < 0
            lower, upper = ("gains least", "most") if is_gain else ("fares worst", "best")
            told = f'group "{worst}" {lower} ({self._signed(least)}), and "{best}" {upper} ({self._signed(most)})'
            yield f"{by} {told}{doubt}."
        if row["newly_in_debt"]:
            yield f"{as_percent(row['newly_in_debt'])} fall into debt when their twins do not."
        if row["gone"]:
            part = self._curve["of_leaving"][-1]
            yield f"{as_percent(row['gone'])} leave or die out while their twins stay" + (
                f"; leaving accounts for {self._signed(part)} of the effect."
                if self._measure["adds_up"] and part
                else "."
            )

    def _why(self) -> Iterator[str]:
        rows = self._found["channels"].filter(arm=self._arm, group=ALL)
        if self._name == self._about["finances"]:
            yield from self._largest(rows.select("category", effect=pl.col("effect") - pl.col("of_leaving")))
            opening = rows.filter(category="opening")["effect"].sum()
            if (
                self._is_paired
                and abs(opening) > _WORTH_TELLING * rows.select(pl.col("effect").abs().max().fill_null(0)).item()
            ):
                yield (
                    f"The twins do not start with the same money, and the effect includes that "
                    f"({self._signed(float(opening))}). To start them alike, give the shock under `changes`."
                )
            yield from self._left_out()

    def _left_out(self) -> Iterator[str]:
        """Say how the assets differ. In money alone, selling one looks like a gain, and losing one like nothing."""
        last = self._found["over_time"].filter(arm=self._arm, group=ALL, step=self._curve["step"][-1])
        rows = last.rows_by_key("measure", named=True, unique=True)
        changes, of_leavers = [], []
        for name, measure in self._about["measures"].items():
            row = rows.get(name, {})
            is_clear = row.get("effect") and (row["low"] is None or not row["low"] <= 0 <= row["high"])
            if is_clear and name in self._about.get("assets", ()):
                told = _more_or_fewer(row["effect"], measure["unit"])
                if _is_from_leaving(row):
                    of_leavers.append(told)
                elif row["staying"] is not None and abs((row["of_leaving"] or 0) / row["effect"]) > _WORTH_TELLING:
                    changes.append(f"{told} ({_more_or_fewer(row['staying'], '').strip()} among those that stay)")
                else:
                    changes.append(told)
        if changes:
            yield f"That is money alone: the average {self._who} also ends with {' and '.join(changes)}."
        if of_leavers:
            yield (
                f"The village ends with {' and '.join(of_leavers)} for each {self._who} that it began with, but only "
                f"because of those that left or died out."
            )

    def _largest(self, channels: pl.DataFrame) -> Iterator[str]:
        channels = channels.filter(pl.col("effect").abs() > _WORTH_TELLING * pl.col("effect").abs().max())
        for sign, words in ((-1, "losses come through"), (1, "gains and savings come through")):
            own = channels.filter(pl.col("effect") * sign > 0).sort(pl.col("effect").abs(), descending=True).head(3)
            if named := [f"{in_words(name)} ({self._signed(size)})" for name, size in own.rows()]:
                yield f"The main {words} {' and '.join(filter(None, [', '.join(named[:-1]), named[-1]]))}."

    def _policy(self) -> Iterator[str]:
        for row in self._rows("policies").filter(group=ALL).rows(named=True):
            cost, names = f"{self._currency} {_rounded(abs(row['cost'] or 0))}", row["categories"].replace("_", " ")
            if row["effect"] is None:
                mixed = f"but more than that differs from {row['against']}, so its own effect is not known"
                yield (
                    f"The flow through {names} changes by {self._signed(row['cost'] or 0, money=True)} a "
                    f"{self._who}, {mixed}."
                )
            elif row["cost"] and row["low"] is None and self._about["replicates"] > 1:
                yield (
                    f"Against {row['against']}, the policy ({names}) changes {self._measure['meaning'].lower()} by "
                    f"{self._signed(row['effect'])}. Its net cost, {self._signed(row['cost'], money=True)} a "
                    f"{self._who}, cannot be told from zero, so its effect for each {self._currency} is not known."
                )
            elif (row["cost"] or 0) <= 0:
                yield f"Against {row['against']}, {self._who}s pay {cost} each more than they receive ({names})."
            else:
                each = (
                    f"each {self._currency} 1 changes {self._measure['meaning'].lower()} by "
                    f"{self._signed(row['per_unit'])}"
                )
                interval = self._interval(row["low"], row["high"])
                if LISTED_WITH in row.get("differences", ""):
                    interval += f". That is the effect of all that differs: {row['differences']}"
                yield (
                    f"Against {row['against']}, the policy ({names}) costs {cost} a {self._who}, and {each}{interval}."
                )

    def _together(self) -> Iterator[str]:
        for row in self._rows("interactions").filter(group=ALL).drop_nulls("effect").tail(1).rows(named=True):
            is_clear = row["effect"] and (row["low"] is None or not row["low"] <= 0 <= row["high"])
            verdict = f"they differ by {self._signed(row['effect'])}" if is_clear else "there is no clear difference"
            sums = (
                f"{self._signed(row['together'])} at the end, against {self._signed(row['sum_alone'])} for each alone"
            )
            yield f"Together they make {sums}, added up: {verdict}{self._interval(row['low'], row['high'])}."
            if shared := self._about["counted_twice"][self._arm]:
                yield f"But both have {', '.join(shared)}, which that sum counts twice."

    def story(self) -> list[str]:
        """Tell the story of the hardest-hit household, which may be in any arm."""
        rows = self._found["hardest_hit"].filter(measure=self._name).with_columns(gap=pl.col("value") - pl.col("twin"))
        rows = rows.drop_nulls("gap")
        first, last = rows.row(0, named=True), rows.row(-1, named=True)
        worst = rows.sort("gap", descending=not self._measure["more_is_better"], maintain_order=True).row(0, named=True)
        name = first["label"] or f"{self._who.capitalize()} {first[self._who]}"
        where = f"in {first['arm']}, with seed {first['seed']}"
        states = [
            f"in {_when(row)}, {self._level(row['value'])} to its twin's {self._level(row['twin'])}"
            for row in (worst, last)
        ]
        told = f"{name} ({where}) fell furthest behind its twin in {self._usual}, of those that stayed."
        ending = "" if worst["step"] == last["step"] else f"; and {states[1]}"
        causes = self._largest(self._found["hardest_hit_channels"]) if self._name == self._about["finances"] else ()
        return [" ".join([told, f"{self._measure['meaning']} at the worst, {states[0]}{ending}.", *causes])]

    def _rows(self, table: str) -> pl.DataFrame:
        return self._found[table].filter(arm=self._arm, measure=self._name)

    def _amount(self, number: float) -> str:
        unit, figure = self._measure["unit"], _rounded(abs(number))
        return (
            f"{unit} {figure}"
            if unit == self._currency != "money"
            else f"{figure} {unit}".removesuffix("money").strip()
        )

    def _level(self, number: float) -> str:
        return "minus " * (number < 0) + self._amount(number)

    def _signed(self, number: float, *, money: bool = False) -> str:
        unit = self._currency if money else self._measure["unit"]
        return "+" * (number > 0) + _rounded(number) + ("" if unit == self._currency else f" {unit}".rstrip())

    def _interval(self, low: float | None, high: float | None) -> str:
        if low is None or high is None or low == high:
            return ""
        return f" ({100 * self._about['confidence']:g}% interval {_between(low, high)})"

    def _time(self, steps: float) -> str:
        months = steps * {"day": 12 / 365, "month": 1, "year": 12}[self._found.manifest["scenario"]["model"]["step"]]
        return (
            f"{months / 12:.0f} years"
            if months >= 30
            else f"{months:.0f} months"
            if months >= 1.5
            else "a month or less"
        )


def findings_of(found: Results) -> dict[str, Any]:
    """Return the answer's paragraphs, each with its arm if there are several, and what they rest on."""
    arms = found.manifest["impact"]["arms"]
    each = {arm: Findings(found, arm) for arm in arms[:MOST_ARMS]}
    if len(arms) == 1:
        paragraphs = (each[arms[0]].opening(), *each[arms[0]].in_full())
        return {"paragraphs": [["", text] for text in paragraphs], "basis": basis(found)}
    told = [[f"{arm}.", " ".join([one.opening(), *one.in_brief()])] for arm, one in each.items()]
    more = f" {len(arms) - len(told):,} more arms are left out." if len(arms) > len(told) else ""
    return {"paragraphs": told, "basis": basis(found) + more}


def basis(found: Results) -> str:
    about = found.manifest["impact"]
    twin = f"A twin is the same {about['subject']}, with the same luck, in the reference: {about['against']}."
    if about.get("unpaired") == about["arms"]:
        twin = f"The reference is {about['against']}."
    elif about.get("unpaired"):
        twin += f" There are no twins in {', '.join(about['unpaired'])}."
    if about["replicates"] == 1:
        return f"{twin} This is one pair of runs, so chance may decide much of it: ecs-village impact runs many."
    sets = f", over {about['sets']:,} sets of the uncertain values" if "sets" in about else ""
    record = found.manifest.get("precision")
    precision = f" {precision_in_words(record)}" if record else ""
    return f"{twin} The figures are from {about['replicates']:,} replicates{sets}.{precision}"


def _is_from_leaving(row: Row) -> bool:
    """Return whether households that are gone on one side account for all of an effect, or all but a trace of it."""
    return bool(row["effect"] and row["of_leaving"] and row["of_leaving"] / row["effect"] >= 1 - _WORTH_TELLING)


def size_columns(measure: Row) -> tuple[str, str, str]:
    """Name the columns of `groups` for an effect and its interval: at the end if it adds up, or else over the run."""
    return ("effect", "low", "high") if measure["adds_up"] else ("average", "average_low", "average_high")


def in_words(category: str) -> str:
    return _CATEGORIES.get(category, category.replace("_", " "))


def _spells(gaps: list[float]) -> Iterator[tuple[int, int | None]]:
    """Yield each departure from zero: the place of its extreme, and where it has all but closed."""
    peak = None
    for place, gap in enumerate(gaps):
        if peak is not None and gap / gaps[peak] <= RECOVERED_WITHIN:
            yield peak, place
            peak = None
        if gap and (peak is None or abs(gap) > abs(gaps[peak])):
            peak = place
    if peak is not None:
        yield peak, None


def _more_or_fewer(number: float, unit: str) -> str:
    return f"{_rounded(abs(number))} {'more' if number > 0 else 'fewer'} {unit}"


def _between(*ends: Any) -> str:
    return " to ".join("+" * (end > 0) + _rounded(end) for end in ends)


def _rounded(number: float) -> str:
    """Write a number to three significant figures."""
    digits = 2 - floor(log10(abs(number))) if number else 0
    text = f"{round(number, digits):,.{max(digits, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def as_percent(share: float) -> str:
    return "Over 99%" if 0.995 <= share < 1 else "Under 1%" if 0 < share < 0.005 else f"{share:.0%}"


def _when(row: Row) -> str:
    return f"{row['date']:%B %Y}" if isinstance(row.get("date"), dt.date) else f"the year {row['year']}"


def _from_and_to(first: Row, last: Row) -> tuple[str, str]:
    """Write two dates, the second with its day if both are in one month."""
    is_close = first is not last and "date" in first and _when(first) == _when(last)
    return _when(first), f"{last['date'].day} {last['date']:%B}" if is_close else _when(last)
