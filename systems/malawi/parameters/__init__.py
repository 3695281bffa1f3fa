"""Every number in the Malawi model. A source such as "3.1.1" or "Table 2" is a part of the paper's ODD protocol."""

from collections.abc import Iterator

import attrs

from ecs_village import Clock, Parameters, Unit, parameter, suggest
from ecs_village.components.livelihoods import LivelihoodKind
from ecs_village.systems.malawi.parameters.farming import Animals, Farming, Market, Rainfall
from ecs_village.systems.malawi.parameters.households import Growth, Livelihoods, Network, People, Types, Village
from ecs_village.systems.malawi.parameters.living import BasicNeeds, CommonPools, Coping, Eating, Spending, Work
from ecs_village.systems.malawi.parameters.welfare import MalawiWelfare
from ecs_village.systems.malawi.series import Yearly, read_households, read_prices, read_rainfall
from ecs_village.systems.malawi.survey import SurveyedVillage, read_survey


@attrs.frozen
class MalawiParameters(Parameters):
    """All of the model's parameters, in groups. `ecs-village describe malawi/baseline` lists them."""

    village: Village = parameter(Village(), about="The village at the start of the run", source="3.2", setup_only=True)
    types: Types = attrs.Factory(Types)
    people: People = attrs.Factory(People)
    network: Network = attrs.Factory(Network)
    needs: BasicNeeds = attrs.Factory(BasicNeeds)
    farming: Farming = attrs.Factory(Farming)
    livestock: Animals = attrs.Factory(Animals)
    commons: CommonPools = attrs.Factory(CommonPools)
    work: Work = attrs.Factory(Work)
    food: Eating = attrs.Factory(Eating)
    spending: Spending = attrs.Factory(Spending)
    coping: Coping = attrs.Factory(Coping)
    livelihoods: Livelihoods = attrs.Factory(Livelihoods)
    rainfall: Rainfall = attrs.Factory(Rainfall)
    growth: Growth = attrs.Factory(Growth)
    market: Market = attrs.Factory(Market)
    welfare: MalawiWelfare = parameter(
        MalawiWelfare(), about="How living standards are measured", source="not in the paper", setup_only=True
    )

    def surveyed_village(self, clock: Clock) -> SurveyedVillage | None:
        """Return the village read from the tables in `village.survey`, or None if the village is synthetic."""
        survey = self.village.survey
        if survey.households is None and survey.people is None:
            return None
        return read_survey(survey.households, survey.people, survey.plots, clock.start)

    def _series(self) -> Iterator[tuple[str, Yearly]]:
        """Yield each yearly table that the user has given, of rainfall, prices or households.

        Each is a pair of the parameter's key, such as "rainfall.table", and the table's contents.
        """
        if self.rainfall.table is not None:
            yield "rainfall.table", read_rainfall(self.rainfall.table)
        if self.market.prices is not None:
            yield "market.prices", read_prices(self.market.prices, tuple(self.market.foods))
        if self.growth.table is not None:
            yield "growth.table", read_households(self.growth.table)

    def notes(self, clock: Clock) -> Iterator[str]:
        if (village := self.surveyed_village(clock)) is not None:
            yield from village.notes
        for _, series in self._series():
            yield from series.notes
            yield from series.gaps(_seasons(clock))
        if self.growth.table is not None:
            projection, year = read_households(self.growth.table), _seasons(clock)[0]
            opening = self.village.households if village is None else len(village.households)
            if (first := projection.values.get(("households", year))) is not None and round(first) != opening:
                yield (
                    f"{projection.name}: has {first:,.0f} households in {year}, and the village starts with "
                    f"{opening:,}. The table's yearly increases are added to the village's number without being "
                    "scaled. For example, a rise of 10 in the table adds 10 households, whatever the village's size."
                )

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if clock.unit is not Unit.MONTH:
            yield "village", "is part of a monthly model: set `model.step` to month."
        elif (month := clock.date_of(1).month) != self.farming.first_month:
            yield (
                "farming.first_month",
                f"is {self.farming.first_month}, so `start` must be in that month, not in month {month}. "
                "A run must begin at the start of a farming year.",
            )
        foods, mixes = self.market.foods, self.farming.combinations
        outputs = {f"livestock.{name}.output": kind.output for name, kind in self.livestock.kinds.items()}
        for key, names in ({"farming.crops": self.farming.crops} | outputs).items():
            for name in (name for name in names if name not in foods):
                yield f"{key}.{name}", f"has no price, since it is not in market.foods. {suggest(name, foods)}"
        for kind, household in zip(LivelihoodKind, self.types.each, strict=True):
            for name in (name for name in household.preferences if name not in mixes):
                yield f"types.{kind}.preferences.{name}", f"is not in farming.combinations. {suggest(name, mixes)}"
        village = self.surveyed_village(clock)
        if village is not None and self.village.households not in (len(village.households), Village().households):
            yield (
                "village.households",
                f"does nothing when a survey is given, and yours has {len(village.households):,} households. "
                "Leave it out.",
            )
        for key, series in self._series():
            if not any(series.covers(name, year) for name in series.quantities for year in _seasons(clock)):
                first, last = _seasons(clock)[0], _seasons(clock)[-1]
                yield key, f"covers no season from {first} to {last}, so it would do nothing. Check its years."
        yield from self._overruled_hazards()

    def _overruled_hazards(self) -> Iterator[tuple[str, str]]:
        """Yield a key and an error message for each hazard that changes a parameter which the user's table replaces.

        For example, a drought that lowers `rainfall.mean_mm` has no effect in the years that `rainfall.table` covers.
        """
        instead = {}
        if self.rainfall.table is not None:
            instead["rainfall.mean_mm"] = "rainfall.table", "rainfall.multiplier"
        if self.market.prices is not None:
            for food, _ in read_prices(self.market.prices, tuple(self.market.foods)).values:
                instead[f"market.foods.{food}.price"] = "market.prices", f"market.foods.{food}.multiplier"
        hazards = getattr(self, "hazards", None)  # The engine adds this table if a scenario has any.
        for name, hazard in hazards.items() if isinstance(hazards, dict) else ():
            for kind in ("scale", "set"):
                for target in (target for target in instead if target in getattr(hazard, kind, ())):
                    table, multiplier = instead[target]
                    cause = f"would do nothing in the seasons that {table} covers. Scale {multiplier} instead."
                    yield f"hazards.{name}.{kind}.{target}", cause


def _seasons(clock: Clock) -> range:
    """Return the calendar years in which the run's farming years (seasons) begin."""
    first = clock.date_of(1).year
    return range(first, first + max(clock.steps - 1, 0) // Unit.MONTH.per_year + 1)
