"""The bundled village of Manica, and the manual's scenario for the survey that it was fitted to."""

import shutil
from pathlib import Path

import polars as pl
import pytest

import ecs_village as ev

MANUAL = Path(__file__).parents[2] / "docs" / "manica.yaml"
TABLES = {  # invented rows, under the survey's headings
    "households": "_index,B11_remittance_money\n1,no\n2,yes\n",
    "members": "_parent_index,B_memb_no,B02_memb_gender,B03_relationship_du,B04_memb_marital_status,B05_memb_age\n"
    "1,1,male,head,unmarried,41\n1,2,female,Spouse,unmarried,35\n1,3,male,Child,single,9\n2,1,female,head,widow/er,58\n",
    "plots": "_parent_index,D02_total_plot\n1,2\n1,0.5\n2,1\n",
    "livestock": "_parent_index,F_curr_liv,F11_no_owned\n1,oxen,2\n1,sheep,3\n",
    "crops": "_parent_index,D_curr_crop,D06_mnth_harvest,D08_land_planted,D12_harvst_amount,D11_harvst_unit,"
    "D24_amnt_sold,D25_price,D14_cost_fert,D17_cost_seed,D18_cost_pestcd,D21_cost_labour\n"
    "1,maize,June,2,20,bags,5,800,,,,\n1,tomatoes,Sept,0.5,40,crates,40,300,900,100,,\n"
    "2,maize,June,0.5,5,bags,,,,,,\n2,sorghum,July,0.5,10,tins,2,180,,,,\n",
}


@pytest.fixture(scope="module")
def surveyed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manica")
    for name, text in TABLES.items():
        (folder / f"safi_{name}.csv").write_text(text, "utf-8")
    return ev.load_scenario(shutil.copy(MANUAL, folder))


@pytest.mark.slow
def test_the_manuals_file_is_short_and_reads_bags_and_crates(surveyed):
    assert len(MANUAL.read_text("utf-8").splitlines()) <= 60
    kinds, hectare = surveyed.parameters.crops.kinds, 4 * surveyed.parameters.crops.field_ropani
    assert kinds["maize"].standard_yield * hectare == pytest.approx(25 * 50 / 2.5, rel=1e-5)
    assert kinds["maize"].price == pytest.approx(800 / 50 / 0.825, rel=1e-5)
    assert kinds["tomatoes"].fertiliser_cost * hectare == pytest.approx(2000, rel=1e-5)
    assert ev.Simulation(surveyed.override({"steps": 400}), check=True).run()["households"]["fields"].max() == 10


def test_the_bundled_village_has_every_value_of_the_manuals_file_that_is_not_fitted_for_it(surveyed):
    bundled = ev.load_scenario("mozambique/baseline")
    keys = [one.name for one in surveyed.layers[-1].settings if one.value is not None]
    shared = [key for key in keys if not key.startswith(("population.survey", "livestock.groups"))]
    assert len(shared) > 40
    assert {key: bundled.value(key) for key in shared} == {key: surveyed.value(key) for key in shared}


@pytest.mark.slow
def test_the_bundled_village_is_within_the_ranges_of_the_survey():
    """The survey has 63% maize, 74% of households short, for 2.3 months, 88% of them from September to February."""
    results = ev.Simulation(ev.load_scenario("mozambique/baseline").override({"steps": 4 * 365}), seed=3).run()
    months = results["welfare"].with_columns(short=pl.col("food_met") < 0.999, month=pl.col("date").dt.month())
    yearly = months.group_by("household", pl.col("date").dt.year()).agg(pl.col("short").sum())["short"]
    assert 0.5 <= results["yields"].filter(crop="maize")["fields"].sum() / results["yields"]["fields"].sum() <= 0.75
    assert 0.5 <= (yearly > 0).mean() <= 0.9
    assert 1 <= yearly.mean() <= 4
    assert months.filter("short")["month"].is_in([9, 10, 11, 12, 1, 2]).mean() > 2 / 3
