"""The harvests."""

from ecs_village import Results, figure
from ecs_village.figures import GREEN, NARROW, Chart, NothingToDraw, panels, yearly_bars
from ecs_village.systems.nepal.figures.selection import in_words


@figure("Yields", needs=("yields",))
def yields(results: Results) -> Chart:
    """Each year's harvest, after any losses."""
    harvests = results["yields"]
    if harvests.is_empty():
        raise NothingToDraw("Nothing has been harvested yet.")
    charts = []
    for (crop,), own in harvests.group_by("crop", maintain_order=True):
        bars = yearly_bars(own, "kg_per_ropani", "kg per ropani", GREEN, results, harvests["year"])
        charts.append(bars.properties(title=in_words(str(crop)), width=NARROW, height=100))
    return panels(charts)
