"""Measure the CHANS model against its input tables and its target for speed.

    python tools/fits/check_chans.py rates     # simulated rates, from the recorded tables, against the inputs
    python tools/fits/check_chans.py orders    # the paired effect of the two loop orders
    python tools/fits/check_chans.py choices   # what the regressions and each way of matching change
    python tools/fits/check_chans.py speed     # CPU time, and how it grows with ten times the people

The exit status is 1 if `speed` misses its target.
"""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy import stats

import ecs_village as ev
from ecs_village.systems.chans.chances import Bins
from ecs_village.systems.chans.demography import NO_LIMIT, Demography

sys.path.append(str(Path(__file__).parents[1] / "benchmarks"))
from measuring import describe_machine, run, timed, verdict

GROWTH = 12
OLDEST_MONTHS = 130 * 12
AGE, FEMALE, MARRIED = pl.col("age"), pl.col("sex") == "female", pl.col("partner").is_not_null()
_BORN = pl.col("step") / 12 - pl.col("age_days") / 365


class Estimate(NamedTuple):
    name: str
    expected: float
    found: float
    error: float
    events: int

    @property
    def z(self) -> float:
        return (self.found - self.expected) / self.error if self.error else 0.0


def scenario_of(people: int, steps: int, every: str, name: str = "chans/baseline") -> ev.Scenario:
    return ev.load_scenario(name).override({"population.people": people, "steps": steps, "record.every": every})


def person_months(results: ev.Results) -> pl.DataFrame:
    """A row for each person at the start of each step, with what happened to them in it."""
    rows = results["villagers"].with_columns(
        step=pl.col("step") + 1, age=((pl.col("age_days") * 12 / 365).round() + 1) / 12
    )
    rows = rows.filter(pl.col("step") < pl.col("step").max())
    events = results["events"].rename({"entity": "villager"})
    kinds = {"died": {"kind": "death"}, "wed": {"kind": "marriage"}, "divorced": {"kind": "divorce"}}
    for name, which in (kinds | {"left": {"kind": "emigration", "detail": "alone"}}).items():
        marks = events.filter(**which).select("step", "villager", pl.lit(True).alias(name))
        rows = rows.join(marks, on=["step", "villager"], how="left").with_columns(pl.col(name).fill_null(False))
    return rows


def tally(results: ev.Results, rules: Demography) -> Iterator[tuple[str, float, int, int]]:
    """Each rate's name, its monthly chance by the inputs, its events, and its months at risk."""
    rows, events, moves = person_months(results), results["events"], rules.migration
    everyone = pl.lit(True)
    for name, event, chance, share, who in (
        ("death", "died", rules.mortality, 1, everyone),
        ("marriage", "wed", rules.marriage.chance, 1, FEMALE & ~MARRIED & _aged(rules.marriage.ages)),
        ("leaving", "left", moves.out, moves.permanent_share, _aged(moves.out_ages)),
    ):
        assert chance.histogram
        bands = np.array(chance.histogram)
        own = rows.filter(who)
        own = own.with_columns(band=np.searchsorted(bands[:, 0] - 0.5, own["age"].to_numpy(), "right") - 1)
        counts = own.group_by("sex", "band").agg(pl.col(event).sum(), pl.len()).sort("sex", "band")
        for sex, band, count, months in counts.rows():
            monthly = share * _monthly(bands[band, 1 if sex == "female" else 2])
            yield f"{name}, {sex} from {bands[band, 0]:g}", monthly, count, months

    homes = results["households"].filter(pl.col("step") < pl.col("step").max()).height
    for name, chance, kind, months in (
        ("divorce", rules.marriage.divorce, ("divorce", None), rows.filter(FEMALE & MARRIED).height),
        ("person arriving", moves.person_in, ("immigration", "alone"), rows.filter(_aged(moves.in_ages)).height),
        ("household leaving", moves.household_out, ("dissolution", "emigrated"), homes),
        ("household arriving", moves.household_in, ("new_household", "arrival"), homes),
    ):
        count = events.filter(pl.col("kind") == kind[0], pl.col("detail").eq_missing(kind[1])).height
        yield name, _monthly(chance.constant), count, months
    couples = _couples(rows, rules)
    founded = events.filter(detail="fission").select("step", household="entity")
    split = couples.join(results["villagers"], on=["step", "villager"]).join(founded, on=["step", "household"])
    yield "household splitting", _monthly(rules.new_households.chance.constant), split.height, couples.height


def yearly_rate(name: str, monthly: float, events: int, months: int) -> Estimate:
    error = 12 * (1 - monthly) ** 11 * (monthly * (1 - monthly) / months) ** 0.5
    return Estimate(name, 1 - (1 - monthly) ** 12, 1 - (1 - events / months) ** 12, error, events)


