"""Give the people in a table unique ids, and link and check the partners and parents that it names by id."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from ecs_village.components import MaritalStatus, SexKind
from ecs_village.files import Id, Row, Sheet, counted, nested_ids, unused_id
from ecs_village.systems.people.columns import RELATIVES, Relation
from ecs_village.systems.people.membership import by_household
from ecs_village.systems.people.persons import YOUNGEST_PARENT, YOUNGEST_SPOUSE, Person, are_close_by_links

Directory = dict[tuple[str | None, str], list[Row]]
"""A table's rows, keyed by household and person's id. The household is None if ids are unique in the whole table."""
BadLink = tuple[Row, str, str]
"""An impossible link to a relative: the row, the column (such as "mother"), and the reason."""

# These thresholds are assumptions. They tell a few errors in data entry from a column that has been misunderstood.
_MOST_MERGED = 0.2
"""The largest share of households that may have two heads or a repeated person's id before the table is refused."""
_MOST_DROPPED_OF_PEOPLE, _MOST_DROPPED_OF_LINKS = 0.05, 0.2
"""The largest shares of all people, and of one column's links, whose impossible parents are dropped with a note."""


def name_people(sheet: Sheet) -> Directory:
    """Give each person in a table a unique id, and return a lookup from the table's original ids to its rows.

    If people are numbered within each household, or not at all, the new id has the form HOUSEHOLD/NUMBER. The lookup is
    needed because the columns of partners and parents use the original ids.
    """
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
    taken: defaultdict[str | None, set[str]] = defaultdict(set)
    for home, key in directory:
        taken[home].add(key)
    for (home, _), (first, *repeats) in directory.items():
        _tell_apart(sheet, first, repeats, taken[home], restarts=restarts)
    slips = [row for _, *repeats in directory.values() for row in repeats if restarts]
    sheet.remark(slips, 'the id is repeated in its household. These are taken as other people, as in "7 (2)".')
    _check_merged(sheet, slips)
    named = [row for row in sheet.rows if restarts and row["villager"] and row["household"]]
    nested = nested_ids((row["household"], row["villager"]) for row in named)
    for row in sheet.rows:
        row["own_id"] = row["villager"]
        if row["villager"] is None and "villager" not in row.unfit and row["household"]:
            sheet.refuse(row, "villager", "is blank")
    for row in named:
        row["villager"] = nested[row["household"].key, row["villager"].key]
    return directory


def _tell_apart(sheet: Sheet, first: Row, repeats: list[Row], taken: set[str], *, restarts: bool) -> None:
    """Give new ids, such as "7 (2)", to people whose id is already used by an earlier row.

    `first` is the earlier row, `repeats` are the later ones, and `taken` holds the ids that are in use. Each repeat is
    also recorded as an error, unless people are numbered within each household (`restarts`). In that case only an exact
    copy of another row is an error.
    """
    copies = [row for at, row in enumerate(repeats) if row in (first, *repeats[:at])]
    for row in repeats:
        if not restarts or any(row is copy for copy in copies):
            cause = f"is repeated{' in its household' if restarts else ''}: it is also on row {first.number}"
            sheet.refuse(row, "villager", f'"{row["villager"].text}" {cause}')
        if row["villager"]:
            row["villager"] = unused_id(row["villager"], taken)
            taken.add(row["villager"].key)


def _check_merged(sheet: Sheet, repeats: list[Row]) -> None:
    """Record an error for household ids that seem to cover several households, as when each ward has a household 1.

    A household is suspect if it has two heads of the same sex, or two members with the same person id. `repeats` holds
    the rows that repeat a person id within their household.

    If several households are suspect, and they are over a fifth of all households, each gets an error. Fewer cases are
    probably typing mistakes, so this check lets them pass. The exception is a second head who also repeats a person id,
    which is always an error.
    """
    homes, repeated = by_household(sheet), {row.number for row in repeats}
    second_heads: list[Row] = []
    for rows in homes.values():
        heads = [row for row in rows if row["relation"] is Relation.HEAD]
        second_heads += [row for at, row in enumerate(heads) if any(row["sex"] is one["sex"] for one in heads[:at])]
    signs = {row["household"].key: row for row in (*second_heads, *repeats)}
    sure = [row for row in second_heads if row.number in repeated]
    is_common = len(signs) > max(1, _MOST_MERGED * len(homes))
    for row in signs.values() if is_common else sure:
        sheet.refuse(
            row,
            "household",
            f'"{row["household"].text}" seems to be several households, since it has two heads or two people with '
            "the same id. If households are numbered within each place, list the headings that make up an id, as in "
            "`columns: {household: [district, ward, household]}`",
        )


