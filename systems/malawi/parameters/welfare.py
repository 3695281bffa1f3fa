"""How the living standards of the Malawi village are measured. The paper does not measure them."""

import attrs

from ecs_village.systems.malawi.parameters.units import amount
from ecs_village.systems.welfare import Welfare


@attrs.frozen
class MalawiWelfare(Welfare):
    poverty_line: float = amount(
        247.0,
        "Someone whose household consumes less than this for each member is poor. It is at the opening prices",
        "{currency} per person per year",
        "assumed: MWK 37,002, quoted second-hand as the line of the 2010-11 household survey, at 150 to the dollar",
    )
