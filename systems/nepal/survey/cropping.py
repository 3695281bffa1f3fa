"""A survey's harvests, and the yields, prices and seasons that are estimated from them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from math import fsum
from statistics import median, mode
from typing import Any

import attrs

from ecs_village import DAYS_PER_YEAR
from ecs_village.files import Row, Sheet, counted
from ecs_village.model import Estimate
from ecs_village.systems.nepal.parameters.units import MONTH_STARTS
from ecs_village.systems.nepal.survey.records import HarvestRecord, SurveyedVillage

_FAR = 10
"""A yield over this many times the crop's median, or a sale over this many times the harvest, is taken for an error."""
_NEEDED = {"harvest_day": "harvest_month", "standard_yield": "harvest_kg", "price": "price"}
"""The values without which a crop cannot be grown, each with the column that it is estimated from."""
ASSUMED_VALUE = "assumed"
"""The word that marks an estimate's explanation (`basis`) when the value was assumed and not surveyed."""
_MINOR = 0.05
"""A crop with less than this share of the area may have a month, a weight or a price assumed for it."""


def add_harvests(homes: Mapping[str, Row], table: Sheet) -> None:
    """Give each household its surveyed harvests, as a list of `HarvestRecord` under "harvests" in its row of `homes`.

    `table` is the survey's table of crops. A row with an area of zero is skipped. Each harvest's yield is also stored
    as a multiple of the crop's mean yield.

    A harvest's kilograms are ignored, with a note, if its yield is over ten times the crop's median, or if over ten
    times as much was sold as harvested.
    """
    by_crop: defaultdict[str, list[Row]] = defaultdict(list)
    for row in table.rows:
        if row["land_ropani"]:
            by_crop[row["crop"]].append(row)
    slips: list[Row] = []
    for _, rows in sorted(by_crop.items()):
        weighed = [row for row in rows if row["harvest_kg"] is not None]
        most = _FAR * median([_yield_of(row) for row in weighed if row["harvest_kg"]] or [0])
        usable = {
            row.number: row
            for row in weighed
            if _yield_of(row) <= most and (row["sold_kg"] or 0) <= _FAR * row["harvest_kg"]
        }
        slips += [row for row in weighed if row.number not in usable]
        kg, area = (fsum(row[name] for row in usable.values()) for name in ("harvest_kg", "land_ropani"))
        for row in rows:
            values = {name: row[name] for name in attrs.fields_dict(HarvestRecord) if name != "relative_yield"}
            if row.number not in usable:
                values |= {"harvest_kg": None, "sold_kg": None}
            relative = _yield_of(row) / (kg / area) if kg and row.number in usable else None
            home = homes[row["household"].key]
            home.setdefault("harvests", []).append(HarvestRecord(**values, relative_yield=relative))
    cause = f"the yield is over {_FAR} times the crop's median, or sales are over {_FAR} times the harvest"
    table.remark(slips, f"{cause}, so this harvest's weight is not used.")
    if without := sum("harvests" not in home for home in homes.values()):
        have = counted(without, "household has", "households have")
        table.remarks.append(f"{table.name}: {have} no harvest in it. Each is given a mix of the village's crops.")


def _yield_of(row: Row) -> float:
    """Return the yield of a row's harvest, in kg per ropani."""
    return float(row["harvest_kg"] / row["land_ropani"])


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
    """Return the total area of some harvests, in ropani."""
    return fsum(harvest.land_ropani for harvest in harvests)


