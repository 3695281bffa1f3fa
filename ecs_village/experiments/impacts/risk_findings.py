"""The sentences of an impact's answer on risk, which give the effect in an average year and in a rare bad year."""

from collections.abc import Iterator

from ecs_village.experiments.impacts.groups import ALL
from ecs_village.experiments.impacts.phrases import Phrases, Row, between, leading, listed
from ecs_village.experiments.impacts.risk import RETURN_YEARS
from ecs_village.files.tables.wording import counted
from ecs_village.output.results import Results


def risk_in_words(found: Results, arm: str) -> Iterator[str]:
    """Yield sentences on the effect of hazards in an average year and in a rare bad year, in the scenario named `arm`.

    Nothing is yielded if that scenario has the same hazards as the baseline scenario.
    """
    about = found.manifest["impact"]
    if arm not in about.get("with_risk", ()):
        return
    phrases = Phrases(found, arm, leading(about))
    if (averages := phrases.rows("average_year").filter(group=ALL)).is_empty():
        yield "These runs have no whole year to compare, so the risk in a year is not known."
        return
    average, periods = averages.row(0, named=True), phrases.rows("risk").filter(group=ALL)
    meaning = phrases.measure["meaning"].lower()
    what = f"the change in {meaning}" if average["is_change"] else meaning
    each = counted(round(average["years"] / about["replicates"]), "whole year")
    yield f"In the average year, the effect on {what} is {_effect(phrases, average)}. Each run contributes {each}."
    if periods.height:
        rarest = periods.row(-1, named=True)
        yield f"One year in {rarest['return_years']}, the effect is {_effect(phrases, rarest)} or worse."
    if lacking := [str(period) for period in RETURN_YEARS if period not in periods["return_years"]]:
        years = counted(average["years"], "simulated year")
        named = f"return periods of {listed(lacking)}" if lacking[1:] else f"a return period of {lacking[0]}"
        if arm in about["with_listed_years"]:
            yield (
                f"The hazard strikes in the same years in every replicate, and those are too few to estimate the loss "
                f"for {named} years."
            )
        else:
            yield f"With {years}, the runs cannot estimate the loss for {named} years. For more years, add replicates."


def _effect(phrases: Phrases, row: Row) -> str:
    """Write an effect with its unit and interval. A share is written in percentage points."""
    effect = row["effect"]
    if phrases.name not in phrases.about.get("living", ()) or not phrases.measure["unit"].startswith("share"):
        told = f"{between(effect)} {phrases.measure['unit']}".rstrip()
        return told + phrases.interval(row["low"], row["high"])
    ends = (None if end is None else 100 * end for end in (row["low"], row["high"]))
    return f"{between(100 * effect)} percentage points{phrases.interval(*ends)}"
