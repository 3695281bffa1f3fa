"""The ids in a table of people, and the partners and parents that it names by them."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from ecs_village.components import SexKind
from ecs_village.files import Id, Row, Sheet
from ecs_village.systems.people.columns import RELATIVES
from ecs_village.systems.people.persons import YOUNGEST_PARENT, YOUNGEST_SPOUSE, Person

Directory = dict[tuple[str | None, str], list[Row]]
"""Rows by household and id. The household is None if no two households share an id."""


def name_people(sheet: Sheet) -> Directory:
    """Gives each row an id that no other has: HOUSEHOLD/ID, if the table's own do not differ between households."""
    rows = sorted((row for row in (*sheet.rows, *sheet.left_out) if row["household"]), key=lambda row: row.number)
    is_numbered, lines = any(row["villager"] for row in sheet.rows), Counter[str]()
    for row in () if is_numbered else rows:
        lines[row["household"].key] += 1
        row["villager"] = Id(*[str(lines[row["household"].key])] * 2)
    homes: defaultdict[str, set[str]] = defaultdict(set)
    for row in (row for row in rows if row["villager"]):
        homes[row["villager"].key].add(row["household"].key)
    restarts = not is_numbered or any(len(found) > 1 for found in homes.values())
    kept, directory = {row.number for row in sheet.rows}, Directory()
    for row in sorted((row for row in rows if row["villager"]), key=lambda row: row.number not in kept):
        namesakes = directory.setdefault((row["household"].key if restarts else None, row["villager"].key), [])
        if not namesakes or row.number in kept:
            namesakes.append(row)
    for first, *repeats in directory.values():
        _tell_apart(sheet, first, repeats, restarts=restarts)
    slips = [row for _, *repeats in directory.values() for row in repeats if restarts]
    sheet.remark(slips, 'the id is repeated in its household. These are taken as other people, as in "7 (2)".')
    for row in sheet.rows:
        row["own_id"] = row["villager"]
        if row["villager"] is None and "villager" not in row.unfit and row["household"]:
            sheet.refuse(row, "villager", "is blank")
        elif restarts and row["villager"] and row["household"]:
            row["villager"] = Id(*map("{}/{}".format, row["household"], row["villager"]))
    return directory


def _tell_apart(sheet: Sheet, first: Row, repeats: list[Row], *, restarts: bool) -> None:
    """Where each household is numbered afresh, two people may have one number. A row entered twice is not that."""
    copies = [row for at, row in enumerate(repeats) if row in (first, *repeats[:at])]
    for count, row in enumerate(repeats, 2):
        if not restarts or any(row is copy for copy in copies):
            cause = f"is repeated{' in its household' * restarts}: it is also on row {first.number}"
            sheet.refuse(row, "villager", f'"{row["villager"].text}" {cause}')
        if row["villager"]:
            row["villager"] = Id(*(f"{part} ({count})" for part in row["villager"]))


def link_relatives(sheet: Sheet, people: Sequence[Person], directory: Directory) -> list[Person]:
    """Returns those whose partner the table names, but leaves out."""
    by_row, apart = {person.row.number: person for person in people}, []
    restarts = any(home is not None for home, _ in directory)
    for person, name in ((person, name) for person in people for name in RELATIVES):
        row, other = person.row, person.row[name]
        if other is not None or name in row.missing:
            person.answered.add(name)
        if other is None or person.home is None:
            continue
        found = directory.get((person.home if restarts else None, other.key), [])
        if len(found) > 1 and restarts:
            sheet.refuse(row, name, f'"{other.text}" is the id of both row {found[0].number} and row {found[1].number}')
        elif found and found[0] is row:
            sheet.refuse(row, name, f"nobody is their own {name}")
        elif found:
            setattr(person, name, by_row.get(found[0].number))
            apart += [person] if name == "partner" and person.partner is None else []
        elif other.key != "none":
            cause = f'there is no villager "{other.text}"{" in this household" * restarts}'
            advice = (
                f"Leave it blank for someone who is dead or is not in the table, or give `missing: {{{name}: [...]}}`"
            )
            sheet.refuse(row, name, f"{cause}. {advice}")
    return apart


def check_links(sheet: Sheet, people: Sequence[Person]) -> None:
    """Only one of a couple need name the other. A man's first wife is the one whom he names, or else the eldest."""
    for person in people:
        for name, sex in (("mother", SexKind.FEMALE), ("father", SexKind.MALE)):
            for cause in _parent_problems(person, parent, sex) if (parent := getattr(person, name)) else ():
                sheet.refuse(person.row, name, cause)
                setattr(person, name, None)
    named = [person for person in people if person.partner]
    for person in sorted(named, key=lambda one: (one.partner is None or one.home != one.partner.home, -one.age)):
        partner = person.partner
        if partner and partner.partner is None and partner.row["partner"] is None:
            partner.partner = person
            partner.answered.add("partner")
    faulty = [(person, cause) for person in named for cause in _partner_problems(person)]
    for person, cause in faulty:
        sheet.refuse(person.row, "partner", cause)
    for person in people if faulty and "partner" in sheet.tentative else ():
        person.partner = None


def _parent_problems(child: Person, parent: Person, sex: SexKind) -> Iterator[str]:
    if parent.row["sex"] not in (None, sex):
        yield f"{parent} is {parent.row['sex']}"
    if parent.age - child.age < YOUNGEST_PARENT:
        how = "younger than" if parent.age < child.age else f"not {YOUNGEST_PARENT} years older than"
        yield f"{parent} is {int(parent.age)}, {how} this child of {int(child.age)}"


def _partner_problems(person: Person) -> Iterator[str]:
    partner, row = person.partner, person.row
    assert partner is not None
    first = partner.partner
    if first is person and partner.row["partner"] and partner.row.number < row.number:
        return  # said once, on the first of the two rows
    if first is None or first.partner is not partner:
        yield f"{partner} has no partner, or one who is married to someone else"
    if row["sex"] is not None and row["sex"] is partner.row["sex"]:
        yield f"{partner} is {row['sex']} too, and the model has only husbands and wives"
    if person.home and partner.home and person.home != partner.home and first is person:
        yield f"{partner} is in another household. Put a couple in one, or leave this blank and say `married`"
    if {person, person.mother, person.father} & {partner, partner.mother, partner.father} - {None}:
        yield f"{partner} is this villager's parent, child or sibling"
    for spouse in (person, partner):
        if spouse.age < YOUNGEST_SPOUSE:
            yield f"{spouse} is {int(spouse.age)}, too young to be married"
