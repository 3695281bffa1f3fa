"""Check whether household ids restart in each place, such as a ward, whose column the model does not read."""

from collections import Counter
from collections.abc import Sequence

from ecs_village.files import Row, Sheet
from ecs_village.systems.people.columns import Relation


def check_restarts(sheet: Sheet, *, may_refuse: bool) -> None:
    """Check whether several households share an id, because they are numbered afresh in each place, such as a ward.

    Strong evidence is recorded as an error if `may_refuse` is True. Any other evidence gets a note for the user. The
    user can turn the check off by giving the id's heading as a list, as in `columns: {household: ["HH no"]}`.
    """
    listed = sheet.listed.get("household", ())
    rows = [row for row in sheet.rows if row["household"]]
    if len(listed) == 1 or "household" not in sheet.headings or _are_shown_apart(rows):
        return
    by_number, own = {row.number: row for row in rows}, listed or (sheet.headings["household"],)
    divisions = list(sheet.unread.divisions({row.number: row["household"].key for row in rows}))
    refused = [one for one in divisions if one.is_restart and may_refuse]
    for one in (one for one in divisions if one not in refused):
        sheet.remark([by_number[number] for number in one.rows], f"one household has {_advice([one.heading], own)}.")
    if refused:
        row, advice = by_number[refused[0].rows[0]], _advice([one.heading for one in refused], own)
        sheet.refuse(row, "household", f'"{row["household"].text}" seems to be several households, with {advice}')


def _are_shown_apart(rows: Sequence[Row]) -> bool:
    """Return whether each household id in a table of people clearly stands for a single household.

    Two households that shared an id would have two heads. The result is therefore True if no household has two heads,
    and most households (at least two) have one. Surveys often give the head the person id 1, so it is also True if
    people with that id pass the same test.
    """
    homes = {row["household"].key for row in rows}
    heads = Counter(row["household"].key for row in rows if row.get("relation") is Relation.HEAD)
    firsts = Counter(row["household"].key for row in rows if row.get("villager") and row["villager"].key == "1")
    return any(len(counts) > max(1, len(homes) / 2) and max(counts.values()) == 1 for counts in (heads, firsts))


def _advice(within: Sequence[str], own: Sequence[str]) -> str:
    """Return the end of a message that tells the user how to make their household ids unique.

    The message suggests a setting such as `columns: {household: ["Ward", "HH no"]}`. `within` holds the headings to
    add, such as "Ward", and `own` holds the headings that now make up the id, such as "HH no".
    """
    whole = ", ".join(f'"{heading}"' for heading in (*within, *own))
    named = " and ".join(f'"{heading}"' for heading in within)
    otherwise = f'give it `columns: {{household: ["{own[0]}"]}}`' if len(own) == 1 else "rename or remove that column"
    return (
        f"rows that differ in {named}. If households are numbered within each place, give the table "
        f"`columns: {{household: [{whole}]}}`. If they are not, {otherwise}"
    )
