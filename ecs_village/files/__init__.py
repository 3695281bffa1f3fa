"""Read YAML files and users' tables. This package exports the names that a model needs in order to read a table."""

from ecs_village.files.tables.cells import BIKRAM_SAMBAT, Id, Month, Name, code_key, fold, identifier, in_order
from ecs_village.files.tables.grids import MAX_ROWS
from ecs_village.files.tables.ids import nested_ids, unused_id
from ecs_village.files.tables.prompts import Findings, Guess, Prompt
from ecs_village.files.tables.reading import read_table
from ecs_village.files.tables.sheets import Column, Form, Row, Sheet, raise_problems
from ecs_village.files.tables.sources import InputTable
from ecs_village.files.tables.wording import a_few, counted
from ecs_village.files.units import KG_PER_ROPANI, Area, convert
from ecs_village.files.values import Unfit, Word

__all__ = [
    "BIKRAM_SAMBAT",
    "KG_PER_ROPANI",
    "MAX_ROWS",
    "Area",
    "Column",
    "Findings",
    "Form",
    "Guess",
    "Id",
    "InputTable",
    "Month",
    "Name",
    "Prompt",
    "Row",
    "Sheet",
    "Unfit",
    "Word",
    "a_few",
    "code_key",
    "convert",
    "counted",
    "fold",
    "identifier",
    "in_order",
    "nested_ids",
    "raise_problems",
    "read_table",
    "unused_id",
]
