"""The parameters that describe a place, each with the money that depends on it in a year in the starting village.

The amounts are worked out from the village's own people, fields and animals, without running it.
"""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from statistics import fmean

import numpy as np

from ecs_village import DAYS_PER_YEAR
from ecs_village.components import (
    Age,
    Animal,
    Career,
    CropStrategy,
    FinanceController,
    Household,
    MaritalStatus,
    Marriage,
    Member,
    Polytunnel,
    Remittance,
    Sex,
    SexKind,
    Stage,
)
from ecs_village.components.people import AddedStage
from ecs_village.model import Origin, PlaceValue
from ecs_village.systems.nepal.aliases import NepalSimulation
from ecs_village.systems.nepal.expenses import daily_food_cost, fees, food_need
from ecs_village.systems.nepal.fieldwork import oxen_hire
from ecs_village.systems.nepal.kinship import controller_of
from ecs_village.systems.nepal.parameters.animals import AnimalKind
from ecs_village.systems.nepal.parameters.crops import Choice, Use
from ecs_village.systems.nepal.parameters.life import Deaths
from ecs_village.systems.nepal.parameters.units import MONTHS_PER_YEAR, WEEKS_PER_YEAR
from ecs_village.systems.nepal.survey.records import HouseholdRecord
from ecs_village.systems.nepal.welfare import measuring

NEPAL = Origin("Nepal", "nepal", "NPR")

_YEARS_AHEAD = 10
"""The number of years over which births, deaths and weddings are counted."""
_FERTILE_YEARS = 15, 50
"""The ages over which a woman's children are spread, as in a general fertility rate."""


def _unless_zero(key: str, money: float, *settled_by: str, note: str = "") -> PlaceValue:
    """Return a record (`PlaceValue`) that `ecs-village check` uses to rank the parameter `key` by its importance.

    `money` is the village's yearly income or spending that depends on the parameter. Unless it is above zero, the
    parameter is marked as irrelevant to this village, as with the price of a crop that nobody grows or eats.
    """
    return PlaceValue(key, money, money > 0, settled_by, note)


