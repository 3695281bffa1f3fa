"""Each custom, worked by hand in a small village."""

import attrs
import pytest
from hamlet import Hamlet

import ecs_village as ev
from ecs_village.components import Career, FinanceController, Household, Kin, Marriage, Member, Sex
from ecs_village.systems.nepal import DemographySystem, HouseholdSystem
from ecs_village.systems.people.families import trace_through_wives

GIFT, HOUSE, BUFFER = 100_000, 625_000, 35_000


def village_with(*systems, steps=3, settings=None, **customs):
    settings = {f"customs.{name}": value for name, value in customs.items()} | (settings or {})
    return Hamlet("Demography", "Household", *systems, steps=steps, settings=settings)


def family(village, **farm):
    home = village.household(**farm)
    return home, *village.couple(home)


def home_of(village, villager):
    return village.get(villager, Member).household


def fields(village, *homes):
    return [len(village.plots(home)) for home in homes]


def expected_tomorrow(village):
    """What the forecast adds to each account on the next step."""
    forecast = village.sim.ledger.forecast(7)
    now = village.sim.ledger.cash_of(forecast.accounts)
    return {one: row[-1] - cash for one, row, cash in zip(forecast.accounts, forecast.cash(), now, strict=True)}


def test_matrilocal_sons_leave_and_a_husband_moves_in_and_keeps_the_couples_account():
    village = village_with(residence="matrilocal")
    home, father, mother = family(village)
    son, daughter = village.son(mother, 24, marries_on=2), village.daughter(mother, 22, marries_on=2)
    sister = village.daughter(mother, 19)
    assert village.events("emigration") == [(2, son)]
    husband = village.get(daughter, Kin).partner
    assert village.members(home) == {father, mother, daughter, husband, sister}
    assert not village.get(husband, Sex).female
    assert village.get(home, Household).referent == mother
    assert village.controller(daughter) == husband
    assert village.flows("wedding", husband) == {2: 2 * GIFT}
    assert village.flows("wedding", home) == {2: -2 * GIFT}


def test_a_matrilocal_widow_stays_and_the_household_takes_her_husbands_money():
    village = village_with(residence="matrilocal", settings={"expenses.funeral": 0})
    home, _, mother = family(village, cash=GIFT)
    daughter, _ = village.daughter(mother, 22, marries_on=1), village.daughter(mother, 19)
    village.until(1)
    village.dies(village.get(daughter, Kin).partner, on=2)
    assert village.events("emigration") == []
    assert village.account(home).cash == 2 * GIFT


def test_the_elder_matrilocal_daughter_founds_a_household_and_the_youngest_keeps_the_house():
    village = village_with(residence="matrilocal", inheritance="daughters")
    home, _, mother = family(village, fields=36)
    elder, younger = village.daughter(mother, 25, marries_on=1), village.daughter(mother, 22, marries_on=1)
    village.until(1)
    for wife in (elder, younger):
        village.sim.ledger.book(wife, "opening", HOUSE)
    assert village.events("fission") == [(2, elder)]
    assert fields(village, home, home_of(village, elder)) == [24, 12]


@pytest.mark.parametrize(
    ("purse", "cash", "house", "left"),
    [
        ("sons_separate", 0, 0, 0),
        ("sons_separate", 50_000, 15_000, BUFFER),
        ("sons_separate", 700_000, HOUSE, 75_000),
        ("pooled", 100_000, 15_000, BUFFER),  # two of four people take half
    ],
)
def test_a_neolocal_couple_sets_up_at_the_wedding_whatever_its_savings_and_land(purse, cash, house, left):
    village = village_with(residence="neolocal", purse=purse)
    home, father, mother = family(village, fields=8, cash=GIFT + (cash if purse == "pooled" else 0))
    son = village.son(mother, 24, marries_on=1, **({} if purse == "pooled" else {"cash": cash}))
    if purse != "pooled":
        village.daughter(mother, 10)  # or the only child would be the referent, and have no account
    assert village.events("fission") == [(1, son)]
    new = home_of(village, son)
    assert village.members(new) == {son, village.get(son, Kin).partner}
    assert {father, mother} <= village.members(home)
    assert fields(village, home, new) == [4, 4]
    assert sum(village.flows("house").values()) == -house
    assert village.account(new).cash == left + 2 * GIFT


