"""Hazards and programmes in the Malawi village, and the bundled drought and relief study."""

import polars as pl
import pytest
from malawi_villages import MAN, NO_WORK, entity, home, village

import ecs_village as ev
from ecs_village.systems.malawi import release_household
from ecs_village.systems.malawi.figures import indicators

SMALL = {"village.households": 12, "steps": 12}
ONE_DROUGHT = {"hazards.drought.chance": None, "hazards.drought.years": [2010], "hazards.drought.severity": 1}
TABLES = {
    "rainfall.table": pl.DataFrame({"year": [2010], "rainfall_mm": [900]}),
    "market.prices": pl.DataFrame({"year": [2010], "grains": [0.3]}),
}


def run(name, values):
    return ev.Simulation(ev.load_scenario(name).override(SMALL | values), seed=1).run()


@pytest.mark.slow
@pytest.mark.parametrize("tables", [{}, TABLES], ids=["drawn", "tables"])
def test_the_drought_moves_rain_the_price_of_grain_and_casual_pay_together(tables):
    dry, usual = run("malawi/drought", ONE_DROUGHT | tables), run("malawi/baseline", tables)
    for column, factor in (("rainfall_mm", 0.7), ("grain_price", 1.5)):
        ratios = (dry["village"][column] / usual["village"][column])[1:]
        assert ratios.to_list() == pytest.approx([1] * 5 + [factor] * 7)  # November is the sixth month
    pay = [one["months"].filter(step=6)["ganyu_pay"].sum() for one in (dry, usual)]
    assert pay[0] / pay[1] == pytest.approx(0.75 * 0.9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "month", "months", "harvest_mm"),
    [
        ("baseline", 11, 5, 1000 - 500 * 0.95),  # all of the rains but April's
        ("baseline", 6, 5, 1000),  # the dry months
        ("baseline", 12, 1, 1000 - 500 * 0.23),
        ("v0.2", 11, 5, 1000),
    ],
)
def test_a_hazard_takes_the_rain_of_the_months_that_it_covers(name, month, months, harvest_mm):
    hazard = {"years": [2010], "month": month, "months": months, "scale": {"rainfall.mean_mm": 0.5}}
    results = run({"extends": f"malawi/{name}", "hazards": {"dry": hazard}}, {"rainfall.cv": 0, "steps": 13})
    assert results["village"]["rainfall_mm"][-3:].to_list() == pytest.approx([harvest_mm, harvest_mm, 1000])


@pytest.mark.parametrize("key", ["rainfall.mean_mm", "market.foods.grains.price"])
def test_a_hazard_that_a_table_would_overrule_is_refused(key):
    with pytest.raises(ev.ScenarioError, match=r"would do nothing .* Scale .*multiplier instead"):
        run({"extends": "malawi/baseline", "hazards": {"dry": {"chance": 1, "scale": {key: 0.5}}}}, TABLES)


@pytest.mark.slow
def test_the_study_has_at_least_twelve_designs_whose_expected_costs_are_comparable():
    study = ev.load_scenario("malawi/relief-study")
    first, *designs = study.arms
    assert not getattr(study.arm(first).parameters, "programmes", None)
    programmes = [study.arm(name).parameters.programmes["relief"] for name in designs]
    assert len(set(programmes)) >= 12
    chance = study.value("hazards.drought.chance")
    for when in (one.when for one in programmes):
        assert chance * (1 - when.misses) + (1 - chance) * when.false_alarms == pytest.approx(chance, abs=0.001)
        assert (when.misses > 0) == (when.after_months < 0)


def test_the_poorest_in_cash_are_paid_in_the_first_month():
    aid = {"pay": 5, "who": {"lowest": "cash", "share": 0.5}}
    homes = [home(capital=capital) for capital in (9, 1, 7, 2, 3, 8)]
    results = village(*homes, steps=1, values={"programmes": {"aid": aid}}).run()
    assert results["months"]["transfers"].to_list() == [0, 5, 0, 5, 5, 0]


@pytest.mark.slow
def test_newcomers_are_listed_by_their_cash_and_their_head():
    programmes = {"all": {"pay": 0, "who": "cash >= 0"}, "women": {"pay": 1, "who": "female_head"}}
    results = run({"extends": "malawi/baseline", "programmes": programmes}, {"growth.rate": 0.2, "steps": 13})
    lists, people = results["targeting"].filter(step=13), results["people"].filter(step=13)
    assert lists.filter(programme="all")["is_chosen"].sum() == people["household"].n_unique() > 12
    with_men = people.filter(pl.col("age") >= 18, sex="male")["household"]
    assert set(lists.filter(programme="women", is_chosen=True)["household"]) == set(people["household"]) - set(with_men)


def test_a_surveyed_woman_who_is_listed_as_head_is_paid():
    people = {"household": [0, 0, 1, 1], "sex": ["male", "female"] * 2, "age": [40, 35] * 2}
    roster = pl.DataFrame(people | {"relation": ["head", "spouse", "spouse", "head"]})
    values = {"village.survey.people": roster, "programmes": {"aid": {"pay": 5, "who": "female_head"}}}
    assert village(home(), home(), steps=1, values=values).run()["months"]["transfers"].to_list() == [0, 5]


@pytest.mark.slow
@pytest.mark.parametrize(("leaves", "unpaid"), [(False, 2 * 10 - 4), (True, 10 - 4)])
def test_premiums_that_cannot_be_paid_are_reported(leaves, unpaid):
    values = NO_WORK | {"programmes": {"cover": {"pay": 0, "premium": 10}}}
    sim = village(home(capital=4, people=[MAN]), home(capital=500), steps=2, values=values)
    sim.step()
    if leaves:
        release_household(sim, household := entity(sim, 0))
        sim.despawn(household)
    with pytest.warns(ev.VillageWarning, match="unpaid_charges"):
        summary = sim.run()["summary"]
    collected = 2 * 10 + 4  # The rich household pays both months, and the poor one only what it has.
    assert summary["unpaid_charges", "programme_premiums", "programme_cost"].row(0) == pytest.approx(
        (unpaid, collected, -collected)
    )


@pytest.mark.slow
def test_the_average_years_loss_of_cash_is_the_final_gap_over_the_years():
    scenario = ev.load_scenario("malawi/drought").override(SMALL | ONE_DROUGHT | {"steps": 36})
    found = ev.impact(scenario, measures=["cash"], replicates=2, workers=1)
    gap = found["groups"].filter(measure="cash", group="all")["effect"].item()
    assert gap < 0 and found["average_year"].filter(group="all")["effect"].item() == pytest.approx(gap / 3)


@pytest.mark.slow
def test_a_drought_is_marked_over_the_season_in_which_it_starts():
    """The point for the season from June 2011 is at 2011, and stands for December. So November is a month before it."""
    results = run("malawi/drought", ONE_DROUGHT | {"hazards.drought.years": [2011], "steps": 48})
    datasets = indicators(results).to_dict()["datasets"].values()
    (start,) = {float(row["season"]) for rows in datasets for row in as_rows(rows) if row.get("label") == "drought"}
    assert start == pytest.approx(2011 - 1 / 12, abs=0.01)


def as_rows(dataset):
    return pl.read_csv(dataset.encode()).to_dicts() if isinstance(dataset, str) else dataset
