"""The paper's findings about labourers as single numbers, which `malawi/calibration` takes as targets."""

from collections.abc import Mapping
from typing import ClassVar

from ecs_village import Simulation, Statistic
from ecs_village.systems.malawi.observer import MalawiObserver

_COMPARED = ("kept_type_percent", "stepped_up_percent", "rose_percent", "income", "daily_kcal")


class FindingsObserver(MalawiObserver):
    """Adds how far labourers lie below the lower of the other two types, such as `income_gap`."""

    statistics: ClassVar[Mapping[str, Statistic]] = {
        **MalawiObserver.statistics,
        **{
            f"{name}_gap": Statistic(
                f"Labourers' shortfall in {name}", MalawiObserver.statistics[f"labourer_{name}"].unit, headline=False
            )
            for name in _COMPARED
        },
    }

    def summarise(self, sim: Simulation) -> Mapping[str, float | None]:
        figures = dict(super().summarise(sim))
        for name in _COMPARED:
            own, farmers, others = (figures[f"{kind}_{name}"] for kind in ("labourer", "farmer", "non_farm"))
            figures[f"{name}_gap"] = (
                None if own is None or farmers is None or others is None else min(farmers, others) - own
            )
        return figures
