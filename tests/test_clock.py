"""Days, months and years, and the calendars on which flows recur."""

from datetime import date

import pytest
from toy_model import Script, flows, hire, homes, toy, toy_scenario

import ecs_village as ev


def paid_on(every, steps, unit="day", **keys):
    sim = toy(steps, unit, **keys)
    sim.ledger.order(homes(sim)[0], "gift", 1, every=every)
    return sim.run()["ledger"]


def test_step_0_is_dated_the_day_before_the_start():
    clock = toy().clock
    assert (clock.step, clock.date, clock.day_of_year, clock.weekday) == (0, date(2014, 12, 31), 365, 2)


def test_the_first_of_january_2015_is_a_thursday():
    sim = toy()
    sim.step()
    assert (sim.clock.step, sim.clock.date, sim.clock.day_of_year, sim.clock.weekday) == (1, date(2015, 1, 1), 1, 3)


def test_29_february_is_skipped_and_weekdays_run_on():
    sim, seen = toy(3, start="2016-02-27"), []  # a Saturday
    sim.add_system(Script(lambda sim: seen.append((sim.clock.date, sim.clock.day_of_year, sim.clock.weekday))))
    sim.run()
    assert seen == [(date(2016, 2, 27), 58, 5), (date(2016, 2, 28), 59, 6), (date(2016, 3, 1), 60, 0)]


def test_fifteen_years_are_5475_days():
    sim = toy(5475, record={"every": "never"})
    sim.run()
    assert (sim.clock.date, sim.clock.day_of_year, sim.clock.weekday) == (date(2029, 12, 31), 365, (3 + 5474) % 7)


@pytest.mark.parametrize(
    ("every", "dates"),
    [
        ("month", [date(2016, 1, 1), date(2016, 2, 1), date(2016, 3, 1)]),
        ("month_end", [date(2015, 12, 31), date(2016, 1, 31), date(2016, 2, 28)]),
        ("year", [date(2016, 1, 1)]),
        ("year_end", [date(2015, 12, 31)]),
    ],
)
def test_calendars_of_months_and_years(every, dates):
    assert paid_on(every, 80, start="2015-12-20")["date"].to_list() == dates


@pytest.mark.parametrize(("every", "first"), [("thursday", 1), ("sunday", 4), ("week", 4), ("wednesday", 7)])
def test_a_weekday_comes_every_seventh_step_even_across_a_leap_day(every, first):
    assert paid_on(every, 500)["step"].to_list() == list(range(first, 501, 7))


def test_a_calendar_of_days_of_the_year():
    sim = toy(730, start="2015-07-01")
    sim.ledger.order(homes(sim)[0], "gift", 1, every=sim.clock.yearly(60, 365))
    expected = [date(2015, 12, 31), date(2016, 3, 1), date(2016, 12, 31), date(2017, 3, 1)]
    assert sim.run()["ledger"]["date"].to_list() == expected


@pytest.mark.parametrize(("day", "after", "step"), [(100, 0, 100), (100, 99, 100), (100, 100, 465), (365, -400, -365)])
def test_the_next_day_of_the_year_is_strictly_later(day, after, step):
    assert toy().clock.next_day_of_year(day, after=after) == step


@pytest.mark.parametrize("day", [0, 366])
def test_a_day_that_no_year_has_is_refused(day):
    with pytest.raises(ev.VillageError, match="365"):
        toy().clock.yearly(day)


def test_an_unknown_calendar_is_refused_with_a_suggestion():
    sim = toy()
    with pytest.raises(ev.VillageError, match='Did you mean "month"'):
        sim.ledger.order(homes(sim)[0], "gift", 1, every="monthly")


@pytest.mark.parametrize(
    ("every", "steps"),
    [("step", list(range(71))), ("month", [0, 31, 59, 70]), ("year", [0, 70])],
)
def test_the_first_the_last_and_each_periods_last_step_are_recorded(every, steps):
    accounts = toy(70, record={"every": every}).run()["accounts"]
    assert accounts["step"].unique(maintain_order=True).to_list() == steps


