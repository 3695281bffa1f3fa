"""Exchange between settlements (6.3.2.3)."""

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.settlements import Chronicle, Floats, Ints, Landscape, Settlers
from ecs_village.systems.arid.parameters import AridParameters, Donors, Exchange, Giving
from ecs_village.systems.arid.storage import eat_down_to, surplus, withdraw
from ecs_village.systems.arid.torus import neighbours, offsets
from ecs_village.systems.compiling import compiled


class ExchangeSystem(System):
    """Settlements that are short of food take turns to ask others for their surplus, up to a limit of debt (6.3.2.3).

    In a random order, each settlement that is short, and whose mean debt is not above `exchange.debt_limit`, asks for
    what it lacks. As `exchange.donors` says, it asks one settlement drawn from all that have food on offer, itself
    included, or each within `exchange.radius` from the nearest. Of what is sent, the share
    `1 - exchange.transport_loss * distance` arrives. Households eat it in proportion to their shortfalls, and owe what
    they eat. Donors are credited with what they send, but for a gift that ends a shortage only if
    `exchange.always_credit` is set.

    With `exchange.giving` at `surplus`, a household offers what it has above `storage.buffer`. With `whole_stock`, it
    counts its stocks from the newest, and offers the whole of the one that passes the buffer and all that are older.
    Every household of a donor settlement then loses the share of all its stocks that was taken of the settlement's
    offer, and the excess reaches nobody.
    """

    every = "year"
    needs = {Settlers: (Landscape, Chronicle)}

    def process(self, sim: Simulation[AridParameters]) -> None:
        land, settlers, flows = sim.single(Landscape), sim.single(Settlers), sim.single(Chronicle).flows
        rules, buffer = sim.parameters.exchange, sim.parameters.storage.buffer
        cell, stocks, whole = settlers.cell, settlers.stocks, rules.giving is Giving.WHOLE_STOCK
        offers = (whole_harvests if whole else surplus)(stocks, buffer)
        offered, shortage, allowance = _totals_by_cell(
            len(land.soil), cell, offers, settlers.shortfall, settlers.debt, float(rules.debt_limit)
        )
        left, unmet, credit = trade(land.side, offered, shortage, allowance, rules, sim.rng("arid.exchange"))
        kept, shortfall = _divide_among_households(
            cell, offers, settlers.shortfall, settlers.debt, offered, shortage, left, unmet, credit
        )

        before, eaten = stocks.sum(), flows.eaten
        if whole:
            stocks *= kept
        else:
            withdraw(stocks, offers * (1 - kept))
        eat_down_to(shortfall, settlers, flows)
        flows.exchanged += flows.eaten - eaten
        flows.lost_in_exchange += max(float(before - stocks.sum()) - (flows.eaten - eaten), 0)


@compiled
def _totals_by_cell(
    cells: int, cell: Ints, offers: Floats, shortfall: Floats, debt: Floats, limit: float
) -> tuple[Floats, Floats, Floats]:
    """Return, for each cell, the food that it offers, the food that it lacks, and how much more debt it may take on."""
    offered, shortage, owed, heads = np.zeros(cells), np.zeros(cells), np.zeros(cells), np.zeros(cells)
    for household, home in enumerate(cell):
        offered[home] += offers[household]
        shortage[home] += shortfall[household]
        owed[home] += debt[household]
        heads[home] += 1
    return offered, shortage, limit * heads - owed


@compiled
def _divide_among_households(
    cell: Ints,
    offers: Floats,
    lacked: Floats,
    debt: Floats,
    offered: Floats,
    shortage: Floats,
    left: Floats,
    unmet: Floats,
    credit: Floats,
) -> tuple[Floats, Floats]:
    """Divide each settlement's exchange of food among its households, and update their debts in place.

    Return the share of its offer that each household keeps, and the food that each still lacks.
    """
    kept, shortfall = np.ones(len(cell)), np.zeros(len(cell))
    for household, home in enumerate(cell):
        earned = 0.0
        if offered[home] > 0:
            kept[household] = 1 - (offered[home] - left[home]) / offered[home]
            earned = offers[household] * (credit[home] / offered[home])
        if shortage[home] > 0:
            shortfall[household] = lacked[household] * (unmet[home] / shortage[home])
        debt[household] += lacked[household] - shortfall[household] - earned
    return kept, shortfall


@compiled
def whole_harvests(stocks: Floats, buffer: float) -> Floats:
    """Return the food that each household offers under the rule `whole_stock`, which the NetLogo port uses.

    Counting from the newest harvest, it offers the whole of the stock that takes it past its buffer, and all older
    ones.
    """
    ages, count = stocks.shape
    held, offer = np.zeros(count), np.zeros(count)
    for age in range(ages):
        for household in range(count):
            held[household] += stocks[age, household]
            offer[household] += stocks[age, household] * (held[household] > buffer)
    return offer


def trade(
    side: int, offered: Floats, shortage: Floats, allowance: Floats, rules: Exchange, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Exchange food between settlements, and return each cell's remaining surplus and shortage, and its credit.

    `offered`, `shortage` and `allowance` give each cell's surplus, the food that it lacks, and the further debt that it
    may take on.
    """
    askers, anywhere = rng.permutation(shortage.nonzero()[0]), rules.donors is not Donors.NEAREST
    around, distances = neighbours(side, 0 if anywhere else rules.radius)
    # Equal distances are ordered afresh each year.
    order = askers[:0] if anywhere else np.lexsort((rng.random(len(distances)), distances))
    arrives, lucks = 1 - rules.transport_loss * offsets(side), rng.random(len(askers))
    return _take_turns(
        askers, lucks, around, order, anywhere, offered, shortage, allowance, arrives, rules.always_credit
    )


@compiled
def _take_turns(
    askers: Ints,
    lucks: Floats,
    around: Ints,
    order: Ints,
    anywhere: bool,
    offered: Floats,
    shortage: Floats,
    allowance: Floats,
    arrives: Floats,
    always_credit: bool,
) -> tuple[Floats, Floats, Floats]:
    """Let each cell in `askers` ask for food in turn, and return the surplus, shortage and credit of each cell.

    If `anywhere` is true, it asks one random cell that still has a surplus. Otherwise it asks the cells `around` it, in
    `order`. `arrives` is the share of the food that survives the journey, by the offset between two cells.
    """
    left, unmet, credit, side = offered.copy(), shortage.copy(), np.zeros(len(offered)), len(arrives)
    stocked = list(offered.nonzero()[0])
    for turn in range(len(askers)):
        home = askers[turn]
        room = allowance[home] + credit[home]
        for attempt in range(1 if anywhere else len(order)):
            if room < 0 or not unmet[home] or not stocked:
                break
            donor = stocked[int(lucks[turn] * len(stocked))] if anywhere else around[home, order[attempt]]
            spare, wanted = left[donor], unmet[home]
            arriving = arrives[(home // side - donor // side) % side, (home - donor) % side]
            if not spare or arriving <= 0:
                continue
            enough = wanted / arriving <= spare
            sent = wanted / arriving if enough else spare
            received = wanted if enough else min(spare * arriving, wanted)
            left[donor] -= sent
            if sent == spare:
                stocked.remove(donor)
            if always_credit or not enough:
                credit[donor] += sent
            room -= received
            unmet[home] -= received
    return left, unmet, credit
