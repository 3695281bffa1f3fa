"""Rates for the CHANS systems, by the year."""

EVENTS = {
    "death": "mortality",
    "marriage": "marriage.chance",
    "divorce": "marriage.divorce",
    "fission": "new_households.chance",
    "person_out": "migration.out",
    "person_in": "migration.person_in",
    "household_out": "migration.household_out",
    "household_in": "migration.household_in",
}


def rates(**chances):
    """A chance of 1 means on the first step."""
    settings = {"demography.migration.permanent_share": 1}
    for event, chance in chances.items():
        settings |= {f"demography.{EVENTS[event]}.method": "constant", f"demography.{EVENTS[event]}.constant": chance}
    return settings


def marriages(**values):
    return {f"demography.marriage.{name}": value for name, value in values.items()}


EVENTFUL = {
    **rates(death=0.4, marriage=0.9999, divorce=0.9, fission=0.999),
    **rates(person_out=0.4, person_in=0.5, household_out=0.7, household_in=0.9),
    **marriages(outsider_share=0.4, brides_leave=0.5, ages=[15, 70]),
}
