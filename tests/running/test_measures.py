"""`sim.measure`, and systems whose queries find nothing."""

import esper
import polars as pl
import pytest

import ecs_village as ev
from ecs_village.components import Animal, FinanceController, Household, Member, Place
from ecs_village.components.migration import Traits
from ecs_village.figures.named_figures import figures_of
from ecs_village.systems import HouseholdSystem


class Stamp(ev.System):
    """From step 3, gives the first entity of a kind ten times the step, on odd steps."""

    def __init__(self, kind=Household):
        self.kind = kind

    def process(self, sim):
        if sim.clock.step >= 3 and sim.clock.step % 2:
            sim.measure("stamp", 10 * sim.clock.step, sim.query(self.kind)[0][0])


def run(system, name="nepal/baseline", check=False, **values):
    sim = ev.Simulation(ev.load_scenario(name).override({"steps": 6, "record.every": "step", **values}), check=check)
    sim.add_system(system)
    return sim.run()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "kind", "table"),
    [
        ("nepal/baseline", Household, "households"),
        ("nepal/baseline", Member, "villagers"),
        ("malawi/baseline", Household, "households"),
        ("chans/baseline", Place, "places"),
        ("midas/baseline", Traits, "agents"),
    ],
)
@pytest.mark.parametrize("cells", [1, 10**7])
def test_a_column_joins_the_entitys_table_from_that_step_on(monkeypatch, name, kind, table, cells):
    monkeypatch.setattr("ecs_village.running.recorder._CHUNK_CELLS", cells)
    small = {"chans/baseline": {"population.people": 300}, "midas/baseline": {"agents.count": 30}}.get(name, {})
    rows = run(Stamp(kind), name, **small)[table]
    assert rows.drop_nulls("stamp").select("step", "stamp").rows() == [(3, 30), (4, 30), (5, 50), (6, 50)]
    assert rows.drop("stamp").equals(
        ev.Simulation(ev.load_scenario(name).override({"steps": 6, "record.every": "step"} | small)).run()[table]
    )


def test_a_record_has_the_latest_value_and_an_entity_with_no_table_gets_one():
    results = run(Stamp(Animal), steps=40, **{"record.every": "month"})
    assert results["entities"].select("step", "stamp").rows() == [(31, 310), (40, 390)]
    assert [series.title for series in figures_of(results)[0]][-1] == "stamp"


class Wage(ev.System):
    def process(self, sim):
        sim.measure("two_days", 2 * sim.parameters.income.labour_wage + sim.clock.step)


@pytest.mark.slow
def test_a_statistic_reaches_compare_sensitivity_and_the_report(tmp_path):
    study = {"extends": "nepal/baseline", "steps": 2, "replicates": 2, "systems": {"add": [Wage]}}
    effects = ev.compare(ev.sweep({**study, "vary": {"income.labour_wage": [500, 600]}}, workers=1))["effects"]
    assert effects.filter(statistic="two_days").select("reference", "effect").row(0) == (1002, 200)
    table = ev.sensitivity({**study, "sensitivity": {"pay": {"income.labour_wage": [400, 600]}}}, workers=1)
    assert table.filter(statistic="two_days")["mean"].to_list() == [802, 1202]
    assert '"figure": "1,006", "meaning": "two_days"' in ev.report(run(Wage()), tmp_path / "page.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "value", "of_entity", "message"),
    [
        ("Cash", 1, True, '"households" has that column'),
        ("gini", 1, False, '"summary" has that column'),
        ("own", object(), False, "cannot hold a object"),
        (5, 1, True, "names that are text"),
    ],
)
def test_a_measure_that_would_clash_or_be_lost_is_refused_at_once(name, value, of_entity, message):
    sim = ev.Simulation("nepal/baseline")
    with pytest.raises(ev.SimulationError, match=message):
        sim.measure(name, value, sim.query(Household)[0][0] if of_entity else None)


@ev.rule(Household, FinanceController)
def grant(view, household, *_):
    yield ev.Order("grant", 5, "month")


@pytest.mark.slow
@pytest.mark.parametrize(
    "look",
    [
        lambda sim: sim.query(Household, FinanceController),
        lambda sim: esper.get_components(Household, FinanceController),
        lambda sim: sim.ledger.keep(grant),
    ],
)
def test_a_query_that_never_matches_is_warned_of(look):
    class Mine(ev.System):
        def process(self, sim):
            look(sim)

    run(Mine())
    with pytest.warns(ev.VillageWarning, match="Mine looks for .* Nothing in this village has FinanceController"):
        run(Mine(), "malawi/baseline")


def test_a_query_that_matches_once_or_that_a_bundled_system_makes_is_not(recwarn):
    class Mark:
        pass

    class Mine(HouseholdSystem):
        def process(self, sim):
            super().process(sim)
            for entity, _ in sim.query(Mark):
                sim.remove(entity, Mark)
            if sim.clock.step == 3:
                sim.add(sim.query(Member)[0][0], Mark())

    run(Mine())
    assert not [warning for warning in recwarn if issubclass(warning.category, ev.VillageWarning)]


@pytest.mark.slow
def test_a_malawi_household_is_paid_and_charged_through_the_ledger():
    class Pays(ev.System):
        def process(self, sim):
            (paid, _), (charged, _) = sim.query(Household)[:2]
            sim.ledger.order(paid, "grant", 25, every="month")
            sim.ledger.book(charged, "fine", -1e6 if sim.clock.step == 1 else 0)

    with pytest.warns(ev.VillageWarning, match="unpaid_charges"):
        months = run(Pays(), "malawi/baseline", check=True)["months"]
    # The system runs last, so its first payment waits for the second month.
    paid, charged = months["household"][:2]
    assert (
        months.filter(pl.col("transfers") != 0).select("household", "transfers").rows()
        == [(paid, 50)] + [(paid, 25)] * 4
    )
    assert months.filter(pl.col("step") > 1, household=charged)["cash"].max() < 50


@pytest.mark.slow
def test_the_bundled_transfer_pays_malawis_small_farms():
    results = ev.Simulation(ev.load_scenario("malawi/cash-transfer").override({"steps": 3}), check=True).run()
    small = results["households"].filter(pl.col("area_ha") <= 20 / 19.6565, step=0)["household"].to_list()
    paid = results["months"].filter(step=1, transfers=10)["household"].to_list()
    assert paid == small and small


@ev.rule(Household, Member)
def never_together(view, entity, *_):
    yield ev.Order("grant", 5, "month")


@pytest.mark.slow
@pytest.mark.parametrize(
    "look", [lambda sim: esper.get_components(Household, Member), lambda sim: sim.ledger.keep(never_together)]
)
def test_a_query_for_components_that_no_entity_has_together_is_warned_of(look):
    class Mine(ev.System):
        def process(self, sim):
            look(sim)

    with pytest.warns(ev.VillageWarning, match="Household and Member"):
        run(Mine())
