"""The columns of a survey's tables of households, villagers, plots and animals."""

from collections.abc import Iterable

import attrs

from ecs_village.components import Education, Stage
from ecs_village.components.people import AddedStage, AnyStage
from ecs_village.files import Area, Column
from ecs_village.systems.people.columns import HOUSEHOLD, PERSON, VILLAGE, words

_RUPEES = ("Rs", "NRs", "NPR", "रु", "रू", "₨")
_MOST_MONEY = 1_000_000_000
_EDUCATION = words({Education.NONE: "", Education.SLC: "see", Education.PLUS_TWO: "+2, 10+2, plus 2"})
_CAREERS = words(
    dict.fromkeys(Stage, "")
    | {Stage.FARMING: "farmer", Stage.PENSION: "pensioner"}
    | {Stage.LABOURING: "labourer, laborer, laboring, labour, labor, wage labour, wage labor"}
)
_ANIMALS = {
    "chickens": "chicken, hen, hens, poultry, कुखुरा",
    "goats": "goat, बाख्रा",
    "cattle": "cow, cows, ox, oxen, bull, bulls, bullock, bullocks, गाई, गोरु",
    "buffalo": "buffaloes, buffalos, भैंसी",
}
_AREA = r"\b(area|land|ropani|bigha|katt?ha|ha|hectares?|acres?|(farm|plot|parcel) size|total plot)\b"
_LAND = Column("land_ropani", low=0, high=10_000, area=Area.ROPANI, hint=rf"^(?!.*\b(unit|paddy|rice|khet)).*{_AREA}")
_HOLDINGS = (
    _LAND,
    attrs.evolve(_LAND, name="paddy_ropani", hint=r"\b(paddy|khet|rice (area|land))\b"),
    Column("cash", low=0, high=_MOST_MONEY, symbols=_RUPEES, hint=r"\b(cash|savings?)\b"),
    Column("debt", low=0, high=_MOST_MONEY, symbols=_RUPEES, hint=r"\b(debts?|loans?)\b"),
    Column("polytunnels", int, low=0, high=1_000, hint=r"tunnel"),
    Column("remittance", low=0, high=_MOST_MONEY, symbols=_RUPEES, hint=r"\bremit", monthly=True),
)
HOLDINGS = tuple(column.name for column in _HOLDINGS)
_MEMBERS = Column(
    "members", int, low=1, high=100, tentative=True, hint=r"\bmembe?rs\b|\b(hh|household|family) ?size\b|^size$"
)


def _careers(occupations: Iterable[AddedStage]) -> dict[str, AnyStage]:
    """Map each word that is accepted in a survey's `career` column to the career that it means.

    `occupations` are the careers that the user's scenario adds, and their names take precedence. For example, "farmer"
    normally means the career `farming`, but not if the scenario adds an occupation called "farmer".
    """
    added = {stage.value: stage for stage in occupations}
    return {**{word: stage for word, stage in _CAREERS.items() if word.replace(" ", "_") not in added}, **added}


def survey_columns(
    animals: tuple[str, ...],
    *,
    by_village: bool = False,
    by_weight: bool = False,
    occupations: Iterable[AddedStage] = (),
) -> dict[str, list[Column]]:
    """Return the columns of the tables of households, villagers, plots and animals, keyed by table.

    Args:
        animals: The model's kinds of animal. Each gets a column in the table of households.
        by_village: True if the scenario picks a village. Unreadable cells under `village` are then errors, not notes.
        by_weight: True if the scenario draws a sample. Unreadable cells under `weight` are then errors, not notes.
        occupations: The occupations that the scenario adds to the model's careers.
    """
    names = {kind: _ANIMALS.get(kind, "") for kind in animals}
    kinds = words(names) | {kind: kind for kind in animals}
    careers = _careers(occupations)
    village = attrs.evolve(VILLAGE, tentative=not by_village)
    weight = Column("weight", low=0, high=1e15, tentative=not by_weight, hint=r"weight|\b(wt|wgt|hhwt|pweight)\b")
    herd = [
        Column(kind, int, low=0, high=10_000, hint=rf"\b({'|'.join(words({kind: others}))})\b")
        for kind, others in names.items()
    ]
    return {
        "households": [
            HOUSEHOLD,
            *_HOLDINGS,
            *herd,
            *(c for c in (_MEMBERS, village, weight) if c.name not in animals),
        ],
        "villagers": [
            *(village if column is VILLAGE else column for column in PERSON),
            Column("education", _EDUCATION, personal=True, hint=r"\beduc"),
            Column("career", careers, personal=True, hint=r"\b(career|occupation|job)\b"),
            weight,
        ],
        "plots": [
            HOUSEHOLD,
            attrs.evolve(_LAND, required=True, may_lack=True),
            Column("paddy", bool, hint=r"\b(paddy|khet)\b"),
            village,
        ],
        "animals": [
            HOUSEHOLD,
            Column(
                "kind", kinds, required=True, droppable=True, hint=r"\b(kind|species|animals?|livestock|liv|type)\b"
            ),
            Column("number", int, low=0, high=10_000, hint=r"\b(number|no|count|owned|quantity|qty|heads?)\b"),
            village,
        ],
    }
