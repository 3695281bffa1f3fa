"""How many couples and mothers are inferred wrongly, in invented villages whose true links are hidden.

python tools/fits/measure_kin.py --households 400 --seeds 3
"""

import argparse
import datetime as dt
import random
import warnings
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

import ecs_village as ev
from ecs_village.files.documents import Place
from ecs_village.files.tables.reading import raise_problems, read_table
from ecs_village.files.tables.sources import open_table
from ecs_village.systems.people.columns import PERSON, RELATIVES
from ecs_village.systems.people.parentage import find_parents
from ecs_village.systems.people.relations import Habits, Limits, pair_couples
from ecs_village.systems.people.roster import Roster

Row = dict[str, Any]
Links = dict[int, dict[str, int | None]]
START = dt.date(2015, 1, 1)


def grown_by_the_model(households: int, seed: int, values: Mapping[str, Any] | None = None) -> list[Row]:
    """Return the people of a village after fifteen years of Nepal's own births, weddings, deaths and fissions."""
    settings = {"population.households": households, **(values or {})}
    scenario = {"extends": "nepal/baseline", "parameters": settings, "record": {"every": "year"}}
    table = ev.Simulation(scenario, seed=seed).run()["villagers"]
    last = table.filter(pl.col("step") == pl.col("step").max()).with_columns(age=pl.col("age_days") // 365)
    return last.select("villager", "household", "sex", "age", "marital_status", *RELATIVES).rows(named=True)


def lineages(households: int, seed: int) -> list[Row]:
    """Invent lines of sons, with deaths, absences and second wives. Each wife is listed under her husband."""
    rng = random.Random(seed)
    people: list[Row] = []

    def add(home: int, sex: str, age: float, mother: int | None = None, father: int | None = None) -> Row:
        row = {"villager": len(people), "household": home, "sex": sex, "age": age, "marital_status": "single"}
        people.append(row | {"partner": None, "mother": mother, "father": father})
        people[-1]["is_dead"] = rng.random() < (age / 90) ** 4
        return people[-1]

    def found_family(man: Row, wives: int) -> None:
        for _ in range(wives):
            age = man["age"] - rng.gauss(4, 3) - 8 * (man["partner"] is not None)
            if age < 17:
                return
            wife = add(man["household"], "female", age)
            wife["partner"], man["partner"] = man["villager"], man["partner"] or wife["villager"]
            wife["marital_status"] = man["marital_status"] = "married"
            child_age = age - rng.uniform(18, 25)
            for _ in range(rng.randint(1, 5)):
                if child_age < 0 or age - child_age > 44:
                    break
                sex, weds_at = rng.choice(("female", "male")), rng.uniform(19, 27)
                if child_age < weds_at or (sex == "male" and rng.random() < 0.7):
                    child = add(man["household"], sex, child_age, wife["villager"], man["villager"])
                    if child_age >= weds_at:
                        child["is_away"] = rng.random() < 0.08
                        found_family(child, 1)
                child_age -= rng.uniform(1.5, 4.5)

    for home in range(households):
        found_family(add(home, "male", rng.uniform(28, 80)), 1 + (rng.random() < 0.06))
    gone = {row["villager"] for row in people if row["is_dead"] or row.get("is_away")}
    for row in people:
        if row["partner"] is not None and people[row["partner"]]["is_dead"]:
            others = [one for one in people if one["partner"] == row["villager"] and one["villager"] not in gone]
            row["partner"] = others[0]["villager"] if others else row["partner"]
            row["marital_status"] = "married" if others else "widowed"
    return [row | {"age": int(row["age"]), "is_listed": row["villager"] not in gone} for row in people]


def with_relations(people: Sequence[Row]) -> list[Row]:
    """Add relations to the head, who is the eldest man under 70 or else the eldest. Drop links to non-members."""
    by_id, listed = {row["villager"]: row for row in people}, []
    homes: defaultdict[int, list[Row]] = defaultdict(list)
    for row in (row for row in people if row.get("is_listed", True)):
        homes[row["household"]].append(row)

    def parents(row: Row | None) -> set[int]:
        return {row["mother"], row["father"]} - {None} if row else set()

    def relation(row: Row, head: Row, spouses: set[int]) -> str:
        own, partner = {head["villager"], *spouses}, by_id.get(row["partner"])
        elders = [by_id[one] for one in parents(row) if one in by_id]
        tests = {
            "head": row is head,
            "spouse": row["villager"] in spouses,
            "child": parents(row) & own,
            "child_in_law": parents(partner) & own,
            "grandchild": any(parents(elder) & own for elder in elders),
            "parent": row["villager"] in parents(head) or (row["partner"] or -1) == head["father"],
            "sibling": parents(row) & parents(head),
            "sibling_in_law": parents(partner) & parents(head),
            "nephew_or_niece": any(parents(elder) & parents(head) for elder in elders),
        }
        return next((name for name, holds in tests.items() if holds), "other_relative")

    for home in homes.values():
        head = max(home, key=lambda row: (row["sex"] == "male" and 18 <= row["age"] < 70, row["age"]))
        spouses = {row["villager"] for row in home if row["partner"] == head["villager"]} | {head["partner"]} - {None}
        here = {row["villager"] for row in home}
        for row in home:
            links = {name: row[name] if row[name] in here else None for name in RELATIVES}
            listed.append(row | links | {"relation": relation(row, head, spouses)})
    return listed


def inferred(people: Sequence[Row], *, shuffled: bool = True) -> Links:
    """Return each person's links, from a roster of relations, marital statuses and ages that has no ids."""
    rows = random.Random(1).sample(people, len(people)) if shuffled else people
    frame = pl.DataFrame(rows, infer_schema_length=None).select("household", "sex", "age", "relation", "marital_status")
    sheet = read_table(open_table(frame, "roster", Place("roster")), "villagers", PERSON)
    roster = Roster.read(sheet, START)
    raise_problems(sheet)
    roster.infer(Limits())
    return links_of(roster, rows)


def inferred_as_likeliest(people: Sequence[Row]) -> Links:
    """Return the links that the rules for relations find when they are given ages alone."""
    frame = pl.DataFrame(people, infer_schema_length=None).select("household", "sex", "age")
    roster = Roster.read(read_table(open_table(frame, "roster", Place("roster")), "villagers", PERSON), START)
    homes = list(roster.households().values())
    habits = Habits.of(homes, Limits())
    for home in homes:
        pair_couples(home, None, habits, is_whole=True)
        find_parents(home, habits, {})
    return links_of(roster, people)


def links_of(roster: Roster, rows: Sequence[Row]) -> Links:
    ids = {person: row["villager"] for person, row in zip(roster.people, rows, strict=True)}
    return {ids[one]: {name: ids.get(getattr(one, name)) for name in RELATIVES} for one in roster.people}


def households_that_differ(people: Sequence[Row]) -> Counter[bool]:
    """Count the households by whether the two sets of rules link them differently, given the same exact ages."""
    rng = random.Random(1)
    exact = [row | {"age": row["age"] + rng.randrange(1, 365) / 365} for row in people]
    nearest, likeliest = inferred_from_ages(exact), inferred_as_likeliest(exact)
    differing = {row["household"] for row in people if nearest[row["villager"]] != likeliest[row["villager"]]}
    return Counter(home in differing for home in {row["household"] for row in people})


def inferred_from_ages(people: Sequence[Row]) -> Links:
    """Return the links that the Nepal model gives to a roster of ages alone."""
    frame = pl.DataFrame(people, infer_schema_length=None).select("villager", "household", "sex", "age")
    scenario = ev.load_scenario("nepal/baseline").override({"population.survey.villagers": frame, "steps": 1})
    table = ev.Simulation(scenario).run()["villagers"].filter(step=0)
    ids = dict(table.select("villager", pl.col("label").cast(pl.Int64)).rows())
    return {ids[row["villager"]]: {name: ids.get(row[name]) for name in RELATIVES} for row in table.rows(named=True)}


def tally(people: Sequence[Row], found: Links) -> Counter[tuple[str, bool]]:
    """Count the true and inferred husbands and mothers, by whether it is wrong, missed or made up."""
    return Counter(
        (name, len(pair) > 1)
        for row in people
        for name in ("mother", *(["partner"] if row["sex"] == "female" else []))
        if (pair := {row[name], found[row["villager"]][name]}) != {None}
    )


def shares_wrong(counts: Counter[tuple[str, bool]]) -> tuple[float, float]:
    couples, mothers = (counts[name, True] / (counts[name, True] + counts[name, False]) for name in RELATIVES[:2])
    return couples, mothers


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--households", type=int, default=400)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    warnings.simplefilter("ignore", ev.VillageNote)
    totals: defaultdict[tuple[str, str], Counter[tuple[str, bool]]] = defaultdict(Counter)
    differ: defaultdict[str, Counter[bool]] = defaultdict(Counter)
    for seed in range(1, options.seeds + 1):
        villages = {
            "Nepal after 15 years": grown_by_the_model(options.households, seed),
            "The same, with 3.5 children": grown_by_the_model(options.households, seed, {"fertility.rate": 3.5}),
            "Joint families": lineages(options.households, seed),
        }
        for name, village in villages.items():
            people = with_relations(village)
            totals[name, "ages alone"] += tally(people, inferred_from_ages(people))
            totals[name, "ages alone, likeliest"] += tally(people, inferred_as_likeliest(people))
            differ[name] += households_that_differ(people)
            totals[name, "relations, shuffled"] += tally(people, inferred(people))
            if name == "Joint families":
                totals[name, "relations, by family"] += tally(people, inferred(people, shuffled=False))
    for (name, how), counts in totals.items():
        print("{:<28} {:<21} couples {:.1%}  mothers {:.1%}".format(name, how, *shares_wrong(counts)))
    for name, homes in differ.items():
        print(f"{name:<28} the two sets of rules differ in {homes[True] / homes.total():.1%} of households")


if __name__ == "__main__":
    main()
