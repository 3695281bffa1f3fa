"""Each equation and rule of Janssen's description, on a worked case."""

from math import exp, hypot, log

import numpy as np
import pytest
from pytest import approx

import ecs_village as ev
from ecs_village.components.settlements import Chronicle, Landscape, Settlers
from ecs_village.systems import arid
from ecs_village.systems.arid import exchange, farming, migration, population, rainfall, storage, torus

DESCRIBED, CODED = (ev.load_scenario(f"arid/{name}").override({"steps": 3}) for name in ("as-described", "baseline"))
P = DESCRIBED.parameters


def after(system, cells, stocks=0.0, *, values=None, land=None, scenario=DESCRIBED, seed=1, **fields):
    """Households on some cells, with this year's stocks or a row for each age, after one system's turn."""
    sim = ev.Simulation(scenario.override({"population.households": len(cells), **(values or {})}), seed)
    settlers, rows = sim.single(Settlers), np.atleast_2d(stocks)
    settlers.cell[:], settlers.stocks[:] = cells, 0
    settlers.stocks[: len(rows)] = rows
    for holder, given in ((settlers, fields), (sim.single(Landscape), land or {})):
        for name, value in given.items():
            getattr(holder, name)[:] = value
    system().process(sim)
    return settlers, sim.single(Chronicle).flows, sim.single(Landscape)


def cells_of(others, special):
    return [special.get(cell, others) for cell in range(400)]


def test_the_torus_has_81_cells_within_5_and_wraps():
    rows, distances = torus.neighbours(20, 5.0)
    assert rows.shape == (400, 80) and distances.max() == 5
    assert sorted(torus.neighbours(20, 1.0)[0][0]) == [1, 19, 20, 380]
    assert torus.distance(20, 0, 17 * 20 + 16) == 5
    assert sorted(torus.neighbours(2, 9.0)[0][3]) == [0, 1, 2]


@pytest.mark.parametrize("pdsi", [-12, -8, -4, 0, 2.5, 20])
def test_the_rain_factor_is_the_papers_curve_floored_at_zero(pdsi):
    assert rainfall.rain_factor(pdsi, P.climate) == approx(max(1.5 * (1 - exp(log(1 / 3) / 8 * (pdsi + 8))), 0))


def test_rain_varies_between_cells_by_a_tenth():
    rain = after(arid.RainfallSystem, [0], values={"climate.pdsi": 8, "landscape.side": 100})[2].rain
    assert (rain.mean(), rain.std()) == approx((4 / 3, 0.4 / 3), abs=0.005)


@pytest.mark.parametrize(("regime", "peak"), [("reversible", 50), ("hysteresis", 66.7), ("irreversible", 75)])
def test_every_regime_has_the_same_fastest_regrowth_at_its_own_level(regime, peak):
    levels = np.linspace(0, 100, 1001)
    growth = farming.regrown(levels, DESCRIBED.override({"soil.regime": regime}).parameters.soil) - levels
    assert growth.max() == approx(1.25, abs=0.005) and levels[growth.argmax()] == approx(peak)


def test_soil_regrows_and_is_used_up_but_never_past_its_floor():
    soil = after(arid.SoilSystem, [0, 0, 0, 1], land={"soil": cells_of(100, {0: 50, 1: 0.2})})[2].soil
    assert soil[:3] == approx([50 + 0.0844 * 50 * 0.5 * 0.5 - 1.5, 0.0001, 100])


def test_efficiency_is_a_half_then_two_thirds_then_ten_elevenths_and_experience_adds_up():
    settlers, _, land = after(arid.KnowledgeSystem, [0, 1, 2, 2], tenure=[1, 2, 4, 6])
    assert land.efficiency[:4] == approx([1 / 2, 2 / 3, 10 / 11, 1 / 2])
    assert settlers.tenure.tolist() == [2, 3, 5, 7]


