"""One-off flows, standing orders, the forecast, and accounts that close."""

import warnings
from datetime import date

import pytest
from toy_model import Job, Payroll, Script, Tag, cash, flows, hire, homes, toy

import ecs_village as ev
from ecs_village.components import FinanceController, Member


@pytest.fixture
def sim():
    return toy(6)


@pytest.fixture
def home(sim):
    return homes(sim)[0]


def test_a_post_goes_to_ones_own_account_or_ones_controllers_or_ones_households(sim, home):
    son = sim.spawn(Member(home), FinanceController())
    wife, sister = sim.spawn(Member(home, controller=son)), sim.spawn(Member(home))
    for entity, amount in ((son, 1), (wife, 20), (sister, 300), (home, -4_000)):
        sim.ledger.post(entity, "gift", amount)
    assert (cash(sim, son), cash(sim, home)) == (21, -3_700)
    assert sorted(sim.run()["ledger"].select("account", "household", "amount").rows()) == [
        (home, home, -3_700),
        (son, home, 21),
    ]


def test_a_post_between_steps_belongs_to_the_next_step(sim, home):
    sim.step(2)
    sim.ledger.post(home, "gift", 5)
    results = sim.run()
    assert flows(results, "gift") == {3: 5}
    assert results["accounts"].filter(account=home)["cash"].to_list() == [0, 0, 0, 5, 5, 5, 5]


def test_a_transfer_moves_cash_and_debt_and_sums_to_zero(sim, home):
    other = homes(sim)[1]
    sim.ledger.book(home, "borrowing", 100, debt=100)
    sim.ledger.transfer(home, other, 30, debt=40)
    rows = sim.run()["ledger"].filter(category="transfer").select("account", "amount", "debt_change").rows()
    assert sorted(rows) == [(home, -30, -40), (other, 30, 40)]


@pytest.mark.parametrize("amount", [float("nan"), float("inf"), None, "5", [5]])
@pytest.mark.parametrize("method", ["post", "order"])
def test_an_amount_that_is_not_a_finite_number_is_refused(sim, home, method, amount):
    with pytest.raises(ev.VillageError, match='"gift" must be a finite number'):
        getattr(sim.ledger, method)(home, "gift", amount)


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda sim, home: sim.ledger.post(home, 5, "gift"), "category must be text"),
        (lambda sim, home: sim.ledger.post(999, "gift", 5), "no entity 999"),
        (lambda sim, home: sim.ledger.post(sim.spawn(Tag()), "gift", 5), "no finance controller"),
        (lambda sim, home: sim.ledger.order(sim.spawn(Tag()), "gift", 5), "no finance controller"),
        (lambda sim, home: sim.ledger.book(home, "repayment", -5, debt=-5), "than it owes"),
        (lambda sim, home: sim.ledger.transfer(home, 999, 5), "no entity 999"),
        (lambda sim, home: sim.ledger.forecast(0), "1 to 730"),
        (lambda sim, home: sim.ledger.forecast(731), "1 to 730"),
    ],
)
def test_a_mistake_is_refused_and_moves_no_money(sim, home, mistake, cause):
    with pytest.raises(ev.VillageError, match=cause):
        mistake(sim, home)
    assert sim.run()["ledger"].is_empty()


def test_shortfalls_become_debts_that_bear_interest_unless_exempt(sim, home):
    other = homes(sim)[1]
    for account in (home, other):
        sim.ledger.post(account, "funeral", -100)
    sim.add_system(
        Script(lambda sim: (sim.ledger.borrow_shortfalls(), sim.ledger.charge_interest(0.5, exempt=[other])))
    )
    results = sim.run()
    assert results["accounts"].filter(step=2).select("cash", "debt").rows() == [(0, 100 * 1.5**2), (0, 100)]
    assert flows(results, "borrowing") == flows(results, "borrowing", column="debt_change") == {1: 200}
    assert flows(results, "interest", column="debt_change") == {step: 50 * 1.5 ** (step - 1) for step in range(1, 7)}


@pytest.mark.parametrize("rate", [float("nan"), float("inf"), -0.1])
def test_an_impossible_rate_of_interest_is_refused(sim, rate):
    with pytest.raises(ev.VillageError, match="interest"):
        sim.ledger.charge_interest(rate)


def test_an_order_runs_from_its_start_through_its_until(sim, home):
    sim.ledger.order(home, "gift", 5, start=2, until=4)
    assert flows(sim.run(), "gift") == {2: 5, 3: 5, 4: 5}


