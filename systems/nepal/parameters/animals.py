"""The kinds of animal, and how many a household keeps."""

import re
from collections.abc import Iterator, Mapping
from enum import StrEnum
from functools import cached_property
from itertools import pairwise

import attrs

from ecs_village import Clock, Parameters, parameter, suggest
from ecs_village.components import SexKind
from ecs_village.systems.nepal.parameters.units import FITTED, days, money
from ecs_village.systems.shares import REQUIRED, share

_OTHER_COLUMNS = (
    *("run", "step", "date", "household", "members", "adults", "residents", "referent", "fields", "polytunnels"),
    *("cash", "debt", "reconstruction_loan", "meat_portions", "key", "label"),
    *("land_ropani", "paddy_ropani", "remittance"),
)


@attrs.frozen
class Eggs(Parameters):
    """The ages at which a hen lays, and the price of her eggs."""

    first_age_days: int = days(REQUIRED, "The age at which a hen starts to lay", "P2")
    laying_days: int = days(REQUIRED, "The length of a spell in which a hen lays one egg a day", "P2", low=1)
    resting_days: int = days(REQUIRED, "The rest between a hen's spells of laying", "P2: three months")
    price: float = money(REQUIRED, "The selling price of an egg", "Table 2", "egg")


@attrs.frozen
class Milk(Parameters):
    """The ages at which a female gives milk, and the value of the milk that a small household sells."""

    dry_days: int = days(REQUIRED, "Milk stops this long before the next birth", "P4, P6")
    last_age_days: int = days(REQUIRED, "Milk stops for good at this age", "P4, P6")
    one_member: float = money(
        REQUIRED, "The value of the spare milk that a household of one person sells", "Table 2", "day"
    )
    two_members: float = money(
        REQUIRED, "The value of the spare milk that a household of two people sells", "Table 2", "day"
    )


@attrs.frozen(cache_hash=True)
class AnimalKind(Parameters):
    """The prices, lifespan, feed and produce of one kind of animal."""

    group: str = parameter(about="The group in livestock.groups to which this kind belongs", source="S10")
    share: float = share(1.0, "This kind's relative chance of being the one bought from its group", "S10")
    purchase_price: float = money(
        REQUIRED, "The price of a young animal. A newborn is sold at once for the same price", "Table 2, P3-P6"
    )
    purchase_age_days: int = days(REQUIRED, "An animal's age when it is bought", "S10")
    slaughter_price: float | None = money(
        None, "The price of an animal at slaughter; null if it dies unsold", "Table 2"
    )
    male_slaughter_price: float | None = money(
        None, "The price of a male at slaughter; null if it is the same as a female's", "Table 2"
    )
    female_life_days: int = days(REQUIRED, "A female's age at slaughter or death", "P2-P6", low=1)
    male_life_days: int = days(REQUIRED, "A male's age at slaughter or death", "P2-P6", low=1)
    feed_kg: Mapping[str, float] = parameter(
        {},
        about="The feed that one animal eats, bought at the crop's price",
        unit="kg per day",
        source="P2-P6",
        low=0,
        high=1000,
    )
    birth_ages_days: tuple[int, ...] = days((), "The ages at which a female gives birth", "P3-P6")
    litter_shares: tuple[float, ...] = parameter(
        (1.0,),
        about="The shares of births with 1, 2, 3... young, which are scaled to sum to 1",
        unit="share",
        source="P3-P6",
        low=0,
        high=1,
    )
    draught: bool = parameter(False, about="Whether a male can plough", source="S7")
    eggs: Eggs | None = parameter(None, about="The eggs that a female lays; null if she lays none", source="P2")
    milk: Milk | None = parameter(None, about="The milk that a female gives; null if she gives none", source="P4, P6")

    def life_days(self, sex: SexKind) -> int:
        """Return the age in days at which an animal of this sex is slaughtered or dies."""
        return self.female_life_days if sex is SexKind.FEMALE else self.male_life_days

    def carcass_price(self, sex: SexKind) -> float | None:
        """Return the price of an animal of this sex at slaughter, or None if it dies unsold."""
        differs = sex is SexKind.MALE and self.male_slaughter_price is not None
        return self.male_slaughter_price if differs else self.slaughter_price

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        for name in ("female_life_days", "male_life_days"):
            if getattr(self, name) <= self.purchase_age_days:
                yield name, f"must be more than purchase_age_days ({self.purchase_age_days})."
        if any(earlier >= later for earlier, later in pairwise(self.birth_ages_days)):
            yield "birth_ages_days", "must rise from each age to the next. List the ages in increasing order."
        if not sum(self.litter_shares):
            yield "litter_shares", "needs a share above 0."


@attrs.frozen
class AnimalGroup(Parameters):
    """The parameters for how many animals of one group, such as poultry, a household keeps.

    The number is a linear function of the household's number of adults, rounded (Fig. 9 of the paper). A small farm may
    limit that number.
    """

    base: float = parameter(
        about="The intercept of the line that gives a household's animals from its number of adults",
        unit="animals",
        source="assumed",
        low=-100,
        high=1000,
    )
    per_adult: float = parameter(
        about="The further animals that a household keeps for each adult",
        unit="animals",
        source="assumed",
        low=0,
        high=1000,
    )
    land_steps_ropani: tuple[float, ...] = parameter(
        (),
        about="The land that is needed to keep 1, 2, 3... animals. With the last amount there is no limit",
        unit="ropani",
        source="S10",
        low=0,
        high=1e4,
    )
    keepers: float = share(
        1.0,
        "The share of households that keep animals of this group, among those whose herd no survey gives",
        "for other places: 1 is the paper's model",
    )
    one_female: bool = parameter(
        False,
        about="Whether a household buys one female and then males, and replaces like with like. If not, sex is random",
        source="S10; replacements assumed",
    )


