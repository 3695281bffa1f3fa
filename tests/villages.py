"""Small Nepal villages to run, and what must hold of any run."""

from functools import cache

import polars as pl
from polars.testing import assert_frame_equal

import ecs_village as ev
from ecs_village.components import Animal, FinanceController, Herd, Household, Kin, Land, LandClaim, Member, Plot

EVENTFUL = {
    "mortality.female.background": 0.08,
    "mortality.male.background": 0.08,
    **{f"marriage.{sex}.{key}": years for sex in ("female", "male") for key, years in (("mean", 18), ("sd", 3))},
    "households.house_cost": 20_000,
    "households.house_buffer": 0,
    "households.viable_farm_ropani": 2,
    "earthquake.loan_delay_days": 60,
    "livestock.groups.bovines.base": 1,
}
"""Early deaths and weddings, cheap houses and bovines, so that a short run meets what a long one would."""

POPULATION_CHANGE = {"birth": 1, "immigration": 1, "death": -1, "emigration": -1}


@cache
def baseline():
    return ev.load_scenario("nepal/baseline")


def village(steps, households=3, values=None, **keys):
    """The baseline at another size, with some parameters' `values` and any other `keys` of a scenario file."""
    scenario = ev.load_scenario({"extends": "nepal/baseline", **keys}) if keys else baseline()
    return scenario.override({"steps": steps, "population.households": households, **(values or {})})


def flows(results, category, **where):
    """What the ledger table holds for a category, by step."""
    rows = results["ledger"].filter(category=category, **where)
    return dict(rows.group_by("step").agg(pl.col("amount").sum()).rows())


def assert_same_tables(first, second, until=None, ignoring=()):
    assert list(first) == list(second)
    for table in first:
        if until is None:
            ours, theirs = (results[table].drop(ignoring, strict=False) for results in (first, second))
            assert_frame_equal(ours, theirs, check_exact=True)
        elif table != "summary":
            last = until - (table == "welfare")  # whose last rows are for a part of a month, if the run ends in one
            ours, theirs = (results[table].filter(pl.col("step") <= last) for results in (first, second))
            assert_frame_equal(ours, theirs, check_exact=True)


def assert_none(rows):
    assert rows.is_empty(), rows


def check_ledger_sums_to_balances(results):
    """On every recorded step; before an account opens and after it closes, the sums are zero."""
    ledger, keys = results["ledger"], ["step", "account"]
    loans = results["households"].select("step", "reconstruction_loan", account="household")
    balances = results["accounts"].join(loans, on=keys, how="left")
    pairs = {"amount": "cash", "debt_change": "debt", "reconstruction_change": "reconstruction_loan"}
    seen = pl.concat([ledger.select(keys), balances.select(keys)])
    books = (
        seen.select(pl.col("step").unique())
        .join(seen.select(pl.col("account").unique()), how="cross")
        .join(ledger.group_by(keys).agg(pl.col(*pairs).sum()), on=keys, how="left")
        .join(balances, on=keys, how="left")
        .sort(keys)
        .with_columns(pl.col(*pairs).fill_null(0).cum_sum().over("account"), pl.col(*pairs.values()).fill_null(0))
    )
    assert_none(books.filter(pl.any_horizontal((pl.col(a) - pl.col(b)).abs() > 1e-4 for a, b in pairs.items())))


def check_transfers_sum_to_zero(results):
    sums = results["ledger"].filter(category="transfer").group_by("step").agg(pl.col("amount", "debt_change").sum())
    assert_none(sums.filter((pl.col("amount") != 0) | (pl.col("debt_change") != 0)))


def check_no_balance_is_negative(results):
    assert_none(results["accounts"].filter((pl.col("cash") < 0) | (pl.col("debt") < 0)))
    assert_none(results["households"].filter(pl.col("reconstruction_loan") < 0))


def check_each_villager_has_one_household_and_one_living_controller(results):
    villagers, accounts, households = results["villagers"], results["accounts"], results["households"]
    assert not villagers.select("step", "villager").is_duplicated().any()
    assert not accounts.select("step", "account").is_duplicated().any()
    counted = villagers.group_by("step", "household").agg(members=pl.len().cast(pl.Int64))
    assert_frame_equal(counted, households.select(counted.columns), check_row_order=False)
    assert_none(villagers.join(accounts, on=["step", "household", "account"], how="anti"))
    sons = accounts.filter(pl.col("account") != pl.col("household")).rename({"account": "villager"})
    assert_none(sons.join(villagers, on=["step", "household", "villager"], how="anti"))