@pytest.mark.parametrize("key", ["start", "until"])
def test_an_order_bounded_by_a_date_honours_it_or_is_refused(sim, home, key):
    try:
        sim.ledger.order(home, "gift", 5, **{key: date(2015, 1, 4)})
    except ev.VillageError as error:
        assert "step" in str(error)
    else:
        assert sorted(flows(sim.run(), "gift")) == {"start": [4, 5, 6], "until": [1, 2, 3, 4]}[key]


def test_an_order_is_set_once_replaced_by_the_next_and_ended_by_zero(sim, home):
    amounts = {1: [5], 3: [6, 7], 4: [7], 5: [0]}
    sim.add_system(Script(lambda sim: [sim.ledger.order(home, "gift", a) for a in amounts.get(sim.clock.step, [])]))
    assert flows(sim.run(), "gift") == {1: 5, 2: 5, 3: 7, 4: 7}


def test_two_systems_orders_in_one_category_add_up_and_end_with_their_system(sim, home):
    sim.add_system(Script(lambda sim: sim.ledger.order(home, "gift", 5), on=1), name="Aunt")
    sim.add_system(Script(lambda sim: sim.ledger.order(home, "gift", 20), on=1), name="Uncle")
    sim.step(2)
    sim.remove_system("Aunt")
    assert sim.ledger.forecast(2)[home].tolist() == [70, 90]
    sim.step(2)
    sim.replace_system("Uncle", Script(lambda sim: None))
    assert flows(sim.run(), "gift") == {1: 25, 2: 25, 3: 20, 4: 20}


def test_a_rules_orders_are_paid_only_on_the_steps_on_which_they_are_kept(sim, home):
    class OddDays(Payroll):
        def process(self, sim):
            if sim.clock.step % 2:
                super().process(sim)

    hire(sim, home, 5)
    sim.replace_system("Payroll", OddDays())
    assert flows(sim.run(), "wage") == {1: 5, 3: 5, 5: 5}
    assert cash(sim, home) == 15


def test_an_order_follows_its_entity_to_a_new_controller(sim, home):
    worker = hire(sim, home, 5)
    sim.ledger.order(worker, "gift", 1)
    sim.step(2)
    sim.add(worker, FinanceController())
    sim.step(3)
    sim.remove(worker, FinanceController)
    results = sim.run()
    assert flows(results, "wage", home) == {1: 5, 2: 5, 6: 5}
    assert flows(results, "gift", worker) == {3: 1, 4: 1, 5: 1}


def test_an_account_keeps_its_money_when_its_holder_moves_house(sim, home):
    other, son = homes(sim)[1], sim.spawn(Member(home), Job(5), FinanceController())
    sim.step(2)
    sim.get(son, Member).household = other
    ledger = sim.run()["ledger"]
    assert ledger.select("account", "household", "amount").rows() == [(son, home, 5)] * 2 + [(son, other, 5)] * 4
    assert cash(sim, son) == 30


def test_replacing_the_finance_controller_component_keeps_the_balance(sim, home):
    sim.ledger.post(home, "gift", 5)
    sim.add(home, FinanceController(meat_portions=3))
    assert cash(sim, home) == 5


def test_a_closed_account_hands_over_its_cash_and_has_its_debts_written_off(sim, home):
    sim.ledger.book(home, "opening", 100, debt=30, reconstruction_loan=7)
    sim.ledger.order(home, "gift", 1)
    sim.step(2)
    sim.despawn(home)
    results = sim.run()
    rows = results["ledger"].filter(step=3).select("category", "amount", "debt_change", "reconstruction_change")
    assert sorted(rows.rows()) == [("closing", -102, 0, 0), ("write_off", 0, -30, -7)]
    assert results["ledger"]["step"].max() == 3


def test_closing_an_account_ends_the_orders_that_only_an_account_has(sim, home):
    @ev.rule(FinanceController)
    def bank_fee(view, account, _):
        yield ev.Order("fee", -1)

    sim.add_system(Script(lambda sim: sim.ledger.keep(bank_fee)))
    sim.step(2)
    sim.remove(home, FinanceController)
    assert flows(sim.run(), "fee", home) == {1: -1, 2: -1}


