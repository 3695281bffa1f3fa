"""Matching the rows of a survey's tables by their household."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby

from ecs_village.files import Row, Sheet, code_key, counted, nested_ids
from ecs_village.systems.people.columns import Relation
from ecs_village.systems.people.restarts import check_restarts


def by_household(sheet: Sheet) -> dict[str, list[Row]]:
    """Group a table's rows by their normalised household id. Rows with no household are omitted."""
    return _grouped(sheet.rows)


def match_households(homes: Sheet | None, people: Sheet | None, *others: Sheet | None) -> None:
    """Match a survey's tables by household id, and record any errors on the tables.

    `homes` is the table of households, `people` is the table of people, and `others` are tables such as plots. Every
    row must belong to a known household, and every household must have a member. A household that the user's `where`
    filter removes from `homes` or `people` is removed from all the tables. If households are numbered within villages,
    their ids become VILLAGE/HOUSEHOLD.
    """
    sheets = [sheet for sheet in (homes, people, *others) if sheet is not None]
    if not all(sheet.whole for sheet in sheets):
        sheets = [sheet for sheet in sheets[:1] if sheet.whole]
    if not sheets:
        return
    main, listed = sheets[0], [sheet for sheet in sheets if sheet is homes or sheet is people]
    is_sure = main is homes or "village" not in main.tentative
    if restarting := next((s for s in sheets if _restarts_in_each_village(s, is_sure=is_sure and s is main)), None):
        kept = {code_key(row["village"].text) for row in main.rows if row["village"]}
        if lacking := [s for s in sheets if "village" not in s.headings and not (len(kept) == 1 and kept <= s.kept_by)]:
            cause = (
                f"{restarting.name} has one household id in several villages, so this needs the column `village` too."
            )
            for sheet in lacking:
                sheet.problems.append((0, f"{sheet.name}: {cause}"))
            return
        _leave_out(sheets, listed, by_village=True)
        if _in_several_villages(restarting.rows):
            _name_by_village(sheets)
    _leave_out(sheets, listed, by_village=False)
    for sheet in (sheet for sheet in sheets if sheet is not homes):
        # A plot may lie in another ward than its owner's house, so the table that lists the households decides.
        check_restarts(sheet, may_refuse=sheet is people or sheet is main)
    if main is homes:
        _check_repeats(main, sheets[1:])
    if listed:
        _check_membership(main, sheets[1:], people)


def _name_by_village(sheets: Sequence[Sheet]) -> None:
    """Change each household's id to VILLAGE/HOUSEHOLD, and record an error for each row that has no village."""
    for sheet in sheets:
        for row in (row for row in sheet.rows if row["household"] and not row.get("village")):
            sheet.refuse(row, "household", "households are numbered within each village, and this row has no village")
    rows = [
        row for sheet in sheets for row in (*sheet.rows, *sheet.left_out) if row["household"] and row.get("village")
    ]
    names = nested_ids((row["village"], row["household"]) for row in rows)
    for row in rows:
        row["household"] = names[row["village"].key, row["household"].key]


def _grouped(rows: Iterable[Row]) -> dict[str, list[Row]]:
    """Group rows by their normalised household id. Rows with no household are omitted."""
    members: defaultdict[str, list[Row]] = defaultdict(list)
    for row in rows:
        if row["household"]:
            members[row["household"].key].append(row)
    return dict(members)


def _village(row: Row) -> str | None:
    return row["village"].key if row.get("village") else None


def _in_several_villages(rows: Iterable[Row]) -> list[list[Row]]:
    """Return the rows of each household id that occurs in more than one village."""
    return [group for group in _grouped(rows).values() if len({*map(_village, group)} - {None}) > 1]


