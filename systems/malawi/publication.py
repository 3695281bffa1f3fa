"""The text about the Malawi model that `describe --odd` puts in its ODD (Overview, Design concepts, Details) report."""

from collections.abc import Iterator

from ecs_village.components import Household, Member, Plot
from ecs_village.components.livelihoods import Commons, Tie
from ecs_village.model import Publication
from ecs_village.systems.malawi.parameters import MalawiParameters


def unused(parameters: MalawiParameters) -> Iterator[tuple[str, str, list[str]]]:
    """Yield the parameters that have no effect in this scenario, so that the model's description can say so.

    For example, `village.households` has no effect if `village.survey` gives the households. Each item has three parts:
    the key of the setting that is the cause, the reason in words, and the keys of the unused parameters.
    """
    survey = parameters.village.survey
    if survey.households is not None or survey.people is not None:
        yield "village.survey", "the survey gives the households", ["village.households"]


PUBLICATION = Publication(
    citation=(
        "Dobbie, Schreckenberg, Dyke, Schaafsma and Balbi (2018). Agent-based modelling to assess community food "
        "security and sustainable livelihoods. JASSS 21(1) 9. doi:10.18564/jasss.3639"
    ),
    scenario="malawi/baseline",
    purpose=(
        "The model follows the livelihoods of a village in southern Malawi, and scores its households' food "
        "availability, access, utilisation and stability as the population grows and the rainfall varies."
    ),
    patterns=(
        "This implementation was fitted to the paper's three findings: farming and non-farm livelihoods are the most "
        "stable; labourers depend on casual work and can seldom step up; and population growth and variable rainfall "
        "lower the utilisation and stability of food."
    ),
    space=(
        "Plots, forest and water have areas but no positions. Neighbours are those linked in a small-world network."
    ),
    order=(
        "Each system updates all households at once. Where two ask one neighbour for food or labour, a draw says who "
        "came first."
    ),
    static=("Sex", "Label", "Patch.dimba", "Commons.opening_forest_ha"),
    entities={
        Member: "People",
        Household: "Households",
        Plot: "Plots",
        Tie: "Links, in each direction",
        Commons: "The village",
    },
    concepts={
        "Basic principles": (
            "Food security has four dimensions. Households hang in, step up, step out or fall down between three "
            "kinds of livelihood."
        ),
        "Emergence": (
            "Food security, changes of livelihood and the state of the commons emerge. Rainfall, prices and growth "
            "are imposed."
        ),
        "Adaptation": (
            "Households share out their labour and land. When short of food they join a work scheme, borrow, and sell "
            "livestock."
        ),
        "Objectives": "Households try to meet their needs for food, water and fuel. Nothing is maximised.",
        "Learning": "A household's type, and so its use of labour, follows what it did last season.",
        "Prediction": "Households do not forecast.",
        "Sensing": (
            "Households know their own needs and stocks, the state of the commons, and what their neighbours took "
            "from the commons."
        ),
        "Interaction": (
            "Neighbours lend labour and food, and give land to newcomers. All compete for wood, water and casual farm "
            "work."
        ),
        "Stochasticity": (
            "The opening village, rainfall, prices, crops, access to inputs, luck in finding work and the order of "
            "asking are drawn."
        ),
        "Collectives": "People belong to households, which are linked in a network.",
    },
    unused=unused,
    departures=(
        ("The paper's code, inputs and figures were not available. Nearly every value outside its Table 2 is assumed."),
        ("Eight assumed values were fitted to the paper's three findings, so agreement with those is not a test."),
        (
            "A weighted draw stands in for the decision trees of crop choice. The fuzzy rules and the model of the "
            "commons are our own."
        ),
        ("The village's demand for casual farm work (ganyu) is finite, and stepping up needs a lasting rise."),
        "Each system takes all households at once.",
    ),
)
