"""How the living standards of the Nepal village are measured. The paper does not measure them."""

from collections.abc import Iterator

import attrs

from ecs_village import FINANCING, Clock, parameter
from ecs_village.systems.nepal.parameters.units import money
from ecs_village.systems.welfare import Welfare

_LISTS = "food", "other_consumption", "income", "neither"


def _categories(default: tuple[str, ...], about: str) -> tuple[str, ...]:
    """Declare a parameter that lists categories of payment in the ledger, such as "food" or "salary"."""
    return parameter(default, about=about, source="assumed, after the usual definitions of household surveys")  # type: ignore[no-any-return]


@attrs.frozen
class NepalWelfare(Welfare):
    """The poverty line, and the ledger's categories that count as consumption and as income."""

    poverty_line: float = money(
        42_800.0,
        "The poverty line, at the opening prices. A household that consumes less for each resident is poor",
        "Nepal Living Standards Survey IV: 72,908 in 2022-23, taken back to 2015 at the 6.9% a year by which "
        "prices rose between that survey and the last",
        "person per year",
    )
    food: tuple[str, ...] = _categories(("food", "meat"), "The ledger's categories that are consumption of food")
    other_consumption: tuple[str, ...] = _categories(
        ("other_living", "education", "festival"), "The categories that are consumption of anything else"
    )
    income: tuple[str, ...] = _categories(
        (
            *("salary", "wage", "pension", "remittance", "eggs", "milk", "animal_sale", "crop_sale", "tomato_sale"),
            *("feed", "animal_purchase", "crop_input", "oxen_hire", "polytunnel_input", "insurance_premium"),
        ),
        "The categories whose net total is income. One that is in no list counts as income when it pays a household",
    )
    neither: tuple[str, ...] = _categories(
        ("wedding", "funeral", "house", "land_sale", "land_purchase", "unpaid_bills"),
        "The categories that are neither income nor consumption, besides loans and their repayment",
    )

    @property
    def consumption(self) -> tuple[str, ...]:
        """All of the ledger's categories that count as consumption, both food and other things."""
        return *self.food, *self.other_consumption

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        seen: dict[str, str] = {}
        for name in _LISTS:
            for category in getattr(self, name):
                if category in FINANCING:
                    yield (
                        name,
                        (
                            f'cannot include "{category}", which only moves money between accounts and lenders. '
                            "Such a payment is neither income nor consumption. Remove it from the list."
                        ),
                    )
                elif category in seen:
                    yield (
                        name,
                        f'includes "{category}", which is already in welfare.{seen[category]}. List it only once.',
                    )
                seen[category] = name