@attrs.frozen
class Estimator:
    """Estimates each crop's parameters (`crops.kinds`), such as its yield and price, from a survey's harvests."""

    village: SurveyedVillage
    table: str
    parameters: Any
    is_given: Callable[[str], bool]

    def estimates(self) -> Iterator[Estimate]:
        """Yield an estimate for each crop parameter that the survey shows and the user has not set.

        A crop that is new to the model needs a day of harvest, a yield and a price. If one of those cannot be
        estimated, a placeholder is yielded, with a message that asks the user for the value.
        """
        by_crop, kinds = harvests_by_crop(self.village), self.parameters.crops.kinds
        for name in [*by_crop, *(name for name in kinds if name not in by_crop)]:
            for estimate in self._estimate_crop(name, by_crop) if name in by_crop else self._estimate_absent_crop(name):
                if not self.is_given(key := f"crops.kinds.{name}.{estimate.key}"):
                    yield attrs.evolve(estimate, key=key, basis=f"{self.table}: {estimate.basis}")

    def _estimate_absent_crop(self, name: str) -> Iterator[Estimate]:
        """Yield estimates that set a crop's share of the land to zero, because nobody in the survey grows it."""
        yield Estimate("land_share", 0.0, "nobody grows it")
        if self.parameters.crops.kinds[name].use == "cash":
            yield Estimate("ratio", 0.0, "nobody grows it")

    def _estimate_crop(self, name: str, by_crop: Mapping[str, list[HarvestRecord]]) -> Iterator[Estimate]:
        """Yield the estimated parameters of the surveyed crop `name`. `by_crop` holds every crop's harvests.

        Each estimate has a short key, such as "price" for `crops.kinds.rice.price`.
        """
        harvests, is_new = by_crop[name], name not in self.parameters.crops.kinds
        total = fsum(map(area_of, by_crop.values()))
        found = [
            *self._shares(name, harvests, total),
            *self._harvest_days(name, harvests),
            *self._yield_and_costs(harvests),
            *self._price(name, harvests),
        ]
        if is_new and area_of(harvests) < _MINOR * total:
            found += self._assume_missing_values({one.key: one.value for one in found}, by_crop)
        if is_new:
            found.append(self._use(name))
            advice = f"Give one, or leave the crop out with `crops.kinds.{name}: null`."
            for key, column in _NEEDED.items():
                if all(one.key != key for one in found):
                    found.append(
                        Estimate(key, 1, f"no harvest of {name} has a {column}. {advice}", is_placeholder=True)
                    )
        yield from found
        yield from (self._planting_day(name, one.value) for one in found if one.key == "harvest_day")

    def _use(self, name: str) -> Estimate:
        """Decide whether a crop that is new to the model is a staple ("grain") or is grown for sale ("cash").

        The result is an estimate of the crop's parameter `use`. It is "grain" if `food.staples_kg` lists the crop.
        """
        if name in self.parameters.food.staples_kg:
            return Estimate("use", "grain", "a crop that is among food.staples_kg")
        return Estimate("use", "cash", "a crop that is not among food.staples_kg")

    def _shares(self, name: str, harvests: Sequence[HarvestRecord], all_crops: float) -> Iterator[Estimate]:
        """Yield three estimates of how widely a crop is grown.

        `ratio` is its percentage of the area of all harvests (`all_crops`). `land_share` is its area divided by the
        households' land. `growers` is the share of households that grow it. Households with no harvest at all are not
        counted.
        """
        homes = [home for home in self.village.households.values() if home.harvests]
        growers = sum(any(one.crop == name for one in home.harvests) for home in homes)
        land = fsum(home.land_ropani or area_of(home.harvests) for home in homes)
        yield Estimate("ratio", _rounded(100 * area_of(harvests) / all_crops), "its percentage of the area harvested")
        yield Estimate("land_share", min(_rounded(area_of(harvests) / land), 10), "its area divided by all the land")
        yield Estimate("growers", max(_rounded(growers / len(homes)), 0.001), f"{growers:,} of {len(homes):,} grow it")

    def _harvest_days(self, name: str, harvests: Sequence[HarvestRecord]) -> Iterator[Estimate]:
        """Yield estimates of a crop's main day of harvest, and of any other harvests in the year.

        The survey gives only months, so each harvest is put on the 15th. The main one is in the month with the largest
        area. If the user has set `harvest_day` for one of the model's crops, that is its only harvest.
        """
        months = sorted({one.harvest_month for one in harvests if one.harvest_month})
        areas = {middle_of(month): area_of([one for one in harvests if one.harvest_month == month]) for month in months}
        if name in self.parameters.crops.kinds and self.is_given(f"crops.kinds.{name}.harvest_day"):
            basis = "its only harvest is on the day that you gave"
            yield Estimate("harvest_day", self.parameters.crops.kinds[name].harvest_day, basis)
            yield Estimate("other_harvests", [], basis)
        elif areas:
            main = max(areas, key=areas.__getitem__)
            yield Estimate("harvest_day", main, "the month with the largest area harvested")
            others = [[day, _rounded(area / areas[main])] for day, area in areas.items() if day != main]
            yield Estimate("other_harvests", others, "the other months with a harvest")

    def _planting_day(self, name: str, harvest_day: int) -> Estimate:
        """Return a crop's day of planting, by counting its growing days back from the harvest."""
        lengths = self.parameters.population.survey.growing_days
        length = lengths.get(name, lengths["others"])
        basis = f"{length} days before the harvest, by population.survey.growing_days"
        return Estimate("planting_day", (harvest_day - length - 1) % DAYS_PER_YEAR + 1, basis)

    def _yield_and_costs(self, harvests: Sequence[HarvestRecord]) -> Iterator[Estimate]:
        """Yield estimates of a crop's kg per ropani, the share that is not sold, and the cost of inputs per ropani.

        Each is left out if none of the surveyed `harvests` has the data for it. The surveyed inputs include seed, so if
        they are given, the crop's `seed_kg` and `seed_cost` are set to zero.
        """
        if weighed := [one for one in harvests if one.harvest_kg is not None]:
            basis = f"the weight of {counted(len(weighed), 'harvest')} divided by their area"
            yield Estimate("standard_yield", _rounded(_total(weighed, "harvest_kg") / area_of(weighed)), basis)
        if marketed := [one for one in weighed if one.sold_kg is not None and one.harvest_kg]:
            sold = fsum(min(one.sold_kg or 0, one.harvest_kg or 0) for one in marketed)
            basis = f"the weight that was not sold, of {counted(len(marketed), 'harvest')}"
            yield Estimate("kept_share", _rounded(1 - sold / _total(marketed, "harvest_kg")), basis)
        if costed := [one for one in harvests if one.input_cost is not None]:
            basis = f"the inputs of {counted(len(costed), 'harvest')} divided by their area"
            yield Estimate("fertiliser_cost", _rounded(_total(costed, "input_cost") / area_of(costed)), basis)
            for key in ("seed_kg", "seed_cost"):
                yield Estimate(key, 0.0, "seed is among the inputs in fertiliser_cost")

    def _price(self, name: str, harvests: Sequence[HarvestRecord]) -> Iterator[Estimate]:
        """Yield an estimate of a crop's price, which is the median of its surveyed prices, if it has any.

        The user may say in `population.survey.price_levels` how the surveyed prices compare with the usual price over
        the year, such as 0.8 if they are 20% lower. The median is divided by that number.
        """
        if prices := [one.price for one in harvests if one.price]:
            level = self.parameters.population.survey.price_levels.get(name, 1)
            adjusted = "" if level == 1 else f", divided by its level of {level:g} in population.survey.price_levels"
            basis = f"the median of {counted(len(prices), 'price')}{adjusted}"
            yield Estimate("price", _rounded(median(prices) / level), basis)

    def _assume_missing_values(
        self, found: Mapping[str, Any], by_crop: Mapping[str, list[HarvestRecord]]
    ) -> Iterator[Estimate]:
        """Yield assumed values for a little-grown crop whose day of harvest, yield or price the survey does not give.

        `found` holds the values that the survey does give for this crop, and `by_crop` holds the harvests of every
        crop. The assumed day is the commonest day of harvest in the survey. The assumed yield and price make a ropani
        of this crop worth as much as a ropani of the survey's median harvest.

        In finding that day and that median, the model's own values for a crop fill any gaps in its surveyed harvests.
        """
        kinds, worths, prices, days = self.parameters.crops.kinds, [], [], []
        for one in (harvest for harvests in by_crop.values() for harvest in harvests):
            known = kinds.get(one.crop)
            kg = known and known.standard_yield if one.harvest_kg is None else one.harvest_kg / one.land_ropani
            if kg and (price := one.price or (known and known.price)):
                worths.append(kg * price)
                prices.append(price)
            if day := middle_of(one.harvest_month) if one.harvest_month else known and known.harvest_day:
                days.append(day)
        if days and "harvest_day" not in found:
            yield Estimate("harvest_day", mode(days), f"{ASSUMED_VALUE} to be that of most harvests")
        if worths:
            basis = f"{ASSUMED_VALUE}, so that it is worth the median harvest"
            if (kg := found.get("standard_yield")) is None:
                kg = median(worths) / found.get("price", median(prices))
                yield Estimate("standard_yield", _rounded(kg), basis)
            if "price" not in found:
                yield Estimate("price", _rounded(median(worths) / kg) if kg else 0.0, basis)


def _total(harvests: Sequence[HarvestRecord], column: str) -> float:
    """Return the sum of one attribute, such as "harvest_kg", over some harvests."""
    return fsum(getattr(harvest, column) for harvest in harvests)


def _rounded(number: float) -> float:
    """Round a number to six significant figures, which is more precise than any survey."""
    return float(f"{number:.6g}")
