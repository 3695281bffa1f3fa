"""Where a new household settles, and the farmland that its house takes."""

from collections.abc import Mapping
from typing import ClassVar, NamedTuple

import numpy as np

from ecs_village import Simulation, View, rule
from ecs_village.components import Address, Household, Place, Surroundings
from ecs_village.systems.chans.chances import from_bins
from ecs_village.systems.chans.hosting import Host
from ecs_village.systems.chans.parameters import ChansParameters

_M2_IN_A_PERCENT_OF_A_KM2 = 10_000


class Spot(NamedTuple):
    x: float
    y: float


@rule(Place)
def spot(view: View[ChansParameters], _: int, place: Place) -> Spot:
    """Return a place's coordinates, as its row in the arrays of places."""
    return Spot(place.x, place.y)


class SettlementSystem(Host):
    """Chooses the place where each new household settles, and takes farmland there for its house.

    A couple who leave a parent stay in the same place with the chance `environment.same_place`, and otherwise go to a
    random one of the `environment.neighbours` nearest places, which is our own rule. A divorced woman goes to any place
    at random. A household that arrives from elsewhere is a copy of a resident household, and settles in that
    household's place.

    As soon as a household is founded, its house takes an area of farmland drawn at random from
    `environment.house_plots`. If less farmland is left, it takes all of it. The place's farmed share then falls:
    `percent_farmed' = percent_farmed - 100 * house area / place area`. That land is farmed again when the household
    ends. This rule is from ChitwanABM, the model that supplies most of the parameters' values, and not from the
    pseudo-code of An et al. (2014).
    """

    needs: ClassVar[Mapping[type, tuple[type, ...]]] = {Place: (Surroundings,), Household: (Address,)}

    def founded(self, sim: Simulation[ChansParameters], household: int, source: int, reason: str) -> None:
        rules = sim.parameters.environment
        place, luck = sim.get(source, Address).place, sim.luck("chans.place", household)
        if reason == "divorce" or place is None:
            place = any_place(sim, luck)
        elif reason == "fission" and sim.luck("chans.stay", household) >= rules.same_place:
            place = place_near(sim, place, rules.neighbours, luck)
        wanted = float(from_bins(rules.house_plots, sim.luck("chans.plot", household)))
        sim.add(household, Address(place, build_on_farmland(sim.get(place, Surroundings), wanted)))

    def ending(self, sim: Simulation[ChansParameters], household: int, reason: str) -> None:
        address = sim.get(household, Address)
        if address.plot_m2 and address.place is not None:
            build_on_farmland(sim.get(address.place, Surroundings), -address.plot_m2)


def any_place(sim: Simulation[ChansParameters], luck: float) -> int:
    """Return the entity id of a random place. `luck` is the random number, from 0 to 1, that picks it."""
    places = sim.crowd(spot).entity
    return int(places[int(luck * len(places))])


def place_near(sim: Simulation[ChansParameters], place: int, neighbours: int, luck: float) -> int:
    """Return a random one of the places nearest to `place`. `neighbours` is the number of places to choose from.

    Ties in distance are all included: if `neighbours` is 3 and four places are equally near, any of the four may be
    picked. `luck` is the random number, from 0 to 1, that picks one. If the map has no other place, `place` itself is
    returned.
    """
    spots, here = sim.crowd(spot), sim.get(place, Place)
    others = spots.entity != place
    distances = np.hypot(spots["x"] - here.x, spots["y"] - here.y)[others]
    if not len(distances):
        return place
    furthest = np.partition(distances, last := min(neighbours, len(distances)) - 1)[last]
    nearest = spots.entity[others][distances <= furthest]
    return int(nearest[int(luck * len(nearest))])


def build_on_farmland(around: Surroundings, m2: float) -> float:
    """Take up to `m2` square metres of a place's farmland for a house, and return the area taken.

    `around` holds the place's features, of which `percent_farmed` is lowered. A negative `m2` gives land back. A place
    with no `percent_farmed` or no `area_km2` is left as it is.
    """
    values = around.values
    m2_per_percent = values.get("area_km2", 0) * _M2_IN_A_PERCENT_OF_A_KM2
    if "percent_farmed" not in values or m2_per_percent <= 0:
        return 0.0
    percent = min(m2 / m2_per_percent, values["percent_farmed"])
    around.values = {**values, "percent_farmed": values["percent_farmed"] - percent}
    return percent * m2_per_percent
