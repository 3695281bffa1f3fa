"""A survey's harvests, and the yields, prices and seasons that are estimated from them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from math import fsum
from statistics import median
from typing import Any

import attrs

from ecs_village import DAYS_PER_YEAR
from ecs_village.files import Row, Sheet, counted
from ecs_village.model import Estimate
from ecs_village.systems.nepal.parameters.units import MONTH_STARTS
from ecs_village.systems.nepal.survey.records import HarvestRecord, SurveyedVillage

_FAR = 10
"""A yield that is this many times its crop's median is taken for a slip of the unit. The factor is assumed."""
ASSUMED_VALUE = "assumed"
_MINOR = 0.05
"""A crop with less than this share of the area may have a weight or a price assumed for it."""


def add_harvests(homes: Mapping[str, Row], table: Sheet) -> None:
    """Give each household the `harvests` that a table of crops lists for it, each with its yield against the crop's."""
    by_crop: defaultdict[str, list[Row]] = defaultdict(list)
    for row in table.rows:
        if row["land_ropani"]:
            by_crop[row["crop"]].append(row)
    slips: list[Row] = []
    for _, rows in sorted(by_crop.items()):
        yields = {row.number: row["harvest_kg"] / row["land_ropani"] for row in rows if row["harvest_kg"] is not None}
        most = _FAR * median([kg for kg in yields.values() if kg] or [0])
        slips += [row for row in rows if yields.get(row.number, 0) > most]
        usable = [row for row in rows if row.number in yields and yields[row.number] <= most]
        usual = fsum(row["harvest_kg"] for row in usable) / (fsum(row["land_ropani"] for row in usable) or 1)
        for row in rows:
            values = {name: row[name] for name in attrs.fields_dict(HarvestRecord) if name != "relative_yield"}
            if yields.get(row.number, 0) > most:
                values |= {"harvest_kg": None, "sold_kg": None}
            relative = yields[row.number] / usual if usual and values["harvest_kg"] is not None else None
            homes[row["household"].key].setdefault("harvests", []).append(
                HarvestRecord(**values, relative_yield=relative)
            )
    table.remark(slips, f"the yield is over {_FAR} times the crop's median, so this harvest's weight is not used.")
    if without := sum("harvests" not in home for home in homes.values()):
        have = counted(without, "household has", "households have")
        table.remarks.append(f"{table.name}: {have} no harvest in it. Each is given a mix of the village's crops.")


def middle_of(month: int) -> int:
    """Return the day of the year that is the 15th of a month."""
    return MONTH_STARTS[month - 1] + 14


def harvests_by_crop(village: SurveyedVillage) -> dict[str, list[HarvestRecord]]:
    """Return a survey's harvests by crop, with the crop that has the most land first."""
    by_crop: defaultdict[str, list[HarvestRecord]] = defaultdict(list)
    for harvest in (harvest for home in village.households.values() for harvest in home.harvests):
        by_crop[harvest.crop].append(harvest)
    return dict(sorted(by_crop.items(), key=lambda item: (-area_of(item[1]), item[0])))


def area_of(harvests: Sequence[HarvestRecord]) -> float:
    return fsum(harvest.land_ropani for harvest in harvests)


