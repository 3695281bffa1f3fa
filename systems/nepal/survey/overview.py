"""Summarise how a village's survey was understood, for the command `ecs-village check`."""

from collections import Counter
from collections.abc import Iterator
from math import fsum

from ecs_village import show_amount
from ecs_village.components import Animal, Career, Land, Plot
from ecs_village.files import Area, convert, counted
from ecs_village.systems.nepal.aliases import NepalSimulation
from ecs_village.systems.nepal.draws import round_half_up
from ecs_village.systems.nepal.survey.columns import HOLDINGS
from ecs_village.systems.nepal.survey.crop_overview import crop_overview
from ecs_village.systems.nepal.survey.records import SurveyedVillage
from ecs_village.systems.people.overview import line, link_counts, people_lines

_MONEY = {"cash": "of cash", "debt": "of debt", "remittance": "of remittances a month"}


def overview(sim: NepalSimulation, village: SurveyedVillage) -> Iterator[str]:
    """Yield the lines that describe a surveyed village at the start: its people, land, animals, money and crops."""
    yield from people_lines(sim)
    yield line("Away", counted(sum(not career.resident for _, (career,) in sim.query(Career)), "person", "people"))
    plots, size = [plot for _, (plot,) in sim.query(Plot)], sim.parameters.crops.field_ropani
    area = len(plots) * size
    in_both = f"{area:,.1f} ropani ({convert(area, Area.ROPANI, Area.HECTARE):,.1f} ha)"
    yield line(
        "Land",
        show_amount(area, "ropani", sim.scenario) if sim.scenario.land_unit else in_both,
        counted(len(plots), "field"),
        f"{sum(plot.paddy for plot in plots):,} of them paddy",
        counted(sum(not land.plots for _, (land,) in sim.query(Land)), "household") + " with none",
    )
    animals = Counter(animal.kind for _, (animal,) in sim.query(Animal))
    yield line("Animals", *(f"{animals[kind]:,} {kind}" for kind in sim.parameters.livestock.kinds))
    homes = village.households.values()
    totals = {name: [own for home in homes if (own := getattr(home, name)) is not None] for name in _MONEY}
    if any(totals.values()):
        yield line("Money", *(f"{fsum(own):,.0f} {_MONEY[name]}" for name, own in totals.items() if own))
    if sim.parameters.population.survey.crops is not None:
        yield ""
        yield from crop_overview(sim, village)
    yield ""
    yield from _origins(sim, village)


def _origins(sim: NepalSimulation, village: SurveyedVillage) -> Iterator[str]:
    """Yield the lines that say which starting values were given, inferred, drawn at random, rounded or ignored."""
    homes, size = village.households.values(), sim.parameters.crops.field_ropani
    people = [person for home in homes for person in home.villagers]
    known = {
        **{name: [home.gives(name) for home in homes] for name in HOLDINGS},
        **{kind: [kind in home.animals for home in homes] for kind in sim.parameters.livestock.kinds},
    }
    theirs = {name: [getattr(one, name) is not None for one in people] for name in ("education", "career", "resident")}
    known |= {} if people else {"members": [home.members is not None for home in homes]}
    given_links, inferred_links = link_counts(sim, (person.ties for person in people)) if people else ([], [])
    guessed = sum(person.age_is_guessed for person in people)

    def origin(is_given: bool) -> list[str]:
        """List the columns that the survey fills in, with how often, as in "cash, debt (12 households)".

        If `is_given` is False, list the columns that it leaves blank instead. Columns with the same count share an
        entry.
        """
        groups: dict[str, list[str]] = {}
        for marks, whom in ((known, ("household",)), (theirs, ("person", "people"))):
            for name, answers in marks.items():
                if number := answers.count(is_given):
                    groups.setdefault(counted(number, *whom), []).append(name)
        return [f"{', '.join(names)} ({whom})" for whom, names in groups.items()]

    yield line("Given", counted(len(people) - guessed, "age") if people else "", *given_links, *origin(True))
    yield line("Inferred", *inferred_links, counted(guessed, "age") if guessed else "")
    yield line("Drawn", *([] if people else ["every person"]), *origin(False))
    areas = [home.land_ropani for home in homes if home.land_ropani]
    changes = [change for area in areas if abs(change := round_half_up(area / size) * size - area) > 1e-9]
    lost = sum(not round_half_up(area / size) for area in areas)
    change = round(fsum(changes), 9)
    in_all = f"by {'-' if change < 0 else '+'}{show_amount(abs(change), 'ropani', sim.scenario)} in all"
    rounded = f"the land of {counted(len(changes), 'household')}", in_all
    yield line("Rounded", *(rounded if changes else ()), f"{lost:,} left with no land" if lost else "")
    columns, rows = map(sum, zip(*village.passed_over.values(), strict=True))
    yield line("Ignored", counted(columns, "column") if columns else "", counted(rows, "row") if rows else "")
