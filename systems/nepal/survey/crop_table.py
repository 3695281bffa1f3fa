"""The columns of a survey's table of crops, which has a row for each harvest."""

import attrs

from ecs_village.files import Area, Column, Month
from ecs_village.systems.nepal.survey.harvests import crop_names
from ecs_village.systems.people.columns import HOUSEHOLD, VILLAGE

_MONEY = ("Rs", "NRs", "NPR", "रु", "रू", "₨")
_MOST = 1_000_000_000
_AREA = r"\b(area|land|ropani|bigha|katt?ha|ha|hectares?|acres?|acreage|(plot|parcel|field) size)\b"
_NOT_A_WEIGHT = (
    r"^(?!.*\b(units?|price|value|costs?|revenue|income|rs|usd|mo?nth|date|year|area|land|ha|hectare|acre|seeds?|fert\w*"
    r"|share|percent\w*|pct|consum\w+|eaten|stored|lost|loss\w*|given|kept|times)\b)"
)
_USUAL_CROPS = (
    r"maize|corn|rice|paddy|wheat|millet|sorghum|barley|teff|potato|cassava|yam|bean|pea|lentil|groundnut|sesame|mustard"
    r"|sunflower|tomato|onion|cabbage|cauliflower|vegetable|banana|coffee|cotton|tobacco|sugar"
)
"""Parts of the names by which a column of crops is recognised when its heading says nothing."""


def crop_columns(crops: tuple[str, ...], *, by_village: bool = False) -> list[Column]:
    """Return the columns that the model reads from a survey's table of crops, for `read_table`.

    `crops` names the model's own crops. Common synonyms, such as "corn" for maize, are understood, and any other name
    is a new crop. Weights are converted to kg, and prices to prices per kg. A row with no crop or no area is left out,
    with a note for the user.

    `by_village` is True if the scenario picks one village from the survey. An unreadable cell in the column `village`
    is then an error, and not just a note.
    """
    return [
        HOUSEHOLD,
        Column(
            "crop",
            crop_names(crops),
            required=True,
            may_lack=True,
            essential=True,
            droppable=True,
            takes_new_words=True,
            aliases=("crop", "crop_name"),
            hint=r"^(?!.*\b(area|land|price|units?|other|number|sold|value)\b).*\b(crops?|cropname|cropcode)\b",
            usual_words=_USUAL_CROPS,
        ),
        Column(
            "land_ropani",
            required=True,
            may_lack=True,
            essential=True,
            low=0,
            high=10_000,
            area=Area.ROPANI,
            aliases=("land_ropani", "land", "area", "area_planted", "planted_area", "land_planted", "crop_area"),
            hint=rf"^(?!.*\b(units?|yield|kg|price|cost|share|percent\w*|pct)\b).*{_AREA}",
            preferred=r"\b(planted|sown|harve?sted|cultivated|crop)\b",
        ),
        Column(
            "harvest_kg",
            low=0,
            high=_MOST,
            in_kg=True,
            aliases=("harvest_kg", "harvest", "harvested", "production"),
            hint=rf"{_NOT_A_WEIGHT}(?!.*\b(sold|sell|sales?)\b)"
            r".*\b(harve?st\w*|produc(ed|tion)|prod|output|quantity|qty|amount|yield kg)\b",
            preferred=r"\b(harve?st|prod)",
        ),
        Column(
            "harvest_month",
            Month,
            hint=r"^(?!.*\b(plant\w*|sow\w*|sold|sales?)\b).*\b(mo?nth|harve?st\w* date|date (of )?harve?st\w*)\b",
        ),
        Column(
            "sold_kg",
            low=0,
            high=_MOST,
            in_kg=True,
            unit_of="harvest_kg",
            part_of="harvest_kg",
            aliases=("sold_kg", "sold"),
            hint=rf"{_NOT_A_WEIGHT}.*\b(sold|sales?|marketed)\b",
        ),
        Column(
            "price",
            low=0,
            high=_MOST,
            symbols=_MONEY,
            per_kg=True,
            unit_of="harvest_kg",
            hint=r"^(?!.*\b(seeds?|fert\w*|total)\b).*\bprice\b",
        ),
        Column("input_cost", low=0, high=_MOST, symbols=_MONEY, summed=True, hint=r"\b(costs?|spent|expen\w+)\b"),
        attrs.evolve(VILLAGE, tentative=not by_village),
    ]
