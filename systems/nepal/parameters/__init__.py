"""Every number in the Nepal model. A source such as "S11" or "Table 2" is a part of the paper."""

from collections.abc import Callable, Iterator, Mapping
from typing import ClassVar

import attrs

from ecs_village import Clock, Parameters, Unit, parameter, suggest
from ecs_village.model import Estimate, Prices
from ecs_village.systems.nepal.birth_rates import LifeCourse
from ecs_village.systems.nepal.parameters.animals import Livestock
from ecs_village.systems.nepal.parameters.careers import Careers
from ecs_village.systems.nepal.parameters.crops import Choice, Crops, Use
from ecs_village.systems.nepal.parameters.customs import Customs
from ecs_village.systems.nepal.parameters.earthquake import Earthquake
from ecs_village.systems.nepal.parameters.life import DESTINED, Deaths, Fertility, Households, Marriages
from ecs_village.systems.nepal.parameters.money import Expenses, Finance, Food, Income, Validation
from ecs_village.systems.nepal.parameters.polytunnels import Polytunnels
from ecs_village.systems.nepal.parameters.population import Farms, Population
from ecs_village.systems.nepal.parameters.welfare import NepalWelfare
from ecs_village.systems.nepal.survey import sampling
from ecs_village.systems.nepal.survey.cropping import Estimator, harvests_by_crop
from ecs_village.systems.nepal.survey.reading import read_survey
from ecs_village.systems.nepal.survey.records import SurveyedVillage
from ecs_village.systems.nepal.survey.sizes import large_farms, rounding_notes, too_large
from ecs_village.systems.people.relations import Limits

_KEPT_AS_FOOD = 0.25
"""The `kept_share` from which a surveyed crop seems to be grown for the household's own food. It is assumed."""