def life_expectancy(edges: list[float], monthly: NDArray[np.float64]) -> float:
    """At birth, from each band's monthly chance of dying. Bands go by the nearest birthday."""
    bands = np.searchsorted(np.array(edges) - 0.5, np.arange(OLDEST_MONTHS) / 12, "right") - 1
    return float(np.cumprod(1 - monthly[bands]).sum() + 0.5) / 12


def life_expectancies(counts: dict[str, Any], rules: Demography) -> Iterator[Estimate]:
    """The standard error is that of redrawing the deaths."""
    assert rules.mortality.histogram
    edges, rng = [age for age, _, _ in rules.mortality.histogram], np.random.default_rng(0)
    for sex in ("female", "male"):
        monthly, deaths, months = np.array([counts.get(f"death, {sex} from {age:g}", (1, 0, 0)) for age in edges]).T
        if months.all():
            error = np.std([life_expectancy(edges, rng.poisson(deaths) / months) for _ in range(500)])
            expected, found = (life_expectancy(edges, chances) for chances in (monthly, deaths / months))
            yield Estimate(f"life expectancy, {sex}", expected, found, float(error), int(deaths.sum()))


def samples(results: ev.Results, rules: Demography) -> Iterator[tuple[str, float, pl.Series]]:
    """Each quantity's name, its mean by the inputs, and its values. A wait that the end could cut short is left out."""
    people, events, births = results["villagers"], results["events"], rules.births
    assert births.interval.histogram and births.plan.histogram
    last, happened = results["households"].select(pl.col("step").max()).item(), events.rename({"entity": "villager"})
    babies = happened.filter(kind="birth").join(people, on=["step", "villager"]).sort("step")
    yield "share of girls", births.daughter_share, babies["sex"] == "female"
    waits = babies.select("step", wait=pl.col("step").shift(-1).over("mother", "father") - pl.col("step"))
    waits = waits.filter(pl.col("step") <= last - births.interval.histogram[-1][1]).drop_nulls()
    yield "months between births", _mean(births.interval.histogram) - 0.5, waits["wait"]

    brides = happened.filter(kind="marriage").join(people, on=["step", "villager"])
    yield "share marrying an outsider", rules.marriage.outsider_share, brides["detail"] == "in"
    grooms = people.select("step", partner="villager", his_days="age_days")
    local = brides.filter(detail="local").join(grooms, on=["step", "partner"])
    yield "husband's years older, local", _mean(rules.marriage.gaps), (local["his_days"] - local["age_days"]) / 365

    brides = brides.filter(pl.col("birth_plan").is_null()).select("step", "villager", "partner")
    firsts = babies.group_by(villager="mother").agg(born=pl.col("step").first(), partner=pl.col("father").first())
    waits = brides.filter(pl.col("step") <= last - births.first.histogram[-1][1]).join(firsts, ["villager", "partner"])
    yield "months to a first birth", _mean(births.first.histogram) - 0.5, waits["born"] - waits["step"]
    plans = brides.with_columns(pl.col("step") + 1).join(people, on=["step", "villager"])
    plans = plans.filter(pl.col("birth_plan") < NO_LIMIT, children=0)
    yield "birth plan, where limited", _mean(births.plan.histogram[:-1]) - 0.5, plans["birth_plan"]


def estimates(scenario: ev.Scenario, seeds: int) -> list[Estimate]:
    """Pooled over the seeds. The scenario must step by the month and record every step."""
    rules = scenario.parameters.demography
    counts: dict[str, tuple[float, int, int]] = {}
    values: dict[tuple[str, float], list[float]] = {}
    for seed in range(1, seeds + 1):
        results = run(scenario, seed)
        for name, monthly, events, months in tally(results, rules):
            _, earlier_events, earlier_months = counts.get(name, (0, 0, 0))
            counts[name] = monthly, earlier_events + events, earlier_months + months
        for name, expected, sample in samples(results, rules):
            values.setdefault((name, expected), []).extend(sample.cast(pl.Float64))
    found = [yearly_rate(name, *count) for name, count in counts.items() if count[2]]
    found += life_expectancies(counts, rules)
    return found + [
        Estimate(*key, float(np.mean(own)), float(np.std(own, ddof=1)) / len(own) ** 0.5, len(own))
        for key, own in values.items()
        if len(own) > 1
    ]


def _aged(ages: tuple[float, float]) -> pl.Expr:
    return AGE.is_between(*ages, closed="left")


def _monthly(yearly: Any) -> float:
    return float(1 - (1 - yearly) ** (1 / 12))


def _mean(bins: Bins) -> float:
    return sum((low + high) / 2 * weight for low, high, weight in bins) / sum(weight for _, _, weight in bins)