def test_the_harvest_is_rain_times_quality_and_a_second_household_adds_15_percent():
    land = {"soil": 80, "efficiency": 0.5, "rain": 1.25}
    settlers, flows, _ = after(arid.HarvestSystem, [0, 1, 1], values={"farming.noise": 0}, land=land)
    assert settlers.stocks[0] == approx([50, 50 * 2**0.2, 50 * 2**0.2])
    assert flows.harvested == approx(50 + 100 * 2**0.2)


def test_stocks_lose_a_quarter_a_year_and_expire():
    settlers, flows, _ = after(arid.StorageSystem, [0], [[40], [20], [8]], values={"storage.years": 2})
    assert settlers.stocks[:, 0].tolist() == [0, 30, 15] and flows.spoiled == 10 + 5 + 8


def test_the_oldest_food_is_eaten_first():
    stocks = np.array([[60.0, 10], [40, 10], [50, 10]])
    assert storage.withdraw(stocks, np.array([85.0, 85])).tolist() == [0, 55]
    assert stocks.T.tolist() == [[60, 5, 0], [0, 0, 0]]


@pytest.mark.parametrize(
    ("strategy", "harvests", "shortfalls", "left"),
    [
        ("independent", [195, 165, 70, 55], [0, 0, 15, 30], [110, 80, 0, 0]),
        ("pooling", [195, 165, 70, 50], [0, 0, 0, 0], [35, 35, 35, 35]),
        ("pooling", [100, 100, 70, 50], [5, 5, 5, 5], [0, 0, 0, 0]),
        ("restricted", [195, 165, 70, 55], [0, 0, 0, 0], [80, 65, 0, 0]),  # each gives half of what is over 50
        ("restricted", [160, 100, 70, 55], [0, 0, 10, 10], [50, 15, 0, 0]),  # 25 raises both to 75
        ("restricted", [165, 80, 60, 40], [0, 5, 20, 20], [50, 0, 0, 0]),  # 30 does not reach the one with 80
        ("restricted", [135, 80, 60, 40], [0, 5, 25, 45], [50, 0, 0, 0]),
    ],
)
def test_sharing_stays_within_a_settlement(strategy, harvests, shortfalls, left):
    values = {"sharing.strategy": strategy}
    settlers, flows, _ = after(arid.SharingSystem, [7, 7, 7, 7, 8], [*harvests, 20], values=values, shortfall=85)
    assert settlers.shortfall == approx([*shortfalls, 65]) and settlers.stocks.sum(axis=0) == approx([*left, 0])
    assert flows.eaten == approx(4 * 85 - sum(shortfalls) + 20)


def test_exchange_asks_the_nearest_first_and_loses_2_percent_a_cell():
    settlers, flows, _ = after(arid.ExchangeSystem, [0, 1, 5, 6], [0, 60, 200, 500], shortfall=[54.8, 0, 0, 0])
    assert settlers.stocks[0] == approx([0, 50, 150, 500])  # 10 arrives as 9.8, and 50 as 45
    assert settlers.debt == approx([54.8, -10, -50, 0]) and not settlers.shortfall.any()
    assert (flows.exchanged, flows.lost_in_exchange) == approx((54.8, 5.2))


def test_exchange_reaches_neither_past_its_radius_nor_within_a_settlement():
    settlers = after(arid.ExchangeSystem, [0, 0, 6], [0, 500, 500], shortfall=[30, 0, 0])[0]
    assert settlers.shortfall.tolist() == [30, 0, 0]


@pytest.mark.parametrize(("debts", "left"), [([150, 51], [20, 60]), ([150, 50], [17.55, 52.65]), ([150, 0], [0, 0])])
def test_a_settlement_gets_nothing_more_once_its_mean_debt_is_over_the_limit(debts, left):
    given = {"shortfall": [20, 60, 0, 0], "debt": [*debts, 0, 0]}
    assert after(arid.ExchangeSystem, [0, 0, 1, 2], [0, 0, 60, 500], **given)[0].shortfall[:2] == approx(left)


