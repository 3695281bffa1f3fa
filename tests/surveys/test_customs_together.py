"""Whole villages under combinations of customs."""

import polars as pl
import pytest
from real_households import all_together, surveyed
from villages import EVENTFUL, village

import ecs_village as ev
from ecs_village.components import Household, Kin, Member, Sex

pytestmark = pytest.mark.slow

NAMES = "residence", "marriage_payment", "inheritance", "purse", "orphans"
EVERY_PAIR = [
    ("patrilocal", "dowry", "sons", "sons_separate", "fostered"),
    ("patrilocal", "bridewealth", "children", "pooled", "fostered"),
    ("patrilocal", "none", "daughters", "pooled", "leave"),
    ("matrilocal", "dowry", "children", "pooled", "leave"),
    ("matrilocal", "bridewealth", "daughters", "sons_separate", "leave"),
    ("matrilocal", "none", "sons", "pooled", "fostered"),
    ("neolocal", "dowry", "daughters", "pooled", "fostered"),
    ("neolocal", "bridewealth", "sons", "sons_separate", "leave"),
    ("neolocal", "none", "children", "sons_separate", "fostered"),
]
"""Any two values of two customs meet in one of these."""


@pytest.mark.filterwarnings("ignore::ecs_village.VillageNote")
@pytest.mark.parametrize(("number", "customs"), list(enumerate(EVERY_PAIR)), ids=map("-".join, EVERY_PAIR))
def test_a_checked_village_keeps_its_land_and_its_customs(number, customs):
    values = EVENTFUL | {f"customs.{name}": value for name, value in zip(NAMES, customs, strict=True)}
    values |= {f"mortality.{sex}.background": 0.4 for sex in ("female", "male")} | {"record.every": "month"}
    keys = {"extends": "nepal/adaptive"} if number % 2 else {}
    if number % 3 == number // 3:
        scenario = surveyed(all_together(), steps=200, values=values, **keys)
    else:
        scenario = village(200, 8, values, **keys)
    results = ev.Simulation(scenario, seed=number, check=True).run()
    assert "death" in results["events"]["kind"]
    assert results["households"].group_by("step").agg(pl.col("fields").sum())["fields"].n_unique() == 1
    if "fostered" in customs:
        people = results["villagers"].filter(pl.col("step") > 0, pl.col("career") != "migrated")
        grown = (pl.col("age_days") >= 18 * 365) | (pl.col("marital_status") == "married")
        assert people.group_by("step", "household").agg(grown=grown.any())["grown"].all()
    if "pooled" in customs:
        assert (results["accounts"]["account"] == results["accounts"]["household"]).all()


@pytest.mark.filterwarnings("ignore::ecs_village.VillageNote")
@pytest.mark.parametrize("sizes", [None, (1, 2, 3, 5, 7, 9, 12, 19)])
@pytest.mark.parametrize(("residence", "at_home"), [("matrilocal", {"female"}), ("neolocal", set())])
def test_the_opening_families_fit_the_residence(residence, at_home, sizes):
    values = {"customs.residence": residence}
    homes = [{"household": str(size), "members": size} for size in sizes or ()]
    sim = ev.Simulation(surveyed(households=homes, values=values) if sizes else village(1, 14, values))
    married_children = [one for one, (kin, _) in sim.query(Kin, Member) if kin.partner and kin.mother]
    assert {sim.get(one, Sex).kind for one in married_children} == at_home
    if sizes:
        assert sorted(len(home.members) for _, (home,) in sim.query(Household)) == list(sizes)