class Restocking(StrEnum):
    """The choices for when a household buys the animals that it lacks."""

    AT_ONCE = "at_once"
    WHEN_AFFORDABLE = "when_affordable"
    WHEN_IN_FUNDS = "when_in_funds"
    NEVER = "never"

    @property
    def depends_on_means(self) -> bool:
        """Whether this option lets a household buy animals only when it has cash to spare."""
        return self in (Restocking.WHEN_AFFORDABLE, Restocking.WHEN_IN_FUNDS)


class SurveyedHerds(StrEnum):
    """The choices for what happens to a surveyed herd when the household's adults or fields change."""

    SHIFT = "shift"
    RESET = "reset"


@attrs.frozen
class Livestock(Parameters):
    """The kinds of animal, their groups, and the rules for keeping herds."""

    surveyed_herds: SurveyedHerds = parameter(
        SurveyedHerds.SHIFT,
        about="Whether a surveyed herd shifts with the paper's rule, or is reset to it, when adults or fields change",
        source="assumed",
    )
    restocking: Restocking = parameter(
        Restocking.AT_ONCE,
        about="When a household buys the animals that it lacks. One that reaches its full age is always replaced",
        source="S10",
    )
    groups: Mapping[str, AnimalGroup] = parameter(
        {
            "poultry": AnimalGroup(base=0.5, per_adult=0.35),
            "goats": AnimalGroup(base=5.3, per_adult=1.45),
            "bovines": AnimalGroup(
                base=-1.949, per_adult=0.752, land_steps_ropani=(5.5, 11, 16.5, 22), one_female=True
            ),
        },
        about="How many animals a household keeps",
        source="assumed",
        sources={
            f"{group}.{key}": FITTED for group in ("poultry", "goats", "bovines") for key in ("base", "per_adult")
        },
    )
    kinds: Mapping[str, AnimalKind] = parameter(
        {
            "chickens": AnimalKind(
                group="poultry",
                purchase_price=400.0,
                purchase_age_days=14,
                slaughter_price=1200.0,
                female_life_days=1825,
                male_life_days=183,
                feed_kg={"maize": 0.032, "millet": 0.032, "wheat": 0.01},
                eggs=Eggs(first_age_days=183, laying_days=30, resting_days=91, price=7.0),
            ),
            "goats": AnimalKind(
                group="goats",
                purchase_price=5000.0,
                purchase_age_days=112,
                slaughter_price=7600.0,
                female_life_days=730,
                male_life_days=730,
                feed_kg={"maize": 0.025, "millet": 0.025},
                birth_ages_days=(329, 612),
                litter_shares=(0.622, 0.333, 0.044),
            ),
            "cattle": AnimalKind(
                group="bovines",
                share=0.6,
                purchase_price=3000.0,
                purchase_age_days=548,
                female_life_days=6570,
                male_life_days=6570,
                feed_kg={"maize": 0.24, "millet": 0.24},
                birth_ages_days=(913, 1461, 2009, 2557, 3105, 3653, 4201),
                draught=True,
                milk=Milk(dry_days=61, last_age_days=4688, one_member=135.0, two_members=90.0),
            ),
            "buffalo": AnimalKind(
                group="bovines",
                share=0.4,
                purchase_price=10_000.0,
                purchase_age_days=548,
                slaughter_price=28_000.0,
                male_slaughter_price=42_000.0,
                female_life_days=3650,
                male_life_days=5110,
                feed_kg={"maize": 0.28, "millet": 0.28},
                birth_ages_days=(1642, 2220, 2798, 3376),
                draught=True,
                milk=Milk(dry_days=91, last_age_days=3559, one_member=225.0, two_members=150.0),
            ),
        },
        about="The kinds of animal. Each name is also a column of the households table",
        source="P2-P6",
        sources={"buffalo.milk.last_age_days": "P6, read as three months before slaughter"},
    )

    @cached_property
    def draught_kinds(self) -> frozenset[str]:
        """The names of the kinds of animal whose males can plough."""
        return frozenset(name for name, kind in self.kinds.items() if kind.draught)

    def kinds_in(self, group: str) -> tuple[str, ...]:
        """Return the names of the kinds of animal in a group."""
        return self._kinds_by_group[group]

    @cached_property
    def _kinds_by_group(self) -> dict[str, tuple[str, ...]]:
        return {group: tuple(name for name, kind in self.kinds.items() if kind.group == group) for group in self.groups}

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        for name, kind in self.kinds.items():
            if not re.fullmatch(r"\w+", name) or name in _OTHER_COLUMNS:
                yield (
                    f"kinds.{name}",
                    (
                        "cannot name a column of the households table, where each kind of animal gets its own column. "
                        'Use only letters, digits and underscores, and avoid existing columns such as "cash".'
                    ),
                )
            if kind.group not in self.groups:
                yield f"kinds.{name}.group", f'cannot be "{kind.group}". {suggest(kind.group, self.groups)}'
        for name in self.groups:
            if not any(kind.group == name and kind.share for kind in self.kinds.values()):
                yield (
                    f"groups.{name}",
                    (
                        "has no kind of animal with a `share` above 0. "
                        "Add one in `livestock.kinds`, or remove the group by setting it to null."
                    ),
                )
