"""Each procedure of the pseudo-code, on a few people."""

from collections import Counter
from math import exp, log

import numpy as np
import pytest
from chitwan import constant, couple, empty, everyone, home_of, house, members, partner, person

import ecs_village as ev
from ecs_village.components import (
    Address,
    Age,
    Background,
    Fertility,
    Household,
    Kin,
    MaritalStatus,
    Marriage,
    Place,
    Sex,
    Surroundings,
)
from ecs_village.systems.chans import DeathSystem, Host
from ecs_village.systems.chans.census import People, heads
from ecs_village.systems.chans.hosting import remove_person
from ecs_village.systems.chans.marriages import create_spouse
from ecs_village.systems.chans.matching import SingleMen, acceptance
from ecs_village.systems.people.families import join

WEDDINGS = constant("marriage.chance", 1) | {"demography.marriage.outsider_share": 0}
ANY_GAP = {"demography.marriage.gaps": [[-50.5, 50.5, 1]]}
OLD_MEN_DIE = {"demography.mortality.method": "histogram", "demography.mortality.histogram": [[0, 0, 0], [60, 0, 1]]}


def births_of(sim, mother):
    return [sim.get(child, Age).born for child in everyone(sim) if sim.get(child, Kin).mother == mother]


def farmed(sim, household):
    return sim.get(sim.get(household, Address).place, Surroundings).values["percent_farmed"]


def test_a_death_leaves_a_widow_and_an_empty_household_goes():
    sim = empty(OLD_MEN_DIE)
    husband, wife = couple(sim, shared := house(sim), 70, 70)
    person(sim, lonely := house(sim), "male", 70)
    sim.step()
    assert everyone(sim) == [wife] and not sim.exists(husband)
    assert (partner(sim, wife), sim.get(wife, Marriage).status) == (None, MaritalStatus.WIDOWED)
    assert sim.exists(shared) and not sim.exists(lonely)


@pytest.mark.parametrize(("nearest", "last_to_live"), [(True, 59 + 4 / 12), (False, 59 + 10 / 12)])
def test_a_band_starts_half_a_year_early_by_the_nearest_birthday(nearest, last_to_live):
    sim = empty(OLD_MEN_DIE | {"demography.nearest_birthday": nearest})
    younger, _ = (person(sim, house(sim), "male", last_to_live + months / 12) for months in (0, 1))
    sim.step()
    assert everyone(sim) == [younger]


@pytest.mark.parametrize(("unit", "steps"), [("month", [12, 30, 48]), ("day", [365, 365 + 548, 365 + 2 * 548])])
def test_births_follow_the_plan_and_the_interval_in_whole_months(unit, steps):
    timing = constant("births.interval", 18.9) | {"demography.births.first.model": "simple"}
    sim = empty(constant("births.plan", 3) | timing, steps=steps[-1] + 40, unit=unit)
    _, wife = couple(sim, house(sim))
    for name in list(sim.systems)[1:]:
        sim.remove_system(name)
    sim.step(steps[-1] + 40)
    assert births_of(sim, wife) == steps


def test_waits_for_births_have_their_histograms_means():
    sim = empty(constant("births.plan", 2), steps=40 + 54)
    wives = [couple(sim, house(sim))[1] for _ in range(120)]
    for name in list(sim.systems)[1:]:
        sim.remove_system(name)
    sim.step(40 + 54)
    first, second = np.array([births_of(sim, wife) for wife in wives]).T
    for waits, mean in ((first, 13.5), (second - first, 25.0)):  # rounding down takes off half a month
        assert abs(waits.mean() - (mean - 0.5)) < 3 * waits.std() / 120**0.5


def test_only_a_wife_of_the_right_age_gives_birth_and_the_child_takes_after_its_parents():
    sim = empty(constant("births.plan", 1) | {"demography.births.first.histogram": [[2, 3, 1]]}, steps=3)
    husband, wife = couple(sim, home := house(sim))
    sim.get(husband, Background).schooling_years, sim.get(husband, Background).ethnicity = 8, "other"
    couple(sim, home, her_years=45.9), couple(sim, home, her_years=14), person(sim, home, "female", 20)
    sim.step(3)
    (child,) = everyone(sim)[7:]
    kin, background = sim.get(child, Kin), sim.get(child, Background)
    assert (kin.mother, kin.father, home_of(sim, child), sim.get(child, Age).born) == (wife, husband, home, 2)
    assert (background.ethnicity, background.schooling_years) == ("newar", 8)