def test_a_monthly_model_steps_from_the_first_of_one_month_to_the_next():
    ledger = paid_on("month", 4, "month", start="2015-11-01")
    assert ledger["date"].to_list() == [date(2015, 11, 1), date(2015, 12, 1), date(2016, 1, 1), date(2016, 2, 1)]


def test_a_monthly_model_pays_a_yearly_order_in_january():
    assert paid_on("year", 15, "month", start="2015-11-01")["date"].to_list() == [date(2016, 1, 1), date(2017, 1, 1)]


def test_a_monthly_model_records_its_years_in_december():
    ledger = paid_on("month", 15, "month", start="2015-11-01", record={"every": "year"})
    assert ledger.select("step", "amount").rows() == [(2, 2), (14, 12), (15, 1)]


def test_a_change_in_a_monthly_model_covers_the_months_that_start_within_it():
    sim = toy(5, "month", changes=[{"from": "2015-02-01", "until": "2015-03-31", "set": {"pay_factor": 2}}])
    hire(sim, homes(sim)[0], 10)
    assert flows(sim.run(), "wage") == {1: 10, 2: 20, 3: 20, 4: 10, 5: 10}


def test_a_yearly_model_has_a_year_and_no_date():
    sim = toy(3, "year", start=800)
    hire(sim, homes(sim)[0], 10, "year")
    assert sim.clock.year == 799
    results = sim.run()
    assert results["ledger"].select("step", "year", "amount").rows() == [(1, 800, 10), (2, 801, 10), (3, 802, 10)]
    assert not any("date" in results[table].columns for table in results)


def test_a_change_in_a_yearly_model_runs_through_its_until_year():
    sim = toy(4, "year", start=800, changes=[{"from": 801, "until": 802, "set": {"pay_factor": 2}}])
    hire(sim, homes(sim)[0], 10)
    assert flows(sim.run(), "wage") == {1: 10, 2: 20, 3: 20, 4: 10}


@pytest.mark.parametrize("name", ["date", "day_of_year", "weekday"])
def test_a_yearly_model_refuses_to_give_a_day(name):
    with pytest.raises(ev.VillageError, match=r"clock\.year"):
        getattr(toy(3, "year").clock, name)


@pytest.mark.parametrize("unit", ["month", "year"])
def test_days_of_the_year_are_refused_where_a_step_is_not_a_day(unit):
    clock = toy(3, unit).clock
    with pytest.raises(ev.VillageError):
        clock.yearly(100)
    with pytest.raises(ev.VillageError):
        clock.next_day_of_year(100, after=0)


@pytest.mark.parametrize(("unit", "every"), [("month", "day"), ("month", "sunday"), ("year", "month")])
def test_an_order_more_frequent_than_the_step_is_refused(unit, every):
    with pytest.raises(ev.VillageError, match=every):
        paid_on(every, 3, unit)


@pytest.mark.parametrize(
    ("unit", "keys", "cause"),
    [
        ("day", {"start": "2016-02-29"}, "cannot start"),
        ("day", {"start": "01/02/2015"}, "year first"),
        ("month", {"start": "2015-01-15"}, "first of a month"),
        ("year", {"start": "2015-01-01"}, "number"),
        ("year", {"record": {"every": "month"}}, "cannot record every month"),
        ("week", {}, "day, month, year"),
    ],
)
def test_an_impossible_clock_is_refused(unit, keys, cause):
    with pytest.raises(ev.VillageError, match=cause):
        ev.load_scenario(toy_scenario(3, unit, **keys))


@pytest.mark.parametrize(
    ("step", "calendar", "following"),
    [(0, "month", 1), (1, "month", 1 + 31), (31, "month_end", 31 + 28), (1, "sunday", 4), (4, "sunday", 4 + 7)],
)
def test_next_on_is_the_first_step_after_this_one(step, calendar, following):
    """Step 1 is Thursday 1 January, and the run ends on step 40."""
    sim = toy(40)
    sim.step(step)
    assert sim.clock.next_on(calendar) == following