def _restarts_in_each_village(sheet: Sheet, *, is_sure: bool) -> bool:
    """Return whether a table numbers its households afresh in each village, so that each may have a household 1.

    The first sign is a household id that occurs in two villages. Without it, the result is False. It is enough by
    itself if `is_sure` is True, which means that the `village` column is known to be where the household lives.

    Otherwise that column might be each person's birthplace, so a second sign is needed. One such sign is that the
    household has two heads, or two members with the same person id. Another is that the table lists one village after
    another, and comes back to a household id that it has already used.
    """
    everyone = sorted((row for row in (*sheet.rows, *sheet.left_out) if row["household"]), key=lambda row: row.number)
    if not (divided := _in_several_villages(everyone)):
        return False
    villages = [village for village, _ in groupby(everyone, _village)]
    households = [key for key, _ in groupby(everyone, lambda row: row["household"].key)]
    if len(set(villages)) == len(villages) and len(set(households)) < len(households):
        return True
    for rows in divided:
        numbers = [row["villager"].key for row in rows if row.get("villager")]
        if is_sure or len({*numbers}) < len(numbers) or sum(row.get("relation") is Relation.HEAD for row in rows) > 1:
            return True
    advice = "If households are numbered within each village, give the table `columns: {village: village}`."
    sheet.remark([rows[0] for rows in divided], f"one household has rows of several villages. {advice}")
    return False


def _leave_out(sheets: Sequence[Sheet], listed: Sequence[Sheet], *, by_village: bool) -> None:
    """Remove from all of a survey's tables (`sheets`) the households that the user's `where` filter has excluded.

    `listed` holds the table of households and the table of people. A household is excluded if the filter removed all
    its rows from either of those. With `by_village`, a household is identified by its village as well as its id.
    """

    def address(row: Row) -> tuple[str | None, str | None]:
        return _village(row) if by_village else None, row["household"] and row["household"].key

    gone = {place for sheet in listed for place in {*map(address, sheet.left_out)} - {*map(address, sheet.rows)}}
    for sheet in sheets if gone else ():
        if rows := [row for row in sheet.rows if row["household"] and address(row) in gone]:
            sheet.leave_out(rows)
            sheet.remarks.append(
                f"{sheet.name}: {counted(len(rows), 'row')} left out, for households that a table's `where` excludes."
            )
            if not sheet.rows and sheet in listed:
                sheet.problems.append((0, f"{sheet.name}: `where` leaves no household that is in every table."))


def _check_repeats(homes: Sheet, others: Sequence[Sheet]) -> None:
    """Record an error for each repeated id in the table of households (`homes`).

    A repeat can also be hidden by the user's `where` filter, as when it keeps household 1 of ward 1 and drops household
    1 of ward 2. The user then gets a note if one of the survey's other tables (`others`) has no filter, since that
    table may mix the two households' rows.
    """
    kept = by_household(homes)
    for first, *repeats in kept.values():
        for row in repeats:
            homes.refuse(row, "household", f'"{row["household"].text}" is repeated: it is also on row {first.number}')
    if unfiltered := [sheet.name for sheet in others if not sheet.kept_by]:
        homes.remark(
            [kept[key][0] for key in _grouped(homes.left_out) if key in kept],
            f"`where` leaves out other rows with the same household id. If {unfiltered[0]} has rows for those too, "
            "give it a `where` as well.",
        )


def _check_membership(main: Sheet, others: Sequence[Sheet], people: Sheet | None) -> None:
    """Record an error for each row in `others` whose household is not in `main`, the table that lists the households.

    It is also an error if a household has no row in `people`, the table of people.
    """
    known = by_household(main)
    for sheet in others:
        theirs = by_household(sheet)
        for row in (row for key, rows in theirs.items() if key not in known for row in rows):
            sheet.refuse(row, "household", f'there is no household "{row["household"].text}" in {main.name}')
        for row in (rows[0] for key, rows in known.items() if key not in theirs and sheet is people):
            main.refuse(row, "household", f'nobody in {sheet.name} lives in "{row["household"].text}"')
