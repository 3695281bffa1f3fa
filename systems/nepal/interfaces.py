"""The interfaces by which Nepal's systems, actions and set-up find the systems that are scheduled."""

from collections.abc import Callable
from typing import Any, TypeVar

from ecs_village.model import Interface

F = TypeVar("F", bound=Callable[..., Any])

CAREERS = Interface("CareerSystem", ("choose_stage",), implied_by_name=True)
"""The interface of a system that moves people through their careers.

Forecasts expect school fees to start and stop only if the scenario has such a system.
"""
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
"""The interface of a system that chooses referents and finance controllers again after an action removes someone."""
FINANCE = Interface("FinanceSystem", ("cover_shortfalls",), implied_by_name=True, implied_by_method="cover_shortfalls")
COPING = Interface("Coping", ("before_borrowing",), implied_by_method="before_borrowing")
EARTHQUAKES = Interface("EarthquakeSystem", ("take_effect",), implied_by_name=True)

# These are for households with a budget, which the paper's lack.
SPENDING = Interface("SpendingSystem", ("afford_fields", "choose_ceremony", "divide_spending"))
"""The interface of a system that takes the monthly decisions for a household and its sons, in FinanceSystem's place."""
CREDIT = Interface("CreditSystem", ("start_month", "unused_credit", "lend", "repay"))
ORDERED_COPING = Interface("CopingSystem", ("cope", "meet_bills"))
LIMITED_FINANCE = Interface("FinanceSystem.with_limits")
"""The interface of a system that settles accounts within credit limits, and calls ORDERED_COPING for the rest."""


def step_of(system: object, rule: F) -> F:
    """Return the method of `system` that has the same name as the function `rule`, or else `rule` itself.

    This lets a user's system replace one of the model's default rules. For example, `step_of(system, claim_fields)`
    gives `system.claim_fields`. The default is used if `system` is None, or if it lacks the method, as a user's copy of
    a system from an earlier release may.
    """
    return getattr(system, rule.__name__, rule)