def link_relatives(sheet: Sheet, people: Sequence[Person], directory: Directory) -> list[BadLink]:
    """Link each person to the partner and parents whose ids their row gives. `directory` finds a row by its id.

    Returns the links to parents that could not be made, for `check_parents` to report. A partner who cannot be found is
    recorded as an error at once. If the partner's row was only filtered out of the table, the person is just marked as
    married.
    """
    by_row, lost = {person.row.number: person for person in people}, list[BadLink]()
    restarts = any(home is not None for home, _ in directory)
    for person, name in ((person, name) for person in people for name in RELATIVES):
        row, other = person.row, person.row[name]
        if other is not None or name in row.missing:
            person.answered.add(name)
        if other is None or person.home is None:
            continue
        found = directory.get((person.home if restarts else None, other.key), [])
        if len(found) > 1 and restarts:
            lost.append(
                (row, name, f'"{other.text}" is the id of both row {found[0].number} and row {found[1].number}')
            )
        elif found and found[0] is row:
            lost.append((row, name, f"this is the person's own id, and nobody can be their own {name}"))
        elif found:
            setattr(person, name, by_row.get(found[0].number))
            if name == "partner" and person.partner is None:
                person.status = MaritalStatus.MARRIED
        elif other.key != "none":
            cause = f'there is no villager "{other.text}"{" in this household" if restarts else ""}'
            advice = (
                f"Leave it blank for someone who is dead or is not in the table, or give `missing: {{{name}: [...]}}`"
            )
            lost.append((row, name, f"{cause}. {advice}"))
    for link in (link for link in lost if link[1] == "partner"):
        sheet.refuse(*link)
    return [link for link in lost if link[1] != "partner"]


def check_parents(sheet: Sheet, people: Sequence[Person], lost: Sequence[BadLink]) -> None:
    """Remove impossible links to parents, such as a mother who is younger than her child, and report them.

    `lost` holds further links whose parent could not be found. A few bad links get only a note for the user. Many are
    recorded as errors, since the column has then probably been misunderstood.
    """
    bad = list(lost)
    for person in people:
        for name, sex in (("mother", SexKind.FEMALE), ("father", SexKind.MALE)):
            for cause in _parent_problems(person, parent, sex) if (parent := getattr(person, name)) else ():
                bad.append((person.row, name, cause))
                setattr(person, name, None)
    are_few = len({row.number for row, _, _ in bad}) <= _MOST_DROPPED_OF_PEOPLE * len(people)
    for name in ("mother", "father"):
        own = sorted((link for link in bad if link[1] == name), key=lambda link: link[0].number)
        rows = {row.number: row for row, _, _ in own}
        given = sum(row[name] is not None for row in sheet.rows)
        if own and are_few and len(rows) <= _MOST_DROPPED_OF_LINKS * given:
            dropped = counted(len(rows), f"impossible link to a {name} is", f"impossible links to a {name} are")
            sheet.remark(list(rows.values()), f"{dropped} dropped. In row {own[0][0].number}, {own[0][2]}.")
        else:
            for link in own:
                sheet.refuse(*link)


def check_partners(sheet: Sheet, people: Sequence[Person]) -> None:
    """Make each link to a partner mutual, and record an error for each impossible couple, such as two siblings.

    It is enough for one of a couple to name the other. If several women name one man, his first wife is the one whom he
    names, or else the eldest.
    """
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
    """Yield the reasons why a person cannot be a child's parent of the given sex."""
    if parent.row["sex"] not in (None, sex):
        yield f"{parent} is {parent.row['sex']}"
    if child.partner is parent or parent.partner is child:
        yield f"{parent} is this villager's partner"
    if parent.age - child.age < YOUNGEST_PARENT:
        how = "younger than" if parent.age < child.age else f"not {YOUNGEST_PARENT} years older than"
        yield (
            f"{parent} is {int(parent.age)}, {how} this child, who is {int(child.age)}, so cannot be the parent. "
            "Check the two ages and the parent's id"
        )


def _partner_problems(person: Person) -> Iterator[str]:
    """Yield the reasons why a person cannot be married to the partner whom their row names."""
    partner, row = person.partner, person.row
    assert partner is not None
    first = partner.partner
    if first is person and partner.row["partner"] and partner.row.number < row.number:
        return  # The couple's problems are reported on the first of their two rows.
    if first is None or first.partner is not partner:
        yield (
            f"{partner} is named as this villager's partner, but their own row does not name a spouse who names "
            "them in return. Check the `partner` ids in both rows"
        )
    if row["sex"] is not None and row["sex"] is partner.row["sex"]:
        yield f"{partner} is {row['sex']} too, and the model has only husbands and wives. Check the id and the sexes"
    if person.home and partner.home and person.home != partner.home and first is person:
        advice = "Put the couple in one household, or leave `partner` blank and set `marital_status` to married"
        yield f"{partner} is in another household. {advice}"
    if are_close_by_links((person, person.mother, person.father), (partner, partner.mother, partner.father)):
        yield f"{partner} is this villager's parent, child or sibling, so cannot be their partner. Check the ids"
    for spouse in (person, partner):
        if spouse.age < YOUNGEST_SPOUSE:
            yield f"{spouse} is {int(spouse.age)}, too young to be married. Check the age and the partner's id"