@pytest.mark.parametrize(
    ("inheritance", "sons", "daughters"), [("sons", 1, 0), ("daughters", 0, 1), ("children", 0.5, 0.5)]
)
def test_neolocal_couples_stay_where_they_inherit(inheritance, sons, daughters):
    village = village_with(residence="neolocal", inheritance=inheritance)
    *_, mother = family(village)
    for child, share in ((village.son, sons), (village.daughter, daughters)):
        stay = [not DemographySystem().marries_out(village.sim, child(mother, 20)) for _ in range(100)]
        assert sum(stay) == pytest.approx(100 * share, abs=15 if share == 0.5 else 0)  # three standard errors


@pytest.mark.slow
@pytest.mark.parametrize("purse", ["sons_separate", "pooled"])
@pytest.mark.parametrize("residence", ["patrilocal", "matrilocal", "neolocal"])
@pytest.mark.parametrize("payment", ["dowry", "bridewealth", "none"])
def test_wedding_payments_are_booked_as_forecast(payment, residence, purse):
    village = village_with(marriage_payment=payment, residence=residence, purse=purse)
    homes = {}
    for child in (village.son, village.daughter):
        homes[child.__name__], _, mother = family(village, fields=8)
        child(mother, 22, marries_on=2)
        child(mother, 10)
    village.until(1)
    forecast = expected_tomorrow(village)
    booked = {account: village.flows("wedding", account).get(2, 0) for account in forecast}
    assert booked == forecast
    # Under a dowry, a couple in a pooled household brings both gifts back to it.
    host = {"patrilocal": "son", "matrilocal": "daughter"}.get(residence) if purse == "pooled" else None
    dowry = [GIFT if child == host else -GIFT for child in homes]
    wanted = {"dowry": dowry, "bridewealth": [-GIFT, GIFT], "none": [0, 0]}[payment]
    assert [booked[home] for home in homes.values()] == wanted


def test_without_parents_a_groom_pays_bridewealth_and_a_brides_household_receives_it():
    village = village_with(marriage_payment="bridewealth")
    his, hers = village.household(), family(village)[0]
    village.man(his, 24, marries_on=1)
    village.woman(hers, 20, marries_on=1)
    assert [village.flows("wedding", home) for home in (his, hers)] == [{1: -GIFT}, {1: GIFT}]


