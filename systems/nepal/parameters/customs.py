"""The customs of a place: where a couple lives, who pays at a wedding, who inherits and who cares for orphans."""

from enum import StrEnum
from functools import cached_property

import attrs

from ecs_village import Parameters, parameter
from ecs_village.systems.nepal.parameters.units import years


class Residence(StrEnum):
    """Where a couple lives: with the husband's parents, with the wife's, or in a household of its own."""

    PATRILOCAL = "patrilocal"
    MATRILOCAL = "matrilocal"
    NEOLOCAL = "neolocal"


class MarriagePayment(StrEnum):
    """Who pays at a wedding: both sets of parents to the couple, the groom's family to the bride's, or nobody."""

    DOWRY = "dowry"
    BRIDEWEALTH = "bridewealth"
    NONE = "none"


class Inheritance(StrEnum):
    """The children who inherit their parents' land."""

    SONS = "sons"
    DAUGHTERS = "daughters"
    CHILDREN = "children"


class Purses(StrEnum):
    """Whether each grown son keeps his money apart from the household's, or all of a household's money is pooled."""

    SONS_SEPARATE = "sons_separate"
    POOLED = "pooled"


class Orphans(StrEnum):
    """What happens to orphans.

    Under `leave` they go to grandparents in the village, or else leave it. Under `fostered` they stay at home while an
    adult lives there, and otherwise move to a foster home in the village.
    """

    LEAVE = "leave"
    FOSTERED = "fostered"


class VacantLand(StrEnum):
    """The fate of the fields of a household that ends: to be abandoned, or to pass to other households."""

    ABANDONED = "abandoned"
    PASSED_ON = "passed_on"


@attrs.frozen
class Customs(Parameters):
    """The rules of marriage, inheritance and the household's money."""

    gives_way = True  # to a user's own group of that name

    residence: Residence = parameter(
        Residence.PATRILOCAL,
        about="Where a couple lives: with his parents, with hers, or in a new household",
        source="S4",
        setup_only="shapes the opening families and their lines of descent, so it cannot change by date",
    )
    marriage_payment: MarriagePayment = parameter(
        MarriagePayment.DOWRY,
        about="Who pays expenses.wedding_gift: both sets of parents to the couple, his to hers, or nobody",
        source="S4",
    )
    inheritance: Inheritance = parameter(Inheritance.SONS, about="Which children are heirs to land", source="S9")
    purse: Purses = parameter(
        Purses.SONS_SEPARATE, about="Whether grown sons keep their own money, or all is pooled", source="E1.1"
    )
    orphans: Orphans = parameter(
        Orphans.LEAVE,
        about="Whether orphans go to grandparents in the village and leave if they have none, or all stay in the "
        "village, at home if an adult lives there and otherwise in a foster home",
        source="S3",
    )
    vacant_land: VacantLand | None = parameter(
        None,
        about="What becomes of the fields of a household that ends. With null, they are abandoned if residence, "
        "inheritance, purse and orphans are all the paper's, and are passed on otherwise",
        source="S3 for the paper's customs, and assumed for the others",
    )
    longest_wait: float = years(
        10.0, "A couple that waits for the household to afford its house leaves after this long anyway", "assumed"
    )

    def is_heir(self, *, female: bool) -> bool:
        """Return whether a child of this sex inherits land: a daughter if `female` is true, and otherwise a son."""
        return self.inheritance is not (Inheritance.SONS if female else Inheritance.DAUGHTERS)

    def may_stay(self, *, female: bool) -> bool:
        """Return whether a child of this sex may stay in the village after marrying, and bring a spouse there.

        Sons stay under patrilocal residence, and daughters under matrilocal residence. Where couples found their own
        households (neolocal residence), the children who inherit land may stay.
        """
        if self.residence is Residence.NEOLOCAL:
            return self.is_heir(female=female)
        return female == (self.residence is Residence.MATRILOCAL)

    @cached_property
    def passes_land_on(self) -> bool:
        """Whether the fields of a household that ends go to other households."""
        if self.vacant_land is not None:
            return self.vacant_land is VacantLand.PASSED_ON
        names = "residence", "inheritance", "purse", "orphans"
        return any(getattr(self, name) is not getattr(_PAPER, name) for name in names)


_PAPER = Customs()


def customs_of(parameters: Parameters) -> Customs:
    """Return the scenario's customs of marriage and inheritance, which are normally `parameters.customs`.

    If a user's system uses the name `customs` for unrelated parameters of its own, the default customs are returned.
    """
    group = getattr(parameters, "customs", None)
    return group if isinstance(group, Customs) else _PAPER
