"""Invented households of the kinds that a real survey finds, and ways to start a village from them."""

import warnings
from functools import cache

import polars as pl

import ecs_village as ev

NOBODY_DIES_OR_MARRIES = {
    **{f"{curve}.{sex}.table": [[0, 1], [120, 1]] for curve in ("mortality", "marriage") for sex in ("female", "male")},
    "fertility.rate": 0,
}


def person(villager, sex, age, partner=None, mother=None, father=None, household="A", **others):
    kin = {"partner": partner, "mother": mother, "father": father}
    return {"villager": villager, "household": household, "sex": sex, "age": float(age), **kin, **others}


def couple(his_age, her_age, **others):
    return [person("pa", "M", his_age, "ma", **others), person("ma", "F", her_age, "pa", **others)]


def child(villager, sex, age, partner=None, **others):
    return person(villager, sex, age, partner, "ma", "pa", **others)


HOUSEHOLDS = {
    "widow": [person("ma", "F", 38), person("girl", "F", 14, mother="ma"), person("boy", "M", 9, mother="ma")],
    "lone father": [person("pa", "M", 45), person("boy", "M", 12, father="pa"), person("girl", "F", 3, father="pa")],
    "only grandchild": [*couple(72, 68), person("boy", "M", 8)],
    "child-headed": [person("girl", "F", 15), person("boy", "M", 11), person("baby", "F", 4)],
    "sisters": [person("elder", "F", 52), person("younger", "F", 48)],
    "son-in-law": [
        *couple(64, 60),
        child("daughter", "F", 28, "in-law"),
        person("in-law", "M", 31),
        person("boy", "M", 3, mother="daughter", father="in-law"),
    ],
    "stepchild": [
        *couple(62, 58),
        child("elder", "M", 34, "wife"),
        child("younger", "M", 27),
        person("wife", "F", 31),
        person("hers", "M", 9, mother="wife"),
        person("theirs", "F", 2, mother="wife", father="elder"),
    ],
    "two wives": [*couple(50, 47), person("second", "F", 35), person("boy", "M", 7, mother="second", father="pa")],
    "very old": [person("ma", "F", 120), person("son", "M", 99, mother="ma")],
    "thirteen children": [*couple(50, 45), *(child(f"child {n}", "MF"[n % 2], 2 * n) for n in range(13))],
    "husband abroad": [person("pa", "M", 30, "ma", career="abroad"), person("ma", "F", 26), child("baby", "F", 0)],
    "migrant son": [person("ma", "F", 60), person("son", "M", 24, mother="ma", career="migrated")],
}


def all_together():
    """Each of `HOUSEHOLDS` under its name, and a couple whose parents live in one of them."""
    ids = ("villager", "partner", "mother", "father")
    people = [
        row | {"household": name} | {column: row[column] and f"{name}: {row[column]}" for column in ids}
        for name, rows in HOUSEHOLDS.items()
        for row in rows
    ]
    parents = {"mother": "only grandchild: ma", "father": "only grandchild: pa"}
    apart = [person("son", "M", 40, "wife", **parents, household="apart"), person("wife", "F", 35, household="apart")]
    return people + apart


@cache
def baseline():
    return ev.load_scenario("nepal/baseline")


def surveyed(villagers=None, households=None, steps=1, values=None, **keys):
    """The baseline, from rows of either table, with some parameters' `values` and any other `keys` of a scenario."""
    tables = {
        f"population.survey.{name}": pl.from_dicts(rows, infer_schema_length=None)
        for name, rows in (("villagers", villagers), ("households", households))
        if rows
    }
    scenario = ev.load_scenario({"extends": "nepal/baseline", **keys}) if keys else baseline()
    return scenario.override({"steps": steps, **tables, **(values or {})})


def rows_by_label(results, table, step=0):
    """A table's rows on one step, with labels in place of the ids of entities."""
    labels = {
        entity: label
        for name, column in (("households", "household"), ("villagers", "villager"))
        for entity, label in results[name].select(column, "label").unique().rows()
    }
    ids = {"household", "account", "referent", "partner", "mother", "father"}
    rows = results[table].filter(step=step).rows(named=True)
    return {row["label"]: row | {name: labels.get(row[name]) for name in ids & row.keys()} for row in rows}


def opening(scenario, seed=1):
    """The households and the villagers of step 0."""
    results = ev.Simulation(scenario, seed=seed).run()
    return rows_by_label(results, "households"), rows_by_label(results, "villagers")


def notes_of(make_scenario):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ev.VillageNote)
        ev.Simulation(make_scenario())
    return "\n".join(str(note.message) for note in caught if note.category is ev.VillageNote)
