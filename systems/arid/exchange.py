"""Exchange between settlements (6.3.2.3)."""

from collections.abc import Callable

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.settlements import Chronicle, Floats, Landscape, Settlers
from ecs_village.systems.arid.parameters import Donors, Exchange, Giving
from ecs_village.systems.arid.storage import eat_down_to, surplus, withdraw
from ecs_village.systems.arid.torus import distance, head_counts, items, neighbours, share, sum_by_cell


class ExchangeSystem(System):
    """Settlements that are short take turns to ask others for their surplus, until they owe too much (6.3.2.3)."""

    every = "year"
    needs = {Settlers: (Landscape, Chronicle)}

    def process(self, sim: Simulation) -> None:
        land, settlers, flows = sim.single(Landscape), sim.single(Settlers), sim.single(Chronicle).flows
        rules, buffer = sim.parameters.exchange, sim.parameters.storage.buffer
        cell, cells, whole = settlers.cell, len(land.soil), rules.giving is Giving.WHOLE_STOCK
        offers = (whole_harvests if whole else surplus)(settlers.stocks, buffer)
        offered, shortage = sum_by_cell(cell, offers, cells), sum_by_cell(cell, settlers.shortfall, cells)
        if not (offered.any() and shortage.any()):
            return
        allowance = rules.debt_limit * head_counts(land, settlers) - sum_by_cell(cell, settlers.debt, cells)
        left, unmet, credit = trade(land.side, offered, shortage, allowance, rules, sim.rng("arid.exchange"))

        before, kept = settlers.stocks.sum(), 1 - share(offered - left, offered)[cell]
        if whole:
            settlers.stocks *= kept
        else:
            withdraw(settlers.stocks, offers * (1 - kept))
        shortfall = settlers.shortfall * share(unmet, shortage)[cell]
        received = settlers.shortfall - shortfall
        settlers.debt += received - offers * share(credit, offered)[cell]
        eat_down_to(shortfall, settlers, flows)
        flows.exchanged += float(received.sum())
        flows.lost_in_exchange += max(float(before - settlers.stocks.sum() - received.sum()), 0)


def whole_harvests(stocks: Floats, buffer: float) -> Floats:
    """The port's offer: counting from the newest, the whole of the stock that passes the buffer, and all older."""
    held = stocks.copy()
    for age in range(1, len(held)):  # faster than cumsum, across so few rows
        held[age] += held[age - 1]
    offer: Floats = (stocks * (held > buffer)).sum(axis=0)
    return offer


def trade(
    side: int, offered: Floats, shortage: Floats, allowance: Floats, rules: Exchange, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """By cell: the surplus that is left, the shortage that is left, and the credit earned.

    `allowance` is how far each settlement's total debt is below its limit.
    """
    left, unmet, credit = offered.copy(), shortage.copy(), np.zeros(len(offered))
    has, lacks, earned, may_owe = map(items, (left, unmet, credit, allowance))
    askers, loss = rng.permutation(shortage.nonzero()[0]), rules.transport_loss
    choose = _nearest_first(side, rules.radius, offered, rng) if rules.donors is Donors.NEAREST else None
    stocked = offered.nonzero()[0].tolist()
    for home, luck in zip(askers.tolist(), rng.random(len(askers)).tolist(), strict=True):
        room, wanted = may_owe[home] + earned[home], lacks[home]
        if room < 0 or not stocked:
            continue
        for donor in choose(home) if choose else [stocked[int(luck * len(stocked))]]:
            spare = has[donor]
            if not spare or (arriving := 1 - loss * distance(side, home, donor) if loss else 1) <= 0:
                continue
            enough = wanted / arriving <= spare
            sent, received = (wanted / arriving, wanted) if enough else (spare, min(spare * arriving, wanted))
            has[donor] = spare - sent
            if sent == spare:
                stocked.remove(donor)
            if rules.always_credit or not enough:
                earned[donor] += sent
            room, wanted = room - received, wanted - received
            if enough or room < 0:
                break
        lacks[home] = wanted
    return left, unmet, credit


def _nearest_first(side: int, radius: float, offered: Floats, rng: np.random.Generator) -> Callable[[int], list[int]]:
    """The cells around a home that had a surplus. Equal distances are ordered afresh each year."""
    rows, distances = neighbours(side, radius)
    order = np.lexsort((rng.random(len(distances)), distances))
    has_surplus = offered > 0

    def around(home: int) -> list[int]:
        near = rows[home][order]
        found: list[int] = near[has_surplus[near]].tolist()
        return found

    return around
