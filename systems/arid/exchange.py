"""Exchange between settlements (section 6.3.2.3 of the model description)."""

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.settlements import Chronicle, Floats, Ints, Landscape, Settlers
from ecs_village.systems.arid.parameters import AridParameters, Donors, Exchange, Giving
from ecs_village.systems.arid.storage import eat_down_to, surplus, withdraw
from ecs_village.systems.arid.torus import neighbours, offsets
from ecs_village.systems.compiling import compiled


class ExchangeSystem(System):
    """Settlements that are short of food take turns to ask others for their surplus, up to a limit of debt.

    A settlement is the households of one cell. In a random order, each settlement that is short of food asks for what
    it lacks, unless its households' mean debt is above `exchange.debt_limit`. With `exchange.donors` at
    `one_at_random`, it asks one settlement drawn from all that have food on offer, itself included. With `nearest`, it
    asks each settlement within `exchange.radius`, nearest first, until it has enough or its debt passes the limit.

    Of the food that is sent, the share `1 - exchange.transport_loss * distance` arrives. The hungry households divide
    that food in proportion to what they lack, and add what they eat to their debts. A donor's debt falls by the food
    that it sends. If that food fully ends the shortage, however, the donor's debt falls only if
    `exchange.always_credit` is set.

    With `exchange.giving` at `surplus`, a household offers the food that it has above `storage.buffer`. With
    `whole_stock`, it keeps the newest harvests that fit whole within the buffer, and offers the rest. For example, with
    harvests of 30, 40 and 10, newest first, and a buffer of 60, it offers the 40 and the 10. Under `whole_stock`,
    donors can lose more than is sent: if half of a settlement's offer is taken, each of its households loses half of
    all its stored food. The extra loss reaches nobody.

    This is section 6.3.2.3 of the model description by Janssen (2010).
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
    """Divide the food that each cell gave or received among its households, and update their `debt` in place.

    Return two arrays by household: the share of its offered food that it keeps, and the food that it still lacks.

    For each household, `cell` is where it lives, `offers` is the food that it offered, and `lacked` is the food that it
    lacked. For each cell, `offered` and `shortage` are its spare food and its lack of food before the exchange, and
    `left` and `unmet` are the same two amounts afterwards. `credit` is the amount by which a cell's gifts reduce its
    debt.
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
    """Return the food that each household offers to others when `exchange.giving` is `whole_stock`.

    A household adds up its stored harvests from the newest, until the sum passes `buffer`. It offers all of the last
    harvest that it added, and all older harvests. For example, with harvests of 30, 40 and 10, newest first, and a
    buffer of 60, it keeps the 30 and offers the 40 and the 10. The NetLogo version of the model does the same.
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
    """Let the cells that lack food ask other cells for it, in a random order.

    `offered`, `shortage` and `allowance` give each cell's spare food, the food that it lacks, and the further debt that
    it may take on. `side` is the width of the landscape in cells.

    Return three arrays by cell: the spare food that is left, the food still lacking, and the amount by which the cell's
    gifts reduce its debt.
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
    """Let each cell in `askers` ask other cells for food in turn, while its debt is within the limit.

    If `anywhere` is true, an asker picks one cell that still has spare food, by its random number in `lucks`. Otherwise
    it tries its neighbouring cells, which `around` lists, in the sequence that `order` gives. `arrives[i, j]` is the
    share of the food that survives a journey of i rows and j columns.

    Return three arrays by cell: the spare food that is left, the food still lacking, and the amount by which the cell's
    gifts reduce its debt.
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
