"""Credit: how much a household may borrow, how it repays, and what happens when it cannot repay."""

from ecs_village import DAYS_PER_YEAR, SimulationError, System
from ecs_village.components import FinanceController, Household, Land, Member
from ecs_village.components.budgets import CreditRecord, Outlook
from ecs_village.systems.edits import reactive_until_edited
from ecs_village.systems.nepal import answers
from ecs_village.systems.nepal.adaptations.distress_sales import Sales, sell_animals, sell_land
from ecs_village.systems.nepal.adaptive.aliases import AdaptiveSimulation
from ecs_village.systems.nepal.adaptive.parameters import Credit
from ecs_village.systems.nepal.adaptive.purses import raised_by
from ecs_village.systems.nepal.earthquake import RECONSTRUCTION_LOAN
from ecs_village.systems.nepal.finance import instalment_due
from ecs_village.systems.nepal.interfaces import CREDIT, SPENDING
from ecs_village.systems.nepal.lending import is_barred
from ecs_village.systems.nepal.parameters.units import MONTHS_PER_YEAR


class CreditSystem(System):
    """Limits what each household may owe, takes its repayments, and declares a default when it cannot pay.

    The credit limit depends on the household's current income and land. The household does all the borrowing, including
    for sons who have their own accounts. Interest can take a debt above the limit. If the debt stays above it, the
    lenders sell the household's land and then its animals at a reduced price, write off the rest, and lend no more for
    some years.

    A loan for rebuilding after an earthquake is repaid only from spare cash. Instalments that the household cannot
    afford are put off, without interest.
    """

    every = "day"
    needs = {Household: (FinanceController, Land)}
    provides = (CREDIT,)
    parameter_groups = {"credit": Credit, "distress_sales": Sales}
    step_answers = {
        **dict.fromkeys(("start_month", "set_limit", "unused_credit", "lend"), answers.an_amount),
        "repay": answers.a_number,
    }

    def check_schedule(self, sim: AdaptiveSimulation) -> None:
        if sim.provider(SPENDING) is None:
            raise SimulationError(
                f"{sim.scenario.name}: {type(self).__name__} needs SpendingSystem, and cannot run without it. "
                "Add SpendingSystem to the scenario's `systems`."
            )

    @reactive_until_edited
    def process(self, sim: AdaptiveSimulation) -> None:
        if sim.clock.on("month") or sim.clock.step == 1:
            for son, (account,) in sim.query(FinanceController):
                if account.debt and (member := sim.find(son, Member)):  # Only another system can give a son a debt.
                    sim.ledger.transfer(son, member.household, 0, debt=account.debt)
            for household, (account, _) in sim.query(FinanceController, Outlook):
                if account.debt or sim.has(household, CreditRecord):
                    self.review_debt(sim, household)
        sim.wake_on(sim.clock.next_on("month"))

    # A subclass can replace any one of these. The system then runs on every day.

    @reactive_until_edited
    def review_debt(self, sim: AdaptiveSimulation, household: int) -> None:
        """Count the months for which a household's debt has been above its limit, and declare a default after too many.

        The household defaults when the count reaches `credit.grace_months`.
        """
        record = sim.find(household, CreditRecord)
        if sim.get(household, FinanceController).debt > limit_of(sim, self, household):
            if record is None:
                sim.add(household, record := CreditRecord())
            record.months_overdue += 1
            if record.months_overdue >= sim.parameters.credit.grace_months:
                self.default(sim, household)
        elif record is not None:
            record.months_overdue = 0

    @reactive_until_edited
    def start_month(self, sim: AdaptiveSimulation, household: int) -> float:
        """Cancel a household's unused credit, and return its interest and loan instalments for the next year.

        This is called when the household plans a month. The result is what its debts will cost it over the coming
        twelve months, which it takes off its expected income before it decides what to spend.
        """
        sim.ledger.limit_debt(household, 0)
        account = sim.get(household, FinanceController)
        instalments = account.instalment and min(MONTHS_PER_YEAR * account.instalment, account.reconstruction_loan)
        return float(account.debt * sim.parameters.finance.interest_rate + instalments)

    @reactive_until_edited
    def set_limit(self, sim: AdaptiveSimulation, household: int, income: float) -> float:
        """Return the most that a household may owe: some years of its income, and a share of its land's value.

        The land that a household never sells (`distress_sales.least_ropani`) is not counted.

        Args:
            sim: The running simulation.
            household: The household's entity id.
            income: The yearly income that the household expects.
        """
        rules = sim.parameters.credit
        sales = sim.parameters.distress_sales
        ropani = len(sim.get(household, Land).plots) * sim.parameters.crops.field_ropani - sales.least_ropani
        return float(rules.income_years * max(income, 0) + rules.land_share * sales.land_price * max(ropani, 0))

    @reactive_until_edited
    def unused_credit(self, sim: AdaptiveSimulation, household: int) -> float:
        """Return how much more a household could borrow this month, or 0 if `coping.order` does not list `borrow`."""
        if "borrow" not in sim.parameters.coping.order:
            return 0.0
        return max(limit_of(sim, self, household) - debt_in_a_month(sim, household), 0.0)

    @reactive_until_edited
    def lend(self, sim: AdaptiveSimulation, household: int, wanted: float) -> float:
        """Arrange credit that a household can draw on this month, on the days when it needs to.

        Args:
            sim: The running simulation.
            household: The household's entity id.
            wanted: The further credit that it asks for.

        Returns:
            The credit that was granted, which is less than `wanted` if the household reaches its limit.
        """
        promised = sim.ledger.unused_credit(household)
        granted = min(wanted, self.unused_credit(sim, household) - promised)
        if granted <= 0:
            return 0.0
        sim.ledger.limit_debt(household, debt_in_a_month(sim, household) + promised + granted)
        return granted

    @reactive_until_edited
    def repay(self, sim: AdaptiveSimulation, household: int, spare_this_month: float, spare_all_year: float) -> float:
        """Use spare cash to repay a household's ordinary debt, and then an instalment of its earthquake rebuilding
        loan.

        If `coping.order` lists `borrow`, the household can borrow again later, so it puts `spare_this_month` towards
        its debt. Otherwise it uses only `spare_all_year`.

        Args:
            sim: The running simulation.
            household: The household's entity id.
            spare_this_month: The cash that it will not need in the rest of this month.
            spare_all_year: The cash that it will not need at any time in the coming year.

        Returns:
            The part of `spare_all_year` that is left. It is 0 if any ordinary debt remains.
        """
        account, spare = sim.get(household, FinanceController), spare_all_year
        if account.debt:
            may_borrow = "borrow" in sim.parameters.coping.order
            paid = max(min(account.debt, spare_this_month if may_borrow else spare), 0)
            sim.ledger.book(household, "repayment", -paid, debt=-paid)
            spare = 0 if account.debt else spare - paid
        if account.reconstruction_loan and spare > 0:
            paid = min(instalment_due(account), spare)
            sim.ledger.book(household, "repayment", -paid, reconstruction_loan=-paid)
            spare -= paid
        return spare

    @reactive_until_edited
    def default(self, sim: AdaptiveSimulation, household: int) -> None:
        """Sell a defaulter's land and then its animals, write off its remaining debt, and bar it from credit."""
        account = sim.get(household, FinanceController)
        debt = account.debt
        paid = min(debt, raised_by(sim, household, debt, lambda: seize(sim, household)))
        sim.ledger.book(household, "repayment", -paid, debt=-paid)
        sim.ledger.pass_on_repayments()
        loans = sim.ledger.liabilities(household)
        named = {loan: -owed for loan, owed in loans.items() if loan.name != RECONSTRUCTION_LOAN.name}
        sim.ledger.book(household, "write_off", debt=-account.debt - sum(named.values()), owed=named)
        sim.log("default", household, f"{debt:.0f} owed, {debt - paid:.0f} written off")
        record = sim.get(household, CreditRecord)
        record.months_overdue = 0
        record.barred_until = sim.clock.step + round(sim.parameters.credit.barred_years * DAYS_PER_YEAR)


def limit_of(sim: AdaptiveSimulation, system: CreditSystem, household: int) -> float:
    """Return a household's credit limit today. The limit is 0 while it is barred after a default."""
    if is_barred(sim, household):
        return 0.0
    return float(system.set_limit(sim, household, sim.get(household, Outlook).income))


def seize(sim: AdaptiveSimulation, household: int) -> None:
    """Sell a defaulting household's land and then its animals at forced-sale prices, while its cash is negative.

    The household keeps at least the area `distress_sales.least_ropani`.
    """
    sell_land(sim, household, price_share=sim.parameters.credit.forced_sale)
    sell_animals(sim, household, price_share=sim.parameters.credit.forced_sale)


def debt_in_a_month(sim: AdaptiveSimulation, household: int) -> float:
    """Return a household's debt plus one month's interest on it."""
    return float(
        sim.get(household, FinanceController).debt * (1 + sim.parameters.finance.interest_rate / MONTHS_PER_YEAR)
    )
