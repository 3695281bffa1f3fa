"""Polytunnels, and the crop that is grown in them (section P8 of the paper)."""

import attrs

from ecs_village import DAYS_PER_YEAR, Parameters, parameter
from ecs_village.systems.nepal.parameters.units import day_of_year, days, money


@attrs.frozen
class Polytunnels(Parameters):
    """The calendar, costs and income of a polytunnel."""

    crop: str = parameter(
        "tomatoes",
        about="The crop that is grown in polytunnels. A shock with this target affects their pickings",
        source="P8",
        setup_only="names the crop for the whole run, so it cannot change by date",
    )
    maintenance_day: int = day_of_year(46, "When a tunnel is repaired", "P8")
    maintenance_cost: float = money(700.0, "The yearly cost of repairs", "P8", "tunnel")
    planting_day: int = day_of_year(98, "When the crop is planted", "P8")
    seed_cost: float = money(100.0, "The yearly cost of seed", "P8", "tunnel")
    fertiliser_cost: float = money(770.0, "The yearly cost of fertiliser and pesticide", "P8", "tunnel")
    first_harvest_day: int = day_of_year(213, "The day of the first picking", "P8")
    last_harvest_day: int = day_of_year(44, "The last day on which a picking can fall", "P8")
    harvest_interval_days: int = days(14, "The time between pickings", "P8", low=1)
    harvest_income: float = money(4140.0, "The income from one picking", "Table 2", "tunnel")

    @property
    def sales_category(self) -> str:
        """The name under which the ledger records the income from polytunnel harvests."""
        return "tomato_sale" if self.crop == "tomatoes" else "polytunnel_sale"

    @property
    def harvest_days(self) -> tuple[int, ...]:
        """The days of the year on which the crop is picked."""
        season = (self.last_harvest_day - self.first_harvest_day) % DAYS_PER_YEAR
        pickings = range(0, season + 1, self.harvest_interval_days)
        return tuple((self.first_harvest_day + day - 1) % DAYS_PER_YEAR + 1 for day in pickings)
