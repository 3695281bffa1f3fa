"""The text about the CHANS model that `describe --odd` puts in its ODD (Overview, Design concepts, Details) report."""

from ecs_village.components import Household, Member, Place
from ecs_village.model import Publication

PUBLICATION = Publication(
    citation=(
        "An, Zvoleff, Liu and Axinn (2014). Agent-based modeling in coupled human and natural systems (CHANS). Annals "
        "of the Association of American Geographers 104(4), and its pseudo-code supplement. "
        "doi:10.1080/00045608.2014.910085"
    ),
    scenario="chans/baseline",
    purpose=(
        "The model is a general household demography for studies of people and their environment. People marry, have "
        "children, divorce, move and die, and households form and end."
    ),
    patterns=(
        "This implementation is checked by whether its runs give back the rates that were put in, such as life "
        "expectancy, divorces, migration and the spacing of births."
    ),
    space=(
        "Each household lives in a place, which is a point with named surroundings, such as the share of it that is "
        "farmed."
    ),
    order=(
        "With `demography.order` set to by_process, each process takes everyone before the next process begins. "
        "Otherwise each household goes through every process before the next household does. A change takes effect at "
        "once."
    ),
    static=("Age", "Sex", "Place", "Label", "Kin.born_into", "Background.ethnicity"),
    entities={Member: "People", Household: "Households", Place: "Places"},
    concepts={
        "Basic principles": (
            "Each event has a chance, from a table or a regression, that depends on the person and perhaps on the "
            "place."
        ),
        "Emergence": ("The size and make-up of the population and of its households emerge. The rates are imposed."),
        "Adaptation": (
            "Agents make no explicit choice. With regressions, their chances respond to their surroundings."
        ),
        "Objectives": "A couple has children until the wife's plan is met. Nothing is maximised.",
        "Learning": "There is none.",
        "Prediction": "There is none.",
        "Sensing": "A woman who marries knows the age and ethnicity of every single man.",
        "Interaction": (
            "People interact by marriage and by sharing a household. New houses take farmland from their place."
        ),
        "Stochasticity": "The opening population, every event, and each birth plan and wait are drawn.",
        "Collectives": "People belong to households, and households to places.",
    },
    departures=(
        (
            "The pseudo-code gives no values. They are those of Zvoleff's ChitwanABM, or assumed, and the population "
            "is synthetic."
        ),
        (
            "Each process goes through everyone before the next begins. The pseudo-code takes each household through "
            "every process."
        ),
        "A new house takes farmland, as in ChitwanABM. Nobody who leaves returns.",
    ),
)
