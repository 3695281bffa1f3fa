"""Reading a table of crops on its own, without the estimates that a scenario would make from it."""

from ecs_village.config.settings import flatten
from ecs_village.files import raise_problems, read_table
from ecs_village.files.documents import Place
from ecs_village.files.tables.sources import changed
from ecs_village.systems.nepal.survey.crop_table import crop_columns


def read_crops(keys, crops):
    """Return the sheet for a table's keys, as a scenario would give them."""
    table, place = None, Place("test")
    for setting in flatten({"crops": keys}, place):
        table = changed(table, setting.key_in_table(1), setting.value, setting.name, place)
    sheet = read_table(table, "crops", crop_columns(crops))
    raise_problems(sheet)
    return sheet