def test_two_settlements_cannot_both_have_one_surplus_and_either_may_be_first():
    given = {"stocks": [0, 100, 0], "shortfall": [49, 0, 49]}
    ends = {tuple(after(arid.ExchangeSystem, [0, 1, 2], seed=s, **given)[0].shortfall.round(6)) for s in range(8)}
    assert ends == {(0, 0, 49), (49, 0, 0)}


def test_as_coded_a_stock_of_60_offers_60():
    assert exchange.whole_harvests(np.array([[60.0, 30, 30], [0, 40, 20], [5, 5, 0]]), 50).tolist() == [65, 45, 0]


@pytest.mark.parametrize(("short", "kept", "debts"), [(10, 52.5, [10, 0]), (45, 0, [40, -40])])
def test_as_coded_a_distant_donor_loses_its_buffer_too(short, kept, debts):
    settlers, flows, _ = after(arid.ExchangeSystem, [0, 210], [[0, 30], [0, 40]], scenario=CODED, shortfall=[short, 0])
    assert settlers.stocks.sum() == approx(kept) and settlers.debt == approx(debts)
    assert flows.lost_in_exchange == approx(70 - kept - debts[0])


@pytest.mark.parametrize(("production", "cell"), [(66.3, 3), (66.4, 0)])
def test_a_household_moves_only_for_half_as_much_again(production, cell):
    """Untouched soil at full efficiency promises 99.5, which is 1.5 times 66.33. Cell 6 is out of reach."""
    land = {"soil": cells_of(10, {3: 100, 6: 100}), "quality": production}
    assert after(arid.MigrationSystem, [0], land=land)[0].cell.tolist() == [cell]


@pytest.mark.parametrize(("bar", "cell"), [("this_year", 0), ("forecast", 3)])
def test_the_papers_bar_is_this_years_production_and_the_ports_is_the_forecast(bar, cell):
    """Home's 65 becomes 65 + 1.25 - 10, so the bars are 97.5 and 84.4. Cell 3 promises 100 - 10."""
    values = {"soil.depletion": 10, "migration.bar": bar}
    land = {"soil": cells_of(0, {0: 65, 3: 100}), "quality": 65}
    assert after(arid.MigrationSystem, [0], values=values, land=land)[0].cell.tolist() == [cell]


def test_the_hungry_and_the_ill_stocked_move_and_keep_only_their_debt():
    given = {"land": {"soil": cells_of(0, {3: 100}), "quality": 1}, "shortfall": [1, 0, 0], "tenure": 9, "debt": 7}
    settlers, flows, _ = after(arid.MigrationSystem, [0, 0, 0], [30, 24, 25], **given)
    assert (settlers.cell.tolist(), settlers.tenure.tolist()) == ([3, 3, 0], [1, 1, 9])
    assert (settlers.stocks[0].tolist(), settlers.debt.tolist()) == ([0, 0, 25], [7, 7, 7])
    assert (flows.migrations, flows.abandoned) == (2, 54)


def test_later_movers_see_earlier_ones():
    """The first three are promised 90, 80 and 70, and the fourth's 60 is under the bar of 1.5 times 42."""
    values, land = {"soil.depletion": 10, "farming.elasticity": 0}, {"soil": cells_of(0, {3: 100}), "quality": 42}
    assert sorted(after(arid.MigrationSystem, [0] * 5, values=values, land=land)[0].cell) == [0, 0, 3, 3, 3]


def test_a_destination_is_drawn_in_proportion_or_is_the_best():
    lucks, forecast, options = (np.arange(8) + 0.5) / 8, np.array([20.0, 30, 30, 99]), np.arange(3)
    assert [migration.in_proportion(options, forecast, luck) for luck in lucks] == [0, 0, 1, 1, 1, 2, 2, 2]
    assert [migration.best(options, forecast, luck) for luck in lucks] == [1] * 4 + [2] * 4


