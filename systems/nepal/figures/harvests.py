"""The harvests."""

from ecs_village import Results, figure
from ecs_village.figures import GREEN, NARROW, Chart, NothingToDraw, alt, amounts, panels, plot
from ecs_village.systems.nepal.figures.selection import in_words


@figure("Yields", needs=("yields",))
def yields(results: Results) -> Chart:
    """Each year's harvest, after any losses."""
    harvests = results["yields"]
    if harvests.is_empty():
        raise NothingToDraw("Nothing has been harvested yet.")
    return panels(
        [
            plot(own.select("year", "kg_per_ropani"))
            .mark_bar(color=GREEN)
            .encode(
                x=alt.X("year:O", title="Year", axis={"labelAngle": 0, "labelOverlap": "greedy"}),
                y=alt.Y("kg_per_ropani:Q", **amounts("kg per ropani", tickCount=3)),
                tooltip=["year:O", alt.Tooltip("kg_per_ropani:Q", format=",.1f")],
            )
            .properties(title=in_words(str(crop)), width=NARROW, height=100)
            for (crop,), own in harvests.group_by("crop", maintain_order=True)
        ]
    )
