"""Income, expenses, food and finances."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

import attrs

from ecs_village import Clock, Parameters, Weekday, parameter
from ecs_village.components import Stage
from ecs_village.systems.nepal.parameters.units import FITTED, day_of_year, money
from ecs_village.systems.shares import share

Bands = tuple[tuple[float, float], ...]


@attrs.frozen
class Income(Parameters):
    """The amounts of salaries, wages, pensions and remittances."""

    salaries: Mapping[Stage, float] = money(
        {
            Stage.ABROAD: 10_000.0,
            Stage.SALARIED_1: 12_000.0,
            Stage.SALARIED_2: 15_000.0,
            Stage.SALARIED_3: 20_000.0,
            Stage.SALARIED_4: 25_000.0,
        },
        "The salary of each kind of job, paid at the end of each month",
        "Table 3",
        "month",
    )
    labour_wage: float = money(500.0, "Wage for a day's labouring", "Table 2", "day", headline=True)
    labour_probability: float = share(
        0.19, "Chance that a labourer finds work on a day that is no festival", "Table 2", headline=True
    )
    pension: float = money(10_000.0, "The pension, paid on the first of each month", "P1", "month")
    remittance: float = money(
        10_000.0,
        "The remittance that some households get on the first of each month. A survey may give other amounts",
        "Table 2",
        "month",
    )
    remittance_factor: float = parameter(
        1.0,
        about="A multiplier on every remittance, including those that a survey gives",
        source="for scenarios: 1 is the paper's model",
        low=0,
        high=100,
    )


@attrs.frozen
class Expenses(Parameters):
    """The costs of daily living, education and ceremonies, and the days without work."""

    other_food: float = money(52.0, "The cost of an adult woman's food, besides staples and meat", "Table 2", "day")
    other_living: float = money(27.0, "Each resident's other living costs", "Table 2", "day")
    school: float = money(400.0, "School fees", "Table 2", "month")
    college: float = money(800.0, "College (+2) fees", "Table 2", "month")
    festival: float = money(200.0, "Each resident's extra spending on a festival day", "Table 2", "day")
    wedding_gift: float = money(100_000.0, "What each set of parents gives a couple", "Table 2")
    funeral: float = money(200_000.0, "The cost of a funeral, which the household pays", "Table 2")
    festival_days: tuple[int, ...] = day_of_year(
        (14, 30, 89, *range(274, 281), *range(282, 289), 290, *range(303, 308)),
        "The festival days, on which there is no work or school",
        "P1, footnote 5",
        setup_only=True,
    )
    days_off: tuple[Weekday, ...] = parameter(
        (Weekday.SATURDAY,),
        about="The days of the week without salaried work or school",
        source="S2, footnote 8",
        setup_only=True,
    )


def _needs(default: Bands, whose: str) -> Bands:
    """Declare one sex's need for food in each band of age (Table 6 of the paper)."""
    about = f"A {whose} need for food, as [from this age, need relative to an adult woman's]"
    return parameter(default, about=about, unit="years, ratio", source="Table 6", low=0, high=120)  # type: ignore[no-any-return]


@attrs.frozen
class Food(Parameters):
    """The diet, the need for food at each age, and the rules for meat."""

    staples_kg: Mapping[str, float] = parameter(
        {"maize": 0.026, "millet": 0.026, "wheat": 0.016, "rice": 0.304, "potato": 0.1},
        about="The staples that an adult woman eats, bought at the crop's price",
        unit="kg per day",
        source="Table 5",
        low=0,
        high=100,
    )
    female_needs: Bands = _needs(
        ((0, 0.37), (1, 0.56), (4, 0.76), (7, 0.88), (10, 0.89), (13, 0.93), (16, 1)), "female's"
    )
    male_needs: Bands = _needs(
        ((0, 0.37), (1, 0.56), (4, 0.76), (7, 0.88), (10, 0.98), (13, 1.1), (16, 1.29)), "male's"
    )
    eaten_away: float = share(0.5, "The share of food that is not eaten at home on a day of work or study", "S2")
    meat_portion: float = money(102.0, "The cost of an adult woman's portion of meat", "S11")
    meat_day: Weekday = parameter(Weekday.SUNDAY, about="The day on which the week's meat is paid for", source="S2")
    most_meat_portions: int = parameter(
        3, about="The most portions of meat that anyone eats", unit="per week", source="S11", low=0, high=21
    )

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        for name, bands in (("female_needs", self.female_needs), ("male_needs", self.male_needs)):
            if not bands or bands[0][0] != 0 or any(a[0] >= b[0] for a, b in pairwise(bands)):
                yield (
                    name,
                    "must start at age 0, with the ages rising, as in [[0, 0.4], [16, 1]]. "
                    "Each pair is [age in years, need for food from that age], where an adult woman needs 1.",
                )


@attrs.frozen
class Finance(Parameters):
    """The interest on debt, and the way in which cash is forecast."""

    interest_rate: float = parameter(
        0.2,
        about="Interest on debt, compounded daily",
        unit="per year",
        source="S11; compounding to this rate assumed",
        low=0,
        high=2,
        headline=True,
    )
    villagers_pay_interest: bool = parameter(
        True,
        about="Whether independent sons pay interest, as households do",
        source="assumed: S11 names only households",
    )
    forecast_days: int = parameter(
        365,
        about="How far ahead households and independent sons forecast their cash",
        unit="days",
        source="S11",
        low=7,
        high=730,
    )
    forecast_labour_share: float = share(
        0.349, "The share of expected labouring income that a conservative forecast counts", FITTED
    )


@attrs.frozen
class Validation(Parameters):
    """The adjustments that make the model's budget comparable with the paper's survey (section 4 of the paper)."""

    home_bred: float = share(
        2 / 3, "The share of new animals that a real village would breed, not buy", "Section 4 (b)"
    )
    home_reared_meat: float = share(2 / 3, "The share of meat that a real village would rear, not buy", "Section 4 (c)")