def _couples(rows: pl.DataFrame, rules: Demography) -> pl.DataFrame:
    """One of each couple, for each month that they began with a parent, in a household large enough to split."""
    rows = rows.filter(pl.len().over("step", "household") > rules.new_households.minimum_size)
    place = ["step", "household"]
    children = [
        rows.filter(MARRIED).join(rows.select(*place, pl.col("villager").alias(parent)), on=[*place, parent])
        for parent in ("mother", "father")
    ]
    return pl.concat(children).select("step", pl.min_horizontal("villager", "partner")).unique()


def rates(options: argparse.Namespace) -> bool:
    print(f"{'Chances are by the year':<32}{'input':>10}{'simulated':>10}{'error':>10}{'z':>7}{'events':>8}")
    for one in estimates(scenario_of(options.people, options.steps, "step"), options.seeds):
        figures = "".join(f"{figure:>10.5f}" for figure in (one.expected, one.found, one.error))
        print(f"{one.name:<32}{figures}{one.z:>7.1f}{one.events:>8}{'  beyond 3 errors' if abs(one.z) > 3 else ''}")
    return True


def orders(options: argparse.Namespace) -> bool:
    arms = [scenario_of(options.people, options.steps, "never", f"chans/{arm}") for arm in ("baseline", "by-household")]
    usual, other = (pl.concat(run(arm, seed + 1)["summary"] for seed in range(options.seeds)) for arm in arms)
    print(f"{'':<22}{'by process':>12}{'by household, less that':>26}   95% interval")
    for name in arms[0].observer.statistics:
        changes = (other[name] - usual[name]).to_numpy()
        mean, half = changes.mean(), stats.t.ppf(0.975, len(changes) - 1) * stats.sem(changes)
        print(f"{name:<22}{usual[name].to_numpy().mean():>12.3f}{mean:>26.3f}   {mean - half:.3f} to {mean + half:.3f}")
    return True


def choices(given: argparse.Namespace) -> bool:
    gap_first = {"demography.marriage.matching": "gap_first"}
    arms: dict[str, tuple[str, dict[str, Any]]] = {
        "baseline": ("chans/baseline", {}),
        "regressions": ("chans/regressions", {}),
        "with ChitwanABM's intercept": ("chans/regressions", {"demography.migration.out.regression.intercept": -4.903}),
        "gap first": ("chans/baseline", gap_first),
        "and husbands to 60": ("chans/baseline", gap_first | {"demography.marriage.husband_ages": [15, 60]}),
    }
    print(f"{'Mean (standard error)':<30}{'single emigrants':>16}{'people':>16}{'births':>16}{'local age gap':>16}")
    for title, (name, values) in arms.items():
        scenario, rows = scenario_of(given.people, given.steps, "year", name).override(values), []
        for seed in range(101, given.seeds + 101):
            results = run(scenario, seed)
            events, people = results["events"], results["villagers"].with_columns(born=_BORN)
            brides = events.filter(kind="marriage", detail="local").select("step", villager="entity")
            brides = brides.join_asof(
                people.sort("step"), on="step", by="villager", strategy="forward", check_sortedness=False
            )
            couples = brides.join(people.unique("villager").select(partner="villager", his="born"), on="partner")
            counts = results["summary"].select("population", "births").row(0)
            rows.append(
                (
                    events.filter(kind="emigration", detail="alone").height,
                    *counts,
                    (couples["born"] - couples["his"]).mean(),
                )
            )
        figures = zip(np.array(rows).mean(axis=0), stats.sem(rows), (0, 0, 0, 2), strict=True)
        print(f"{title:<30}" + "".join(f"{f'{m:.{n}f} ({e:.{n}f})':>16}" for m, e, n in figures), flush=True)
    return True


def speed(options: argparse.Namespace) -> bool:
    describe_machine()
    run(scenario_of(100, 24, "year"), 0)
    times = []
    for people in (options.people, 10 * options.people):
        scenario = scenario_of(people, options.steps, "year")
        times.append(median(timed(run, scenario, seed + 1)[0] for seed in range(options.seeds)))
        print(f"{people:>9,} people, {options.steps} months, with set-up: {times[-1]:.2f} s", flush=True)
    growth = times[1] / times[0]
    return verdict(f"Ten times the people take {growth:.1f} times as long", f"at most {GROWTH}", growth <= GROWTH)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parts = parser.add_subparsers(required=True)
    for part, people, seeds in ((rates, 8000, 5), (orders, 2000, 20), (choices, 8000, 5), (speed, 8000, 1)):
        own = parts.add_parser(part.__name__)
        own.add_argument("--people", type=int, default=people, help=f"at the start (default: {people})")
        own.add_argument("--seeds", type=int, default=seeds, help=f"how many to run (default: {seeds})")
        own.add_argument("--steps", type=int, default=276, help="months in a run (default: 276)")
        own.set_defaults(part=part)
    options = parser.parse_args()
    return 0 if options.part(options) else 1


if __name__ == "__main__":
    sys.exit(main())
