"""The text about the arid model that `describe --odd` puts in its ODD (Overview, Design concepts, Details) report."""

from ecs_village.components.settlements import Landscape
from ecs_village.model import Publication
from ecs_village.systems.arid.parameters import AridParameters


def space(parameters: AridParameters) -> str:
    """Return the sentences that describe the model's landscape."""
    side = parameters.landscape.side
    return (
        f"The landscape is a grid of {side} by {side} square cells, whose edges wrap round. A settlement is the "
        "households of one cell."
    )


PUBLICATION = Publication(
    citation=(
        "Janssen (2010). Population aggregation in ancient arid environments. Ecology and Society 15(2) 19, and its "
        "model description."
    ),
    scenario="arid/baseline",
    purpose=(
        "The model asks how farming households in a dry land gather in settlements and disperse again, and how "
        "storing, sharing, exchanging and moving help them through a variable climate."
    ),
    patterns=(
        "This implementation is compared with a NetLogo port of the model, in the long-run means of population, "
        "settlement size, soil quality and moves a year."
    ),
    space=space,
    order=(
        "Settlements ask for food, and households look for a better cell, one at a time in a random order, and each "
        "sees what the earlier ones did. The other systems update all households or cells at once."
    ),
    static=("Landscape.side", "Landscape.capacity", "Climate.synthetic"),
    entities={Landscape: "The landscape, whose households and cells are rows of arrays"},
    concepts={
        "Basic principles": (
            "Working together raises production but wears out the soil. Storage, sharing, exchange and moving spread "
            "risk."
        ),
        "Emergence": (
            "The population, the sizes of settlements and the lengths of stays emerge. The climate is imposed."
        ),
        "Adaptation": (
            "A household that is hungry or low on stocks looks for a better cell. A settlement that is short asks for "
            "food."
        ),
        "Objectives": "Households try to meet their need for food, and to keep a buffer.",
        "Learning": "A settlement farms better the longer its households have stayed.",
        "Prediction": "A mover estimates what it would produce in each cell within reach.",
        "Sensing": ("Households know the soil and the population of the cells within reach, but not the coming rain."),
        "Interaction": ("Households of one cell share its soil, and perhaps their food. Settlements exchange food."),
        "Stochasticity": (
            "The climate, each cell's rain, each harvest, donors, destinations, births and deaths are drawn."
        ),
        "Collectives": "The households of a cell are a settlement.",
    },
    departures=(
        (
            "Where a NetLogo port of the author's code differs from the description, the port is followed. The table "
            "of parameters gives both."
        ),
        (
            "The climate is synthetic, with the mean and standard deviation of the paper's series, unless a table is "
            "given."
        ),
        "The reach of exchange and the default way of sharing are assumed.",
    ),
)
