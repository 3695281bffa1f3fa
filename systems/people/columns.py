"""The columns that every model's table of people has, and the words that are accepted in them."""

import datetime as dt
from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import TypeVar

from ecs_village.components import MaritalStatus, SexKind
from ecs_village.files import Column, Form, Id, Name

T = TypeVar("T")

OLDEST_YEARS = 120
RELATIVES = ("partner", "mother", "father")


class Relation(StrEnum):
    """A person's relation to the head of their household."""

    HEAD = "head"
    SPOUSE = "spouse"
    CHILD = "child"
    CHILD_IN_LAW = "child_in_law"
    GRANDCHILD = "grandchild"
    PARENT = "parent"
    PARENT_IN_LAW = "parent_in_law"
    SIBLING = "sibling"
    SIBLING_IN_LAW = "sibling_in_law"
    NEPHEW_OR_NIECE = "nephew_or_niece"
    OTHER_RELATIVE = "other_relative"
    UNRELATED = "unrelated"


def words(meanings: dict[T, str]) -> dict[str, T]:
    """Build a lookup from each word that a survey may use to the category that the word means.

    `meanings` gives each category's synonyms as one string, separated by ", ". For example, {"female": "f, woman"} maps
    "f", "woman" and "female" itself to "female".
    """
    return {
        word: meaning for meaning, others in meanings.items() for word in (str(meaning), *others.split(", ")) if word
    }


def _either(one: str, other: str, ending: str = "") -> str:
    """Return the ways in which a survey may write a pair of words, as one string separated by commas.

    For "son" and "daughter" it has each word alone, "son/daughter" and "son or daughter", in both orders. `ending`,
    such as "-in-law", is added to each of these.
    """
    pairs = ((one, other), (other, one))
    both = [f"{first}{own}{link}{second}" for first, second in pairs for own in ("", ending) for link in ("/", " or ")]
    return ", ".join(word + ending for word in (one, other, *both))


SEXES = words({SexKind.FEMALE: "f, woman, girl, महिला, स्त्री", SexKind.MALE: "m, man, boy, पुरुष, पुरूष"})
RELATIONS = words(
    {
        Relation.HEAD: "household head, head of household, hh head, self, घरमूली, घरमुली",
        Relation.SPOUSE: f"{_either('wife', 'husband')}, partner, first wife, second wife, third wife, co-wife, "
        "spouse/partner, spouse or partner, श्रीमती, श्रीमान",
        Relation.CHILD: f"{_either('son', 'daughter')}, adopted child, छोरा, छोरी",
        Relation.CHILD_IN_LAW: f"{_either('son', 'daughter', '-in-law')}, बुहारी, ज्वाइँ",
        Relation.GRANDCHILD: f"{_either('grandson', 'granddaughter')}, नाति, नातिनी",
        Relation.PARENT: f"{_either('father', 'mother')}, बुबा, आमा",
        Relation.PARENT_IN_LAW: f"{_either('father', 'mother', '-in-law')}, ससुरा, सासू",
        Relation.SIBLING: f"{_either('brother', 'sister')}, दाजु, भाइ, दिदी, बहिनी",
        Relation.SIBLING_IN_LAW: _either("brother", "sister", "-in-law"),
        Relation.NEPHEW_OR_NIECE: _either("nephew", "niece"),
        Relation.OTHER_RELATIVE: f"other, relative, other relatives, cousin, grandparent, great-grandchild, "
        f"{_either('uncle', 'aunt')}, {_either('grandfather', 'grandmother')}, "
        f"{_either('great-grandson', 'great-granddaughter')}, {_either('grandson', 'granddaughter', '-in-law')}",
        Relation.UNRELATED: "not related, other not related, non-relative, other non-relative, no relation, "
        "servant, lodger, tenant",
    }
)
RELATIONS |= {
    form.format(word): one
    for word, one in RELATIONS.items()
    for form in ("{} of head", "head's {}", "{} of the head", "{} of household head")
}
STATUSES = words(
    {
        MaritalStatus.SINGLE: "never married, unmarried, अविवाहित",
        MaritalStatus.MARRIED: "currently married, remarried, living together, cohabiting, monogamous, polygamous, "
        "married monogamous, married polygamous, विवाहित",
        MaritalStatus.WIDOWED: f"{_either('widow', 'widower')}, widow/er, विधवा, विधुर",
        MaritalStatus.DIVORCED: _either("divorced", "separated"),
    }
)

