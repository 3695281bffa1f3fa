"""The village's income and expenditure as its household survey would have counted them (section 4 of the paper)."""

from collections import defaultdict
from collections.abc import Mapping

import polars as pl

from ecs_village import FINANCING
from ecs_village.systems.nepal.expenses import daily_food_cost
from ecs_village.systems.nepal.fieldwork import sale_value
from ecs_village.systems.nepal.parameters import NepalParameters
from ecs_village.systems.nepal.parameters.crops import Use


def village_budget(tables: Mapping[str, pl.DataFrame], parameters: NepalParameters) -> dict[str, dict[str, float]]:
    """Return the village's income and expenditure by heading, to compare with the survey in section 4 of the paper.

    The figures are the ledger's totals, adjusted because the model buys and sells things that a real household produces
    for itself. The paper makes three such adjustments: (a) for subsistence crops, (b) for animals that are bred at
    home, and (c) for meat that is reared at home. A ledger category that a user's own system adds gets a heading of the
    same name.
    """
    ledger = tables["ledger"].filter(pl.col("step") > 0, ~pl.col("category").is_in(FINANCING))
    left = defaultdict(float, ledger.group_by("category").agg(pl.col("amount").sum()).sort("category").rows())

    def take(*categories: str) -> float:
        return sum(left.pop(category, 0.0) for category in categories)

    sales, seed, food_share, feed_share = subsistence_values(tables, parameters)  # (a)
    animals, meat = -take("animal_purchase"), -take("meat")
    home_bred = parameters.validation.home_bred * animals  # (b)
    home_reared = parameters.validation.home_reared_meat * meat  # (c)
    income = {
        "salaries": take("salary"),
        "labouring": take("wage"),
        "pensions": take("pension"),
        "remittances": take("remittance"),
        "cash_crops": take("crop_sale", "tomato_sale", "polytunnel_sale") - sales,
        "livestock": take("animal_sale", "eggs", "milk") - home_bred - home_reared,
    }
    farming = -take("crop_input", "oxen_hire", "polytunnel_input") - seed
    expenditure = {
        "food": -take("food") * (1 - food_share) + meat - home_reared,
        "other_living": -take("other_living"),
        "education": -take("education"),
        "festivals": -take("festival"),
        "weddings": -take("wedding"),
        "funerals": -take("funeral"),
        "construction": -take("house"),
        "livelihoods": farming - take("feed") * (1 - feed_share) + animals - home_bred,
    }
    for category, total in left.items():
        side, sign = (income, 1) if total > 0 else (expenditure, -1)
        if total:
            side[category] = side.get(category, 0.0) + sign * total
    return {"income": income, "expenditure": expenditure}


def subsistence_values(
    tables: Mapping[str, pl.DataFrame], parameters: NepalParameters
) -> tuple[float, float, float, float]:
    """Return four figures for the crops that households grow to eat (grain and paddy crops) in a run.

    They are used to take home-grown food out of the village's budget. The first is the value of these crops' harvests,
    and the second is the cost of their seed. The third is the share of people's food bill that goes on these crops, and
    the fourth is the same share for animal feed.
    """
    crops = parameters.crops
    grown = {name: crop for name, crop in crops.kinds.items() if crop.use is not Use.CASH}

    def cost(diet: Mapping[str, float]) -> float:
        return crops.cost_of({name: kg for name, kg in diet.items() if name in grown})

    harvests = tables["yields"].select("crop", "fields", "kg_per_ropani").rows()
    sales = sum(fields * sale_value(crops, grown[name], kg) for name, fields, kg in harvests if name in grown)
    sown = [
        (grown[name], fields) for name, fields in tables["plantings"].select("crop", "fields").rows() if name in grown
    ]
    seed = sum(fields * crops.field_ropani * crop.seed_kg * crop.price for crop, fields in sown)
    herds = [(tables["households"][name].sum(), kind.feed_kg) for name, kind in parameters.livestock.kinds.items()]
    feed = sum(float(heads) * crops.cost_of(diet) for heads, diet in herds)
    feed_share = sum(float(heads) * cost(diet) for heads, diet in herds) / feed if feed else 0.0
    ration = daily_food_cost(parameters)
    return sales, seed, cost(parameters.food.staples_kg) / ration if ration else 0.0, feed_share
