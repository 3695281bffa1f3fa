"""The customs of a place: where a couple lives, who pays at a wedding, who inherits and who cares for orphans."""

import attrs

from ecs_village import Parameters


@attrs.frozen
class Customs(Parameters):
    """The rules of marriage, inheritance and the household's money."""

    gives_way = True  # to a user's own group of that name