def check_nothing_refers_to_the_departed(results):
    villagers = results["villagers"]
    for column in ("partner", "mother", "father"):
        named = villagers.select("step", villager=column).drop_nulls()
        assert_none(named.join(villagers, on=["step", "villager"], how="anti"))
    referents = results["households"].select("step", "household", villager="referent")
    assert_none(referents.join(villagers, on=["step", "household", "villager"], how="anti"))


def check_population_changes_by_its_events(results):
    """Person by person, which is stronger than the count."""
    villagers, last = results["villagers"], results.manifest["scenario"]["steps"]
    spans = villagers.group_by("villager").agg(first=pl.col("step").min(), final=pl.col("step").max(), days=pl.len())
    assert_none(spans.filter(pl.col("days") != pl.col("final") - pl.col("first") + 1))
    seen = {(first, villager): 1 for villager, first, _, _ in spans.rows() if first > 0}
    seen |= {(final + 1, villager): -1 for villager, _, final, _ in spans.rows() if final < last}
    logged = {}
    for step, kind, entity in results["events"].select("step", "kind", "entity").rows():
        logged[step, entity] = logged.get((step, entity), 0) + POPULATION_CHANGE.get(kind, 0)
    assert {key: change for key, change in logged.items() if change} == seen


def check_land_changes_only_by_dissolution(results):
    """The village loses at most the dissolved households' fields, and never gains any."""
    households = results["households"]
    total = dict(households.group_by("step").agg(pl.col("fields").sum()).rows())
    ended = results["events"].filter(kind="dissolution").select("household", step=pl.col("step") - 1)
    at_risk = dict(households.join(ended, on=["step", "household"]).group_by("step").agg(pl.col("fields").sum()).rows())
    for step in range(results.manifest["scenario"]["steps"]):
        assert 0 <= total.get(step, 0) - total.get(step + 1, 0) <= at_risk.get(step, 0), step


def check_summary_agrees_with_the_tables(results):
    households = results["households"]
    end = households.filter(step=results.manifest["scenario"]["steps"])
    in_debt = households.filter(pl.col("step") > 0, pl.col("debt") > 0)
    expected = {
        "households": len(end),
        "population": end["members"].sum(),
        "debt_days": len(in_debt),
        "households_ever_in_debt": in_debt["household"].n_unique(),
        "household_cash": round(end["cash"].sum(), 2),
        "household_loans": round(end["debt"].sum(), 2),
        "reconstruction_loans": round(end["reconstruction_loan"].sum(), 2),
    }
    assert {name: round(results["summary"][name].item(), 2) for name in expected} == expected


DAILY_CHECKS = (
    check_ledger_sums_to_balances,
    check_transfers_sum_to_zero,
    check_no_balance_is_negative,
    check_each_villager_has_one_household_and_one_living_controller,
    check_nothing_refers_to_the_departed,
    check_population_changes_by_its_events,
    check_land_changes_only_by_dissolution,
    check_summary_agrees_with_the_tables,
)


def check_components(sim):
    """Each villager, field and animal is listed by its owner and by nobody else, and every link is to the living."""
    for owned, owner, field in ((Member, Household, "members"), (Plot, Land, "plots"), (Animal, Herd, "animals")):
        listed = sorted((entity, home) for home, (held,) in sim.query(owner) for entity in getattr(held, field))
        assert listed == [(entity, component.household) for entity, (component,) in sim.query(owned)]
    for _, (member, kin) in sim.query(Member, Kin):
        assert member.controller is None or sim.find(member.controller, FinanceController)
        assert all(relative is None or sim.exists(relative) for relative in (kin.partner, kin.mother, kin.father))
    assert all(claim.parents is None or sim.exists(claim.parents) for _, (claim,) in sim.query(LandClaim))


def audited_run(scenario, seed):
    """Run, checking the components every month or so."""
    sim = ev.Simulation(scenario, seed=seed)
    while sim.clock.step < scenario.steps:
        sim.step(min(30, scenario.steps - sim.clock.step))
        check_components(sim)
    return sim.run()