def test_a_first_birth_by_chance_comes_from_the_ninth_month_to_the_sixth_year():
    certain = constant("births.first.chance", 1) | {"demography.births.first.model": "regression"}
    sim = empty(constant("births.plan", 1) | certain, steps=10)
    wives = [couple(sim, house(sim), 35, 30, wedding)[1] for wedding in (0, -70, -71)]
    sim.step(10)
    assert [births_of(sim, wife) for wife in wives] == [[9], [1], []]


def test_a_mother_whose_interval_ran_out_before_the_start_has_finished():
    sim = empty(constant("births.plan", 3) | constant("births.interval", 24))
    wives = [couple(sim, house(sim), 35, 30, wedding=-60)[1] for _ in range(2)]
    for wife, months in zip(wives, (23, 24), strict=True):
        person(sim, home_of(sim, wife), "male", months / 12, mother=wife)
    sim.step()
    assert [births_of(sim, wife) for wife in wives] == [[-23, 1], [-24]]
    assert [sim.get(wife, Fertility).desired_children for wife in wives] == [3, 1]


def test_a_birth_plan_by_regression_is_linear_and_rounded_down():
    plan = {"intercept": 4.5, "terms": {"schooling": -0.25}}
    sim = empty({"demography.births.plan.method": "regression", "demography.births.plan.regression": plan})
    wives = [couple(sim, house(sim))[1] for _ in range(2)]
    sim.get(wives[1], Background).schooling_years = 8
    sim.step()
    assert [sim.get(wife, Fertility).desired_children for wife in wives] == [4, 2]


def test_a_bride_moves_to_her_husband_with_her_young_children():
    sim = empty(WEDDINGS | ANY_GAP)
    bride, groom = person(sim, hers := house(sim), "female", 34), person(sim, his := house(sim), "male", 30)
    young, grown = (person(sim, hers, "male", years, mother=bride) for years in (5, 16))
    sim.step()
    assert (partner(sim, bride), partner(sim, groom)) == (groom, bride)
    assert (members(sim, his), members(sim, hers)) == ({groom, bride, young}, {grown})
    assert sim.get(bride, Marriage).age_days == round((34 + 1 / 12) * 365)


def test_nobody_marries_a_brother_another_ethnicity_or_someone_of_the_wrong_age():
    sim = empty(WEDDINGS | ANY_GAP)
    _, mother = couple(sim, home := house(sim), 50, 48)
    woman, _ = (person(sim, home, sex, 20, mother=mother) for sex in ("female", "male"))
    for years, group in ((22, "other"), (14, "newar"), (36, "newar")):
        person(sim, house(sim), "male", years, group)
    remove_person(sim, partner(sim, mother), "death"), remove_person(sim, mother, "death")
    sim.step()
    assert partner(sim, woman) is None


def test_a_husband_from_elsewhere_joins_his_wife_and_is_old_enough():
    sim = empty(WEDDINGS | {"demography.marriage.outsider_share": 1, "demography.marriage.gaps": [[-5.01, -5, 1]]})
    wives = [person(sim, house(sim), "female", years) for years in (30, 16)]
    sim.step()
    assert [1 - sim.get(partner(sim, wife), Age).born for wife in wives] == [25 * 12 + 1, 15 * 12]
    assert all(members(sim, home_of(sim, wife)) == {wife, partner(sim, wife)} for wife in wives)


def test_brides_can_leave_and_men_can_bring_wives():
    shares = {f"demography.marriage.{name}": 1 for name in ("outsider_share", "brides_leave", "men_bring_wives")}
    sim = empty(WEDDINGS | shares)
    _, man = (person(sim, house(sim), sex, 25) for sex in ("female", "male"))
    sim.step()
    assert everyone(sim) == [man, partner(sim, man)] and sim.get(partner(sim, man), Sex).female