HOUSEHOLD = Column(
    "household",
    Id,
    required=True,
    identifies=True,
    hint=r"^(\w+ )?(household|hh|hhld|house)( ?(id|no|number|num|code|identifier|identification))?$"
    r"|\bh?hid\b|^parent index$|^index$",
)
VILLAGE = Column("village", Name, tentative=True, hint=r"\b(village|settlement|community|cluster|psu|vdc)( name| id)?$")
_NUMBER = r"( ?(id|no|number|num|code|line))"
PERSON = (
    HOUSEHOLD,
    Column(
        "villager",
        Id,
        identifies=True,
        aliases=("person",),
        hint=rf"\b(person|member|memb|individual|indiv|line){_NUMBER}$|^(pid|idcode|id|hvidx)$",
    ),
    Column("sex", SEXES, required=True, personal=True, hint=r"\b(sex|gender|hv104)\b"),
    Column(
        "age",
        low=0,
        high=OLDEST_YEARS,
        can_be_none=False,
        other_units=((r"\b(years?|yrs)\b", "1"), (r"\bmonths\b", "1/12"), (r"\bdays\b", "4/1461")),
        personal=True,
        hint=r"^(?!.*\b(marriage|married|death|first)\b)"
        r"(.*\bage( in)?( completed)?( years?| yrs)?$|how old|age of|hv105$)",
    ),
    Column("birth_date", dt.date, personal=True, hint=r"\bdob\b|date of birth|birth ?(date|day)"),
    Column("partner", Id, refers_to="villager", hint=rf"\b(partner|spouse)( s)?{_NUMBER}+$"),
    *(Column(parent, Id, refers_to="villager", hint=rf"\b{parent}( s)?{_NUMBER}+$") for parent in ("mother", "father")),
    Column("relation", RELATIONS, tentative=True, hint=r"\brelat|\brel\b|^hv101$"),
    Column("marital_status", STATUSES, tentative=True, personal=True, hint=r"marital|civil|\bmarr"),
    Column("resident", bool, tentative=True, hint=r"\bresiden"),
    VILLAGE,
)

_FILE_NAMES = {
    "households": r"^(?!.*(member|roster)).*\b(households?|hh|homes?|farms?)\b",
    "people": r"\b(villagers?|people|persons?|members?|roster|individuals?)\b",
    "plots": r"\b(plots?|parcels?|land|fields?)\b",
    "animals": r"\b(animals?|livestock|herds?)\b",
}
_FORMER = (
    r"^left$|\b(left|moved|migrated|gone)\b.*\b(permanently|for good|household|hh|out|away|elsewhere)\b"
    r"|\bpermanently (left|moved|migrated|absent)\b|^(has )?(died|dead|deceased|passed away)\b"
    r"|\bno longer\b|\b(former|ex|non|not a) (household |hh )?member\b|^married out$"
)


def forms(group: str, tables: Mapping[str, Sequence[Column]]) -> list[Form]:
    """Describe each of a survey's tables as a `Form`, so that `ecs-village new --from` can recognise a user's files.

    `tables` maps each table's name to its columns. `group` is the group of parameters in which a scenario gives the
    files, such as "population.survey".
    """
    return [
        Form(
            f"{group}.{name}",
            columns,
            _FILE_NAMES.get(name, _FILE_NAMES["people"]),
            has_one_row_each=name == "households",
            former=_FORMER if any(column.name == "sex" for column in columns) else "",
        )
        for name, columns in tables.items()
    ]
