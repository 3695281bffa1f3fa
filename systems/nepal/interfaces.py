"""The interfaces by which Nepal's systems, actions and set-up find the systems that are scheduled."""

from ecs_village.model import Interface

CAREERS = Interface("CareerSystem", ("choose_stage",), implied_by_name=True)
"""Moves people through the life course, so forecasts expect school fees to start and stop."""
INCOME = Interface("IncomeSystem", ("pay_salary", "pay_wage", "pay_pension"))
EXPENSES = Interface(
    "ExpenseSystem",
    ("pay_living_expenses", "pay_festival_expenses", "calculate_fees", "calculate_food_expenses", "buy_meat"),
)
LIVESTOCK = Interface("LivestockSystem", ("feed_animals", "sell_produce"))
CROPS = Interface("CropSystem", ("forecast_yields", "update_crop_strategy", "draw_yield"))
POLYTUNNELS = Interface("PolytunnelSystem", ("maintain_polytunnel", "plant_tomatoes", "harvest_tomatoes"))
DEMOGRAPHY = Interface("DemographySystem", ("die", "wedding_gifts"), implied_by_name=True)
HOUSEHOLDS = Interface("HouseholdSystem", ("choose_referent", "choose_controllers"), implied_by_name=True)
ROLES = Interface("HouseholdSystem.update_roles", ("update_roles",), implied_by_method="update_roles")
"""Chooses referents and controllers again after an action has removed someone."""
FINANCE = Interface("FinanceSystem", ("cover_shortfalls",), implied_by_name=True, implied_by_method="cover_shortfalls")
COPING = Interface("Coping", ("before_borrowing",), implied_by_method="before_borrowing")
EARTHQUAKES = Interface("EarthquakeSystem", ("take_effect",), implied_by_name=True)