@pytest.mark.slow
def test_matching_has_the_law_of_the_pseudo_codes_plain_loop():
    gaps = {"demography.marriage.gaps": [[-0.5, 0.5, 1], [0.5, 2.5, 0.6], [2.5, 3.5, 0.1]]}
    sim = empty(gaps | {"demography.marriage.across_groups": 0.2})
    _, mother = couple(sim, home := house(sim), 50, 48)
    woman, brother = person(sim, home, "female", 20, mother=mother), person(sim, home, "male", 21, mother=mother)
    kinds = [(21, "newar", 0.3), (21, "newar", 0.3), (22, "newar", 0.3), (23, "newar", 0.1), (20, "other", 0.2)]
    chances = {person(sim, home, "male", years, group): chance for years, group, chance in kinds}
    chances |= {brother: 0, person(sim, home, "male", 30): 0}

    def plain_loop(left):
        """The chance of each outcome, when a random man is asked and then the rest."""
        law = Counter() if left else Counter({None: 1.0})
        for man in left:
            law[man] += chances[man] / len(left)
            for outcome, chance in plain_loop(left - {man}).items():
                law[outcome] += (1 - chances[man]) * chance / len(left)
        return +law

    law, rng, trials = plain_loop(set(chances)), np.random.default_rng(1), 1000
    found = Counter(SingleMen(sim).husband_for(woman, rng) for _ in range(trials))
    assert found.keys() == law.keys()
    assert all(abs(found[man] - trials * p) < 3.5 * (trials * p * (1 - p)) ** 0.5 for man, p in law.items())


@pytest.mark.slow
def test_drawing_the_gap_first_gives_the_tables_gaps_however_many_men_are_of_each_age():
    gaps = {"demography.marriage.gaps": [[0.5, 1.5, 1], [4.5, 5.5, 3], [7.5, 8.5, 4]]}
    sim = empty(gaps | {"demography.marriage.matching": "gap_first"})
    _, mother = couple(sim, home := house(sim), 55, 50)
    woman, _ = person(sim, home, "female", 20, mother=mother), person(sim, home, "male", 28, mother=mother)
    young, older = [person(sim, home, "male", 21) for _ in range(9)], person(sim, home, "male", 25)
    person(sim, home, "male", 25, "other")
    rng = np.random.default_rng(1)
    found = Counter(SingleMen(sim).husband_for(woman, rng) for _ in range(600))
    assert found.keys() == {older, *young}
    assert found[older] / 600 == pytest.approx(3 / 4, abs=0.06)  # her brother's gap of 8 is no choice


@pytest.mark.parametrize("matching", ["each_man", "gap_first"])
@pytest.mark.parametrize(("limits", "is_taken"), [(None, False), ([18, 50], True), ([45, 50], False)])
def test_husbands_can_have_their_own_ages(matching, limits, is_taken):
    rules = {"gaps": [[9.5, 10.5, 1]], "husband_ages": limits, "matching": matching}
    sim = empty({f"demography.marriage.{name}": value for name, value in rules.items()})
    woman, man = person(sim, house(sim), "female", 30), person(sim, house(sim), "male", 40)
    assert SingleMen(sim).husband_for(woman, np.random.default_rng(1)) == (man if is_taken else None)


def test_husbands_from_outside_and_those_of_the_opening_village_keep_to_their_ages():
    ages = {"demography.marriage.husband_ages": [25, 30]}
    sim = empty(ages)
    for her_age, gap, his_age in [(35, 10, 30 - 1 / 12), (16, 1, 25), (24, 3, 27)]:
        husband = create_spouse(sim, person(sim, house(sim), "female", her_age), gap)
        assert (sim.clock.step - sim.get(husband, Age).born) / 12 == pytest.approx(his_age)
    sim = ev.Simulation(ev.load_scenario("chans/baseline").override(ages | {"population.people": 600}))
    husbands = [-age.born / 12 for _, (age, sex, kin) in sim.query(Age, Sex, Kin) if kin.partner and not sex.female]
    assert min(husbands) == pytest.approx(25, abs=0.5) and min(husbands) > 25 - 1 / 12
    wed = [own.age_days / 365 for _, (own, sex, kin) in sim.query(Marriage, Sex, Kin) if kin.partner and not sex.female]
    assert min(wed) > 25 - 1 / 6