@pytest.mark.parametrize("large", [1e3, 1e9])
def test_withdrawn_orders_leave_no_residue(sim, home, large):
    small, big = hire(sim, home, 1 / 3), hire(sim, home, large)
    sim.step()
    sim.despawn(big)
    sim.despawn(small)
    sim.despawn(home)
    assert sim.run()["ledger"]["step"].max() == 2


def test_accounts_opened_in_their_hundreds_keep_their_own_money():
    sim = toy(150)
    home = homes(sim)[0]
    sim.add_system(Script(lambda sim: sim.spawn(Member(home), Job(sim.clock.step), FinanceController())))
    last = sim.run()["accounts"].filter(step=150)["cash"].to_list()
    assert last == [0, 0, *(hired * (150 - hired) for hired in range(1, 151))]


def test_the_forecast_is_todays_cash_and_the_foreseen_orders_to_come(sim, home):
    @ev.rule(Job)
    def luck(view, worker, job):
        yield ev.Order("tips", 1_000, foreseen=False)
        yield ev.Order.once("bonus", 100, on=3)

    worker = hire(sim, home, 5)
    sim.add_system(Script(lambda sim: sim.ledger.keep(luck)))
    sim.step()
    assert sim.ledger.forecast(3)[worker].tolist() == [1_010, 1_115, 1_120]
    assert cash(sim, home) == 1_005


def test_a_system_adds_what_it_expects_to_the_forecast_without_paying_it(sim, home):
    class Hopeful(Script):
        def foresee(self, sim, forecast):
            for step in (1, 3, 3, 99):
                forecast.expect(home, 100, on=step)
            forecast.expect_every(home, 1, "step", start=4)

    sim.add_system(Hopeful(lambda sim: None))
    sim.step()
    for _ in range(2):
        assert sim.ledger.forecast(4)[home].tolist() == [0, 200, 201, 202]
    assert sim.run()["ledger"].is_empty()


def test_a_forecast_on_the_last_step_is_whole():
    sim, seen = toy(1), []
    worker = hire(sim, homes(sim)[0], 5)
    sim.add_system(Script(lambda sim: seen.extend(sim.ledger.forecast(730)[worker])))
    sim.run()
    assert seen == [5 * day for day in range(2, 732)]


@pytest.mark.parametrize("forecasts", [False, True])
def test_orders_are_paid_and_forecast_far_beyond_the_look_ahead(forecasts):
    steps, raise_after = 6_100, 1_999
    sim = toy(steps, record={"every": "year"})
    home = homes(sim)[0]
    worker = hire(sim, home, 1)
    sim.ledger.order(home, "gift", 1_000, start=4_000, until=4_001)

    def earned_by(step):
        return step + 2 * max(step - raise_after, 0) + 1_000 * min(max(step - 3_999, 0), 2)

    for step in (raise_after, 2_000, 2_001, 3_600, 3_999, 4_000, 4_001, 4_730, 6_000, steps - 1):
        sim.step(step - sim.clock.step)
        sim.get(worker, Job).wage = 3
        assert cash(sim, home) == earned_by(step)
        if forecasts:
            assert sim.ledger.forecast(730)[home].tolist() == [earned_by(step + n) for n in range(1, 731)]
    assert sim.run()["ledger"]["amount"].sum() == cash(sim, home) == earned_by(steps)


def warned(sim):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.filterwarnings("ignore", "Payroll looks for")
        sim.run()
    return [str(warning.message) for warning in caught if warning.category is ev.VillageWarning]


def test_a_system_that_keeps_posting_is_warned_once_for_each_category(sim):
    sim.add_system(Script(lambda sim: [sim.ledger.post(h, name, 5) for h in homes(sim) for name in ("aid", "tax")]))
    aid, tax = warned(sim)
    assert 'Script keeps posting "aid"' in aid
    assert '"tax"' in tax and "out of their forecasts" in tax and "sim.ledger.order" in tax
    assert cash(sim, homes(sim)[0]) == 6 * 10


def test_posting_to_many_accounts_on_one_step_is_no_cause_for_a_warning():
    sim = toy(parameters={"homes": 20})
    sim.add_system(Script(lambda sim: [sim.ledger.post(home, "relief", 5) for home in homes(sim)], on=2))
    assert warned(sim) == []


def test_a_deliberate_surprise_is_no_cause_for_a_warning(sim, home):
    sim.add_system(Script(lambda sim: sim.ledger.book(home, "lottery", 5)))
    assert warned(sim) == []
