"""The sentences of an answer on a programme: what it cost, what that bought, and whom it missed."""

from collections.abc import Iterator
from math import floor, log10

import polars as pl

from ecs_village.experiments.impacts.groups import ALL, IS_RANKED
from ecs_village.experiments.impacts.phrases import Phrases, Row, between, listed, percent, rounded
from ecs_village.output.results import Results

_BOUGHT = {"poor": "the poverty rate", "poverty_gap": "the poverty gap", "wellbeing": "well-being"}


def programme_in_words(found: Results, arm: str) -> Iterator[str]:
    """Yield the sentences on an arm's programmes, if its policy has any."""
    if "programmes" not in found["policies"]:
        return
    phrases = Phrases(found, arm)
    if (rows := phrases.rows("policies").drop_nulls("programmes")).is_empty():
        return
    everyone = rows.filter(group=ALL).row(0, named=True)
    cost = rows.filter(~IS_RANKED & ~pl.col("group").str.ends_with("unknown"))["village_cost"].sum()
    if not cost:
        yield f"The policy ({everyone['categories'].replace('_', ' ')}) costs the same as {everyone['against']}."
        return
    yield (
        f"With overheads and less premiums, the policy ({everyone['categories'].replace('_', ' ')}) costs "
        f"{phrases.money(abs(float(cost)))} {'less' if cost < 0 else 'more'} than {everyone['against']}, for the "
        "village over the mean run."
    )
    yield from _bought(phrases, everyone)
    yield from _missed(phrases, rows, everyone)


def _bought(phrases: Phrases, everyone: Row) -> Iterator[str]:
    """Tell of the effect on poverty and well-being, for a round sum that is no more than the cost for a household."""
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
            parts.append(f"{_BOUGHT[standard]} by {'+' * (effect > 0)}{rounded(effect)} {unit}{ends}")
    if parts:
        yield f"Each {phrases.money(size)} that it costs for a {phrases.who} over the run changes {listed(parts)}."


def _missed(phrases: Phrases, rows: pl.DataFrame, everyone: Row) -> Iterator[str]:
    if (share := everyone["missed"]) is None:
        return
    if not share:
        yield f"Its lists leave out no eligible {phrases.who}."
        return
    told, groups = f"Its lists leave out {percent(share)} of the eligible {phrases.who}s", rows.filter(IS_RANKED)
    if groups["missed"].drop_nulls().n_unique() > 1:
        most = groups.row(groups["missed"].arg_max() or 0, named=True)
        told += f', and most often in the group "{most["group"]}" ({percent(most["missed"])})'
    yield f"{told}. That does not count any strikes for which it is not triggered."