def test_acceptance_is_the_weight_of_a_year_of_the_gap():
    by_gap = acceptance(empty().parameters.demography.marriage.gaps)[200:]
    commonest = (0.1049784 + 0.3019481 / 3) / 2  # 1.5 to 2.5 years
    assert by_gap[[2, 7, 31]] == pytest.approx([1, 0.2732684 / 5 / commonest, 0])


def test_a_divorced_wife_sets_up_house_anywhere_and_the_children_stay():
    sim = empty(constant("marriage.divorce", 1))
    couples = [couple(sim, house(sim), 35, 30) for _ in range(12)]
    (husband, wife), *_ = couples
    child = person(sim, home_of(sim, wife), "male", 5, mother=wife)
    sim.step()
    assert (members(sim, home_of(sim, husband)), members(sim, home_of(sim, wife))) == ({husband, child}, {wife})
    assert (partner(sim, husband), partner(sim, wife), sim.event_counts()["divorce"]) == (None, None, 12)
    assert len({sim.get(home_of(sim, wife), Address).place for _, wife in couples}) > 5


@pytest.mark.parametrize(("minimum", "splits"), [(4, True), (5, False)])
def test_a_couple_leave_their_parents_if_the_household_is_over_the_minimum(minimum, splits):
    near = {"environment.same_place": 0, "environment.neighbours": 4}
    sim = empty(constant("new_households.chance", 1) | near | {"demography.new_households.minimum_size": minimum})
    father, mother = couple(sim, home := house(sim, place=12), 55, 50)
    son, wife = couple(sim, home, his_mother=mother)
    child = person(sim, home, "male", 1, mother=wife)
    sim.step()
    assert members(sim, home_of(sim, son)) == {son, wife, child} | (set() if splits else {father, mother})
    place = sim.get(sim.get(home_of(sim, son), Address).place, Place)
    assert abs(place.x - 2) + abs(place.y - 2) == splits


def test_only_those_of_the_right_age_leave_and_a_partner_is_left_single():
    sim = empty(constant("migration.out", 1) | {"demography.migration.permanent_share": 1})
    husband, _ = couple(sim, home := house(sim), 60, 59)
    child = person(sim, home, "male", 14)
    sim.step()
    assert everyone(sim) == [husband, child] and sim.get(husband, Marriage).status is MaritalStatus.SINGLE


def test_an_in_migrant_is_like_the_seed():
    sim = empty(constant("migration.person_in", 1))
    seed, child = person(sim, home := house(sim), "female", 30, schooling=8), person(sim, home, "male", 5)
    sim.step()
    (new,) = members(sim, home) - {seed, child}
    assert abs(sim.get(new, Age).born + 360) <= 24 and sim.get(new, Sex).female
    assert (sim.get(new, Background).ethnicity, sim.get(new, Background).schooling_years) == ("newar", 8)


def test_a_household_arrives_as_a_copy_on_farmland_which_returns_when_it_leaves():
    plots = {"environment.house_plots": [[499.999, 500, 1]], "environment.surroundings.area_km2": [0.1, 0.1]}
    sim = empty(constant("migration.household_in", 1) | plots, steps=2)
    _, wife = couple(sim, seed := house(sim), 35, 30)
    child, before = person(sim, seed, "male", 5, mother=wife), farmed(sim, seed)
    sim.step()
    his, hers, theirs = everyone(sim)[3:]
    kin, new = sim.get(theirs, Kin), home_of(sim, his)
    assert (kin.mother, kin.father, partner(sim, his), members(sim, new)) == (hers, his, hers, {his, hers, theirs})
    assert kin.born_into == sim.get(hers, Kin).founded != sim.get(child, Kin).born_into
    assert farmed(sim, new) == farmed(sim, seed) == pytest.approx(before - 100 * 500 / 100_000)

    place = sim.get(seed, Address).place
    later = sim.fork(constant("migration.household_in", 0) | constant("migration.household_out", 1))
    later.step()
    assert everyone(later) == later.query(Household) == []
    assert later.get(place, Surroundings).values["percent_farmed"] == pytest.approx(before)


