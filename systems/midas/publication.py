"""The text about the MIDAS model that `describe --odd` puts in its ODD (Overview, Design concepts, Details) report."""

from ecs_village.components import Place
from ecs_village.components.migration import Atlas, Traits
from ecs_village.model import Publication
from ecs_village.systems.midas.parameters import MidasParameters


def space(parameters: MidasParameters) -> str:
    """Return the sentences that describe the model's map."""
    places = parameters.places
    extent = "at the positions in the table of places" if places.table else f"on a map {places.extent:g} units across"
    return (
        f"Places are points in a plane, {extent}, and are nested in administrative units. Moving and remitting cost "
        "more with distance and across borders."
    )


PUBLICATION = Publication(
    citation=(
        "Bell and colleagues. ODD+D description of the Migration, Intensification, and Diversification as Adaptive "
        "Strategies (MIDAS) model framework. Supplementary Material A."
    ),
    scenario="midas/baseline",
    purpose=(
        "The model treats migration, diversification and intensification as one choice, of a place and a portfolio of "
        "livelihoods, made by agents who share news and income across a network."
    ),
    patterns=(
        "No published result is compared. This implementation is checked for directions: dearer moves reduce "
        "migration, a drought empties its region, and risk aversion raises diversification."
    ),
    space=space,
    order=(
        "Agents meet one at a time, in a random order. All then decide at once, seeing others where they were at the "
        "start of the step, and all share at once."
    ),
    static=("Place", "Label", "Atlas", "Traits"),
    entities={Traits: "Agents", Place: "Places", Atlas: "The world"},
    concepts={
        "Basic principles": (
            "Agents are boundedly rational. They weigh a few options by discounted utility, and are averse to risk "
            "and to loss."
        ),
        "Emergence": (
            "Migration, diversification and remittances emerge. What each layer offers is imposed, but for crowding."
        ),
        "Adaptation": "Now and then an agent chooses a place and a portfolio of layers.",
        "Objectives": (
            "It takes the option with the highest present utility, net of costs and of what it would share."
        ),
        "Learning": (
            "Agents learn layers' values by experience, from their network and at random, and forget old ones."
        ),
        "Prediction": "An agent pieces a forecast together from the past values that it knows.",
        "Sensing": (
            "Agents know the costs of moving and of access, where their contacts live, and only some of the layers' "
            "values."
        ),
        "Interaction": "Linked agents exchange news and share income. Agents in one place can crowd a layer.",
        "Stochasticity": (
            "The map, the network, meetings, learning, the options weighed, forecasts and the layers' noise are drawn."
        ),
        "Collectives": "There are none but the network.",
    },
    departures=(
        ("The description is of a framework. The layers' values are assumed, and describe no real place."),
        (
            "All meetings come first, then all learning, then all decisions. The description takes each agent through "
            "the three in turn."
        ),
        "Sharing is simultaneous, so a receipt is passed on at the next payout.",
        (
            "The form of utility is that of the authors' code, since the printed equation has the discount as an "
            "exponent."
        ),
    ),
)