@pytest.mark.slow
@pytest.mark.parametrize("scenario", [DESCRIBED, CODED], ids=["as-described", "baseline"])
@pytest.mark.parametrize("eta", [0, 0.5, 6])
@pytest.mark.parametrize("choice", ["best", "proportional"])
def test_every_mover_takes_an_option_that_the_equations_give_it(scenario, eta, choice):
    rng, coded = np.random.default_rng(1), scenario is CODED
    p = scenario.override({"soil.depletion": eta, "migration.radius": 2, "migration.destination": choice}).parameters
    land = Landscape(6, rng.uniform(0, 100, 36), np.ones(36), rng.uniform(0.5, 1, 36), rng.uniform(20, 90, 36))
    homes = rng.integers(36, size=150)
    heads, moves = np.bincount(homes, minlength=36) + rng.integers(2, size=36), 0
    chosen = migration.destinations(land, heads, homes, rng.random(150), p)

    def yields(cell, count):
        r = land.soil[cell]
        return land.efficiency[cell] * max(r + 0.0844 * r * r / 100 * (1 - r / 100) - eta * count, 0.0001)

    for home, end in zip(homes.tolist(), chosen.tolist(), strict=True):
        bar = 1.5 * (yields(home, heads[home]) * heads[home] ** 0.2 if coded else land.quality[home])
        gaps = {cell: (abs(cell % 6 - home % 6), abs(cell // 6 - home // 6)) for cell in range(36)}
        near = [cell for cell, gap in gaps.items() if 0 < hypot(*(min(g, 6 - g) for g in gap)) <= 2]
        forecast = {cell: yields(cell, heads[cell] + 1) * (heads[cell] + 1) ** 0.2 for cell in near}
        options = [cell for cell in near if (yields(cell, heads[cell] + 1) if coded else forecast[cell]) > bar]
        assert end in (options or [home])
        if options:
            assert choice != "best" or forecast[end] == approx(max(forecast[cell] for cell in options))
            heads[home], heads[end], moves = heads[home] - 1, heads[end] + 1, moves + 1
    assert 20 < moves < 150


def test_growth_is_nil_at_80_and_a_quarter_percent_at_85():
    eaten = np.array([0.0, 80, 85])
    growth = population.birth_rate(eaten, P.population) - population.death_rate(eaten, P.population)
    assert growth == approx([-0.04, 0, 0.0025])


def test_the_starving_die_at_4_percent_and_the_fed_at_2_point_3():
    settlers, flows, _ = after(arid.DeathSystem, np.repeat([0, 1], 50_000), 2, shortfall=np.repeat([85, 0], 50_000))
    assert 1 - np.bincount(settlers.cell) / 50_000 == approx([0.04, 0.023], abs=0.003)
    assert flows.abandoned == 2 * flows.deaths == 2 * (100_000 - len(settlers))


@pytest.mark.parametrize(("scenario", "rate"), [(DESCRIBED, 0.0255 / 0.5), (CODED, 0.0255)], ids=["all", "survivors"])
def test_a_birth_splits_the_stocks_and_resets_tenure_and_debt(scenario, rate):
    settlers, flows, _ = after(arid.BirthSystem, [4] * 50_000, 40, scenario=scenario, tenure=9, debt=7, risk=0.5)
    assert flows.births / 50_000 == approx(rate, abs=0.003) and len(settlers) == 50_000 + flows.births
    split = settlers.stocks[0] == 20
    assert split.sum() == 2 * flows.births and set(settlers.cell) == {4}
    assert (settlers.tenure == np.where(split, 1, 9)).all() and (settlers.debt == np.where(split, 0, 7)).all()


def test_a_population_past_the_limit_is_refused():
    with pytest.raises(ev.VillageError, match="limit of 200,000 households"):
        after(arid.BirthSystem, np.zeros(200_000, dtype=int))