def test_the_eldest_stands_for_a_household_unless_the_demography_knows_nobody_in_it():
    sim = empty()
    people = [person(sim, home, "male", years) for home in (house(sim), house(sim)) for years in (20, 70, 40)]
    sim.remove(person(sim, house(sim), "male", 30), Background)
    assert heads(sim).entity.tolist() == [people[1], people[4]]


@pytest.mark.parametrize(("order", "deaths", "emigrants"), [("by_process", 1, 0), ("by_household", 0, 1)])
def test_the_order_of_the_loop_decides_whether_someone_dies_or_leaves_first(order, deaths, emigrants):
    sim = empty(constant("mortality", 1) | constant("migration.household_out", 1) | {"demography.order": order})
    person(sim, house(sim), "male", 30)
    sim.step()
    assert (sim.event_counts()["death"], sim.event_counts()["emigration"]) == (deaths, emigrants)


@pytest.mark.parametrize(("unit", "months"), [("month", 1), ("day", 12 / 365)])
def test_the_regressions_are_the_notes(unit, months):
    chosen = {f"demography.{key}.method": "regression" for key in ("marriage.chance", "migration.out")}
    sim = empty(chosen, unit=unit)
    woman = person(sim, home := house(sim), "female", 20, schooling=8)
    join(sim, person(sim, home, "male", 25), woman, -sim.clock.unit.per_year)
    around = sim.get(sim.get(home, Address).place, Surroundings)
    around.values = dict.fromkeys(around.values, 2.0)
    marrying = -15.158389 + 0.808777 - 0.241117 - 8 * 0.002706 + 20 * 0.745225 - 400 * 0.01453 + 0.129327 * log(3)
    marrying += 2 * (0.012038 - 0.001142 + 0.004502 - 0.000663 + 0.002801) + 0.920188  # step 0 is in December
    bearing = -3.560683 - 0.4801 + 0.852401 - 19 * 0.032231 + 1.683867
    bearing += 2 * (0.005667 - 0.867198 + 0.260844 + 0.007021 - 0.004098)
    moving = -7.58 - 0.472 - 0.158 + 8 * 0.072 + 0.025 * log(3) + 1.029
    rules = sim.parameters.demography
    found = [
        one.per_step(People(sim))[0] for one in (rules.marriage.chance, rules.births.first.chance, rules.migration.out)
    ]
    assert found == pytest.approx([1 - (1 + exp(z)) ** -months for z in (marrying, bearing, moving)])


class FarFromTheClinic(DeathSystem):
    def chance(self, sim, people):
        return people["minutes_to_clinic"] > 100


class Listener(Host):
    def __init__(self):
        self.heard = []

    def leaving(self, sim, villager, reason):
        self.heard.append((home_of(sim, villager), reason))

    def ending(self, sim, household, reason):
        self.heard.append((household, reason))


@pytest.mark.parametrize("order", ["by_process", "by_household"])
def test_a_subclass_gives_its_own_chance_and_a_host_hears_in_time(order):
    sim = empty({"demography.order": order})
    near, far = (person(sim, house(sim, place), "male", 30) for place in (0, 1))
    around = sim.get(sim.get(home := home_of(sim, far), Address).place, Surroundings)
    around.values = {**around.values, "minutes_to_clinic": 200}
    sim.replace_system("DeathSystem", FarFromTheClinic())
    sim.add_system(listener := Listener())
    sim.step()
    assert everyone(sim) == [near] and listener.heard == [(home, "death"), (home, "nobody left")]


@pytest.mark.parametrize("chance", [np.nan, None, np.zeros((1, 1))])
def test_a_chance_that_is_no_number_is_refused(chance):
    sim = empty()
    person(sim, house(sim), "male", 30)
    sim.replace_system("DeathSystem", type("Own", (DeathSystem,), {"chance": lambda *_: chance})())
    with pytest.raises(ev.VillageError, match=r"Own\.chance must give one number"):
        sim.step()


def test_a_process_cannot_skip_steps():
    with pytest.raises(ev.VillageError, match="cannot set `every`"):
        type("Yearly", (DeathSystem,), {"every": "year_end"})