@pytest.mark.parametrize(("inheritance", "share"), [("sons", 90 // 3), ("children", 90 // 6), ("daughters", 12)])
def test_a_sons_share_depends_on_who_inherits(inheritance, share):
    village = village_with(inheritance=inheritance)
    home, _, mother = family(village, fields=90)
    village.wife(elder := village.son(mother, 30, cash=HOUSE + BUFFER))
    village.son(mother, 12)
    for age in (6, 8, 10):
        village.daughter(mother, age)
    village.run()
    assert fields(village, home, home_of(village, elder)) == [90 - share, share]


@pytest.mark.parametrize(
    ("customs", "gains", "cash"),
    [
        ({}, [0, 0, 0], [0, 0, 0]),
        ({"vacant_land": "passed_on"}, [12, 0, 0], [600, 0, 0]),
        ({"inheritance": "daughters"}, [0, 12, 0], [0, 600, 0]),
        ({"inheritance": "children"}, [6, 6, 0], [300, 300, 0]),
        ({"inheritance": "children", "vacant_land": "abandoned"}, [0, 0, 0], [0, 0, 0]),
    ],
)
def test_the_heirs_share_the_land_and_savings_of_the_last_parent(customs, gains, cash):
    village = village_with(**customs, settings={"expenses.funeral": 0})
    widow = village.widow(village.household(fields=12, cash=600), 70, dies_on=2)
    homes = [village.household() for _ in range(3)]
    village.get(village.son(widow, 40), Member).household = homes[0]
    village.get(village.daughter(widow, 38), Member).household = homes[1]
    village.man(homes[2])
    village.run()
    assert (fields(village, *homes), [village.account(home).cash for home in homes]) == (gains, cash)


def test_land_without_an_heir_goes_to_those_with_least_for_each_member():
    village = village_with(purse="pooled")
    village.widow(village.household(fields=7), 70, dies_on=2)
    couple, alone = family(village, fields=2)[0], village.household(fields=3)
    village.man(alone)
    village.run()
    assert fields(village, couple, alone) == [8, 4]


def pooled_brothers(*, cash, debt=0, land=36, steps=3, **customs):
    village = village_with(purse="pooled", steps=steps, **customs)
    home, _, mother = family(village, fields=land, cash=cash, debt=debt)
    wife = village.wife(elder := village.son(mother, 30))
    village.get(elder, Marriage).age_days = 25 * 365
    village.wife(village.son(mother, 24))
    return village, home, elder, {elder, wife, village.daughter(wife, 2)}


def test_a_pooled_household_pays_for_the_elder_sons_house_and_no_son_has_an_account():
    village, home, elder, his = pooled_brothers(cash=700_000)
    assert village.events("fission") == [(1, elder)]
    new = home_of(village, elder)
    assert village.members(new) == his
    assert (village.account(home).cash, village.account(new).cash) == (40_000, BUFFER)
    assert set(village.run()["accounts"]["account"]) == {home, new}


def test_a_pooled_household_builds_no_house_with_money_that_it_owes_or_will_need():
    village, *_ = pooled_brothers(cash=700_000, debt=50_000)
    assert village.events("fission") == []
    village, home, *_ = pooled_brothers(cash=700_000)
    village.sim.ledger.order(home, "food", -200)
    assert village.events("fission") == []


def test_a_couple_that_has_waited_long_enough_leaves_with_its_share_by_head_however_small_the_farm():
    village, home, elder, _ = pooled_brothers(cash=140_000, land=9, steps=61, longest_wait=40 / 365)
    assert village.events("fission") == [(60, elder)]  # 1 March
    assert village.flows("house") == {60: BUFFER - 140_000 * 3 / 7}
    assert fields(village, home, home_of(village, elder)) == [6, 3]


def test_a_pooled_couple_for_whom_there_is_no_field_migrates():
    village, _, _, his = pooled_brothers(cash=700_000, land=1)
    assert {villager for _, villager in village.events("emigration")} == his


def test_a_widow_stays_in_a_pooled_household():
    village, home, elder, his = pooled_brothers(cash=0)
    village.dies(elder, on=2)
    assert village.events("emigration") == []
    assert his - village.members(home) == {elder}


@pytest.mark.parametrize(("orphans", "stays"), [("leave", False), ("fostered", True)])
def test_a_fostered_orphan_stays_with_a_grown_brother(orphans, stays):
    village = village_with(orphans=orphans)
    widow = village.widow(home := village.household(), dies_on=2)
    village.son(widow, 22)
    child = village.daughter(widow, 9)
    village.run()
    assert (child in village.members(home)) is stays


@pytest.mark.parametrize("has_uncle", [True, False])
def test_orphans_go_together_to_kin_or_else_to_the_household_with_most_land_and_take_their_own(has_uncle):
    village = village_with(orphans="fostered")
    poor, _, grandmother = family(village, fields=2)
    rich, host, _ = family(village, fields=20)
    father = village.son(grandmother, 35) if has_uncle else village.man(poor, 35)
    village.get(father, Member).household = home = village.household(fields=6)
    mother = village.wife(father, dies_on=1)
    children = {village.son(mother, 18 - 3 / 365), village.daughter(mother, 5)}
    village.dies(father, on=2)
    if has_uncle:
        for grandparent in village.members(poor):
            village.dies(grandparent, on=1)
        host = village.son(grandmother, 30)
    assert village.events("emigration") == []
    foster_home = poor if has_uncle else rich
    assert children < village.members(foster_home) and not village.exists(home)
    assert fields(village, poor, rich) == ([8, 20] if has_uncle else [2, 26])
    assert village.get(foster_home, Household).referent == host  # though the boy is now the youngest man


@pytest.mark.parametrize("how", ["marries out", "migrates"])
def test_children_are_fostered_when_the_last_adult_goes(how):
    village = village_with(orphans="fostered")
    neighbours = family(village)[0]
    home = village.household(fields=4)
    adult = village.woman(home, 20, marries_on=2) if how == "marries out" else village.man(home, 21)
    child = village.woman(home, 9)
    village.until(1)
    if how == "migrates":
        village.get(adult, Career).stage = "migrated"
    assert village.events("adoption") == [(2, child)]
    assert home_of(village, child) == neighbours and fields(village, neighbours) == [4]


def test_orphans_leave_a_village_that_has_no_adult():
    village = village_with(orphans="fostered")
    widow = village.widow(village.household(fields=4), dies_on=2)
    children = village.son(widow, 9), village.daughter(widow, 5)
    assert village.events("emigration") == [(2, child) for child in children]


def test_a_surveyed_son_in_laws_family_can_be_traced_through_his_wife():
    village = village_with(residence="matrilocal")
    home, _, mother = family(village)
    wife = village.wife(husband := village.man(home, 30))
    child, line = village.son(wife, 3), village.get(mother, Kin).founded
    village.get(wife, Kin).born_into = line
    trace_through_wives(village.sim)
    assert village.get(child, Kin).born_into == village.get(husband, Kin).founded == (*line, village.sim.key(wife))


def test_a_replaced_share_of_land_is_used_and_checked():
    def with_share(share):
        class Fixed(HouseholdSystem):
            def claim_fields(self, sim, child):
                return share

        village, home, *_ = pooled_brothers(cash=700_000)
        village.sim.replace_system("HouseholdSystem", Fixed())
        village.run()
        return fields(village, home)

    assert with_share(20) == [16]
    with pytest.raises(ev.SimulationError, match=r"Fixed\.claim_fields returned -1"):
        with_share(-1)


def after_a_death(kind, name, answer):
    """A married son with an account dies, and so does a widow who has a child and four fields. There are neighbours."""
    village = village_with(orphans="fostered")
    rich, _, mother = family(village, fields=20)
    wife = village.wife(village.son(mother, 30, cash=0, dies_on=2))
    village.son(mother, 20)
    poor = family(village)[0]
    child = village.son(village.widow(village.household(fields=4), dies_on=2), 9)
    village.sim.replace_system(kind.__name__, type("Mine", (kind,), {name: lambda *_: answer(poor)})())
    village.run()
    return village.exists(wife), home_of(village, child) == poor, fields(village, rich, poor)


@pytest.mark.parametrize(
    ("kind", "name", "answer", "outcome"),
    [
        (DemographySystem, "widow_leaves", lambda _: False, (True, False, [24, 0])),
        (DemographySystem, "choose_foster_home", lambda poor: poor, (False, True, [20, 4])),
        (HouseholdSystem, "choose_heirs", lambda poor: [poor], (False, False, [20, 4])),
    ],
)
def test_a_replaced_step_decides_what_follows_a_death_and_must_give_an_answer(kind, name, answer, outcome):
    assert after_a_death(kind, name, answer) == outcome
    with pytest.raises(ev.SimulationError, match=rf"Mine\.{name} returned None, but it must"):
        after_a_death(kind, name, lambda _: None)


@attrs.frozen
class Duties(ev.Parameters):
    purse: float = ev.parameter(0.1, about="A tariff", source="assumed")


class Border(ev.System):
    parameter_groups = {"customs": Duties}

    def process(self, sim):
        assert sim.parameters.customs.purse == 0.1


def test_a_users_own_group_called_customs_leaves_the_papers_customs_in_force():
    keys = {"extends": "nepal/baseline", "steps": 2, "systems": {"add": [{"use": Border}]}}
    sim = ev.Simulation(ev.load_scenario(keys))
    sim.run()
    assert list(sim.query(FinanceController, Member))