class Stakes:
    """Estimates how much money depends on each parameter in a year, from the starting village's people and assets.

    `ecs-village check` uses the estimates to show which parameters matter most when the model is used for a new place.
    """

    def __init__(self, sim: NepalSimulation) -> None:
        self.sim = sim
        self.parameters = sim.parameters
        self.careers = {villager: career for villager, (_, career) in sim.query(Member, Career)}
        self.stages = Counter[str](career.stage for career in self.careers.values())
        self.residents = sum(career.resident for career in self.careers.values())
        self.rations = DAYS_PER_YEAR * sum(sim.value(food_need, villager) for villager in self.careers)
        self.herds = Counter((animal.kind, animal.sex) for _, (animal,) in sim.query(Animal))
        self.plans = {home: plan.fields for home, (plan, _) in sim.query(CropStrategy, Household)}
        survey = self.parameters.opening_village(sim.clock, sim.seed)
        self.records = list(survey.households.values()) if survey else [HouseholdRecord()]

    def place_values(self) -> Iterator[PlaceValue]:
        """Yield each parameter that varies by place, such as a price, with the yearly money that depends on it."""
        yield PlaceValue("welfare.poverty_line", measuring(self.parameters).poverty_line * self.residents)
        for part in (
            self._living_cost_values,
            self._work_values,
            self._crop_values,
            self._polytunnel_values,
            self._animal_values,
            self._demography_values,
            self._opening_draw_values,
        ):
            yield from part()
        quake = self.parameters.earthquake
        loans = max((loan for _, loan in quake.loans), default=0) * len(self.plans)
        yield PlaceValue("earthquake.loans", loans / _YEARS_AHEAD, quake.enabled)

    @cached_property
    def living_costs(self) -> float:
        """The village's yearly spending on food and other daily needs."""
        other = self.parameters.expenses.other_living * DAYS_PER_YEAR * self.residents
        return self.rations * daily_food_cost(self.parameters) + other

    @cached_property
    def areas(self) -> dict[str, float]:
        """The area in ropani (about 0.05 ha) that the village plans for each crop in the year ahead."""
        crops = self.parameters.crops
        return {
            name: crops.field_ropani * sum(plan.get(name, 0) for plan in self.plans.values()) for name in crops.kinds
        }

    @cached_property
    def harvests(self) -> dict[str, float]:
        """The worth of each crop's harvests in a year, at its standard yield."""
        kinds = self.parameters.crops.kinds
        return {name: self.areas[name] * crop.standard_yield * crop.price for name, crop in kinds.items()}

    @cached_property
    def keeps_mix(self) -> bool:
        """Whether households keep a fixed mix of crops, instead of choosing crops to meet their needs."""
        return self.parameters.crops.choice is Choice.SURVEYED

    def _displaced_cash_crops(self, crop: str) -> float:
        """Return the value of the cash crops that are given up for each ropani (about 0.05 ha) planted with `crop`.

        Households plant the grain that they eat first, and cash crops on the remaining land (section S6 of Roxburgh
        and others 2021). The result is 0 if `crop` is not such a grain, or if households keep a fixed mix of crops.
        """
        crops = self.parameters.crops
        cash = [name for name, _ in crops.ratios[Use.CASH] if self.areas[name]]
        if self.keeps_mix or crops.kinds[crop].use is not Use.GRAIN or not cash:
            return 0.0
        return sum(self.harvests[name] for name in cash) / sum(self.areas[name] for name in cash)

    def _full_cost_per_kg(self, crop: str) -> float:
        """Return the price of a kg of a food crop, plus the value of the cash crops that its land could have grown."""
        kind = self.parameters.crops.kinds[crop]
        return kind.price + (self._displaced_cash_crops(crop) / kind.standard_yield if kind.standard_yield else 0)

    def _value_of_timing(self, money: float) -> float:
        """Estimate how much the date of a payment of `money` matters, as half a year's interest on that amount."""
        return money * self.parameters.finance.interest_rate / 2

    def _count_animals(self, kind: str) -> int:
        return self.herds[kind, SexKind.FEMALE] + self.herds[kind, SexKind.MALE]

    def _share_drawn(self, column: str) -> float:
        """Return the share of households whose value for a survey column is missing, and so is drawn at random."""
        return fmean(getattr(record, column) is None for record in self.records)

    def _yearly_pay(self, name: str) -> float:
        """Return one person's expected yearly pay in the career stage or occupation that has this name."""
        income, stage = self.parameters.income, self.parameters.careers.stage(name)
        if isinstance(stage, AddedStage):
            job = self.parameters.careers.occupation(stage)
            monthly = job.monthly_pay or (job.daily_pay or 0) * job.chance_of_work * DAYS_PER_YEAR / MONTHS_PER_YEAR
            return monthly * len(set(job.months))
        if stage == Stage.LABOURING:
            days = DAYS_PER_YEAR - len(set(self.parameters.expenses.festival_days))
            return income.labour_wage * income.labour_probability * days
        return MONTHS_PER_YEAR * (income.pension if stage == Stage.PENSION else income.salaries.get(stage, 0))

    @cached_property
    def reachable(self) -> set[str]:
        """The career stages that some villager is in now, or could reach later."""
        found, count = {Stage.PRESCHOOL, *self.stages}, 0
        while count < (count := len(found)):
            for juncture in self.parameters.careers.junctures.values():
                if found.intersection(juncture.stages):
                    if juncture.chance > 0:
                        found.add(juncture.to)
                    if juncture.chance < 1 and juncture.otherwise is not None:
                        found.add(juncture.otherwise)
        return found

    def _living_cost_values(self) -> Iterator[PlaceValue]:
        """Yield the parameters of food, festivals, schooling and interest, with the money that depends on each."""
        costs, food = self.parameters.expenses, self.parameters.food
        for crop, kg in food.staples_kg.items():
            yield _unless_zero(f"food.staples_kg.{crop}", self.rations * kg * self._full_cost_per_kg(crop))
        yield PlaceValue("expenses.other_food", self.rations * costs.other_food)
        yield PlaceValue("expenses.other_living", self.residents * DAYS_PER_YEAR * costs.other_living)
        meat = self.rations / DAYS_PER_YEAR * WEEKS_PER_YEAR * food.most_meat_portions * food.meat_portion
        yield _unless_zero("food.meat_portion", meat)
        yield _unless_zero("food.most_meat_portions", meat)
        yield PlaceValue("food.meat_day", self._value_of_timing(meat) / WEEKS_PER_YEAR, meat > 0)
        festivals = self.residents * len(set(costs.festival_days)) * costs.festival
        yield _unless_zero("expenses.festival", festivals)
        yield PlaceValue("expenses.festival_days", festivals, bool(costs.festival_days))
        yield PlaceValue("expenses.days_off", 0)
        for stage, key in ((Stage.SCHOOL, "expenses.school"), (Stage.COLLEGE, "expenses.college")):
            yield PlaceValue(key, self.stages[stage] * MONTHS_PER_YEAR * fees(stage, costs), stage in self.reachable)
        yield PlaceValue("careers.school_year_starts", 0, Stage.SCHOOL in self.reachable)
        debts = sum(account.debt for _, (account,) in self.sim.query(FinanceController))
        yield PlaceValue("finance.interest_rate", debts * self.parameters.finance.interest_rate)

    def _work_values(self) -> Iterator[PlaceValue]:
        """Yield the parameters of pay, careers and remittances, with the money that depends on each."""
        income, junctures = self.parameters.income, self.parameters.careers.junctures
        paid = [(f"income.salaries.{stage}", stage) for stage in income.salaries]
        paid += [("income.pension", Stage.PENSION)]
        paid += [("income.labour_wage", Stage.LABOURING), ("income.labour_probability", Stage.LABOURING)]
        for key, stage in paid:
            yield PlaceValue(key, self.stages[stage] * self._yearly_pay(stage), stage in self.reachable)
        # A juncture's chance decides what those who took it gain, which is shared among the ways into their stage.
        chancy = {name: one for name, one in junctures.items() if 0 < one.chance < 1}
        ways = Counter(one.to for one in chancy.values())
        for name, one in chancy.items():
            gain = abs(self._yearly_pay(one.to) - min(map(self._yearly_pay, one.stages), default=0))
            gain += MONTHS_PER_YEAR * fees(self.parameters.careers.stage(one.to), self.parameters.expenses)
            money = self.stages[one.to] * gain / ways[one.to]
            yield PlaceValue(f"careers.junctures.{name}.chance", money, not self.reachable.isdisjoint(one.stages))
        standard = sum(one.monthly is None for _, (one,) in self.sim.query(Remittance))
        sent = standard * MONTHS_PER_YEAR * income.remittance * income.remittance_factor
        yield _unless_zero("income.remittance", sent)
        yield _unless_zero("population.opening.remittance_share", sent)

    def _crop_values(self) -> Iterator[PlaceValue]:
        """Yield the parameters of field crops, with the money that depends on each."""
        crops, staples = self.parameters.crops, self.parameters.food.staples_kg
        whole = sum(self.harvests.values())
        yield _unless_zero("crops.choice", whole)
        yield _unless_zero("crops.workable_per_adult", whole, note="labour does not limit the area")
        for name, crop in crops.kinds.items():
            key, area, harvest = f"crops.kinds.{name}", self.areas[name], self.harvests[name]
            fed = sum(
                self._count_animals(kind) * one.feed_kg.get(name, 0)
                for kind, one in self.parameters.livestock.kinds.items()
            )
            seed = area * crop.seed_kg * crop.price
            traded = harvest + seed + (self.rations * staples.get(name, 0) + DAYS_PER_YEAR * fed) * crop.price
            yield _unless_zero(f"{key}.price", traded)
            yield PlaceValue(
                f"{key}.seasonal_prices", self._value_of_timing(traded), traded > 0, note="one price all year"
            )
            yield _unless_zero(f"{key}.standard_yield", harvest + area * self._displaced_cash_crops(name))
            if crop.use is not Use.GRAIN and crop.ratio and not self.keeps_mix:
                share = crop.ratio / sum(ratio for _, ratio in crops.ratios[crop.use])
                yield _unless_zero(f"{key}.ratio", harvest * (1 - share))  # it can gain only the other crops' land
            yield _unless_zero(f"{key}.seed_kg", seed)
            yield _unless_zero(f"{key}.seed_cost", area * crop.seed_cost)
            yield _unless_zero(f"{key}.fertiliser_cost", area * crop.fertiliser_cost)
            inputs = seed + area * (crop.seed_cost + crop.fertiliser_cost)
            yield PlaceValue(f"{key}.planting_day", self._value_of_timing(inputs), area > 0)
            yield PlaceValue(f"{key}.harvest_day", self._value_of_timing(harvest), area > 0)
        hired = sum(2 * sum(plan.values()) * self.sim.value(oxen_hire, home) for home, plan in self.plans.items())
        yield PlaceValue("crops.oxen_hire", hired, any(self.areas.values()))
        cash = sum(self.harvests[name] for name, _ in crops.ratios[Use.CASH])
        for name, worth in (("cash_half_yield_years", cash), ("subsistence_half_yield_years", whole - cash)):
            years = getattr(crops, name)[crops.variability]
            yield _unless_zero(f"crops.{name}.{crops.variability}", worth / 2 / years)

    def _polytunnel_values(self) -> Iterator[PlaceValue]:
        """Yield the parameters of polytunnels, with the money that depends on each."""
        tunnels, rules = len(self.sim.query(Polytunnel)), self.parameters.polytunnels
        sales = tunnels * len(rules.harvest_days) * rules.harvest_income
        yield _unless_zero("polytunnels.harvest_income", sales)
        yield _unless_zero("population.farms.polytunnel_share", sales * self._share_drawn("polytunnels"))
        for name in ("maintenance_cost", "seed_cost", "fertiliser_cost"):
            yield _unless_zero(f"polytunnels.{name}", tunnels * getattr(rules, name))

    def _animal_values(self) -> Iterator[PlaceValue]:
        """Yield the parameters of livestock, with the money that depends on each."""
        livestock, drawn = self.parameters.livestock, dict.fromkeys(self.parameters.livestock.groups, 0.0)
        for name, kind in livestock.kinds.items():
            flows = self._yearly_flows(name, kind)
            for field, money in flows.items():
                yield PlaceValue(f"livestock.kinds.{name}.{field}", money, self._count_animals(name) > 0)
            drawn[kind.group] += max(flows.values()) * fmean(name not in record.animals for record in self.records)
        for group, money in drawn.items():
            yield _unless_zero(f"livestock.groups.{group}.per_adult", money, f"livestock.groups.{group}")

    def _yearly_flows(self, name: str, kind: AnimalKind) -> dict[str, float]:
        """Return the village's yearly income or cost that depends on each parameter of one kind of animal.

        The result is keyed by the parameter's name, such as "purchase_price" or "feed_kg.maize".
        """
        lives = {
            sex: self.herds[name, sex] * DAYS_PER_YEAR / (kind.life_days(sex) - kind.purchase_age_days)
            for sex in SexKind
        }
        litter = float(np.average(range(1, len(kind.litter_shares) + 1), weights=kind.litter_shares))
        young = lives[SexKind.FEMALE] * len(kind.birth_ages_days) * litter
        flows = {"purchase_price": (sum(lives.values()) + young) * kind.purchase_price}
        for sex in (sex for sex in SexKind if kind.carcass_price(sex) is not None):
            has_own = sex is SexKind.MALE and kind.male_slaughter_price is not None
            field = "male_slaughter_price" if has_own else "slaughter_price"
            flows[field] = flows.get(field, 0) + lives[sex] * (kind.carcass_price(sex) or 0)
        for crop, kg in ((crop, kg) for crop, kg in kind.feed_kg.items() if kg):
            flows[f"feed_kg.{crop}"] = self._count_animals(name) * DAYS_PER_YEAR * kg * self._full_cost_per_kg(crop)
        if eggs := kind.eggs:
            share = eggs.laying_days / (eggs.laying_days + eggs.resting_days)
            laid = share * max(kind.female_life_days - eggs.first_age_days, 0)
            flows["eggs.price"] = lives[SexKind.FEMALE] * laid * eggs.price
        if milk := kind.milk:
            homes = [len(self.sim.get(one.household, Household).members) for one in self._females(name)]
            flows["milk.one_member"] = homes.count(1) * DAYS_PER_YEAR * milk.one_member
            flows["milk.two_members"] = homes.count(2) * DAYS_PER_YEAR * milk.two_members
        return flows

    def _females(self, kind: str) -> list[Animal]:
        return [one for _, (one,) in self.sim.query(Animal) if one.kind == kind and one.sex is SexKind.FEMALE]

    def _demography_values(self) -> Iterator[PlaceValue]:
        """Yield the parameters of demography and customs, each with the yearly money that depends on it.

        A birth or a death changes the village's living costs in all later years. Each is therefore valued at one
        person's living costs for half of the period ahead (`_YEARS_AHEAD`).
        """
        sim, parameters = self.sim, self.parameters
        deaths = weddings = mothers = 0.0
        for _, (_, age, sex, marriage) in sim.query(Member, Age, Sex, Marriage):
            days = sim.clock.step - age.born
            curve = parameters.mortality.curves["female" if sex.female else "male"]
            now, later = curve.remaining(days / DAYS_PER_YEAR + np.array([0.0, _YEARS_AHEAD]))
            deaths += (1 - later / now if now else 1) / _YEARS_AHEAD
            mothers += sex.female and _FERTILE_YEARS[0] <= days / DAYS_PER_YEAR < _FERTILE_YEARS[1]
            if marriage.status is MaritalStatus.SINGLE and marriage.age_days is not None:
                weddings += (0 <= marriage.age_days - days < _YEARS_AHEAD * DAYS_PER_YEAR) / _YEARS_AHEAD
        births = mothers * parameters.fertility.rate / (_FERTILE_YEARS[1] - _FERTILE_YEARS[0])
        a_life = self.living_costs / max(self.residents, 1) * _YEARS_AHEAD / 2
        funerals, gifts = deaths * parameters.expenses.funeral, weddings * parameters.expenses.wedding_gift
        yield self._mortality_value(deaths * a_life + funerals)
        desired = f"wives want {parameters.fertility.rate:g} children, by fertility.rate"
        yield PlaceValue("fertility.total", births * a_life, True, ("fertility.rate",), desired)
        yield PlaceValue("expenses.funeral", funerals)
        for sex_name in ("female", "male"):
            yield PlaceValue(f"marriage.{sex_name}.mean", weddings * a_life / 2, True, (f"marriage.{sex_name}.table",))
        is_paid = getattr(parameters.customs, "marriage_payment", None) != "none"
        yield PlaceValue("expenses.wedding_gift", gifts, is_paid)
        yield PlaceValue("customs.marriage_payment", gifts)
        yield PlaceValue("customs.residence", weddings * a_life)
        # An estate passes on when the last of a couple dies, and moves a farm's harvests in every later year.
        a_farm = sum(self.harvests.values()) / max(len(self.plans), 1) * _YEARS_AHEAD / 2
        yield PlaceValue("customs.inheritance", deaths / 2 * a_farm)
        yield PlaceValue("customs.orphans", self._children_at_risk(deaths) * a_life)
        sons = [one for villager, one in self.careers.items() if sim.has(controller_of(sim, villager), Member)]
        yield PlaceValue("customs.purse", sum(self._yearly_pay(career.stage) for career in sons))
        # Half of those who marry are sons, and this counts a house for each, though the youngest stays at home.
        yield PlaceValue("households.house_cost", weddings / 2 * parameters.households.house_cost)
        yield PlaceValue("households.house_buffer", weddings / 2 * parameters.households.house_buffer)
        yield PlaceValue("households.viable_farm_ropani", weddings / 2 * a_life)

    def _mortality_value(self, money: float) -> PlaceValue:
        """Return a record (`PlaceValue`) that `ecs-village check` uses to rank life expectancy by its importance.

        The check advises the user which parameters to set for their own village, in order of the money at stake. Here
        `money` is the estimated effect of a year's deaths on the village's living costs, plus the cost of the funerals.

        The record normally names `mortality.life_expectancy`, which covers both sexes. If the user has already changed
        the mortality of just one sex, it names the other sex's life expectancy instead, with half of the money.
        """
        same = [sex for sex in ("female", "male") if getattr(self.parameters.mortality, sex) == getattr(Deaths(), sex)]
        if len(same) == 1:
            curve, others = f"mortality.{same[0]}", "mortality.life_expectancy"
            return PlaceValue(f"{curve}.life_expectancy", money / 2, True, (curve, others), "Nepal's life table")
        return PlaceValue("mortality.life_expectancy", money, True, ("mortality",), "Nepal's life tables")

    def _children_at_risk(self, deaths: float) -> float:
        """Return the expected number of children a year who lose the only adult in their home.

        `deaths` is the village's expected number of deaths a year. Every adult is given the village's mean death rate.
        """
        at_risk, adult_days = 0, self.parameters.households.adult_days
        for _, (home,) in self.sim.query(Household):
            children = sum(not self.sim.reached(self.sim.get(one, Age).born + adult_days) for one in home.members)
            at_risk += children if len(home.members) - children <= 1 else 0
        return at_risk * deaths / max(len(self.careers), 1)

    def _opening_draw_values(self) -> Iterator[PlaceValue]:
        """Yield the parameters that generate starting families, land and savings, with the money that depends on each.

        These parameters matter only where a survey does not give the real values.
        """
        population = self.parameters.population
        if population.survey.villagers is None:
            note = "families are drawn as in Nepal, by population.families"
            yield PlaceValue("population.survey.villagers", self.living_costs, True, ("population.families",), note)
        land = sum(self.harvests.values()) * self._share_drawn("land_ropani")
        yield _unless_zero("population.farms.ropani_per_adult", land, "population.farms.base_ropani")
        paddies = sum(self.harvests[name] for name, _ in self.parameters.crops.ratios[Use.PADDY])
        drawn = paddies * self._share_drawn("paddy_ropani")
        yield _unless_zero("population.farms.paddy_from_ropani", drawn, "population.farms.paddy_fields")
        unknown = max(self._share_drawn("cash"), self._share_drawn("debt")) * len(self.plans)
        balances = unknown * fmean(map(abs, population.opening.net_finances))
        yield _unless_zero("population.opening.net_finances", balances / _YEARS_AHEAD)
