"""Invented villages of large households whose true kin are known, and how much of that a roster gives back."""

import datetime as dt
import random
from collections import Counter, defaultdict

import polars as pl

import ecs_village as ev
from ecs_village.documents import Place
from ecs_village.systems.people.columns import PERSON
from ecs_village.systems.people.relations import Limits
from ecs_village.systems.people.roster import Roster
from ecs_village.tables.reading import raise_problems, read_table
from ecs_village.tables.sources import open_table

LINKS = ("partner", "mother", "father")


def grown_by_the_model(households, seed, years=15, values=(), without=()):
    """By Nepal's own births, weddings, deaths and fissions."""
    values = {"population.households": households, **dict(values)}
    scenario = {"extends": "nepal/baseline", "parameters": values, "systems": {"remove": list(without)}}
    table = ev.Simulation(scenario | {"steps": 365 * years, "record": {"every": "year"}}, seed=seed).run()["villagers"]
    last = table.filter(pl.col("step") == pl.col("step").max()).with_columns(age=pl.col("age_days") // 365)
    return last.select("villager", "household", "sex", "age", "marital_status", *LINKS).rows(named=True)


def lineages(households, seed):
    """A founder's line through sons, with deaths, absences and second wives. Each wife is listed under her husband."""
    rng, people = random.Random(seed), []

    def add(home, sex, age, mother=None, father=None):
        row = {"villager": len(people), "household": home, "sex": sex, "age": age, "marital_status": "single"}
        people.append(row | {"partner": None, "mother": mother, "father": father})
        people[-1]["is_dead"] = rng.random() < (age / 90) ** 4
        return people[-1]

    def found_family(man, wives):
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


def with_relations(people):
    """The head is the eldest man under 70, or else the eldest. Links to those who are not in the household go."""
    by_id, homes = {row["villager"]: row for row in people}, defaultdict(list)
    for row in (row for row in people if row.get("is_listed", True)):
        homes[row["household"]].append(row)

    def parents(row):
        return {row["mother"], row["father"]} - {None} if row else set()

    def relation(row, head, spouses):
        if row is head:
            return "head"
        own, partner = {head["villager"], *spouses}, by_id.get(row["partner"])
        elders = [by_id[one] for one in parents(row) if one in by_id]
        tests = {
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

    listed = []
    for home in homes.values():
        head = max(home, key=lambda row: (row["sex"] == "male" and 18 <= row["age"] < 70, row["age"]))
        spouses = {row["villager"] for row in home if row["partner"] == head["villager"]} | {head["partner"]} - {None}
        here = {row["villager"] for row in home}
        for row in home:
            links = {name: row[name] if row[name] in here else None for name in LINKS}
            listed.append(row | links | {"relation": relation(row, head, spouses)})
    return listed


def inferred(people, columns=("relation", "marital_status"), shuffled=True):
    """Each one's links by id, from a roster that has none, and no ids either."""
    rows = random.Random(1).sample(people, len(people)) if shuffled else people
    frame = pl.DataFrame([{name: row[name] for name in ("household", "sex", "age", *columns)} for row in rows])
    sheet = read_table(open_table(frame, "roster", Place("test")), "villagers", PERSON)
    roster = Roster.read(sheet, dt.date(2015, 1, 1))
    raise_problems(sheet)
    roster.infer(Limits())
    ids = {person: row["villager"] for person, row in zip(roster.people, rows, strict=True)}
    return {ids[person]: {name: ids.get(getattr(person, name)) for name in LINKS} for person in roster.people}


def shares_wrong(people, **options):
    """Of the wives' and the children's links that are true or inferred, those that are not both."""
    found, counts = inferred(people, **options), Counter()
    for row in people:
        for name in ("mother", *(["partner"] if row["sex"] == "female" else [])):
            if (pair := {row[name], found[row["villager"]][name]}) != {None}:
                counts[name] += 1
                counts[name, "wrong"] += len(pair) > 1
    return {name: counts[name, "wrong"] / counts[name] for name in ("partner", "mother")}