@attrs.frozen
class NepalParameters(Parameters):
    """All of the Nepal model's parameters, in groups. `ecs-village describe nepal/baseline` lists them."""

    estimated_from: ClassVar[Mapping[str, str]] = {"population.survey.crops": "crops.kinds"}

    population: Population = attrs.Factory(Population)
    households: Households = attrs.Factory(Households)
    customs: Customs = attrs.Factory(Customs)
    careers: Careers = attrs.Factory(Careers)
    mortality: Deaths = parameter(Deaths(), about="Age at death", source="S5, I6", setup_only=DESTINED)
    marriage: Marriages = attrs.Factory(Marriages)
    fertility: Fertility = attrs.Factory(Fertility)
    income: Income = attrs.Factory(Income)
    expenses: Expenses = attrs.Factory(Expenses)
    food: Food = attrs.Factory(Food)
    finance: Finance = attrs.Factory(Finance)
    prices: Prices = attrs.Factory(Prices)
    crops: Crops = attrs.Factory(Crops)
    polytunnels: Polytunnels = attrs.Factory(Polytunnels)
    livestock: Livestock = attrs.Factory(Livestock)
    earthquake: Earthquake = parameter(
        Earthquake(),
        about="The earthquake",
        source="Sc1",
        setup_only="describes single events, so it cannot change by date",
    )
    validation: Validation = parameter(
        Validation(), about="The adjustments that `validate` makes to the budget", source="Section 4", setup_only=True
    )
    welfare: NepalWelfare = parameter(
        NepalWelfare(), about="How living standards are measured", source="not in the paper", setup_only=True
    )

    def whole_survey(self, clock: Clock) -> SurveyedVillage | None:
        """Return all the households of the survey, whichever village they are in, or None if there is no survey."""
        survey = self.population.survey
        if not any(survey.tables):
            return None
        limits, uses = Limits(survey.widest_gap, survey.parent_ages), (survey.village is not None, bool(survey.sample))
        occupations = tuple((stage.value, stage.resident) for stage in self.careers.added)
        crops = tuple(sorted({*Crops().kinds, *self.crops.kinds})) if survey.crops else ()
        return read_survey(survey.tables, tuple(self.livestock.kinds), clock.start, limits, *uses, occupations, crops)

    def surveyed_village(self, clock: Clock) -> SurveyedVillage | None:
        """Return the survey's households in the chosen village, or None if there is no survey.

        `population.survey.village` chooses the village. If it is not set, all the survey's households are returned.
        `population.survey.sample` is not applied here.
        """
        whole, name = self.whole_survey(clock), self.population.survey.village
        return whole if whole is None or name is None else sampling.one_village(whole, name)

    def estimated_values(self, clock: Clock, is_given: Callable[[str], bool]) -> Iterator[Estimate]:
        if (table := self.population.survey.crops) is not None and (survey := self.whole_survey(clock)) is not None:
            yield from Estimator(survey, table.name, self, is_given).estimates()

    def opening_village(self, clock: Clock, seed: int) -> SurveyedVillage | None:
        """Return the surveyed households with which a run starts, or None if there is no survey.

        If `population.survey.sample` is set, they are a random sample that depends on `seed`.
        """
        village, sample = self.surveyed_village(clock), self.population.survey.sample
        return village if village is None or sample is None else sampling.draw_village(village, sample, seed)

    def notes(self, clock: Clock) -> Iterator[str]:
        if self.crops.choice is Choice.NEEDS_FIRST:
            yield from self._neglected_crops()
        yield from self._unreachable_occupations(clock)
        if (village := self.surveyed_village(clock)) is not None:
            yield from village.notes
            yield from sampling.notes(village, self.population.survey.village, self.population.survey.sample)
            yield from rounding_notes(village, self.crops.field_ropani)
            if self.crops.workable_per_adult is None:
                yield from large_farms(village, Farms().base_ropani + 3 * Farms().ropani_per_adult)  # with three adults
            yield from self._unused_harvests(village)
            yield from self._staples_under_other_names(village)

    def _unused_harvests(self, village: SurveyedVillage) -> Iterator[str]:
        """Yield a note for each part of the survey's table of crops that the model does not use."""
        if (table := self.population.survey.crops) is None:
            return
        if self.crops.choice is Choice.NEEDS_FIRST:
            yield (
                f"{table.name} gives the crops' yields, prices and seasons, but households choose among them by the "
                "paper's rule. To have each keep its own mix, set `crops.choice: surveyed`."
            )
        if dropped := [name for name in harvests_by_crop(village) if name not in self.crops.kinds]:
            yield f"{table.name}: these are left out of crops.kinds, and so are not grown: {', '.join(dropped)}."

    def _staples_under_other_names(self, village: SurveyedVillage) -> Iterator[str]:
        """Yield a note if the survey seems to call a staple food by another name, such as "winter rice" for rice.

        There are two signs of this, and both must be present. Nobody in the survey grows one of the staples, and
        households keep much of the harvest of a crop that is not listed as a staple.
        """
        grown, staples = harvests_by_crop(village), self.food.staples_kg
        bought = sorted((name for name in staples if staples[name] and name not in grown), key=lambda n: -staples[n])
        shares = {name: self.crops.kinds[name].kept_share for name in grown if name in self.crops.kinds}
        kept = [name for name, share in shares.items() if share >= _KEPT_AS_FOOD and not staples.get(name)]
        if bought and kept:
            crops = ", ".join(f"{name} ({shares[name]:.0%} kept)" for name in kept)
            yield (
                f"Nobody in the survey grows these staples of food.staples_kg: {', '.join(bought)}. Households keep "
                f"much of these crops, which are not staples, so nobody in the model eats them: {crops}. If one is a "
                "staple under another name, merge the two by writing `its_name: the_staple` under "
                "population.survey.crops.codes.crop. If it is a different food, add it to food.staples_kg."
            )

    def _unreachable_occupations(self, clock: Clock) -> Iterator[str]:
        """Yield a warning for each occupation in `careers.occupations` that no villager can ever have.

        An occupation is out of reach if nobody in the survey has it, and no career turning point in `careers.junctures`
        can lead to it.
        """
        if not self.careers.occupations:
            return
        homes = village.households.values() if (village := self.surveyed_village(clock)) else ()
        for name in self.careers.unreachable({one.career for home in homes for one in home.villagers if one.career}):
            yield (
                f"careers.occupations.{name} is reached by nobody: no survey gives it as a `career`, and no juncture "
                f"that anyone can meet has a chance of leading to it. Add a juncture with `to: {name}`, or check the "
                "`stages`, `sex`, `age` and `chance` of the one that you have."
            )

    def _neglected_crops(self) -> Iterator[str]:
        """Yield a warning for each crop that the scenario adds but that households would seldom or never plant."""
        eaten = {*self.food.staples_kg, *(crop for kind in self.livestock.kinds.values() for crop in kind.feed_kg)}
        for use, crops in self.crops.ratios.items():
            for place, (name, ratio) in enumerate(crops):
                if name in Crops().kinds:
                    continue
                if use is Use.GRAIN and name not in eaten:
                    yield f"crops.kinds.{name} is a grain in neither food.staples_kg nor any feed_kg: nobody plants it."
                elif use is not Use.GRAIN and 0 < ratio < (earlier := sum(weight for _, weight in crops[:place])):
                    yield (
                        f"crops.kinds.{name} has a ratio of {ratio:g}, against {earlier:g} for the {use} crops before "
                        "it. Their shares are rounded up first, so small farms may never plant it: see `plantings`."
                    )

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if clock.unit is not Unit.DAY:
            yield "population", "belongs to the Nepal model, which runs in daily steps. Set `model.step` to day."
        yield from LifeCourse.of(self).problems(clock)
        diets = {f"livestock.kinds.{name}.feed_kg": kind.feed_kg for name, kind in self.livestock.kinds.items()}
        for key, diet in ({"food.staples_kg": self.food.staples_kg} | diets).items():
            for crop in diet:
                if crop not in self.crops.kinds:
                    yield (
                        f"{key}.{crop}",
                        f"has no price, since it is not in crops.kinds. {suggest(crop, self.crops.kinds)}",
                    )
        if self.crops.choice is Choice.SURVEYED and not any(crop.land_share for crop in self.crops.kinds.values()):
            advice = (
                "Set `population.survey.crops` to a table of surveyed harvests, "
                "or give some crops in `crops.kinds` a `land_share`."
            )
            yield "crops.choice", f"is `surveyed`, but there is no mix of crops for households to keep. {advice}"
        for name in ("labour", self.polytunnels.crop):
            if self.earthquake.enabled and name in self.crops.kinds:
                cause = (
                    "has the same name as day labour or the polytunnel crop, "
                    "so the earthquake could not tell their losses apart"
                )
                yield (
                    f"crops.kinds.{name}",
                    (
                        f'{cause}. Rename the field crop, for example to "field_{name}". '
                        "If the clash is with the polytunnel crop, you can change polytunnels.crop instead."
                    ),
                )
        for kind in self.earthquake.spared_animals:
            if kind not in self.livestock.kinds:
                yield "earthquake.spared_animals", f'cannot include "{kind}". {suggest(kind, self.livestock.kinds)}'
        known = [*self.crops.kinds, "others"]
        for key in ("growing_days", "price_levels"):
            for crop in (crop for crop in getattr(self.population.survey, key) if crop not in known):
                yield (
                    f"population.survey.{key}.{crop}",
                    f"is not one of the crops in crops.kinds. {suggest(crop, known)}",
                )
        if (village := self.surveyed_village(clock)) is not None:
            yield from self._survey_problems(village)

    def _survey_problems(self, village: SurveyedVillage) -> Iterator[tuple[str, str]]:
        """Yield (parameter key, message) for each error in the survey's chosen village, its sample or its size."""
        survey = self.population.survey
        for key, cause in sampling.problems(village, survey.village, survey.sample):
            yield f"population.survey.{key}", cause
        if excess := too_large(village, survey.sample, self.crops.field_ropani):
            yield "population.survey", excess

    def unused_values(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if (village := self.surveyed_village(clock)) is not None:
            size = self.population.survey.sample or len(village.households)
            if size and self.population.households not in (size, Population().households):
                advice = "Leave it out, or draw that many with `population.survey.sample`."
                yield "population.households", f"does nothing beside a survey, which has {size:,}. {advice}"
