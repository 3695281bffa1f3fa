"""Writing a table as a user might, and reading it with one column of each kind."""

import datetime as dt
import sys
import warnings
from pathlib import Path

import pytest
from xlsxwriter import Workbook

import ecs_village as ev
from ecs_village.commands.main import main
from ecs_village.config.settings import flatten
from ecs_village.files.documents import Place
from ecs_village.files.tables.cells import Id
from ecs_village.files.tables.reading import Column, raise_problems, read_table
from ecs_village.files.tables.sources import changed
from ecs_village.files.units import Area

COLUMNS = (
    Column("name", Id, required=True, unique=True),
    Column("land_ropani", low=0, area=Area.ROPANI),
    Column("cash", symbols=("Rs", "रु")),
    Column("goats", int),
    Column("born", dt.date),
    Column("sex", {"female": "female", "f": "female", "male": "male", "m": "male"}),
)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command(monkeypatch, capsys):
    """Gives a command's exit code, and all that it printed."""
    monkeypatch.setattr("warnings.formatwarning", warnings.formatwarning)  # the command replaces it

    def run(line):
        monkeypatch.setattr(sys, "argv", ["ecs-village", *line.split()])
        with pytest.raises(SystemExit) as exit:
            main()
        return exit.value.code, "".join(capsys.readouterr())

    return run


def write(name, content):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def workbook(**sheets):
    with Workbook("t.xlsx", {"default_date_format": "dd/mm/yy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return Path("t.xlsx")


def read(source, columns=(), **options):
    """Text and bytes are saved as t.csv."""
    place = Place("test")
    file = write("t.csv", source) if isinstance(source, str | bytes) else source
    table = None
    for setting in flatten({"file": file, "columns": dict(columns), **options}, place):
        table = changed(table, setting.key_in_table(0), setting.value, "t", place)
    raise_problems(sheet := read_table(table, "homes", COLUMNS))
    return sheet


def values(source, column, **options):
    return [row[column].text if column == "name" else row[column] for row in read(source, **options).rows]


def one_column(name, cells, delimiter=";"):
    return f"name{delimiter}{name}\n" + "".join(f'H{n}{delimiter}"{cell}"\n' for n, cell in enumerate(cells))


def refusal(action, *arguments, **options):
    with pytest.raises(ev.VillageError) as caught:
        action(*arguments, **options)
    return str(caught.value)
