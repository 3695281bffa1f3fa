"""Sections 3.2 and 3.3: the synthetic village, and the user's own tables."""

import networkx as nx
import numpy as np
import polars as pl
import pytest
from check_malawi import TABLE_2, TYPES
from malawi_villages import baseline, home, synthetic, village
from pytest import approx

import ecs_village as ev
from ecs_village.components.livelihoods import LivelihoodKind
from ecs_village.systems.malawi.arithmetic import lognormal
from ecs_village.systems.malawi.network import small_world
from ecs_village.systems.malawi.survey import HouseholdRecord
from ecs_village.systems.malawi.synthesis import completed, draw_plots, education, sample_of


def test_3_2_the_village_has_the_papers_households_landholders_and_land_cover():
    results = synthetic(116, 1).run()
    homes, land = results["households"].filter(step=0), results["village"].row(0, named=True)
    assert [len(homes.filter(type=kind)) for kind in TYPES] == [73, 15, 28]
    assert [len(homes.filter(pl.col("area_ha") > 0, type=kind)) for kind in TYPES] == [62, 10, 26]
    assert [land[name] / land["farmland_ha"] for name in ("forest_ha", "water_ha")] == approx([67.8 / 31.6, 0.7 / 31.6])
    assert homes["links"].mean() == 4


@pytest.mark.parametrize("place", range(3), ids=TYPES)
def test_3_2_drawn_households_match_table_2(place):
    rng, parameters, kind = np.random.default_rng(1), baseline().parameters, LivelihoodKind(TYPES[place])
    sample = sample_of(parameters, kind)
    homes = [completed(HouseholdRecord(kind), lambda _: rng, parameters) for _ in range(500)]
    farms = [draw_plots(rng, sample) for _ in homes]
    drawn = {
        "members": [len(h.people) for h in homes],
        "opening_capital": [h.capital for h in homes],
        "cattle": [h.cattle for h in homes],
        "poultry": [h.poultry for h in homes],
        "age": [person.age for h in homes for person in h.people],
        "education": [education(draw, sample.education) for draw in rng.random(2000)],
        "farm_plots": [sum(not plot.dimba for plot in farm) for farm in farms],
        "dimba_plots": [sum(plot.dimba for plot in farm) for farm in farms],
        "area_ha": [sum(plot.hectares for plot in farm) for farm in farms],
    }
    for name, values in drawn.items():
        mean, sd = TABLE_2[name][place]
        assert np.mean(values) == approx(mean, abs=3.5 * sd / len(values) ** 0.5), name
        if sd < 2 * mean:  # 500 draws say little of a more skewed one's SD
            assert np.std(values) == approx(sd, rel=0.2), name
    assert min(h.people[0].age for h in homes) >= 18


def test_the_network_is_a_small_world():
    """The ring has clustering of 0.5 and paths of 14.9; a random network has about 0.03 and 3.5."""
    graph = nx.Graph(small_world(116, 2, 0.1, np.random.default_rng(1)))
    assert graph.number_of_edges() == 232
    assert nx.average_clustering(graph) > 0.3
    assert nx.average_shortest_path_length(graph) < 7


def test_3_3_drawn_rainfall_and_prices_have_their_mean_and_variation():
    values = lognormal((np.arange(10_000) + 0.5) / 10_000, 1000, 300)
    assert (values.mean(), values.std()) == approx((1000, 300), rel=0.005)


def test_3_3_tables_replace_rainfall_prices_and_growth_for_their_years():
    """Equation 2 gives 2 households in 2010 and 8 in 2012, so three come each year."""
    projection = {"year": [2010, 2012], "rural_population": [1000, 4000], "share": 0.01, "household_size": 5}
    values = {
        "rainfall.table": pl.DataFrame({"year": [2011], "Rainfall (mm)": [640]}),
        "market.prices": pl.DataFrame({"year": [2010], "grains": [0.5]}),
        "growth.table": pl.DataFrame(projection),
    }
    sim = village(home(plots=[0.8]), home(), steps=13, values=values)
    results = sim.run()
    rows = results["village"].filter(pl.col("step").is_in([11, 13]))
    assert rows.select("rainfall_mm", "grain_price", "population").rows() == [(1000, 0.5, 2), (640, 0.2, 5)]
    assert results["households"].filter(step=13)["label"].to_list() == ["0", "1", None, None, None]
    assert any("rainfall_mm (1 of 2). Those values are drawn." in note for note in sim.scenario.notes())


def test_a_table_of_households_alone_is_completed_whatever_its_order():
    table = pl.DataFrame({"household": ["b", "a"], "type": ["Farmer", "non-farm"], "size": [3, None], "cattle": [4, 0]})
    sims = [synthetic(116, 1, village__survey__households=rows) for rows in (table, table.reverse())]
    one, other = (sim.run()["households"].filter(step=0) for sim in sims)
    assert one.equals(other)
    assert one.filter(label="b").select("type", "members", "cattle").row(0) == ("farmer", 3, 4)
    assert "capital (all rows), poultry (all rows), size (1 of 2 rows)" in sims[0].scenario.notes()[0]


def test_every_problem_in_a_survey_is_named_at_once():
    tables = {
        "households": {"household": [1, 2, 3], "type": ["farmer", "fisher", "farmer"], "size": [2, 1, 1]},
        "people": {"household": [1, 2, 9], "person": [1, 1, 1], "sex": ["woman", "m", "m"], "age": [30, 300, 4]},
        "plots": {"household": [1, 1, 8], "plot": [1, 1, 1], "area_ha": [0.2, 0.3, 0.1]},
    }
    with pytest.raises(ev.VillageError, match="7 problems") as refusal:
        baseline().override({f"village.survey.{name}": pl.DataFrame(table) for name, table in tables.items()})
    for cause in (
        'be "fisher"',
        "is 2, but",
        'lives in "3"',
        "not 300",
        'no household "9"',
        'no household "8"',
        "repeated in its household",
    ):
        assert cause in str(refusal.value)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"rainfall.table": pl.DataFrame({"year": [1990], "rainfall_mm": [900]})}, "would do nothing"),
        ({"growth.table": pl.DataFrame({"year": [2000, 2010], "households": [90, 116]})}, "would do nothing"),
        ({"growth.table": pl.DataFrame({"year": [2010, 2020], "households": [116, 90]})}, "can only add households"),
        ({"market.prices": pl.DataFrame({"year": [2010], "maize": [0.2]})}, "at least one of grains"),
        ({"types.farmer.time": [0.2] * 4 + [0.3]}, "add up to 1, not 1.1"),
        ({"types.farmer.preferences.grain": 2}, 'Did you mean "grains"'),
        ({"start": "2010-01-01"}, "`start` must be in that month"),
    ],
)
def test_values_that_would_mislead_are_refused(values, message):
    with pytest.raises(ev.VillageError, match=message):
        baseline().override(values)
