"""The parameters of the agents (Table 1), and the limits on the model's size."""

from collections.abc import Iterator, Mapping
from typing import Any, cast

import attrs

from ecs_village import Clock, Parameters, parameter, suggest
from ecs_village.components.migration import Traits

MOST_AGENTS = 50_000
MOST_PLACES = 2_000
MOST_LAYERS = 32
MOST_CELLS = 40_000_000
"""The limit on agents x places x (layers + 4). The model holds eight bytes of memory for each."""
MOST_OPTIONS = 8
MOST_MEMORY = 64

CODE = "the authors' code, Mexico-US version"
INCOME = "income"
TRAITS = tuple(field.name for field in attrs.fields(cast(Any, Traits)) if field.name not in ("_home", "preferences"))
UNSOUND_RISK = "must be below 1: at 1 the utility formula divides by zero, and above it a loss has positive utility."


def _share(default: float, about: str, unit: str = "share", headline: bool = False) -> Any:
    """Declare a parameter from 0 to 1, whose default comes from the MIDAS authors' code."""
    return parameter(default, about=about, unit=unit, source=CODE, low=0, high=1, headline=headline)


def _count(default: int, about: str, unit: str, high: int = MOST_OPTIONS) -> Any:
    """Declare a whole-number parameter of at least 1, whose default comes from the MIDAS authors' code."""
    return parameter(default, about=about, unit=unit, source=CODE, low=1, high=high)


@attrs.frozen
class Preference(Parameters):
    """The weight that agents put on one form of utility, such as income."""

    mean: float = parameter(
        about="The mean weight that agents put on this form of utility (bList)", source="assumed", low=0, high=1e6
    )
    sd: float = parameter(
        0.0, about="The standard deviation of that weight between agents", source="assumed", low=0, high=1e6
    )


@attrs.frozen
class AgentParameters(Parameters):
    """The parameters of the agents.

    For a trait such as `risk_aversion`, the parameter is the mean over agents. Each agent's own value is a normal draw,
    with the standard deviation in `sd`, clipped to the trait's allowed range.
    """

    count: int = parameter(
        500, about="The number of agents", unit="agents", source=CODE, low=1, high=MOST_AGENTS, headline=True
    )
    income_share: float = _share(
        0.4, "The share of its income that an agent sends to its contacts (incomeShareFraction)", headline=True
    )
    share_cost_threshold: float = _share(0.3, "The most of a remittance that may go on its cost (shareCostThreshold)")
    knowledge_share: float = _share(
        0.1, "The share of its knowledge that an agent passes on in a meeting (knowledgeShareFrac)"
    )
    interact_chance: float = _share(0.4, "The chance that an agent starts a meeting (pInteract)", "chance a step")
    choose_chance: float = _share(0.4, "The chance that an agent reconsiders its livelihood (pChoose)", "chance a step")
    learn_chance: float = _share(
        1.0, "The chance that an agent learns some values at random (pRandomLearn)", "chance a step"
    )
    learn_count: int = _count(
        1, "The number of values that an agent learns at random each time (countRandomLearn)", "values", 200
    )
    best_places: int = _count(2, "Good places remembered (numBestLocation)", "places")
    best_portfolios: int = _count(2, "Good portfolios remembered for a place (numBestPortfolio)", "portfolios")
    random_places: int = _count(2, "Places tried at random (numRandomLocation)", "places")
    random_portfolios: int = _count(2, "Portfolios tried at random in a place (numRandomPortfolio)", "portfolios")
    horizon: int = _count(18, "How far ahead portfolios are compared (numPeriodsEvaluate)", "steps", 120)
    memory: int = _count(18, "The age of the oldest value remembered (numPeriodsMemory)", "steps", MOST_MEMORY)
    discount_rate: float = _share(0.04, "The rate at which an agent discounts the future (discountRate)", "a step")
    risk_aversion: float = parameter(
        0.8, about="Constant relative risk aversion, below 1 (rValue)", source=CODE, low=0, headline=True
    )
    wealth: float = parameter(0.0, about="Wealth at the start", unit="{currency}", source=CODE, low=0, high=1e12)
    sd: Mapping[str, float] = parameter(
        dict.fromkeys((*TRAITS, "wealth"), 0.0),
        about="The standard deviation of each trait between agents, in the trait's unit",
        source=CODE,
        low=0,
        high=1e12,
    )
    preferences: Mapping[str, Preference] = parameter(
        {INCOME: Preference(mean=1.0)},
        about="The weights on the forms of utility. Only the form `income` is money",
        source="assumed",
    )
    highest_drawn_risk_aversion: float = parameter(
        0.99,
        about="The cap on an agent's drawn risk aversion. If the mean is higher, that is the cap",
        source="assumed",
        low=0,
        high=0.9999,
    )

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if self.risk_aversion >= 1:
            yield "risk_aversion", UNSOUND_RISK
        for name in self.sd:
            if name not in (*TRAITS, "wealth"):
                yield f"sd.{name}", f"is not a trait. {suggest(name, (*TRAITS, 'wealth'))}"


def too_big(agents: int, places: int, layers: int) -> str | None:
    """Return why a model with this many agents, places and layers (livelihoods) is too large, or None if it is not.

    The text is written to follow a parameter's name in an error message.
    """
    if places > MOST_PLACES:
        return f"gives {places:,} places, and the limit is {MOST_PLACES:,}."
    if (cells := agents * places * (layers + 4)) > MOST_CELLS:
        return f"is too large: agents x places x (layers + 4) is {cells:,}, and the limit is {MOST_CELLS:,}."
    return None
