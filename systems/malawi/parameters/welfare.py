"""How the living standards of the Malawi village are measured. The paper does not measure them."""

import attrs

from ecs_village.systems.malawi.parameters.units import amount
from ecs_village.systems.welfare import Welfare


@attrs.frozen
class MalawiWelfare(Welfare):
    """The parameters by which the Malawi village's living standards are measured, under the key `welfare`."""

    poverty_line: float = amount(
        80.0,
        "Someone whose household consumes less than this for each member is poor. It is at the opening prices",
        "{currency} per person per year",
        "assumed: the cost of 2,215 kcal a day at the model's prices, taking food to be 62% of basic needs",
    )
