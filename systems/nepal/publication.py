"""The prose that `describe --odd` uses in its ODD description of the Nepal model."""

from collections.abc import Iterator

from ecs_village import show_amount
from ecs_village.components import Animal, Conditions, Household, Member, Plot, Polytunnel
from ecs_village.model import Publication
from ecs_village.systems.nepal.parameters import NepalParameters
from ecs_village.systems.nepal.parameters.customs import MarriagePayment, customs_of

_ROPANI_M2 = (74 * 0.3048) ** 2
"""The area of a ropani in square metres. A ropani is 74 feet square."""


def unused(parameters: NepalParameters) -> Iterator[tuple[str, str, list[str]]]:
    """Yield the parts of the model that a scenario does not use, for its ODD description (the standard model write-up).

    Each item is (the parameter that turns the part off, the reason in words, the unused systems and parameters). For
    example, if `earthquake.enabled` is false, EarthquakeSystem and the `earthquake` parameters are unused.
    """
    survey = parameters.population.survey
    if not parameters.earthquake.enabled:
        yield "earthquake.enabled", "there is no earthquake", ["EarthquakeSystem", "earthquake"]
    if customs_of(parameters).marriage_payment is MarriagePayment.NONE:
        yield "customs.marriage_payment", "nobody pays at a wedding", ["expenses.wedding_gift"]
    if survey.households is not None or survey.villagers is not None:
        yield "population.survey", "the survey gives the households", ["population.households"]
    if survey.villagers is not None:
        yield "population.survey", "the survey gives the people", ["population.families.types"]


def space(parameters: NepalParameters) -> str:
    """Return the sentences on spatial scale for the model's ODD description (the standard write-up of such a model)."""
    ropani = parameters.crops.field_ropani
    return (
        f"Space is not represented. A field is {show_amount(ropani, 'ropani')}, about {ropani * _ROPANI_M2:,.0f} "
        "square metres, and has no position."
    )


PUBLICATION = Publication(
    citation=(
        "Roxburgh, Evans, GC, Malleson, Heppenstall and Stringer (2021). An empirically informed agent-based model of "
        "a Nepalese smallholder village. MethodsX 8, 101276. doi:10.1016/j.mex.2021.101276"
    ),
    scenario="nepal/baseline",
    purpose=(
        "The model follows the people, farms and money of a smallholder village. It was first made for Nepal's middle "
        "hills, to show how an earthquake, falling fertility and variable harvests affect households, alone and "
        "together."
    ),
    patterns=(
        "This implementation is compared with the paper's sensitivity analysis (its Table 8): how the summary "
        "statistics respond when each group of parameters is lowered or raised."
    ),
    space=space,
    order=(
        "Within a turn, villagers, households and animals act one at a time, in the order in which they were created, "
        "and each change takes effect at once. A household's free fields are planted in a random order. The day's "
        "flows of money are settled together, in the turn of FinanceSystem."
    ),
    static=(
        *("Age", "Sex", "Lifespan", "Label", "Kin.born_into", "Plot.paddy", "SurveyedHerd"),
        *("Animal.kind", "Animal.sex", "Animal.born"),
    ),
    entities={
        Member: "Villagers",
        Household: "Households",
        Plot: "Fields",
        Polytunnel: "Polytunnels",
        Animal: "Animals",
        Conditions: "The village",
    },
    concepts={
        "Basic principles": (
            "The rules are simplified customs and rules of thumb, from the paper's fieldwork in one village."
        ),
        "Emergence": (
            "Cash, debt, inequality and the number of households emerge. Prices, wages and the chances of work are "
            "imposed."
        ),
        "Adaptation": (
            "Households choose their crops and herds. Finance controllers choose what to repay and how much meat to "
            "buy. Married children leave home when they can afford to, or at the wedding if residence is neolocal."
        ),
        "Objectives": (
            "Nothing is maximised. Households grow their own grain first, and controllers try to stay out of debt."
        ),
        "Learning": "The rules of decision do not change. Expected yields follow the remembered harvests.",
        "Prediction": (
            "Households forecast their need for grain and their yields. Controllers forecast their cash for a year "
            "ahead, but foresee no death, birth or shock."
        ),
        "Sensing": (
            "Agents know today's prices, the village's past yields, and the circumstances of those for whom they pay."
        ),
        "Interaction": (
            "Households share the weather, and affect each other only when one splits, adopts an orphan or passes on "
            "its land. Members affect each other through their accounts."
        ),
        "Stochasticity": (
            "The opening village, ages at death and marriage, births, careers, days of work, litters, yields and the "
            "earthquake's victims are drawn. They stand for causes that are not modelled."
        ),
        "Collectives": (
            "Villagers belong to households. Within one, an independent son keeps an account for himself, his wife "
            "and his children, unless the custom is to pool the household's money."
        ),
    },
    unused=unused,
    departures=(
        (
            "The paper's code, figures and survey were not available. The life course, household types, herds, "
            "opening savings and curves that they held are fitted or assumed, as the table of parameters says."
        ),
        (
            "Some of those values were fitted to the first half of the paper's Table 8 and to its ranking of "
            "parameters, so agreement with those is not a test."
        ),
        "Men who did not complete college have an assumed route to a salaried job.",
        "Where the paper's text and its tables give different prices, the tables are followed.",
        (
            "Every account is settled once, after all of the day's flows. The paper settles villagers' accounts "
            "before the day's deaths."
        ),
        "Independent sons pay interest as households do.",
    ),
)
