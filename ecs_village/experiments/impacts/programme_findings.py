"""The sentences of an impact's answer on a programme: what it cost, what it achieved, and whom it missed."""

from collections.abc import Iterator
from math import floor, log10

import polars as pl

from ecs_village.experiments.impacts.groups import ALL, IS_RANKED
from ecs_village.experiments.impacts.phrases import Phrases, Row, between, listed, percent
from ecs_village.experiments.impacts.policy_table import village_cost
from ecs_village.output.results import Results

_BOUGHT = {"poor": "the poverty rate", "poverty_gap": "the poverty gap", "wellbeing": "well-being"}


def programme_in_words(found: Results, arm: str) -> Iterator[str]:
    """Yield sentences on the cost, value for money and targeting of any aid programmes in the scenario named `arm`."""
    if "programmes" not in found["policies"]:
        return
    phrases = Phrases(found, arm)
    if (rows := phrases.rows("policies").drop_nulls("programmes")).is_empty():
        return
    everyone = rows.filter(group=ALL).row(0, named=True)
    cost = village_cost(rows)
    if not cost:
        yield f"The policy ({everyone['categories'].replace('_', ' ')}) costs the same as {everyone['against']}."
        return
    yield (
        f"The policy ({everyone['categories'].replace('_', ' ')}) costs "
        f"{phrases.money(abs(cost))} {'less' if cost < 0 else 'more'} than {everyone['against']}, for the "
        "whole village over an average run. That includes overheads, and is net of premiums."
    )
    yield from _value_for_money(phrases, everyone)
    yield from _targeting_misses(phrases, rows, everyone)


def _value_for_money(phrases: Phrases, everyone: Row) -> Iterator[str]:
    """Yield a sentence on how much poverty and well-being change for a round sum spent per household.

    The sum is the largest power of ten that does not exceed the programme's cost per household.
    """
    if (everyone["cost"] or 0) <= 0:
        return
    about, parts, size = phrases.about, [], 10.0 ** floor(log10(everyone["cost"]))
    for name, standard in about.get("living", {}).items():
        row = Phrases(phrases.found, phrases.arm, name).rows("policies").filter(group=ALL).row(0, named=True)
        if standard in _BOUGHT and row["per_unit"] is not None and (row["low"] is not None or about["replicates"] == 1):
            is_money = standard == "wellbeing"
            scale, unit = (size, about["measures"][name]["unit"]) if is_money else (100 * size, "percentage points")
            effect = scale * row["per_unit"]
            ends = "" if row["low"] == row["high"] else f" ({between(scale * row['low'], scale * row['high'])})"
            parts.append(f"{_BOUGHT[standard]} by {between(effect)} {unit}{ends}")
    if parts:
        yield f"Each {phrases.money(size)} spent per {phrases.who} over the run changes {listed(parts)}."


def _targeting_misses(phrases: Phrases, rows: pl.DataFrame, everyone: Row) -> Iterator[str]:
    """Yield sentences on the share of eligible households that a programme's targeting leaves out."""
    if (share := everyone["missed"]) is None:
        return
    if not share:
        yield f"Its lists of recipients leave out no eligible {phrases.who}."
        return
    told = f"Its lists of recipients leave out {percent(share)} of the eligible {phrases.who}s"
    groups = rows.filter(IS_RANKED)
    if groups["missed"].drop_nulls().n_unique() > 1:
        most = groups.row(groups["missed"].arg_max() or 0, named=True)
        told += f', and most often in the group "{most["group"]}" ({percent(most["missed"])})'
    yield f"{told}. That does not count the times when a hazard strikes but the programme is not triggered."
