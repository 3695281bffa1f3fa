"""Draft the `units` and `codes` for a table's weights and prices. The weight of a local unit is never guessed."""

from collections import Counter
from collections.abc import Mapping

from ecs_village.files.tables import containers
from ecs_village.files.tables.cells import as_text, tidy
from ecs_village.files.tables.containers import key_of, kilograms, own_unit
from ecs_village.files.tables.draft_text import GUESS, QUESTION, as_code, quoted
from ecs_village.files.tables.recognising import Match
from ecs_village.files.tables.sheets import Column
from ecs_village.files.tables.variables import MOST_CODES, Variable
from ecs_village.files.tables.weight_columns import weight_unit_columns
from ecs_village.files.tables.wording import counted
from ecs_village.files.units import Dimension, doubtful_size_in

_TEXT = Column("", str)


class WeightsDraft:
    """Drafts the scenario settings that say which unit a survey table's weights and prices are in.

    `units` gives each column's unit, and `codes` gives the weight of each local unit, such as a bag.
    """

    def __init__(self, match: Match, keys: Mapping[str, list[str]]) -> None:
        self._keys, self._found = keys, match.found
        self._columns = [column for column in match.form.columns if column.is_weighed and column.name in match.found]
        variables = match.source.variables
        places = weight_unit_columns(
            [one.shown for one in variables],
            {column.name: variables.index(match.found[column.name]) for column in self._columns},
            [at for at, one in enumerate(variables) if one not in match.found.values()],
            lambda at: [as_text(text) for text in variables[at].answers(_TEXT).values()],
        )
        self.unit_columns = {name: variables[found[0]] for name, found in places.items()}
        """The variable that gives each row's unit, for each of the model's columns that has one."""
        self._is_all_in_kg = True
        self._asked: set[str] = set()

    def add(self, column: Column) -> None:
        """Add lines to the drafted scenario that guess, or ask for, the unit of a column of weights or prices.

        For each local unit in the column, such as a bag, a comment also asks the user what it weighs.
        """
        name, variable, units = column.name, self._found[column.name], self._keys["units"]
        named, by_row = containers.unit_in_heading(variable.shown), self.unit_columns.get(name)
        own = {cell: own_unit(cell, is_price=column.per_kg) for cell in variable.answers(column)}
        used: Counter[str] = Counter()
        for cell, found in own.items():
            used.update({found[1]: variable.values[cell]} if found else {})
        if by_row:
            units.append(f"{name}: {{column: {quoted(by_row.heading)}}}  {GUESS}: each row has its own unit")
            self._ask_about_rows(by_row, variable)
        elif named and not named[0].isdigit() and doubtful_size_in(variable.shown, Dimension.WEIGHT):
            units.append(f"# {name}: {named}  {QUESTION}: is the number in its heading the size of its unit?")
        elif named:
            used[named] += sum(variable.values[cell] for cell, found in own.items() if not found)
            if kilograms(named) != 1 or not self._is_all_in_kg:
                units.append(f"{name}: {'per ' if column.per_kg else ''}{named}  {GUESS}, from its heading")
        elif not all(own.values()):
            self._ask_about_unit(column)
        self._is_all_in_kg &= all(kilograms(unit) == 1 for unit in used)
        self._ask_about_weights(name, {quoted(unit): rows for unit, rows in used.items() if self._claim_new_unit(unit)})

    def _ask_about_unit(self, column: Column) -> None:
        """Add a comment to the drafted scenario that asks which unit a column of weights or prices is in.

        Some weights can share the unit of another column. For example, the amount sold is taken to be in the same unit
        as the harvest. No comment is added for such a weight.
        """
        name, units = column.name, self._keys["units"]
        if column.per_kg:
            by_row = [one for owner, one in self.unit_columns.items() if owner != name]
            same = f"{{column: {quoted(by_row[-1].heading)}}}" if by_row else "per unit"
            if self._is_all_in_kg:
                units.append(f"# {name}: per kg  {QUESTION}: is a price for one kg, or per 50 kg, say?")
            else:
                asked = "is a price for one unit of the harvest? If not, write per kg or per 50 kg"
                units.append(f"# {name}: {same}  {QUESTION}: {asked}")
        elif column.unit_of not in self._found:
            units.append(f"# {name}: kg  {QUESTION}: which unit is it in? Write kg, t, or a weight such as 50 kg")

    def _ask_about_rows(self, by_row: Variable, amounts: Variable) -> None:
        """Add comments to the drafted scenario that ask what each local unit, such as a bag, weighs.

        `amounts` is a column of weights or prices in the user's file, and `by_row` is the column that names each row's
        unit. If some amounts have a blank unit, a `blank` setting is also drafted, so that they are read as unknown.
        """
        answers = by_row.answers(_TEXT)
        self._is_all_in_kg &= all(kilograms(text) == 1 for text in answers.values())
        rows: dict[str, list[int]] = {}
        spellings: dict[str, str] = {}
        for cell, count in by_row.values.most_common():
            if cell in answers and not kilograms(text := as_text(answers[cell])):
                spellings.setdefault(key_of(text), as_code(cell))
                rows.setdefault(key_of(text), []).append(count)
        new = [
            key for key in rows if key.isdigit() or self._claim_new_unit(key)
        ]  # A number is a code of its own column only.
        self._ask_about_weights(quoted(by_row.heading), {spellings[key]: sum(rows[key]) for key in new})
        pairs = zip(by_row.cells, amounts.keys, strict=True)
        if blanks := sum(tidy(unit) is None and amount not in ("", "0") for unit, amount in pairs):
            why = f"{GUESS}: an amount with no unit is not known ({counted(blanks, 'row')})"
            self._keys["blank"].append(f"{quoted(by_row.heading)}: null  {why}")

    def _claim_new_unit(self, unit: str) -> bool:
        """Return whether the user still has to be asked what a unit weighs, and mark the unit as asked about.

        The drafted scenario should ask only once about each local unit, such as a bag. The result is therefore True the
        first time that such a unit is seen, and False after that.
        """
        is_new = not kilograms(unit) and key_of(unit) not in self._asked
        self._asked.add(key_of(unit))
        return is_new

    def _ask_about_weights(self, key: str, rows: Mapping[str, int]) -> None:
        """Add a comment to the drafted scenario for each unit in `rows`, asking the user what that unit weighs.

        `rows` maps each unit to the number of rows that use it. The comments go under the table's `codes` setting, for
        the column named `key`.
        """
        if rows:
            self._keys["codes"].append(f"{key}:  # a weight such as 50 kg, or null if nobody knows")
        for code, count in list(rows.items())[:MOST_CODES]:
            self._keys["codes"].append(f"  # {code}: ...  {QUESTION}: what does one weigh? ({counted(count, 'row')})")
