"""Every number in the Nepal model. A source such as "S11" or "Table 2" is a part of the paper."""

from collections.abc import Iterator
from math import isclose

import attrs

from ecs_village.clock import Clock, Unit
from ecs_village.errors import suggest
from ecs_village.parameters import Parameters, parameter
from ecs_village.systems.nepal.parameters.animals import Livestock
from ecs_village.systems.nepal.parameters.crops import Crops, Polytunnels, Use
from ecs_village.systems.nepal.parameters.earthquake import Earthquake
from ecs_village.systems.nepal.parameters.life import DESTINED, Careers, Deaths, Fertility, Households, Marriages
from ecs_village.systems.nepal.parameters.money import Expenses, Finance, Food, Income, Validation
from ecs_village.systems.nepal.parameters.population import Population
from ecs_village.systems.nepal.survey.reading import read_survey
from ecs_village.systems.nepal.survey.records import SurveyedVillage


@attrs.frozen
class NepalParameters(Parameters):
    population: Population = attrs.Factory(Population)
    households: Households = attrs.Factory(Households)
    careers: Careers = attrs.Factory(Careers)
    mortality: Deaths = parameter(Deaths(), about="Age at death", source="S5, I6", setup_only=DESTINED)
    marriage: Marriages = attrs.Factory(Marriages)
    fertility: Fertility = attrs.Factory(Fertility)
    income: Income = attrs.Factory(Income)
    expenses: Expenses = attrs.Factory(Expenses)
    food: Food = attrs.Factory(Food)
    finance: Finance = attrs.Factory(Finance)
    crops: Crops = attrs.Factory(Crops)
    polytunnels: Polytunnels = attrs.Factory(Polytunnels)
    livestock: Livestock = attrs.Factory(Livestock)
    earthquake: Earthquake = parameter(
        Earthquake(),
        about="The earthquake",
        source="Sc1",
        setup_only="describes one event, so it cannot change by date",
    )
    validation: Validation = parameter(Validation(), about="For `validate`", source="Section 4", setup_only=True)

    def surveyed_village(self, clock: Clock) -> SurveyedVillage | None:
        survey = self.population.survey
        if survey.households is None and survey.villagers is None:
            return None
        return read_survey(survey.households, survey.villagers, tuple(self.livestock.kinds), clock.start)

    def notes(self, clock: Clock) -> Iterator[str]:
        yield from self._neglected_crops()
        if (village := self.surveyed_village(clock)) is not None:
            yield from village.notes
            size, homes = self.crops.field_ropani, village.households.values()
            areas = [area for home in homes for area in (home.land_ropani, home.paddy_ropani) if area]
            if uneven := [area for area in areas if not isclose(area / size, round(area / size))]:
                yield (
                    f"{self.population.survey.households}: land is held in whole fields of {size:g} ropani "
                    f"(crops.field_ropani), so {len(uneven):,} of its areas are rounded, such as {uneven[0]:g}."
                )

    def _neglected_crops(self) -> Iterator[str]:
        """Added crops to which S6 would give few fields, or none."""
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
            yield "population", "is part of a daily model: set `model.step` to day."
        diets = {f"livestock.kinds.{name}.feed_kg": kind.feed_kg for name, kind in self.livestock.kinds.items()}
        for key, diet in ({"food.staples_kg": self.food.staples_kg} | diets).items():
            for crop in diet:
                if crop not in self.crops.kinds:
                    yield (
                        f"{key}.{crop}",
                        f"has no price, since it is not in crops.kinds. {suggest(crop, self.crops.kinds)}",
                    )
        for name in ("labour", "tomatoes"):
            if self.earthquake.enabled and name in self.crops.kinds:
                cause = "would share the earthquake's losses with labouring or the polytunnels, which have that name"
                yield f"crops.kinds.{name}", f'{cause}. Call it "field_{name}".'
        for kind in self.earthquake.spared_animals:
            if kind not in self.livestock.kinds:
                yield "earthquake.spared_animals", f'cannot include "{kind}". {suggest(kind, self.livestock.kinds)}'
        if (village := self.surveyed_village(clock)) is not None:
            surveyed = len(village.households)
            if self.population.households not in (surveyed, Population().households):
                yield "population.households", f"does nothing beside a survey, which has {surveyed:,}. Leave it out."