@attrs.frozen
class Estimator:
    """Works out the values of `crops.kinds` from a survey's harvests."""

    village: SurveyedVillage
    table: str
    parameters: Any
    is_given: Callable[[str], bool]

    def estimates(self) -> Iterator[Estimate]:
        """Yield each value that the harvests show and the user has not given. A new crop gets all that it needs."""
        by_crop, kinds = harvests_by_crop(self.village), self.parameters.crops.kinds
        for name in [*by_crop, *(name for name in kinds if name not in by_crop)]:
            for estimate in self._of_a_crop(name, by_crop) if name in by_crop else self._of_an_absent_crop(name):
                if not self.is_given(key := f"crops.kinds.{name}.{estimate.key}"):
                    yield attrs.evolve(estimate, key=key, basis=f"{self.table}: {estimate.basis}")

    def _of_an_absent_crop(self, name: str) -> Iterator[Estimate]:
        yield Estimate("land_share", 0.0, "nobody grows it")
        if self.parameters.crops.kinds[name].use == "cash":
            yield Estimate("ratio", 0.0, "nobody grows it")

    def _of_a_crop(self, name: str, by_crop: Mapping[str, list[HarvestRecord]]) -> Iterator[Estimate]:
        harvests, is_new = by_crop[name], name not in self.parameters.crops.kinds
        found = [
            *self._shares(name, harvests, fsum(map(area_of, by_crop.values()))),
            *self._calendar(name, harvests),
            *self._yield_and_costs(harvests),
            *self._price(name, harvests),
        ]
        if is_new and area_of(harvests) < _MINOR * fsum(map(area_of, by_crop.values())):
            found += _like_the_others({one.key: one.value for one in found}, by_crop)
        yield from found
        if is_new:
            yield self._use(name)
            lacking = {"harvest_day": "harvest_month", "standard_yield": "harvest_kg", "price": "price"}
            for key in (key for key in lacking if all(one.key != key for one in found)):
                advice = f"Give one, or leave the crop out with `crops.kinds.{name}: null`."
                yield Estimate(key, 1, f"no harvest of {name} has a {lacking[key]}. {advice}", is_placeholder=True)

    def _use(self, name: str) -> Estimate:
        if name in self.parameters.food.staples_kg:
            return Estimate("use", "grain", "a crop that is among food.staples_kg")
        return Estimate("use", "cash", "a crop that is not among food.staples_kg")

    def _shares(self, name: str, harvests: Sequence[HarvestRecord], all_crops: float) -> Iterator[Estimate]:
        homes = [home for home in self.village.households.values() if home.harvests]
        growers = sum(any(one.crop == name for one in home.harvests) for home in homes)
        land = fsum(home.land_ropani or area_of(home.harvests) for home in homes)
        yield Estimate("ratio", _rounded(100 * area_of(harvests) / all_crops), "its percentage of the area harvested")
        yield Estimate("land_share", min(_rounded(area_of(harvests) / land), 10), "its area over all the land")
        yield Estimate("growers", max(_rounded(growers / len(homes)), 0.001), f"{growers:,} of {len(homes):,} grow it")

    def _calendar(self, name: str, harvests: Sequence[HarvestRecord]) -> Iterator[Estimate]:
        """Yield the crop's harvests, each on the 15th of a month. If the user gives its day, it has no others."""
        months = sorted({one.harvest_month for one in harvests if one.harvest_month})
        areas = {middle_of(month): area_of([one for one in harvests if one.harvest_month == month]) for month in months}
        known = self.parameters.crops.kinds.get(name)
        if known is not None and self.is_given(f"crops.kinds.{name}.harvest_day"):
            main, basis = known.harvest_day, "its only harvest is on the day that you gave"
            yield Estimate("other_harvests", [], basis)
        elif areas:
            main = max(areas, key=areas.__getitem__)
            yield Estimate("harvest_day", main, "the month with the largest area harvested")
            others = [[day, _rounded(area / areas[main])] for day, area in areas.items() if day != main]
            yield Estimate("other_harvests", others, "the other months with a harvest")
        elif known is None:
            main = 1
        else:
            return
        lengths = self.parameters.population.survey.growing_days
        length = lengths.get(name, lengths["others"])
        basis = f"{length} days before the harvest, by population.survey.growing_days"
        yield Estimate("planting_day", (main - length - 1) % DAYS_PER_YEAR + 1, basis)

    def _yield_and_costs(self, harvests: Sequence[HarvestRecord]) -> Iterator[Estimate]:
        if weighed := [one for one in harvests if one.harvest_kg is not None]:
            basis = f"the weight of {counted(len(weighed), 'harvest')} over their area"
            yield Estimate("standard_yield", _rounded(_total(weighed, "harvest_kg") / area_of(weighed)), basis)
        if marketed := [one for one in weighed if one.sold_kg is not None and one.harvest_kg]:
            sold = fsum(min(one.sold_kg or 0, one.harvest_kg or 0) for one in marketed)
            basis = f"the weight that was not sold, of {counted(len(marketed), 'harvest')}"
            yield Estimate("kept_share", _rounded(1 - sold / _total(marketed, "harvest_kg")), basis)
        if costed := [one for one in harvests if one.input_cost is not None]:
            basis = f"the inputs of {counted(len(costed), 'harvest')} over their area"
            yield Estimate("fertiliser_cost", _rounded(_total(costed, "input_cost") / area_of(costed)), basis)
            for key in ("seed_kg", "seed_cost"):
                yield Estimate(key, 0.0, "seed is among the inputs in fertiliser_cost")

    def _price(self, name: str, harvests: Sequence[HarvestRecord]) -> Iterator[Estimate]:
        known = self.parameters.crops.kinds.get(name)
        factors = known.seasonal_prices if known is not None else ()
        prices = [
            one.price / (factors[one.harvest_month - 1] if len(factors) == 12 and one.harvest_month else 1)
            for one in harvests
            if one.price
        ]
        if prices:
            seasons = ", allowing for seasonal_prices at the harvest" if factors else ""
            yield Estimate("price", _rounded(median(prices)), f"the median of {counted(len(prices), 'price')}{seasons}")


def _like_the_others(found: Mapping[str, Any], by_crop: Mapping[str, list[HarvestRecord]]) -> Iterator[Estimate]:
    """Yield the weight or price that a crop lacks, such that it is worth as much for its area as the median harvest."""
    sold = [
        (it.harvest_kg / it.land_ropani, it.price)
        for own in by_crop.values()
        for it in own
        if it.harvest_kg and it.price
    ]
    if not sold:
        return
    worth, basis = median(kg * price for kg, price in sold), f"{ASSUMED_VALUE}, so that it is worth the median harvest"
    if (kg := found.get("standard_yield")) is None:
        kg = worth / found.get("price", median(price for _, price in sold))
        yield Estimate("standard_yield", _rounded(kg), basis)
    if "price" not in found:
        yield Estimate("price", _rounded(worth / kg) if kg else 0.0, basis)


def _total(harvests: Sequence[HarvestRecord], column: str) -> float:
    return fsum(getattr(harvest, column) for harvest in harvests)


def _rounded(number: float) -> float:
    """Return a number to six significant figures, which is more than a survey can tell."""
    return float(f"{number:.6g}")
